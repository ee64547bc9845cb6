import pytest
from PIL import ImageFilter

from tests.support.pictures import photo, psnr
from zoo.evaluation.av1 import av1_within
from zoo.evaluation.metrics import available_offline, score


def test_av1_fills_its_budget_and_improves_with_more():
    original = photo(192, 160)
    small, large = (av1_within(original, budget) for budget in (150, 600))
    assert 120 < small.size <= 150
    assert 500 < large.size <= 600
    assert psnr(large.picture, original) > psnr(small.picture, original) + 2


def test_av1_reports_its_true_size_when_nothing_fits():
    assert av1_within(photo(64, 64), 5).size > 5


def test_scores_leave_out_what_cannot_be_computed():
    original = photo()
    blurred = original.filter(ImageFilter.GaussianBlur(2))
    scores = score(blurred, original, available_offline())
    assert scores.keys() == {"PSNR", "MS-SSIM"}
    assert scores["PSNR"] == pytest.approx(psnr(blurred, original), abs=1e-3)
    assert score(photo(20, 20), photo(20, 20).rotate(90), ["LPIPS"]).keys() == {"PSNR"}
