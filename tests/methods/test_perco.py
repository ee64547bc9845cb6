import pytest
import torch

from tests.support import tiny
from tests.support.pictures import blobs, photo
from zoo import ZooError
from zoo.bitstream.container import unpack
from zoo.components.backbone import Backbone
from zoo.framing.pixels import to_tensor

BATCH = {"image": torch.linspace(-1, 1, 6 * 64**2).view(2, 3, 64, 64), "caption": ["a barn"] * 2}


def test_the_input_convolution_is_extended_from_the_backbones(sd_folder):
    extended = tiny.codec("perco", sd_folder).backbone.unet.conv_in.weight
    assert extended.shape[1] == 4 + 16
    assert torch.equal(extended[:, :4], Backbone.from_folder(sd_folder).unet.conv_in.weight)
    assert extended[:, 4:].any()


def test_fine_tuning_covers_linear_layers_or_everything(sd_folder):
    linear, full = (tiny.codec("perco", sd_folder, finetune=mode) for mode in ("linear", "full"))
    for codec in (linear, full):
        stored = {name for name in codec.released_state() if name.startswith("backbone.")}
        assert stored == {
            f"backbone.{n}" for n, p in codec.backbone.named_parameters() if p.requires_grad
        }
    assert all(p.requires_grad for p in full.backbone.unet.parameters())
    tuned = {n: p.ndim for n, p in linear.backbone.named_parameters() if p.requires_grad}
    assert [name for name, dimensions in tuned.items() if dimensions == 4] == [
        "unet.conv_in.weight"
    ]
    assert "unet.mid_block.attentions.0.transformer_blocks.0.attn2.to_k.weight" in tuned


@pytest.mark.parametrize("dropout", [0.0, 1.0])
def test_the_null_text_learns_from_dropped_captions(sd_folder, dropout):
    codec = tiny.codec("perco", sd_folder, loss={"caption_dropout": dropout}).train()
    codec.losses(BATCH)["loss"].backward()
    assert bool(codec.decoder.null_text.grad.any()) == bool(dropout)


def test_guidance_contrasts_the_text_alone(sd_folder):
    codec, calls = tiny.codec("perco", sd_folder), []
    codec.backbone.unet.register_forward_pre_hook(lambda _, arguments: calls.append(arguments))
    codec.decompress(codec.compress(photo(32, 32), caption="a barn"), steps=1)
    [((first, second), _, (first_text, second_text))] = calls
    assert torch.equal(first, second)
    assert not torch.equal(first_text, second_text)
    codec.decompress(codec.compress(photo(32, 32)), steps=1)
    assert [len(inputs) for inputs, *_ in calls] == [
        2,
        1,
    ]  # with no caption, both branches would be the same


@pytest.mark.usefixtures("random_perceptual_networks")
def test_lpips_reaches_the_hyper_encoder_on_the_papers_grid(sd_folder):
    loss = {"denoising": 0, "timestep_grid": 50, "pixel": {"lpips": 0.1}}
    codec, steps = tiny.codec("perco", sd_folder, loss=loss).train(), []
    codec.backbone.unet.register_forward_pre_hook(lambda _, arguments: steps.append(arguments[1]))
    codec.losses(BATCH)["loss"].backward()
    assert codec.compressor.encoder[0].weight.grad.any()
    assert (steps[0] % 20 == 1).all()


def test_captions_are_cut_to_32_tokens_and_there_is_no_sketch(sd_folder):
    codec = tiny.codec("perco", sd_folder)
    data = codec.compress(photo(16, 16), caption="barn " * 99)
    assert len(codec.receive(unpack(data)).prompt) == 32
    with pytest.raises(ZooError, match="steps=0"):
        codec.decompress(data, steps=0)


def test_an_image_embedding_costs_20_bytes_and_steers_the_picture(sd_folder, clip_folder):
    embedding = {"clip": str(clip_folder), "width": 32}
    codec = tiny.codec("perco", sd_folder, embedding=embedding, text={"coding": "none"})
    files = [codec.compress(picture) for picture in (photo(64, 64), blobs(64, 64))]
    assert len(unpack(files[0]).payload) == pytest.approx(16 * 4 / 8 + 16 * 10 / 8, abs=1)
    codes = [codec.receive(unpack(data)).maps["global"] for data in files]
    assert codes[0].shape == (1, 16)
    assert not torch.equal(*codes)
    assert codec.decompress(files[0]) != codec.decompress(files[0], guidance=0)

    before = codec.embedding.quantizer.vq._codebook.embed.clone()
    codec.train().losses(BATCH)["loss"].backward()
    assert codec.embedding.to_context.weight.grad.any()
    assert not torch.equal(codec.embedding.quantizer.vq._codebook.embed, before)


def test_blur_hides_the_cells_edges_in_the_codes_and_the_sketch(sd_folder):
    def largest_steps(blur):
        codec = tiny.codec("perco", sd_folder, blur=blur, compressor={"grid": 8, "sketch_width": 8})
        guide = codec.guide({"indices": torch.arange(4).view(1, 1, 2, 2)})
        seen = []
        codec.backbone.unet.conv_in.register_forward_pre_hook(lambda _, args: seen.extend(args))
        guide.network(torch.zeros(1, 4, 16, 16), torch.tensor([1]), codec.decoder.context([()]))
        return torch.stack([part.diff().abs().max() for part in (seen[0], guide.sketch)])

    assert (largest_steps(4) < largest_steps(0) / 2).all()


def test_the_text_only_model_knows_nothing_of_the_picture_but_its_caption(sd_folder):
    codec = tiny.codec("perco", sd_folder, spatial=False)
    assert codec.compress(photo(64, 64), caption="a") == codec.compress(blobs(64, 64), caption="a")
    assert codec.decompress(codec.compress(photo(70, 50), caption="a barn")).size == (70, 50)
    assert codec.train().losses(BATCH)["loss"].requires_grad


def test_guidance_on_the_codes_contrasts_with_zeros_which_training_shows(sd_folder):
    settings = {"guide_codes": True, "code_dropout": 1.0, "loss": {"caption_dropout": 0}}
    codec, calls = tiny.codec("perco", sd_folder, **settings), []
    codec.backbone.unet.register_forward_pre_hook(lambda _, arguments: calls.append(arguments))
    codec.decompress(codec.compress(photo(32, 32)), steps=1)
    codes = torch.cat([inputs[:, 4:] for inputs, *_ in calls])
    assert sorted(bool(branch.any()) for branch in codes) == [False, True]
    codec.train().losses(BATCH)
    assert not calls[-1][0][:, 4:].any()
    assert torch.equal(calls[-1][2][:1], codec.decoder.context([()]))


def test_unquantised_codes_arrive_as_they_left_for_32_bits_each(sd_folder):
    codec, image = tiny.codec("perco", sd_folder, compressor={"quantize": False}), photo(64, 64)
    file = unpack(codec.compress(image))
    assert len(file.payload) == pytest.approx(4 * 4 * 4 * 4, abs=2)
    sent = codec.compressor(codec.backbone.encode(to_tensor(image))).features
    torch.testing.assert_close(codec.compressor.lookup(codec.receive(file).maps["indices"]), sent)
