import json
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import numpy as np
import pytest

import zoo
from tests.support import tiny
from tests.support.pictures import photo
from zoo import ZooError
from zoo.bitstream.container import unpack
from zoo.cli import main
from zoo.registry.checkpoint import save_codec

ROOT = Path(__file__).parents[2]
SMALL_INSTALL = """
import sys
from importlib.abc import MetaPathFinder

class Only(MetaPathFinder):
    def find_spec(self, name, *_):
        known = {"numpy", "PIL", "constriction", "onnxruntime", "zoo", *sys.stdlib_module_names}
        if name.partition(".")[0] not in known and not name.startswith("_sysconfigdata"):
            raise ModuleNotFoundError(name, name=name)

sys.meta_path.insert(0, Only())
sys.modules["torch"] = None
from zoo.cli import main
sys.exit(main())
"""


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    place = tmp_path_factory.mktemp("portable")
    save_codec(tiny.codec("onestep", "none", **tiny.OWN_DENOISER, tile=384), place / "model")
    assert main(["export", str(place / "model"), str(place / "export"), "--onnx"]) == 0
    return place / "export"


@pytest.fixture(scope="module")
def both(folder):
    return zoo.load(folder.parent / "model"), zoo.portable.load(folder)


def gap(one, other):
    return np.abs(np.asarray(one, int) - np.asarray(other, int)).max()


@pytest.mark.parametrize(
    ("size", "options"),
    [
        ((1, 1), {}),
        ((100, 70), {"quality": 80, "roi": (10, 10, 40, 40)}),
        ((200, 130), {"max_bytes": 40}),
        ((700, 400), {"quality": 10}),
    ],
)
def test_files_pass_both_ways(both, size, options):
    full, small = both
    files = [codec.compress(photo(*size), **options) for codec in both]
    assert len(files[1]) == pytest.approx(len(files[0]), abs=2)
    assert len(files[1]) <= options.get("max_bytes", 10**6)
    assert gap(*map(full.decompress, files)) <= 8
    for data in files:
        exact = full.receive(unpack(data)).maps["y_hat"].numpy()
        assert np.array_equal(exact, small.receive(unpack(data))[2])
        assert gap(full.decompress(data), small.decompress(data)) <= 1


@pytest.mark.parametrize("options", [{"realism": 0}, {"realism": 0.4}, {"steps": 0}, {"seed": 5}])
def test_decoding_options_do_the_same(both, options):
    full, small = both
    data = full.compress(photo(96, 64))
    picture = small.decompress(data, **options)
    assert (
        gap(picture, full.decompress(data, **options)) <= 1 < gap(picture, small.decompress(data))
    )


def test_grey_stays_grey(both):
    small = both[1]
    picture = small.decompress(small.compress(photo(64, 64).convert("L")))
    assert np.ptp(np.asarray(picture), axis=2).max() == 0


def test_damaged_and_foreign_files_are_refused_in_their_place(both, codec):
    small = both[1]
    data = small.compress(photo(64, 64))
    flipped = [data[:n] + bytes([data[n] ^ 4]) + data[n + 1 :] for n in range(len(data))]
    bad = [*flipped, data[:-1], data + b"\0", b"", codec.compress(photo(8, 8))]
    outcomes = list(small.decompress_many([*bad, data], return_errors=True))
    assert all(isinstance(outcome, ZooError) for outcome in outcomes[:-1])
    assert outcomes[-1].size == (64, 64)


@pytest.mark.parametrize(
    "options", [{"effort": 1}, {"caption": "a barn"}, {"quality": 101}, {"max_bytes": 2.5}]
)
def test_bad_options_are_named(both, options):
    with pytest.raises(ZooError, match=next(iter(options))):
        both[1].compress(photo(8, 8), **options)


@pytest.mark.parametrize("name", ["pictures.onnx", "context.npz", "portable.json"])
def test_a_damaged_export_is_refused(both, folder, tmp_path, name):
    path = shutil.copytree(folder, tmp_path / "copy") / name
    stored = path.read_bytes()
    path.write_bytes(stored.replace(b"384", b"512") if "json" in name else stored[:-1] + b"?")
    with pytest.raises(ZooError, match=f"{name} is damaged"):
        zoo.portable.load(path.parent).decompress(both[0].compress(photo(8, 8)))


def test_a_later_version_and_a_wrong_folder_are_explained(tmp_path):
    with pytest.raises(ZooError, match="zoo export onestep"):
        zoo.portable.load(tmp_path)
    (tmp_path / "portable.json").write_text(json.dumps({"version": 2}))
    with pytest.raises(ZooError, match="Upgrade"):
        zoo.portable.load(tmp_path)


def test_the_demo_takes_an_export(folder, tmp_path):
    photo(64, 48).save(source := tmp_path / "photo.png")
    assert main(["demo", str(source), "-m", str(folder), "-o", str(tmp_path / "demo.png")]) == 0
    assert zoo.read_image(tmp_path / "demo.png").width > 3 * 64


def test_export_refuses_other_methods_and_existing_folders(folder, tmp_path, capsys):
    assert main(["export", "perco-0.01bpp", str(tmp_path / "new"), "--onnx"]) == 1
    assert main(["export", str(folder.parent / "model"), str(folder), "--onnx"]) == 1
    refusals = capsys.readouterr().err.splitlines()
    assert "Only onestep" in refusals[0]
    assert "already exists" in refusals[1]
    assert not list(tmp_path.iterdir())


def test_the_commands_run_from_the_small_installs_files_and_libraries(both, folder, tmp_path):
    small = tomllib.loads((ROOT / "portable/pyproject.toml").read_text())
    full = tomllib.loads((ROOT / "pyproject.toml").read_text())
    assert small["project"]["version"] == full["project"]["version"] + "+portable"
    (tmp_path / "zoo").mkdir()
    for source, name in small["tool"]["hatch"]["build"]["targets"]["wheel"][
        "force-include"
    ].items():
        (tmp_path / name).symlink_to(ROOT / "portable" / source)
    for ending in ("jpg", "tif", "avif"):
        photo(90, 60).save(tmp_path / f"photo.{ending}")

    def run(*words):
        command = [sys.executable, "-c", SMALL_INSTALL, *words]
        return subprocess.run(command, cwd=tmp_path, capture_output=True, text=True).stderr

    assert "pip install tifffile" in run("compress", "photo.tif", "-m", folder)
    assert "pip install pillow_heif" in run("compress", "photo.avif", "-m", folder)
    assert run("compress", "photo.jpg", "-m", folder, "--max-bytes", "60") == ""
    assert run("decompress", "photo.zic", "-m", folder, "--realism", "0.5") == ""
    expected = both[0].decompress((tmp_path / "photo.zic").read_bytes(), realism=0.5)
    assert gap(zoo.read_image(tmp_path / "photo.png"), expected) <= 1
    assert "give -m the folder" in run("decompress", "photo.zic", "-o", "other.png")
