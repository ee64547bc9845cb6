"""compress_many and decompress_many."""

from itertools import count, islice

import numpy as np
import pytest
import torch

import zoo
from tests.support import tiny
from tests.support.pictures import blobs, photo
from zoo import ZooError
from zoo.bitstream.container import unpack
from zoo.codec import rendering
from zoo.components.diffusion.schedule import portable_noise
from zoo.framing.pixels import to_picture
from zoo.registry.checkpoint import save_codec
from zoo.registry.methods import METHODS

PICTURES = [photo(64, 64), blobs(200, 60), blobs(60, 64, 1), photo(640, 30), blobs(64, 64, 2)]
GUIDED = {"guidance": 2.0, "negative_prompt": "a lake"}


def distance(first, second):
    return np.abs(np.asarray(first, int) - np.asarray(second, int)).max()


def batch_sizes(module):
    sizes = []
    module.register_forward_pre_hook(lambda _, given: sizes.append(len(given[0])))
    return sizes


@pytest.mark.parametrize("method", METHODS)
def test_a_picture_does_not_depend_on_its_batch(sd_folder, method):
    codec = tiny.codec(method, sd_folder, tile=384, sampling=GUIDED)
    texts = ["a red barn" * (n % 3) if codec.captions.enabled else None for n in range(5)]
    items = [{"image": p, "caption": text} for p, text in zip(PICTURES, texts, strict=True)]
    if method == "assr-eic":
        items[2]["restore"] = False
    encoded = batch_sizes(codec.backbone.vae.encoder)
    files = list(codec.compress_many(iter(items), batch_size=4))
    assert max(encoded, default=3) >= 3
    assert files == [codec.compress(**item) for item in items]

    decoded = batch_sizes(codec.backbone.vae.decoder)
    pictures = list(codec.decompress_many(iter(files), batch_size=4, seed=5))
    assert max(decoded) >= 3
    for data, picture in zip(files, pictures, strict=True):
        message = codec.receive(unpack(data))
        with torch.no_grad():  # tile by tile, from one stream of noise
            alone = rendering.render(codec, message, codec.config.sampling, portable_noise(5))
        assert distance(picture, message.frame.restore(to_picture(alone))) <= 1


def test_an_endless_stream_is_read_only_a_little_ahead(codec):
    data, taken = codec.compress(photo(64, 64)), count()
    stream = codec.decompress_many((data for _ in taken), batch_size=2)
    assert len(list(islice(stream, 5))) == 5
    assert next(taken) < 14


def test_the_callers_own_code_keeps_its_gradients(codec):
    def pictures():
        for _ in range(3):
            assert torch.is_grad_enabled()
            yield photo(32, 32)

    assert all(torch.is_grad_enabled() for _ in codec.compress_many(pictures(), batch_size=1))


def test_a_refusal_comes_in_its_turn(codec):
    good = codec.compress(photo(64, 64))
    stream = codec.decompress_many([good, good[:-1], good])
    assert next(stream).size == (64, 64)
    with pytest.raises(ZooError, match="checksum"):
        next(stream)
    items = ["missing.png", {"image": photo(64, 64), "max_bytes": 1}, photo(64, 64)]
    first, second, third = codec.compress_many(items, return_errors=True)
    assert ("missing.png" in str(first), "at least" in str(second), third) == (True, True, good)


def test_a_fault_in_the_callers_stream_loses_nothing_before_it(codec):
    def pictures():
        yield photo(32, 32)
        raise KeyError

    stream = codec.compress_many(pictures())
    assert next(stream) == codec.compress(photo(32, 32))
    with pytest.raises(KeyError):
        next(stream)


@pytest.mark.parametrize(
    "call", [{"files": b"one file"}, {"files": [], "batch_size": 0}, {"files": [], "step": 1}]
)
def test_a_wrong_call_is_refused_at_once(codec, call):
    with pytest.raises(ZooError, match=r"iterable|batch_size|step"):
        codec.decompress_many(**call)


@pytest.mark.parametrize(
    "error", [torch.OutOfMemoryError(), RuntimeError("DefaultCPUAllocator: can't allocate memory")]
)
def test_the_batch_shrinks_when_memory_runs_out(error):
    codec = zoo.load("resulic-0.02bpp")
    small, large = codec.compress(photo(128, 128)), codec.compress(photo(384, 256))
    expected, sizes = codec.decompress(small), batch_sizes(codec.backbone.vae.decoder)

    def short_of_memory(_, given):
        if given[0][:, 0].numel() > 3 * 16**2:
            raise error

    codec.backbone.vae.decoder.register_forward_pre_hook(short_of_memory)
    refused, *pictures = codec.decompress_many(
        [large] + [small] * 9, batch_size=8, return_errors=True
    )
    assert "Memory ran out" in str(refused)
    assert sizes == [1, 8, 4, 2, 2, 2, 2, 1]
    assert max(distance(picture, expected) for picture in pictures) <= 1


def test_weights_that_change_in_the_middle_decode_nothing_more():
    codec = zoo.load("resulic-0.02bpp")
    stream = codec.decompress_many([codec.compress(photo(64, 64))] * 3, batch_size=1)
    next(stream)
    next(codec.synthesis.parameters()).data += 1
    with pytest.raises(ZooError, match="weights changed"):
        next(stream)


def test_keys_and_values_are_projected_once_for_all_steps(sd_folder, monkeypatch, tmp_path):
    save_codec(tiny.codec("assr-eic", sd_folder), tmp_path / "saved")
    codec, linear, counts = zoo.load(tmp_path / "saved"), torch.nn.functional.linear, []
    data = codec.compress(photo(64, 64))
    keys = {id(m.to_k.weight) for m in codec.modules() if getattr(m, "is_cross_attention", False)}
    monkeypatch.setattr(
        torch.nn.functional, "linear", lambda x, w, b: counts.append(id(w)) or linear(x, w, b)
    )
    codec.decompress(data, steps=3)
    assert keys
    assert {counts.count(key) for key in keys} == {1}
