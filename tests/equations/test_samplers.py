"""What the decoder does around its sampler. tests/components has the authors' trajectories."""

import pytest
import torch

from tests.equations.paper import KEPT, alpha, same, sigma
from tests.support import tiny
from zoo.components import Guide, Schedule, StandardDiffusion

Z_C, EPS = torch.randn(2, 1, 4, 2, 2, generator=torch.Generator().manual_seed(0))


def sample(codec, guide, prompt=()):
    return codec.decoder.sample(guide, [prompt], Z_C, codec.config.sampling, lambda _: EPS)


def by_text(z_t, t, text):
    return text[:, :12, 0].sum(1).view(-1, 1, 1, 1) + 0 * z_t


@pytest.mark.parametrize(("keep", "together"), [(True, True), (False, False)])
def test_guidance_is_percos_equation_5(sd_folder, keep, together):
    sampling = {"steps": 1, "guidance": 3.0, "negative_prompt": "a lake", "keep_last_noise": keep}
    codec = tiny.codec(
        "mridc", sd_folder, sampling=sampling | {"start": 500, "prompt_suffix": "red"}
    )
    texts = codec.backbone.embed([*map(codec.backbone.tokenize, ("a barn red", "a lake"))])
    positive, negative = by_text(Z_C, None, texts).split(1)
    assert (positive - negative).abs().min() > 0.1
    eps = negative + 3 * (positive - negative)
    z_0 = Z_C + sigma(500) / alpha(500) * (EPS - eps)
    found = sample(
        codec, Guide(by_text, Z_C, takes_branches=together), codec.backbone.tokenize("a barn")
    )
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


@pytest.mark.parametrize("spread", [0.2, 0.5, 1.0, 2.0])
@pytest.mark.parametrize("velocity", [False, True])
def test_ten_steps_of_dpm_beat_twenty_of_ddim_on_gaussian_data(spread, velocity):
    """For data N(μ, s²), the exact flow keeps each point's standard score."""
    mean, start = 0.7, torch.randn(1, 1, 20, 20)

    def deviation(t):
        return ((alpha(t) * spread) ** 2 + sigma(t) ** 2).sqrt()

    def ideal(z_t, t):
        eps = sigma(t) * (z_t - alpha(t) * mean) / deviation(t) ** 2
        return (eps - sigma(t) * z_t) / alpha(t) if velocity else eps

    def error(sampler, steps):
        process = StandardDiffusion(Schedule(KEPT, velocity), sampler)
        first = process.timesteps(steps)[0]
        answer = mean + spread * (start - alpha(first) * mean) / deviation(first)
        ends = process.sample(ideal, start, steps, lambda _: start)
        return min((end - answer).square().mean().sqrt() for end in ends)

    assert error("dpm++", 10) < error("ddim", 20)
    assert error("dpm++", 80) < 0.003


@pytest.mark.parametrize(("start", "steps"), [(None, 1), (None, 300), (60, 2), (60, 60)])
def test_dpms_timesteps_fall_from_the_start_and_never_repeat(start, steps):
    grid = StandardDiffusion(Schedule(KEPT, False), "dpm++", start=start).timesteps(steps)
    assert grid == sorted(set(grid), reverse=True)
    assert (grid[0], len(grid)) == (start or 999, steps)
    assert grid[-1] >= 0
