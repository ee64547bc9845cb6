import shutil

import pytest
import torch
from safetensors.torch import load_file, save_file

from zoo import ZooError
from zoo.components.backbone import Backbone
from zoo.components.backbone.nano_autoencoder import NanoAutoencoder


def test_a_diffusers_folder_loads_frozen_and_scales_its_latents(sd_folder):
    backbone, image = Backbone.from_folder(sd_folder), torch.rand(1, 3, 32, 48)
    assert not any(tensor.requires_grad for tensor in backbone.parameters())
    assert (backbone.stride, backbone.latent_channels, backbone.is_nano) == (8, 4, False)
    raw = backbone.vae.encode(image).latent_dist.mode()
    torch.testing.assert_close(backbone.encode(image), raw * 0.18215)
    torch.testing.assert_close(backbone.decode(raw * 0.18215), backbone.vae.decode(raw).sample)
    assert not torch.equal(backbone.encode(image, sample=True), backbone.encode(image))


def test_any_text_is_embedded_at_full_length(sd_folder):
    backbone, captions = Backbone.from_folder(sd_folder), ["", "写真 café", "word " * 500]
    prompts = [backbone.tokenize(caption) for caption in captions]
    usual = backbone.tokenizer(captions, padding="max_length", max_length=77, truncation=True)
    assert backbone.token_ids(prompts).tolist() == usual.input_ids
    text = backbone.embed(prompts)
    assert text.shape == (3, 77, 8)
    assert not torch.allclose(text[0], text[1])


def test_pickled_weights_are_not_opened(sd_folder, tmp_path):
    folder = shutil.copytree(sd_folder, tmp_path / "sd")
    weights = folder / "unet" / "diffusion_pytorch_model.safetensors"
    torch.save(Backbone.from_folder(sd_folder).unet.state_dict(), weights.with_suffix(".bin"))
    weights.unlink()
    with pytest.raises(ZooError, match="safetensors"):
        Backbone.from_folder(folder)


def test_a_missing_part_is_named(tmp_path):
    (tmp_path / "vae").mkdir()
    with pytest.raises(ZooError, match="lacks unet"):
        Backbone.from_folder(tmp_path)


def test_a_flat_latent_cannot_decode_to_a_grid():
    vae = NanoAutoencoder()
    for tensor in vae.parameters():
        torch.nn.init.normal_(tensor, std=0.03)
    middle = vae.decode(torch.randn(1, 8, 1, 1).expand(1, 8, 32, 32))[..., 112:144, 112:144]
    assert middle.std((2, 3)).max() < 1e-5 * middle.abs().max()


def test_separate_colours_come_back_whatever_the_weights():
    vae = NanoAutoencoder(thumbnail_gain=4.0, separate_colours=True)
    for tensor in vae.parameters():
        torch.nn.init.normal_(tensor, std=0.03)
    colour, detail = torch.tensor([1.0, -1.0, 0.4]).view(1, 3, 1, 1), torch.randn(1, 3, 64, 64) / 9
    flat = vae.decode(vae.encode(colour.expand(1, 3, 384, 384)))
    torch.testing.assert_close(flat[..., 176:208, 176:208], colour.expand(1, 3, 32, 32))
    plain, tinted = (vae.decode(vae.encode(image)) for image in (detail, detail + colour))
    torch.testing.assert_close(tinted, plain + colour)


def test_the_preview_error_equals_the_error_in_its_pixels():
    vae, latent = NanoAutoencoder(with_preview=True), torch.randn(2, 8, 9, 12)
    error = torch.nn.functional.pad(torch.randn(2, 8, 7, 10).cumsum(3), (1, 1, 1, 1))
    in_pixels = (vae.preview(latent + error) - vae.preview(latent)).square().mean()
    torch.testing.assert_close(vae.preview_mse(error), in_pixels)


@pytest.mark.parametrize("part", ["vae", "unet", "text_encoder"])
def test_a_missing_tensor_is_refused(sd_folder, tmp_path, part):
    [file] = (shutil.copytree(sd_folder, tmp_path / "sd") / part).glob("*.safetensors")
    tensors = {name: tensor.clone() for name, tensor in load_file(file).items()}
    del tensors[max(tensors)]
    save_file(tensors, file, {"format": "pt"})
    with pytest.raises(ZooError, match=f"{part} is not a whole .* lacks 1 of"):
        Backbone.from_folder(tmp_path / "sd")


def test_any_missing_file_is_refused(sd_folder, tmp_path):
    folder = shutil.copytree(sd_folder, tmp_path / "sd")
    for file in sorted(folder.glob("*/*")):
        aside = file.rename(tmp_path / "aside")
        with pytest.raises(ZooError, match=file.parent.name):
            Backbone.from_folder(folder)
        aside.rename(file)


def test_a_tokenizer_in_stable_diffusions_layout_needs_all_its_merges(sd_folder, tmp_path):
    folder = shutil.copytree(sd_folder, tmp_path / "sd")
    whole = Backbone.from_folder(folder)
    whole.tokenizer.backend_tokenizer.model.save(str(folder / "tokenizer"))
    (folder / "tokenizer/tokenizer.json").unlink()
    assert Backbone.from_folder(folder).tokenize("a red barn") == whole.tokenize("a red barn")
    merges = folder / "tokenizer/merges.txt"
    merges.write_text("".join(merges.read_text().splitlines(keepends=True)[:-2]))
    with pytest.raises(ZooError, match="merges"):
        Backbone.from_folder(folder)
    merges.unlink()
    with pytest.raises(ZooError, match="tokenizer"):
        Backbone.from_folder(folder)
