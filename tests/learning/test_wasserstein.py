import pytest
import torch

from zoo.learning.perceptual import PixelLossConfig, dists, pixel_losses, wasserstein
from zoo.learning.wasserstein import local_distance


def grain(side=64):
    return torch.randn(1, 8, side, side)


def test_another_sample_of_a_texture_is_far_nearer_than_its_mean():
    real = grain()
    assert local_distance(grain(), real, 16) < 0.02 * local_distance(0 * real, real, 16)


def test_the_right_texture_in_the_wrong_place_is_far():
    real = grain() * (torch.arange(64) < 32)
    assert local_distance(real.flip(3), real, 16) > 0.5
    assert local_distance(real.flip(3), real, 128) == pytest.approx(0, abs=1e-6)


@pytest.mark.parametrize("scale", [0.01, 100])
def test_the_distance_is_the_gaussians_own_as_a_share_of_their_energy(scale):
    ours, real = scale * (1 + 2 * grain(128)), scale * (3 + grain(128))
    expected = ((3 - 1) ** 2 + (2 - 1) ** 2) / ((1 + 4) + (9 + 1))
    assert local_distance(ours, real, 64) == pytest.approx(expected, rel=0.03)


def test_louder_features_are_no_cure():
    """Only the means differ, and a channel that is right has nothing to gain by growing."""
    real = torch.ones(1, 2, 8, 8)
    ours = (real * torch.tensor([1.0, 3.0]).view(2, 1, 1)).requires_grad_()
    [gradient] = torch.autograd.grad(local_distance(ours, real, 4), ours)
    assert gradient[:, 0].abs().max() < 1e-7 < gradient[:, 1].min()


@pytest.mark.parametrize("shape", [(1, 1), (3, 40), (17, 19)])
def test_every_position_counts_whatever_the_size(shape):
    real = torch.ones(1, 2, *shape)
    ours = real.clone()
    ours[..., -1, -1] = 5
    assert local_distance(ours, real, 16) > 1e-3


def test_features_that_are_all_zero_have_a_gradient():
    ours = torch.zeros(1, 2, 8, 8, requires_grad=True)
    [gradient] = torch.autograd.grad(local_distance(ours, torch.zeros(1, 2, 8, 8), 4), ours)
    assert gradient.isfinite().all()


@pytest.mark.usefixtures("random_perceptual_networks")
def test_it_serves_as_the_only_pixel_loss():
    config = PixelLossConfig(wasserstein=3, wasserstein_window=16, dists_crop=32)
    image, reference = torch.rand(2, 1, 3, 32, 32)
    assert config.active
    assert config.downloads() == ["vgg16"]
    expected = 3 * wasserstein(image, reference, 16)
    torch.testing.assert_close(pixel_losses(image, reference, config)["pixel"], expected)
    assert expected > 3 * wasserstein(image, reference, 32) > 0


@pytest.mark.usefixtures("random_perceptual_networks")
def test_beside_dists_both_keep_their_values_and_gradients():
    image, reference = torch.rand(2, 2, 3, 32, 32)
    image.requires_grad_()
    config = PixelLossConfig(dists=1, wasserstein=1, wasserstein_window=16)
    together = pixel_losses(image, reference, config)
    alone = {"dists": dists(image, reference), "wasserstein": wasserstein(image, reference, 16)}
    for name, expected in alone.items():
        torch.testing.assert_close(together[name], expected)
        gradients = [
            torch.autograd.grad(loss, image, retain_graph=True)[0]
            for loss in (together[name], expected)
        ]
        assert (gradients[0] - gradients[1]).norm() < 1e-2 * gradients[1].norm()
