import pytest

from tests.support.pictures import photo, psnr
from zoo.evaluation.baselines import Search, baseline_named, decode


@pytest.mark.parametrize("name", ["av1", "hevc", "jpeg", "webp"])
def test_a_baseline_fills_its_budget_and_improves_with_more(name):
    original, anchor = photo(192, 160), baseline_named(name)
    small, large = map(Search(anchor, original).within, (450, 1500))
    assert 380 < len(small) <= 450
    assert 1300 < len(large) <= 1500
    assert psnr(decode(anchor, large), original) > psnr(decode(anchor, small), original) + 2


def test_a_baseline_reports_its_true_size_when_nothing_fits():
    assert 5 < len(Search(baseline_named("av1"), photo(64, 64)).within(5)) < 40
