"""What the decoder does around its sampler. tests/components has the authors' trajectories."""

import pytest
import torch

from tests.equations.paper import KEPT, alpha, same, sigma
from tests.support import tiny
from zoo.components import Guide

Z_C, EPS = torch.randn(2, 1, 4, 2, 2, generator=torch.Generator().manual_seed(0))


def sample(codec, guide, prompt=()):
    return codec.decoder.sample(guide, prompt, Z_C, codec.config.sampling, lambda _: EPS)


def by_text(z_t, t, text):
    return text.mean((1, 2)).view(-1, 1, 1, 1) + text[:, 1, :1, None, None] + 0 * z_t


@pytest.mark.parametrize("keep", [True, False])
def test_guidance_is_percos_equation_5(sd_folder, keep):
    sampling = {"steps": 1, "guidance": 3.0, "negative_prompt": "a lake", "keep_last_noise": keep}
    codec = tiny.codec(
        "mridc", sd_folder, sampling=sampling | {"start": 500, "prompt_suffix": "red"}
    )
    texts = codec.backbone.embed([*map(codec.backbone.tokenize, ("a barn red", "a lake"))])
    positive, negative = by_text(Z_C, None, texts).split(1)
    eps = negative + 3 * (positive - negative)
    z_0 = Z_C + sigma(500) / alpha(500) * (EPS - eps)
    found = sample(codec, Guide(by_text, Z_C), codec.backbone.tokenize("a barn"))
    same(found, alpha(0) * z_0 + sigma(0) * eps if keep else z_0)


def test_ans_starts_from_a_trace_of_the_sketch(sd_folder):
    sampling, seen = {"compression_aware": False, "ans": 0.3, "steps": 2}, []
    codec = tiny.codec("resulic", sd_folder, sampling=sampling)
    sample(codec, Guide(lambda z_t, t, _: seen.append((z_t, t)) or z_t, Z_C))
    z_n, n = seen[0]
    same(z_n, (0.3 * KEPT[n]).sqrt() * Z_C + (1 - 0.3 * KEPT[n]).sqrt() * EPS)


def test_resulics_stochastic_step_is_equations_31_to_33(sd_folder):
    codec = tiny.codec("resulic", sd_folder, sampling={"eta": 1, "steps": 1})
    iota = sigma(0) ** 2 / sigma(300) ** 2 * alpha(300) / alpha(0)
    spread = sigma(0) / sigma(300) * (1 - KEPT[300] / KEPT[0]).sqrt()
    z_n = alpha(300) * Z_C + sigma(300) * EPS
    expected = iota * z_n + (alpha(0) - alpha(300) * iota) * Z_C + spread * EPS
    same(sample(codec, Guide(None, Z_C)), expected)
