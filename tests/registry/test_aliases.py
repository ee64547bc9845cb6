import pickle

import numpy as np
import pytest
import yaml

import zoo
from tests.support import tiny
from tests.support.pictures import photo
from zoo import ZooError, ZooWarning
from zoo.cli import main
from zoo.evaluation.contenders import model_names
from zoo.registry import catalog
from zoo.registry.checkpoint import read_record, save_codec
from zoo.training.stage import _initialise


@pytest.fixture(autouse=True)
def moved(tmp_path, monkeypatch, tiny_checkpoint):
    """`ours-low` meant a ResULIC, and now means a model for many rates."""
    save_codec(tiny.codec("onestep", "none", **tiny.OWN_DENOISER), tmp_path / "new")
    shared = {"method": "any", "backbone": "any", "bpp": 1, "licence": "", "origin": ""}
    old = {"source": str(tiny_checkpoint), "sha256": read_record(tiny_checkpoint)["sha256"]}
    new = {"source": "new", "aliases": ["ours", "ours-low"], "qualities": {"ours-low": 10}}
    listed = {"ours-1": shared | old | {"former_aliases": ["ours-low"]}, "ours-2": shared | new}
    (tmp_path / "registry.yaml").write_text(yaml.safe_dump({"checkpoints": listed}))
    monkeypatch.setenv("ZOO_HOME", str(tmp_path))


def test_an_alias_opens_the_files_that_it_wrote_before_and_a_full_name_does_not():
    old, codec = zoo.load("ours-1"), pickle.loads(pickle.dumps(zoo.load("ours-low")))
    stored, fresh = old.compress(photo(40, 30)), codec.compress(photo(20, 10))
    pictures = list(codec.decompress_many([fresh, stored, fresh], seed=3))
    assert [picture.size for picture in pictures] == [(20, 10), (40, 30), (20, 10)]
    assert np.array_equal(pictures[1], old.decompress(stored, seed=3))
    for name in ("ours-2", "ours"):
        with pytest.raises(ZooError):
            zoo.load(name).decompress(stored)


def test_an_alias_has_its_own_default_quality():
    picture, full = photo(64, 64), zoo.load("ours-2")
    low = zoo.load("ours-low").compress(picture)
    assert low == full.compress(picture, quality=10) != zoo.load("ours").compress(picture)


def test_init_falls_back_to_the_model_that_fits(sd_folder):
    module = tiny.codec("resulic", sd_folder)
    with pytest.warns(ZooWarning, match="Using ours-1"):
        _initialise(module, ["ours-low"])
    assert module.fingerprint == catalog.find("ours-1").fingerprint
    with pytest.raises(ZooError, match="does not fit"):
        _initialise(module, ["ours"])


def test_older_models_are_shown_on_request(capsys, monkeypatch):
    def listed(*words):
        assert main(["list", *words]) == 0
        lines = capsys.readouterr().out.splitlines()
        return [line.split()[0] for line in lines if line.startswith(("ours", "Add --all"))]

    assert listed("ours*") == ["ours-2", "Add"]
    assert listed("ours*", "--all") == ["ours-2", "ours-1"]
    assert listed("ours-1") == ["ours-1"]
    monkeypatch.setattr(catalog, "matching", lambda *_: catalog.entries()[-2:])
    assert list(model_names(None)) == ["ours-2"]


def test_the_earlier_model_runs_in_the_precision_that_was_asked_for():
    stored = zoo.load("ours-1").compress(photo(40, 30))
    full, *halves = (
        zoo.load(name, dtype=dtype).decompress(stored)
        for name, dtype in [("ours-1", None), ("ours-1", "bfloat16"), ("ours-low", "bfloat16")]
    )
    assert halves[0] == halves[1] != full
