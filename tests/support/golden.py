"""Loads the golden vectors, and their synthetic weights into our modules."""

import json
from pathlib import Path

import torch
from safetensors.torch import load_file

from tests.golden.fill import fill

FOLDER = Path(__file__).parents[1] / "golden"


def vectors(name):
    return load_file(FOLDER / f"{name}.safetensors")


def read_json(name):
    return json.loads((FOLDER / name).read_text())


def manifest(name):
    return read_json(f"{name}.keys.json")


def filled(module, translation=None, prefix="", keys=None, key_prefix=""):
    """Fill as an importer would, from a release with the manifest `keys` under `key_prefix`."""
    state = {}
    for name, tensor in module.state_dict().items():
        key = key_prefix + translation.their_key(prefix + name) if translation else name
        state[name] = torch.from_numpy(fill(key, keys[key] if keys else tensor.shape))
    module.load_state_dict(state)
    return module.eval().requires_grad_(False)


def assert_matches(actual, expected, tolerance=1e-4):
    """Some scales pass 200, where float32 sums differ between CPUs by more than `tolerance`."""
    torch.testing.assert_close(actual, expected, atol=tolerance, rtol=1e-5)
