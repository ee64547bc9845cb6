import pytest
import torch

from zoo.learning.perceptual import PixelLossConfig, pixel_losses
from zoo.learning.periodicity import periodicity, stamps


def hatch(period, side=128):
    return torch.randn(1, 3, period, period).repeat(1, 1, side // period, side // period)


@pytest.mark.parametrize("period", [2, 4, 16])
@pytest.mark.parametrize("strength", [0.03, 0.5])
def test_a_hatch_scores_one_however_faint(period, strength):
    assert periodicity(strength * hatch(period), 16) == pytest.approx(1, abs=0.04)


@pytest.mark.parametrize("signs", [[[1, -1], [-1, 1]], [[1, -1], [1, -1]], [[1, 1], [-1, -1]]])
def test_a_motif_that_flips_from_cell_to_cell_scores_one_too(signs):
    flips = torch.kron(torch.tensor(signs).repeat(4, 4), torch.ones(16, 16)).roll((4, 4), (0, 1))
    assert periodicity(0.2 * hatch(16) * flips, 16) == pytest.approx(1, abs=0.06)


def test_noise_a_gradient_and_too_small_a_picture_score_nothing():
    gradient = torch.linspace(-1, 1, 128).expand(1, 3, 128, 128)
    for image in (0.2 * torch.randn(1, 3, 128, 128), gradient, hatch(4, side=32)):
        assert periodicity(image, 16) == pytest.approx(0, abs=0.005)


def test_a_faint_hatch_counts_beside_loud_texture():
    image = torch.cat([0.03 * hatch(4), torch.randn(1, 3, 128, 128)], 3)
    assert periodicity(image, 16) == pytest.approx(0.5**2, abs=0.06)


def test_descending_the_loss_removes_the_hatch_and_keeps_the_rest():
    parts = 0.1 * torch.cat([hatch(8), torch.randn(1, 3, 128, 128)])
    shares, config = torch.ones(2, requires_grad=True), PixelLossConfig(periodicity=0.5)
    for _ in range(20):
        image = (shares.view(2, 1, 1, 1) * parts).sum(0, keepdim=True)
        loss = pixel_losses(image, torch.zeros_like(image), config)["pixel"]
        shares.data -= torch.autograd.grad(loss, shares)[0]
    assert shares.tolist() == pytest.approx([0, 1], abs=0.05)


def stamped(images=2):
    signs = torch.randn(images, 1, 8, 8).sign()
    return 0.2 * hatch(16) * torch.kron(signs, torch.ones(16, 16)).roll((2, 2), (2, 3))


def test_a_stamp_of_random_sign_scores_about_its_share_of_the_detail():
    image = stamped()
    whole, half = stamps(image, 16), stamps(image + 0.2 * torch.randn_like(image), 16)
    assert periodicity(image, 16) < 0.3 < 0.7 < whole < 1
    assert half == pytest.approx(float(whole) / 2, abs=0.1)


def test_noise_straight_lines_and_too_small_a_picture_have_no_stamps():
    lines = 0.2 * torch.randn(2, 3, 128, 1).expand(-1, -1, -1, 128)
    for image in (0.2 * torch.randn(2, 3, 128, 128), lines, lines.mT, stamped()[..., :40]):
        assert stamps(image, 16) == pytest.approx(0, abs=0.03)


def test_descending_the_loss_removes_the_stamp_and_keeps_the_rest():
    parts = torch.stack([stamped(), 0.2 * torch.randn(2, 3, 128, 128)])
    shares, config = torch.ones(2, requires_grad=True), PixelLossConfig(stamps=0.5)
    for _ in range(20):
        image = (shares.view(2, 1, 1, 1, 1) * parts).sum(0)
        loss = pixel_losses(image, torch.zeros_like(image), config)["pixel"]
        shares.data -= torch.autograd.grad(loss, shares)[0]
    assert shares.tolist() == pytest.approx([0, 1], abs=0.12)
