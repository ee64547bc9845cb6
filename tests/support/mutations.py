"""Makes one wrong change at a time to a copy of the code, and checks that a test fails.

python -m tests.support.mutations [PATTERN]
"""

import multiprocessing
import os
import re
import shutil
import sys
import tempfile
from contextlib import redirect_stdout
from importlib import import_module
from pathlib import Path

import pytest
import yaml

ROOT = Path(__file__).parents[2]
MUTATIONS = yaml.safe_load(Path(__file__).with_suffix(".yaml").read_text())


def changes():
    for file, entry in MUTATIONS.items():
        for name, (right, wrong) in entry["changes"].items():
            yield file, name, right, wrong, [f"tests/{test}" for test in entry["tests"]]


def run_tests(copy, tests):
    os.chdir(copy)
    sys.path.insert(0, str(copy))
    for name in [name for name in sys.modules if name.partition(".")[0] == "tests"]:
        del sys.modules[name]
    with Path(os.devnull).open("w") as nowhere, redirect_stdout(nowhere):
        sys.exit(pytest.main(["-qx", "-p", "no:cacheprovider", *tests]))


def is_caught(copy, file, right, wrong, tests):
    source = (ROOT / "zoo" / file).read_text()
    (copy / "zoo" / file).write_text(source.replace(right, wrong))
    run = multiprocessing.get_context("fork").Process(target=run_tests, args=(copy, tests))
    run.start()
    run.join()
    (copy / "zoo" / file).write_text(source)
    assert run.exitcode in (0, 1), "the tests did not run"
    return run.exitcode == 1


if __name__ == "__main__":
    sys.dont_write_bytecode = True
    for library in (
        "lightning",
        "compressai",
        "diffusers.models.unets",
        "transformers.models.clip.modeling_clip",
    ):
        import_module(library)  # once, for every fork
    with tempfile.TemporaryDirectory() as folder:
        copy, missed = Path(folder) / "copy", 0
        shutil.copytree(ROOT, copy, ignore=shutil.ignore_patterns(".*", "__pycache__", "runs"))
        assert not is_caught(copy, "errors.py", "", "", ["tests/equations"]), "they fail as it is"
        for file, name, right, wrong, tests in changes():
            if re.search("".join(sys.argv[1:]), f"{file} {name}"):
                caught = is_caught(copy, file, right, wrong, [*tests, "tests/equations"])
                print("caught" if caught else "MISSED", f"{file}: {name}", flush=True)
                missed += not caught
    sys.exit(bool(missed))
