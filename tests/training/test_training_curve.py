import runpy

import pytest

from tests.support.mutations import ROOT
from zoo import ZooError

figure_of = runpy.run_path(str(ROOT / "benchmarks/training_curve.py"))["figure_of"]


@pytest.fixture
def run(tmp_path):
    files = {
        "stages.json": '["wake", "tune"]',
        "wake/settings.yaml": "steps: 25",
        "wake/logs/version_2/metrics.csv": "step,train/loss,val/loss\n4,7,\n9,,5\n19,,9\n",
        "wake/logs/version_10/metrics.csv": "step,val/loss\n19,4\n",
        "tune/settings.yaml": "steps: 10",
        "tune/logs/version_0/metrics.csv": "step,val/loss\n9,3\n",
    }
    for name, text in files.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    return tmp_path


def test_stages_follow_each_other_and_a_resumption_replaces_what_it_repeats(run):
    (panel,) = figure_of(run, ["loss"]).axes
    assert [line.get_xydata().tolist() for line in panel.lines] == [[[10, 5], [20, 4]], [[35, 3]]]


def test_a_figure_that_was_not_logged_is_named(run):
    with pytest.raises(ZooError, match=r"no lpips\. It has: loss"):
        figure_of(run, ["lpips"])
