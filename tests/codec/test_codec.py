import io

import numpy as np
import pytest
import torch
from safetensors.numpy import load_file

import zoo
from tests.support import reference_decoder
from tests.support.pictures import photo, psnr
from zoo import ZooError
from zoo.bitstream.container import unpack
from zoo.framing.pixels import to_tensor
from zoo.registry.loading import locate


@pytest.fixture(scope="module")
def data(codec):
    return codec.compress(photo(256, 300))


def test_a_photo_comes_back_recognisable_from_a_few_hundred_bytes(codec):
    original = photo(512, 600)
    data = codec.compress(original)
    assert 300 < len(data) < 1500
    assert psnr(zoo.decompress(data), original) > 22


@pytest.mark.parametrize("size", [(1, 1), (1, 300), (129, 2), (127, 128), (250, 131), (4100, 3)])
def test_any_size_comes_back_at_that_size(codec, size):
    original = photo(*size)
    decoded = codec.decompress(codec.compress(original))
    assert (decoded.size, decoded.mode) == (size, "RGB")
    assert psnr(decoded, original) > 13


def test_paths_pictures_arrays_and_tensors_give_the_same_file(codec, data, tmp_path):
    picture, path = photo(256, 300), tmp_path / "photo.png"
    picture.save(path)
    array = np.array(picture)
    for source in (path, str(path), array, torch.from_numpy(array).permute(2, 0, 1) / 255):
        assert codec.compress(source) == data


def test_one_file_gives_one_picture_unless_asked_otherwise(codec, data):
    picture, state = codec.decompress(data), torch.get_rng_state()
    assert codec.decompress(data) == picture
    assert torch.equal(torch.get_rng_state(), state)
    for options in ({"seed": 1}, {"steps": 0}, {"steps": 3}):
        assert 22 < psnr(codec.decompress(data, **options), picture) < 90


@pytest.mark.parametrize("options", [{"steps": -1}, {"steps": 2.5}, {"steps": 9999}, {"seed": "x"}])
def test_bad_options_are_named(codec, data, options):
    with pytest.raises(ZooError, match=next(iter(options))):
        codec.decompress(data, **options)


def test_cut_flipped_and_foreign_files_are_refused(codec, data):
    png, number = io.BytesIO(), int.from_bytes(data)
    photo(8, 8).save(png, "PNG")
    cuts = [data[:length] for length in range(len(data))]
    flips = [(number ^ 1 << bit).to_bytes(len(data)) for bit in range(8 * len(data))]
    for bad in (*cuts[::7], *flips[::7], data + b"\0", png.getvalue()):
        for decompress in (codec.decompress, zoo.decompress):
            with pytest.raises(ZooError):
                decompress(bad)


def test_fixed_point_and_range_coding_cost_under_one_percent():
    codec, picture = zoo.load("resulic-nano-0.02bpp"), photo(1024, 1152)
    image = to_tensor(picture)
    with torch.no_grad():
        estimate = codec.compressor(image, codec.backbone.encode(image)).bits.item() / 8
    assert len(unpack(codec.compress(picture)).payload) == pytest.approx(estimate, rel=0.01)


@pytest.mark.parametrize("options", [{}, {"caption": "an admiral, 写真", "max_bytes": 150}])
def test_a_decoder_written_from_the_specification_reads_the_same_symbols(options):
    codec = zoo.load("resulic-nano-0.02bpp")
    data = codec.compress(photo(256, 300), **options)
    tensors = load_file(locate(codec.name)[0] / "model.safetensors")
    sizes = codec.config.compressor.slices, len(codec.backbone.tokenizer)
    width, height, tokens, y_hat = reference_decoder.decode(data, tensors, *sizes)
    message = codec.receive(unpack(data))
    assert (width, height, tokens) == (256, 300, message.prompt)
    assert np.array_equal(y_hat, message.maps["y_hat"][0].numpy() * 2**16)


def test_repr_says_which_scale_it_is(codec, tiny_checkpoint):
    assert "resulic-nano2" in repr(codec)
    assert "not the paper's" in repr(codec)
    assert "not the paper's" not in repr(zoo.load(tiny_checkpoint))
