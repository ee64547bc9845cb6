"""Every method on a simulated accelerator, which stands in for CUDA and for Apple's MPS."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest
from torch.utils import backend_registration

from tests.support import pretrained, tiny
from tests.support.pictures import photo
from zoo.registry.methods import METHODS

pytestmark = pytest.mark.skipif(
    not hasattr(backend_registration, "_DummyBackendModule"),
    reason="this torch cannot simulate a device",
)
NAMES = [*METHODS, "resulic-graded"]
PIXELS = {
    "pixel": {"mse": 1, "lpips": 1, "dists": 1, "wasserstein": 1, "dists_crop": 32},
    "adversarial": 0.1,
}
OPTIONS = {
    "resulic": {"caption": "a red barn", "optimize_prompt": 1, "max_bytes": 60},
    "resulic-graded": {"caption": "a red barn", "optimize_prompt": 1, "quality": 20},
    "perco": {"caption": "a red barn"},
    "onestep": {"roi": [0, 0, 20, 20], "max_bytes": 30},
    "mridc": {"roi": [0, 0, 20, 20], "mask": "edges"},
}


def write_recipes(folder, sd_folder, photo_folder):
    sam = {"semantic": {"encoder": str(pretrained.sam(folder / "sam"))}}
    changes = {
        "resulic": {"loss": {"target_bpp": 0.02, **PIXELS}},
        "perco": {"compressor": {"revive_below": 0.5}, "loss": {"timestep_grid": 5}},
        "assr-eic": {"fidelity": sam},
        "resulic-graded": {"grading": {}},
    }
    stages = {"mridc": {"tokens": {"model": {"trains": "transformer"}}, "main": {}}}
    for name in NAMES:
        method = name.removesuffix("-graded")
        recipe = {
            **{"task": method, "steps": 1, "output": str(folder / name)},
            "stages": stages.get(method),
            "model": tiny.settings(method, sd_folder, **changes.get(name, {})),
            "data": {
                "root": str(photo_folder),
                "crop": 128,
                "batch_size": 2,
                "validation_images": 1,
            },
            "optimizer": {"name": "muon" if method == "diffeic" else "adamw"},
            "trainer": {"accelerator": "mps", "gradient_clip": 1.0},
        }
        (folder / f"{name}.yaml").write_text(json.dumps(recipe))
        (folder / f"{name}.json").write_text(json.dumps(OPTIONS.get(name, {})))


@pytest.fixture(scope="module")
def outcomes(tmp_path_factory, sd_folder, photo_folder):
    """MPS refuses all that CUDA does and more, so its mode covers both."""
    folder = tmp_path_factory.mktemp("device")
    write_recipes(folder, sd_folder, photo_folder)
    (folder / "test").mkdir()
    photo(64, 64).save(folder / "test" / "a.png")
    root, offline = Path(__file__).parents[1], {"HF_HUB_OFFLINE": "1"}
    command = [sys.executable, "-m", "tests.support.on_device", "mps", folder]
    subprocess.run(command, cwd=root, env=os.environ | offline, check=True, timeout=900)
    return folder


@pytest.mark.parametrize("name", NAMES)
def test_training_coding_and_benchmarks_run_on_the_device(outcomes, name):
    outcome = (outcomes / f"{name}.outcome").read_text()
    assert outcome == "passed", outcome
