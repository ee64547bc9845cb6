"""A second decoder, which follows docs/format.md and uses none of zoo's code."""

import bisect
import hashlib
import itertools
import math
import zlib

import numpy as np

ONE = 1 << 16


def fix(value):
    return clamp(np.floor(np.asarray(value, np.float64) * ONE + 0.5).astype(np.int64))


def clamp(x):
    return np.clip(x, -(1 << 28), 1 << 28)


def shift(x, bits):
    return (x + (1 << (bits - 1))) >> bits


def tail(function, reach):
    table = np.array([round(function(i / 128) * 2**32) for i in range(128 * reach + 2)])

    def lookup(x):
        a = np.minimum(np.abs(x), reach * ONE)
        i = a >> 9
        return table[i] + (((table[i + 1] - table[i]) * (a & 511)) >> 9)

    return lookup


normal_tail = tail(lambda x: math.erfc(x / 2**0.5) / 2, 8)
logistic_tail = tail(lambda x: 1 / (1 + math.exp(x)), 24)
softplus_tail = tail(lambda x: math.log(1 + math.exp(-x)), 24)
LADDER = [round(ONE * 0.11 * (256 / 0.11) ** (j / 510)) for j in range(511)]


def phi(x):
    return np.where(x < 0, normal_tail(x), 2**32 - normal_tail(x))


def sigmoid(x):
    return np.where(x < 0, logistic_tail(x), 2**32 - logistic_tail(x))


def tanh(x):
    return shift(2 * sigmoid(2 * x) - 2**32, 16)


def starts(cumulative):
    """Where each symbol's interval begins, the escape included, and then 2²⁴."""
    spare = 2**24 - len(cumulative)
    scaled = [int(c) * spare >> 32 for c in itertools.accumulate(cumulative, max)]
    return [s - scaled[0] + i for i, s in enumerate(scaled)] + [2**24]


