import pytest
import torch

from tests.support import golden
from tests.support.golden import assert_matches
from zoo import ZooError
from zoo.components.backbone.sd21 import sd_scheduler
from zoo.components.diffusion.compression_aware import CompressionAwareDiffusion
from zoo.components.diffusion.schedule import Schedule, guided

EXPECTED = golden.vectors("resulic_sampler")


def process(eta=0, velocity=False, endpoint=300):
    schedule = Schedule(sd_scheduler().alphas_cumprod, velocity)
    return CompressionAwareDiffusion(schedule, endpoint, eta)


def stand_in(offset):
    return lambda x, t: 0.8 * x + 0.3 * torch.sin(x - EXPECTED["z_c"] + t / 100 + offset)


@pytest.mark.parametrize(
    ("suffix", "network"), [("", stand_in(0)), ("_guided", guided(stand_in(0), stand_in(1), 2.5))]
)
def test_sampler_matches_the_authors(suffix, network):
    diffusion, z_c, seen = process(), EXPECTED["z_c"], []
    states, estimates = EXPECTED[f"x{suffix}"], EXPECTED[f"x0{suffix}"]

    def recording(x, t):
        seen.append(x)
        return network(x, t)

    state, estimate = diffusion.sample(recording, z_c, 3, lambda _: EXPECTED["noise"])
    assert diffusion.timesteps(3) == EXPECTED["timesteps"].tolist()
    assert_matches(torch.stack(seen), states[1:3], 5e-5)  # the other two calls cannot matter
    assert_matches(state, states[-1], 5e-5)
    assert_matches(estimate, estimates[2], 5e-5)
    for x, n, expected in zip(states, EXPECTED["timesteps"][:, None], estimates, strict=False):
        assert_matches(diffusion.clean_latent(x, z_c, n, network(x, n)), expected, 5e-5)


@pytest.mark.parametrize("eta", [0, 1])
@pytest.mark.parametrize("velocity", [False, True])
def test_a_perfect_prediction_recovers_the_clean_latent(eta, velocity):
    diffusion, n = process(eta, velocity), torch.tensor([0, 100, 250, 300])
    z_0, z_c, eps = torch.randn(3, 4, 2, 5, 5)
    z_n, target = diffusion.diffuse(z_0, z_c, n, eps)
    estimate = diffusion.clean_latent(z_n, z_c, n, target)
    assert_matches(estimate[:3], z_0[:3])
    assert_matches(z_n[3], diffusion.schedule.at(n).mix(z_c, eps)[3])  # Eq. 8
    assert torch.equal(estimate[3], z_c[3])


@pytest.mark.parametrize("eta", [0, 1])
def test_a_step_keeps_the_forward_distribution(eta):
    diffusion, n, m = process(eta), torch.tensor([250]), torch.tensor([120])
    z_0, z_c = torch.full((1, 1, 500, 500), 0.7), torch.full((1, 1, 500, 500), -1.5)
    z_n, _ = diffusion.diffuse(z_0, z_c, n, torch.randn_like(z_0))
    stepped = diffusion.schedule.step(z_n, z_0, n, m, torch.randn_like if eta else None)
    centre, _ = diffusion.diffuse(z_0, z_c, m, torch.zeros_like(z_0))
    assert stepped.mean().item() == pytest.approx(centre.mean().item(), abs=0.003)
    assert stepped.std() == pytest.approx(diffusion.schedule.at(m).sigma.item(), rel=0.01)


def test_uneven_step_counts_keep_clear_of_the_endpoint():
    assert process(endpoint=405).timesteps(4) == [405, 303, 202, 101, 0]


@pytest.mark.parametrize("settings", [{"eta": 2}, {"endpoint": 0}, {"endpoint": 1000}])
def test_bad_settings_are_named(settings):
    with pytest.raises(ZooError, match=next(iter(settings))):
        process(**settings)
