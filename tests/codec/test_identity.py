"""A file is decoded only by the weights that wrote it."""

import json
import shutil
import warnings

import pytest
import torch
from safetensors.torch import load_file, save_file

import zoo
from tests.support.pictures import photo
from zoo import ZooError
from zoo.errors import ZooWarning
from zoo.io.resources import WEIGHTS

NAME = "resulic-nano-0.02bpp"


def optimiser_step(weight):
    weight.grad = torch.ones_like(weight)
    torch.optim.SGD([weight], 1e-4).step()


def last_bit(weight):
    weight.data[0, 0, 0, 0] = weight.data[0, 0, 0, 0].nextafter(torch.tensor(9.0))


EDITS = {
    "optimiser": optimiser_step,
    "last bit": last_bit,
    "negated": lambda weight: weight.data.neg_(),
    "reordered": lambda weight: weight.data.copy_(weight.flip(3)),
    "through numpy": lambda weight: weight.detach().numpy().fill(0),
}


@pytest.mark.parametrize("name", ["compressor.decoder.0.refine", "backbone.vae.decoder.0"])
def test_any_edit_changes_the_fingerprint_until_it_is_undone(name):
    codec = zoo.load(NAME)
    weight, stock = codec.get_submodule(name).weight, codec.compress(photo(64, 64))
    original = weight.detach().clone()
    for edit in EDITS.values():
        edit(weight)
        own = codec.compress(photo(64, 64))
        assert codec.decompress(own).size == (64, 64)
        for decompress, data in ((zoo.decompress, own), (codec.decompress, stock)):
            with pytest.raises(ZooError):
                decompress(data)
        weight.data.copy_(original)
        assert codec.compress(photo(64, 64)) == stock


def test_a_cast_is_no_edit_and_hides_none():
    codec = zoo.load(NAME)
    stock = codec.fingerprint
    codec.bfloat16().backbone.vae.float()
    assert codec.fingerprint == stock
    codec.control.to_base["0"].bias.data.add_(1)
    tuned = codec.half().fingerprint
    assert stock != tuned == codec.float().fingerprint


def test_an_edited_text_encoder_is_not_served_from_memory():
    codec = zoo.load(NAME)
    before = codec.decoder.context([()])
    next(codec.backbone.text_encoder.parameters()).data.neg_()
    codec.compress(photo(8, 8))
    assert not torch.equal(codec.decoder.context([()]), before)


def copy_of(backbone, folder, change):
    file = shutil.copytree(backbone, folder) / "unet" / "diffusion_pytorch_model.safetensors"
    save_file({name: change(t).clone() for name, t in load_file(file).items()}, file)
    return folder


def test_another_backbone_gets_a_warning_and_a_copy_none(tiny_checkpoint, sd_folder, tmp_path):
    for number, (name, own) in enumerate([(NAME, WEIGHTS / "nano"), (tiny_checkpoint, sd_folder)]):
        with warnings.catch_warnings(action="error", category=ZooWarning):
            zoo.load(name, backbone=copy_of(own, tmp_path / f"half{number}", torch.Tensor.half))
        with pytest.warns(ZooWarning, match="not the one that the checkpoint was trained on"):
            zoo.load(name, backbone=copy_of(own, tmp_path / f"other{number}", torch.neg))


def test_a_backbone_replaced_in_its_place_is_noticed(tiny_checkpoint, sd_folder, tmp_path):
    folder = shutil.copytree(tiny_checkpoint, tmp_path / "codec")
    record = json.loads((folder / "config.json").read_text())
    record["config"]["backbone"] = str(copy_of(sd_folder, tmp_path / "sd", torch.neg))
    (folder / "config.json").write_text(json.dumps(record))
    with pytest.warns(ZooWarning, match="not the one"):
        zoo.load(folder)


@pytest.mark.parametrize(
    ("own", "doubt"), [("sd21", "does not predict epsilon"), ("sd21-base", "cannot be checked")]
)
def test_an_imported_checkpoint_is_checked_as_far_as_can_be(
    tiny_checkpoint, sd_folder, tmp_path, own, doubt
):
    folder = shutil.copytree(tiny_checkpoint, tmp_path / "codec")
    record = json.loads((folder / "config.json").read_text())
    del record["backbone_sha256"]
    record["config"]["backbone"] = own
    (folder / "config.json").write_text(json.dumps(record))
    with pytest.warns(ZooWarning, match=doubt):
        zoo.load(folder, backbone=sd_folder)