def gaussian_starts(level):
    scale = LADDER[2 * level]
    radius = 16 + 6 * scale // ONE
    return starts(phi(np.array([(2 * k - 1) * 2**31 // scale for k in range(-radius, radius + 2)])))


class RangeDecoder:
    def __init__(self, payload):
        self.bytes = itertools.chain(payload, itertools.repeat(0))
        self.range, self.code = 2**64 - 1, self.word() << 32 | self.word()

    def word(self):
        return int.from_bytes(bytes(itertools.islice(self.bytes, 4)), "big")

    def symbol(self, starts):
        unit = self.range >> 24
        symbol = bisect.bisect_right(starts, self.code // unit) - 1
        self.code -= unit * starts[symbol]
        self.range = unit * (starts[symbol + 1] - starts[symbol])
        if self.range < 2**32:
            self.range, self.code = self.range << 32, self.code << 32 | self.word()
        return symbol

    def flag(self):
        return self.symbol(starts([0, 15 << 28]))

    def number(self, size):
        return (
            self.symbol([*range(0, 2**24 // size * size, 2**24 // size), 2**24]) if size > 1 else 0
        )

    def integers(self, indexes, starts_of):
        values = np.zeros(len(indexes), np.int64)
        for index in sorted(set(indexes)):
            table, places = starts_of(index), np.flatnonzero(np.array(indexes) == index)
            radius = (len(table) - 3) // 2
            values[places] = [self.symbol(table) - radius for _ in places]
            for place in places[values[places] > radius]:
                values[place] = self.symbol(range(0, 2**24 + 1, 256)) - 2**15
        return values


def convolve(x, weight, bias, transposed_stride=None):
    size = weight.shape[-1]
    before = after = size // 2
    if transposed_stride:
        spread = np.zeros((len(x), *(transposed_stride * side for side in x.shape[1:])), np.int64)
        spread[:, ::transposed_stride, ::transposed_stride] = x
        x, weight = spread, weight.transpose(1, 0, 2, 3)[..., ::-1, ::-1]
    padded = np.pad(x, ((0, 0), (before, after), (before, after)))
    windows = np.lib.stride_tricks.sliding_window_view(padded, (size, size), (1, 2))
    sums = np.einsum("ihwyx,oiyx->ohw", windows, weight) + bias[:, None, None] * ONE
    return clamp(shift(sums, 16))


def decode(data, tensors, slices, vocabulary):
    """For ResULIC: return the width, the height, the tokens, and ŷ in units of 2⁻¹⁶."""
    digest = hashlib.sha256()
    for name in sorted(tensors):
        digest.update(name.encode() + tensors[name].astype("<f4").tobytes())
    assert (data[0], data[1]) == (0xA2, digest.digest()[0])
    assert zlib.crc32(digest.digest() + data[:5] + data[9:]) == int.from_bytes(data[5:9], "big")
    size = int.from_bytes(data[2:5], "big")
    width, height = (size >> 12) + 1, (size & 4095) + 1
    decoder = RangeDecoder(data[9:])
    weights = {name.removeprefix("compressor."): fix(tensor) for name, tensor in tensors.items()}

    def layer(name, x, stride=None):
        name = f"context.nets.{name}"
        return convolve(x, weights[f"{name}.weight"], weights[f"{name}.bias"], stride)

    def network(name, x, strides=(None, None, None)):
        for number, stride in zip((0, 2, 4), strides, strict=True):
            x = layer(f"{name}.{number}", shift(x * phi(x), 32) if number else x, stride)
        return x

    medians = weights["prior.density.quantiles"][:, 0, 1]

    def prior_starts(channel):
        x = (medians[channel] + np.arange(-63, 65) * ONE - ONE // 2)[None]
        for k in range(5):
            matrix = weights[f"prior.density.matrices.{k}"][channel]
            matrix = shift(np.maximum(matrix, 0) * ONE + softplus_tail(matrix), 16)
            x = clamp(shift(matrix @ x, 16) + weights[f"prior.density.biases.{k}"][channel])
            if k < 4:
                x = x + shift(tanh(weights[f"prior.density.factors.{k}"][channel]) * tanh(x), 16)
        return starts(sigmoid(x[0]))

    rows, columns = math.ceil(height / 128), math.ceil(width / 128)
    if decoder.flag():
        columns, rows = 1 + decoder.number(2 * columns), 1 + decoder.number(2 * rows)
    tokens = []
    if decoder.flag():
        ranks = [
            i - 512 if i >= 512 else 128 if 256 <= i < 350 else 4096 for i in range(vocabulary)
        ]
        totals = [0, *itertools.accumulate(2**24 // (rank + 32) for rank in ranks)]
        table = starts([(total << 32) // totals[-1] for total in totals[:-1]])
        tokens = [decoder.symbol(table) for _ in range(decoder.number(76))]
    step = 32 + decoder.number(128) if decoder.flag() else 64
    z = decoder.integers(np.repeat(range(len(medians)), rows * columns), prior_starts)
    z_hat = clamp(z.reshape(-1, rows, columns) * ONE + medians[:, None, None])
    hyper = network("hyper", z_hat, (2, 2, 1))
    anchors, done = np.indices(hyper.shape[1:]).sum(0) % 2 == 1, []
    for index, count in enumerate(slices):
        name, known = f"slices.{index}", [hyper]
        if index:
            known = [network(f"{name}.channel", np.concatenate(done)), hyper]
        y_hat = np.zeros((count, *anchors.shape), np.int64)
        for head, where in (("anchor", anchors), ("rest", ~anchors)):
            if head == "rest":
                known = [layer(f"{name}.local", y_hat), *known]
            scales, means = np.split(network(f"{name}.{head}", np.concatenate(known))[:, where], 2)
            levels = [
                bisect.bisect_right(LADDER[1::2], scale * 64 // step) for scale in scales.ravel()
            ]
            symbols = decoder.integers(levels, gaussian_starts).reshape(count, -1)
            y_hat[:, where] = clamp(symbols * step * ONE // 64 + means)
        done.append(y_hat)
    return width, height, tuple(tokens), np.concatenate(done)
