"""Each method's loss against the paper's formula, from what its networks were given and gave."""

import numpy as np
import pytest
import torch
from torch.nn import functional as F
from torch.utils.data import default_collate

from tests.equations.paper import alpha, batch, latent, mse, pixels, same, sigma, watch
from tests.support import tiny


def ideal_bits(compressor, y, z):
    """−log₂ of each rounded symbol's probability, for a Gaussian by its distribution function."""
    z_hat, z_chances = compressor.prior.density(z, training=False)
    y_hat, scales, means = compressor.context.predict(y, z_hat)
    normal = torch.distributions.Normal(0, scales.double().clamp_min(0.11))
    away = (y_hat - means).double().abs()
    chances = (normal.cdf(0.5 - away) - normal.cdf(-0.5 - away)).clamp_min(1e-9)
    return -(chances.log2().sum() + z_chances.log2().sum())


def commitment(quantizer, features):
    """PerCo's ‖sg(z_q) − h‖², among unit vectors."""
    h = F.normalize(quantizer.vq.project_in(features.flatten(2).mT), dim=-1)
    codes = quantizer.vq._codebook.embed[0]
    return mse(h, codes[(h @ codes.T).argmax(-1)])


@pytest.mark.parametrize("eta", [0, 1])
def test_resulic_equations_11_17_and_18(sd_folder, eta):
    loss = {"rate": 7.0, "latent": 0.3, "denoising": 0.6, "pixel": {"mse": 0.5}}
    codec, data = tiny.codec("resulic", sd_folder, loss=loss, sampling={"eta": eta}), batch()
    calls, image = watch(codec.control), data["image"]
    terms = codec.losses(data)

    [((_, z_n, n, _), given, predicted)], z_0 = calls, latent(codec, image)
    z_c, gamma = given["hint"], alpha(300) / sigma(300)
    gamma = gamma**2 * sigma(n) / alpha(n) if eta else gamma
    eps = (z_n - alpha(n) * z_0) / sigma(n) - gamma * (z_c - z_0)
    assert eps.std().item() == pytest.approx(1, abs=0.06)
    estimate = (z_n - sigma(n) * (gamma * z_c + predicted)) / (alpha(n) - sigma(n) * gamma)
    bpp = ideal_bits(codec.compressor, *codec.compressor.analyse(image, z_0)) / (2 * 128**2)
    distortion = 0.5 * mse(pixels(codec, estimate), image) + 0.3 * mse(z_c, z_0)
    same(terms["bpp"], bpp)
    same(terms["loss"], 0.6 * mse(predicted, eps) + distortion + 7 * bpp)


@pytest.mark.parametrize(
    ("method", "settings", "expected"),
    [
        ("resulic", {"sampling": {"endpoint": 5}}, {0, 1, 2, 3, 4, 5}),
        ("resulic", {"loss": {"timestep_grid": 3}}, {0, 100, 200, 300}),
        ("diffeic", {"sampling": {"start": 3}}, {0, 1, 2, 3}),
    ],
)
@torch.no_grad()
def test_training_visits_every_timestep_up_to_the_endpoint(sd_folder, method, settings, expected):
    codec = tiny.codec(method, sd_folder, **settings)
    calls, z = watch(codec.control), torch.zeros(80, 4, 2, 2)
    codec.decoder_losses(codec._guide(z), z, {"image": z, "caption": [""] * 80})
    assert set(calls[0][0][2].tolist()) == expected


def test_resulic_without_its_diffusion_is_ordinary_diffusion_from_noise(sd_folder):
    codec = tiny.codec("resulic", sd_folder, sampling={"compression_aware": False})
    calls, data = watch(codec.control), batch()
    terms = codec.losses(data)
    [((_, z_n, n, _), _, predicted)] = calls
    eps = (z_n - alpha(n) * latent(codec, data["image"])) / sigma(n)
    same(terms["denoising"], mse(predicted, eps))
    assert (codec.decoder.process.endpoint, codec.decoder.process.needs_sketch) == (999, False)


def test_diffeic_equation_13(sd_folder):
    codec, data = tiny.codec("diffeic", sd_folder, loss={"rate": 4.0}), batch(64)
    calls, z_g = watch(codec.control), latent(codec, data["image"])
    terms = codec.losses(data)
    [((_, z_t, t, _), given, predicted)] = calls
    bpp = ideal_bits(codec.compressor, *codec.compressor.analyse(data["image"], z_g)) / (2 * 64**2)
    eps = (z_t - alpha(t) * z_g) / sigma(t)
    same(terms["loss"], 4 * bpp + 2 * mse(given["hint"], z_g) + mse(predicted, eps))


