"""Methods from outside the package. tests/test_docs.py installs a whole one."""

import pytest
from torch import nn

import zoo
from zoo import ZooError
from zoo.methods.resulic import ResULIC
from zoo.registry.methods import METHODS


@pytest.fixture(autouse=True)
def forgotten_afterwards(monkeypatch):
    monkeypatch.setattr(METHODS, "_known", dict(METHODS._known))


def test_a_registered_class_can_be_named_even_if_its_cell_runs_twice():
    for _ in range(2):
        kind = zoo.register_method(type("Mine", (ResULIC,), {"method": "mine"}))
    assert METHODS["mine"] is kind


@pytest.mark.parametrize(
    ("kind", "cause"),
    [
        (nn.Linear, "not a subclass"),
        (type("Mine", (ResULIC,), {}), "'resulic' is taken"),
        (type("Mine", (ResULIC,), {"method": "denoiser"}), "is taken"),
        (type("Mine", (zoo.Codec,), {}), "needs a name"),
        (type("Mine", (zoo.Codec,), {"method": "mine"}), "must supply: losses, analyse"),
        (
            type("Mine", (ResULIC,), {"method": "m", "Config": type("C", (ResULIC.Config,), {})}),
            "@dataclass",
        ),
    ],
)
def test_a_class_that_could_not_work_is_refused(kind, cause):
    with pytest.raises(ZooError, match=cause):
        zoo.register_method(kind)


def test_a_layer_cannot_take_the_diffusion_decoders_name(codec):
    with pytest.raises(ZooError, match="Name yours otherwise"):
        codec.decoder = nn.Identity()


def test_a_broken_entry_point_is_named_and_harms_no_other(tmp_path, monkeypatch):
    (record := tmp_path / "broken-1.dist-info").mkdir()
    (record / "METADATA").write_text("Name: broken\nVersion: 1\n")
    (record / "entry_points.txt").write_text("[zoo.methods]\nbroken = no_such_module:Codec\n")
    monkeypatch.syspath_prepend(tmp_path)
    assert zoo.load("resulic-0.02bpp").method == "resulic"
    with pytest.raises(ZooError, match="no_such_module:Codec, failed to load"):
        METHODS["broken"]
