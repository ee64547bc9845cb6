import urllib.error

import pytest
import torch

from zoo import ZooError
from zoo.learning import perceptual
from zoo.learning.adversary import Adversary
from zoo.learning.optimization import OptimizerConfig, build_optimizer, lr_factor
from zoo.learning.perceptual import PixelLossConfig, pixel_losses
from zoo.learning.rate_steering import RateSteering


def test_muon_steps_like_torchs_own():
    ours, theirs = (torch.nn.Parameter(torch.zeros(24, 40)) for _ in range(2))
    optimizers = [
        build_optimizer([("weight", ours)], OptimizerConfig("muon", lr=0.01, weight_decay=0.1)),
        torch.optim.Muon([theirs], lr=0.01, weight_decay=0.1, adjust_lr_fn="match_rms_adamw"),
    ]
    for gradient in torch.randn(5, 24, 40):
        ours.grad, theirs.grad = gradient.clone(), gradient.clone()
        for optimizer in optimizers:
            optimizer.step()
    assert (ours - theirs).norm() < 0.03 * theirs.norm()  # torch iterates in bfloat16


@pytest.mark.parametrize(("matrices_only", "left"), [(False, 0.9), (True, 1.0)])
def test_weight_decay_can_spare_small_parameters(matrices_only, left):
    named = {"weight": torch.ones(16, 16), "bias": torch.ones(16)}
    for tensor in named.values():
        tensor.requires_grad_().grad = torch.zeros_like(tensor)
    config = OptimizerConfig(lr=0.1, weight_decay=1, decay_matrices_only=matrices_only)
    build_optimizer(named.items(), config).step()
    assert [tensor.mean().item() for tensor in named.values()] == pytest.approx([0.9, left])


def test_the_learning_rate_rises_holds_and_falls():
    config = OptimizerConfig(warmup_steps=9, decay_fraction=0.5)
    assert [lr_factor(step, 100, config) for step in (0, 9, 50, 75, 100)] == [0.1, 1, 1, 0.5, 0]
    config.decay_to = 0.5
    assert [lr_factor(step, 100, config) for step in (0, 50, 75, 100)] == [0.1, 1, 0.75, 0.5]


def test_steering_finds_the_weight_that_gives_the_target_rate():
    steering, weight = RateSteering(), torch.tensor(1.0)
    for _ in range(2000):
        weight = steering(0.06 / weight, target=0.02)
    assert weight == pytest.approx(3, rel=0.01)
    assert steering.eval()(torch.tensor(9.0), target=0.02) == weight


@pytest.mark.usefixtures("random_perceptual_networks")
@pytest.mark.parametrize("jitter", ["shift", "resample", "none"])
def test_pixel_losses_move_both_images_alike(jitter):
    config = PixelLossConfig(mse=1, lpips=2, dists=3, dists_crop=32, jitter=jitter)
    reference, image = torch.rand(2, 2, 3, 64, 64)
    assert pixel_losses(reference, reference, config)["pixel"] == pytest.approx(0, abs=1e-4)
    terms = pixel_losses(image.requires_grad_(), reference, config)
    torch.testing.assert_close(
        terms["pixel"], terms["mse"] + 2 * terms["lpips"] + 3 * terms["dists"]
    )
    for name in ("lpips", "dists"):
        assert torch.autograd.grad(terms[name], image, retain_graph=True)[0].abs().sum() > 0


def test_missing_imagenet_weights_are_an_error_and_never_random(monkeypatch):
    def offline(*args, **kwargs):
        raise urllib.error.URLError("offline")

    monkeypatch.setattr(torch.hub, "download_url_to_file", offline)
    with pytest.raises(ZooError, match="could not be fetched"):
        perceptual.lpips(*torch.rand(2, 1, 3, 64, 64))


def test_each_adversarial_term_trains_only_its_own_side():
    adversary, (image, reference) = Adversary(), torch.rand(2, 2, 3, 80, 80)
    terms = adversary(image.requires_grad_(), reference)
    sides = [image, adversary.judge[-1].weight]
    for name, expected in (("fooling", [True, False]), ("judging", [False, True])):
        gradients = torch.autograd.grad(terms[name], sides, allow_unused=True)
        assert [gradient is not None for gradient in gradients] == expected