@pytest.mark.parametrize(
    ("method", "settings", "part"),
    [
        ("perco", {"compressor": {"commitment": 3.0}}, "compressor"),
        ("resulic", {"vq": tiny.VECTOR | {"commitment": 3.0, "sketch_width": 8}}, "compressor"),
        ("mridc", {"coarse": {"commitment": 3.0}}, "coarse"),
        (
            "mridc",
            {
                "trains": "tokenizer",
                "hint_channels": None,
                "latent_tokenizer": tiny.VECTOR | {"commitment": 3.0},
                "loss": {"denoising": 0},
            },
            "tokenizer",
        ),
    ],
)
def test_the_commitment_loss_is_equation_4(sd_folder, method, settings, part):
    codec, expected = tiny.codec(method, sd_folder, **settings).train(), []
    getattr(codec, part).quantizer.register_forward_pre_hook(
        lambda quantizer, given: expected.append(commitment(quantizer, given[0]))
    )
    terms = codec.losses(batch())
    same(terms["loss"] - terms.get("denoising", 0) - terms.get("latent", 0), 3 * expected[0])


def test_perco_equation_3_with_v_prediction(sd_folder):
    codec, data = tiny.codec("perco", sd_folder), batch(64)
    schedule = type(codec.backbone.schedule)(codec.backbone.schedule.alphas_cumprod, True)
    codec.decoder.process = codec.config.sampling.process(schedule)
    calls, z_0 = watch(codec.backbone.unet), latent(codec, data["image"])
    terms = codec.losses(data)
    [((inputs, t, _), _, predicted)] = calls
    eps = (inputs[:, :4] - alpha(t) * z_0) / sigma(t)
    same(terms["loss"], mse(predicted.sample, alpha(t) * eps - sigma(t) * z_0))


@pytest.mark.parametrize("share", [0.1, 0.7])
@torch.no_grad()
def test_captions_are_dropped_as_often_as_asked(sd_folder, share):
    codec = tiny.codec("resulic", sd_folder, loss={"caption_dropout": share})
    calls, z = watch(codec.control), torch.zeros(400, 4, 2, 2)
    codec.decoder_losses(codec._guide(z), z, {"image": z, "caption": ["a barn"] * 400})
    is_empty = (calls[0][0][3] - codec.backbone.embed([()])).abs().amax((1, 2)) < 1e-5
    assert is_empty.float().mean().item() == pytest.approx(share, abs=0.06)


def test_assr_eic_equations_10_to_12(sd_folder):
    codec, data, rng = tiny.codec("assr-eic", sd_folder), batch(64), np.random.default_rng(0)
    data |= default_collate([codec.degradation()(image, rng) for image in data["image"]])
    data["degraded"] = data["degraded"] / 2  # far from the original, so that a mix-up shows
    calls, views = watch(codec.fidelity.control), [watch(head) for head in codec.encoder.to_rgb]
    encoded, terms = watch(codec.encoder), codec.losses(data)

    assert torch.equal(encoded[0][0][0], data["degraded"])
    [((_, z_t, t, _), _, predicted)] = calls
    eps, alignment = (z_t - alpha(t) * latent(codec, data["image"])) / sigma(t), 0
    for side, [(_, _, view)] in zip((32, 16, 8), views, strict=True):
        small = F.interpolate(data["image"], side, mode="bicubic", antialias=True)
        alignment += (view - small).abs().mean()
    same(terms["loss"], alignment + mse(predicted, eps))


def test_mridcs_transformer_is_scored_on_hidden_tokens_with_smoothed_labels(sd_folder):
    model = tiny.codec("mridc", sd_folder).transformer
    model.bias.data[:, :2] += torch.tensor([6, 4])  # mostly right, or smoothing would not show
    calls, tokens = watch(model), torch.randint(2, (600, 4, 4))
    terms = model.losses(tokens)
    [((shown, _), _, logits)] = calls
    hidden = shown == 32
    chances = logits[..., :32].log_softmax(-1)[hidden.flatten(1)]
    right = chances.gather(1, tokens[hidden][:, None])
    same(terms["loss"], -(0.9 * right.mean() + 0.1 * chances.mean()))
    # The arccos schedule hides 2/π on average, and counts are rounded up.
    assert hidden.float().mean().item() == pytest.approx(2 / np.pi + 1 / 32, abs=0.025)


@torch.no_grad()
def test_mridcs_decoder_trains_on_whole_grids_and_on_gaps_up_to_the_limit(sd_folder, monkeypatch):
    codec, shares = tiny.codec("mridc", sd_folder, most_masked=0.25).train(), []
    complete = codec.transformer.complete
    monkeypatch.setattr(
        codec.transformer, "complete", lambda t: shares.append((t == 32).sum((1, 2))) or complete(t)
    )
    codec.losses({"image": torch.zeros(60, 3, 64, 64), "caption": [""] * 60})
    assert shares[0].max() == 4
    assert 20 < (shares[0] == 0).sum() < 40
