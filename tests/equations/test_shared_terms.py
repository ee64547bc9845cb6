"""The loss terms that all methods share, and the small formulas inside the networks."""

import pytest
import torch
from lpips import LPIPS
from torch.nn import functional as F
from torchmetrics.functional.image.dists import DISTSNetwork

from tests.equations.paper import batch, latent, mse, pixels, same, watch
from tests.support import tiny
from zoo.components import SFT, FactorizedPrior, GlobalAdaptor, Guide, LocalModulator
from zoo.learning import perceptual
from zoo.learning.adversary import Adversary
from zoo.learning.hatching import hatching, weave
from zoo.learning.specks import specks


@pytest.mark.usefixtures("random_perceptual_networks")
def test_pixel_terms_are_the_libraries_own_scores():
    image, reference = batch(64)["image"].split(1)
    config = perceptual.PixelLossConfig(mse=2, lpips=3, dists=5, jitter="none")
    terms, cpu = perceptual.pixel_losses(image, reference, config), torch.device("cpu")
    lpips, dists = perceptual._network("alex", cpu), perceptual._network("dists", cpu)
    assert (type(lpips), type(dists)) == (LPIPS, DISTSNetwork)
    unit = (image + 1) / 2, (reference + 1) / 2
    scores = lpips(*unit, normalize=True).mean(), dists(*unit).mean()
    same(terms["pixel"], 2 * mse(image, reference) + 3 * scores[0] + 5 * scores[1])


def test_turns_show_both_pictures_alike_in_all_eight_orientations(monkeypatch):
    image, seen = torch.arange(4.0).view(1, 1, 2, 2).expand(1, 3, 2, 2), set()

    def lpips(first, second, net):
        assert torch.equal(first, -second)
        seen.add(tuple(first[0, 0].flatten().tolist()))
        return first.mean()

    monkeypatch.setattr(perceptual, "lpips", lpips)
    config = perceptual.PixelLossConfig(lpips=1, jitter="none", turns=True)
    for _ in range(100):
        perceptual.pixel_losses(image, -image, config)
    assert len(seen) == 8


def test_the_adversarial_terms_are_the_non_saturating_gan_loss():
    adversary, (image, reference) = Adversary().eval(), batch(64)["image"].split(1)
    adversary.judge[-1].weight.data *= 30
    calls = watch(adversary.judge)
    terms = adversary(image, reference)
    assert torch.equal(calls[0][0][0][:, :3], torch.cat([image, reference]))
    fake, real = calls[0][2].double().sigmoid().chunk(2)
    same(terms["fooling"], -fake.log().mean())
    same(terms["judging"], -(real.log() + (1 - fake).log()).mean())


def test_the_sampled_picture_and_both_adversarial_terms_reach_the_loss(sd_folder):
    loss = {"denoising": 0, "latent": 0, "pixel": {"mse": 2.0}, "adversarial": 0.3}
    codec = tiny.codec("diffeic", sd_folder, loss=loss | {"sampled_steps": [0]})
    data, sketch = batch(64), torch.randn(2, 4, 8, 8)
    terms = codec.decoder_losses(Guide(None, sketch), latent(codec, data["image"]), data)
    error = mse(pixels(codec, sketch), data["image"])
    same(terms["loss"], 2 * error + 0.3 * (terms["fooling"] + terms["judging"]))


def test_the_adversary_sees_a_square_of_the_side_that_is_set():
    codec = tiny.codec("diffeic", "nano", loss={"adversarial": 0.3, "adversary_crop": 48})
    calls = watch(codec.decoder.adversary.judge)
    codec.decoder.pixel_losses(*batch(64)["image"].split(1), None)
    assert calls[0][0][0].shape[2:] == (48, 48)


