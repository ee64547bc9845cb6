import pytest
import torch

from tests.support import golden
from tests.support.golden import assert_matches
from zoo import ZooError
from zoo.components.backbone.sd21 import sd_scheduler
from zoo.components.diffusion.schedule import Schedule
from zoo.components.diffusion.standard import StandardSampling

EXPECTED = golden.vectors("diffeic_sampler")
Z_C = EXPECTED["z_c"]


def process(velocity=False, **settings):
    return StandardSampling(**settings).process(Schedule(sd_scheduler().alphas_cumprod, velocity))


def stand_in(x, t):
    return 0.8 * x + 0.3 * torch.sin(x - Z_C + t / 100)


def test_spaced_ddpm_matches_the_authors():
    diffusion, seen, noises = (
        process(sampler="ddpm"),
        [],
        iter([EXPECTED["x_T"], *EXPECTED["noises"]]),
    )

    def recording(x, t):
        seen.append(x)
        return stand_in(x, t)

    state, _ = diffusion.sample(recording, Z_C, 5, lambda _: next(noises))
    assert diffusion.timesteps(5) == EXPECTED["timesteps"].tolist()
    assert_matches(torch.stack([*seen, state]), EXPECTED["x"], 5e-5)
    for x, t, expected in zip(seen, EXPECTED["timesteps"][:, None], EXPECTED["x0"], strict=True):
        assert_matches(diffusion.clean_latent(x, Z_C, t, stand_in(x, t)), expected, 5e-5)


@pytest.mark.parametrize("prediction", ["epsilon", "v_prediction"])
def test_ddim_matches_diffusers(prediction):
    scheduler, x = sd_scheduler(prediction), EXPECTED["x_T"]
    scheduler.set_timesteps(20)
    for t in scheduler.timesteps:
        x = scheduler.step(stand_in(x, t), t, x).prev_sample
    diffusion = process(velocity=prediction != "epsilon")
    assert diffusion.timesteps(20) == scheduler.timesteps.tolist()
    assert_matches(diffusion.sample(stand_in, Z_C, 20, lambda _: EXPECTED["x_T"])[0], x)


@pytest.mark.parametrize("velocity", [False, True])
def test_a_perfect_prediction_recovers_the_clean_latent(velocity):
    diffusion, t, (z_0, eps) = process(velocity), torch.tensor([0, 999]), torch.randn(2, 2, 4, 3, 3)
    z_t, target = diffusion.diffuse(z_0, z_0, t, eps)
    assert_matches(diffusion.clean_latent(z_t, z_0, t, target), z_0)


def test_a_shortened_run_starts_from_the_noised_sketch():
    diffusion, seen = process(start=199), []
    diffusion.sample(lambda x, t: seen.append((x, t)) or x, Z_C, 2, torch.zeros_like)
    assert [t.item() for _, t in seen] == [199, 99]
    assert_matches(seen[0][0], Z_C * diffusion.schedule.alphas_cumprod[199].sqrt())


@pytest.mark.parametrize("settings", [{"sampler": "euler"}, {"spacing": "log"}, {"start": 1000}])
def test_bad_settings_are_named(settings):
    with pytest.raises(ZooError, match=next(iter(settings))):
        process(**settings)
