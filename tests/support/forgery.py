"""Hostile .zic files whose checksums are valid. Run as `python -m` to fuzz every bundled model."""

import random
import resource
import sys
import time
from collections import Counter

import zoo
from tests.support.pictures import photo
from zoo.bitstream.container import pack, unpack


def forged(codec, real, rng, longest_side):
    file = unpack(real)
    size, payload = (file.width, file.height), bytearray(file.payload)
    if rng.random() < 0.3:
        size = [rng.randint(1, longest_side) for _ in range(2)]
    match rng.randrange(5):
        case 0:
            payload = rng.randbytes(rng.randrange(2 * len(payload)))
        case 1:
            payload = payload[: rng.randrange(len(payload))]
        case 2:
            payload = rng.randbytes(rng.randrange(3)) + rng.choice(
                [b"\0", b"\xff"]
            ) * rng.randrange(99)
        case _:
            for _ in range(rng.randint(1, 3)):
                payload[rng.randrange(len(payload))] ^= 1 << rng.randrange(8)
    return pack(codec.fingerprint, *size, bytes(payload))


def outcome(codec, data):
    try:
        picture = codec.decompress(data)
    except zoo.ZooError:
        return "refusal"
    assert picture.size == (unpack(data).width, unpack(data).height)
    return "picture"


if __name__ == "__main__":
    for name in zoo.list_models(bundled=True):
        codec, rng, outcomes, slowest = zoo.load(name), random.Random(name), Counter(), 0
        text = {"caption": "a portrait"} if codec.captions.enabled else {}
        files = [codec.compress(photo(120, 100), **options) for options in ({}, text)]
        for _ in range(int(sys.argv[1])):
            data, start = (
                forged(codec, rng.choice(files), rng, longest_side=200),
                time.perf_counter(),
            )
            outcomes[outcome(codec, data)] += 1
            slowest = max(slowest, time.perf_counter() - start)
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20
        print(f"{name}: {dict(outcomes)}, slowest {slowest:.2f} s, peak {peak:.2f} GB", flush=True)