@pytest.mark.parametrize("marks", ["specks", "hatching", "weave"])
def test_marks_are_those_that_the_sampler_adds_to_the_decoded_sketch(sd_folder, marks):
    loss = {"denoising": 0, "latent": 0, "pixel": {"mse": 2.0}, marks: 50, "sampled_steps": [1]}
    codec, data = tiny.codec("diffeic", sd_folder, loss=loss), batch(64)
    sketch, calls = torch.zeros(2, 4, 8, 8), watch(codec.backbone.vae.decoder)
    guide = Guide(lambda z_t, t, context: z_t, sketch)
    terms = codec.decoder_losses(guide, latent(codec, data["image"]), data)
    plain, decoded = (call[2] for call in calls)
    same(plain, pixels(codec, sketch))
    three = decoded, plain, data["image"]
    own = {"specks": specks(decoded, plain), "hatching": hatching(*three), "weave": weave(*three)}
    assert terms[marks] > 0
    same(terms[marks], own[marks])
    same(terms["loss"], 2 * terms["mse"] + 50 * own[marks])


def test_the_preview_loss_is_the_linear_decoders_squared_error():
    loss = {"denoising": 0, "latent": 0, "preview": 0.5}
    codec, (z_0, error) = tiny.codec("diffeic", "nano", loss=loss), torch.randn(2, 1, 8, 12, 12)
    error = F.pad(error[..., 2:-2, 2:-2], (2, 2, 2, 2))  # so that none of it leaves the picture
    vae, terms = codec.backbone.vae, codec.decoder_losses(Guide(None, z_0 + error), z_0, {})
    views = (vae.preview(z / vae.config.scaling_factor) for z in (z_0 + error, z_0))
    same(terms["loss"], 0.5 * mse(*views))


def test_the_quantile_loss_moves_the_medians_to_the_densitys_middle(sd_folder):
    codec = tiny.codec("resulic", sd_folder).train()
    prior = codec.compressor.prior
    prior.density.quantiles.data[:, 0, 1] += 50
    (slope,) = torch.autograd.grad(codec.losses(batch())["loss"], prior.density.quantiles)
    assert (slope[:, 0, 1] > 0).all()


def test_a_priors_rate_is_in_bits_and_is_noisy_only_in_training():
    prior, levels = FactorizedPrior(1, initial_scale=2).eval(), torch.arange(-200.0, 201)
    prior.density.quantiles.data += 0.3
    coded = prior(levels.view(1, 1, 1, -1))
    assert (2**-coded.bits).sum().item() == pytest.approx(1, abs=1e-3)
    same(coded.values.flatten(), levels + 0.3)
    noisy = prior.train()(levels.view(1, 1, 1, -1))
    assert not torch.allclose(noisy.bits, coded.bits)
    same(noisy.rounded_bits, coded.bits)


def test_sft_is_diffeics_equation_7():
    sft, x = SFT(3, 2), torch.randn(1, 3, 4, 4)
    gains, shifts = watch(sft.gain), watch(sft.shift)
    same(sft(x, torch.randn(1, 2, 4, 4)), (1 + gains[0][2]) * x + shifts[0][2])


def test_the_modulators_are_assr_eics_equations_5_to_9():
    modulator, adaptor = LocalModulator(4, {0: 2}), GlobalAdaptor(4, 6)
    for tensor in (*modulator.parameters(), *adaptor.parameters()):
        tensor.data.normal_()
    x, encoding = torch.randn(1, 2, 3, 3), torch.tensor([[4.0, 2.0, 1.0]])
    heads, nets = [*map(watch, modulator.levels["0"])], [*map(watch, adaptor.base.nets)]
    found = modulator(0, x, modulator.embed(encoding))
    (a, b), (c, d), (e, f) = (calls[0][2].view(2, 2, 1, 1) for calls in heads)
    typed = (1 + a) * x + b
    same(found, ((1 + c) * typed + d + (1 + e) * typed + f) / 2)
    same(adaptor(encoding)[0], sum(calls[0][2] for calls in nets))
