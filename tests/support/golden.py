"""Loads the golden vectors, and their synthetic weights into our modules."""

import json
import re
from pathlib import Path

import torch
from safetensors.torch import load_file

from tests.golden.fill import fill

FOLDER = Path(__file__).parents[1] / "golden"

UNUSED = (
    r"^f_c\.|^gaussian_conditional|^scale_list|\.(_offset|_quantized_cdf|_cdf_length|target|bound)$"
)
RENAMES = [
    (r"^encoder\.g_a1", "encoder"),
    (r"^decoder\.g_s", "decoder"),
    (r"\.(conv1|subpel_conv)\.", ".resample."),
    (r"\.(conv2|conv)\.", ".refine."),
    (r"\.(downsample|upsample)\.", ".shortcut."),
    (r"^hyper_enc\.h_a", "hyper_encoder"),
    (r"^hyper_dec\.hyper_dec", "context.nets.hyper"),
    (r"^local_context\.(\d+)", r"context.nets.slices.\1.local"),
    (r"^channel_context\.(\d+)\.fushion", r"context.nets.slices.\1.channel"),
    (r"^entropy_parameters_anchor\.(\d+)\.fusion", r"context.nets.slices.\1.anchor"),
    (r"^entropy_parameters_nonanchor\.(\d+)\.fusion", r"context.nets.slices.\1.rest"),
    (r"^entropy_bottleneck", "prior.density"),
    (r"_matrix(\d)", r"matrices.\1"),
    (r"_bias(\d)", r"biases.\1"),
    (r"_factor(\d)", r"factors.\1"),
    (r"^control_model\.time_embed\.0", "time_embedding.linear_1"),
    (r"^control_model\.time_embed\.2", "time_embedding.linear_2"),
    (r"^control_model\.input_blocks", "blocks"),
    (r"^control_model\.middle_block", "blocks.12"),
    (r"in_layers\.0", "norm1"),
    (r"in_layers\.2", "conv1"),
    (r"emb_layers\.1", "time_emb_proj"),
    (r"out_layers\.0", "norm2"),
    (r"out_layers\.3", "conv2"),
    (r"skip_connection", "conv_shortcut"),
    (r"\.op\.", ".conv."),
    (r"^enc_zero_convs_out\.(\d+)\.0", r"to_base.\1"),
    (r"^middle_block_out\.0", "to_base.12"),
    (r"^enc_zero_convs_in\.(\d+)\.0", r"from_base.\1"),
    (r"^dec_zero_convs_out\.(\d+)\.0", r"to_decoder.\1"),
]


def vectors(name):
    return load_file(FOLDER / f"{name}.safetensors")


def read_json(name):
    return json.loads((FOLDER / name).read_text())


def manifest(name, prefix):
    """Our name -> (the authors' key, shape), for the tensors under `prefix`."""
    entries = {}
    for key, shape in read_json(f"{name}.keys.json").items():
        ours = key.removeprefix(prefix)
        if key.startswith(prefix) and not re.search(UNUSED, ours):
            for pattern, replacement in RENAMES:
                ours = re.sub(pattern, replacement, ours)
            entries[ours] = (key, tuple(shape))
    return entries


def filled(module, entries=None):
    if entries is None:
        entries = {name: (name, tensor.shape) for name, tensor in module.state_dict().items()}
    module.load_state_dict({name: torch.from_numpy(fill(*e)) for name, e in entries.items()})
    return module.eval().requires_grad_(False)


def assert_matches(actual, expected, tolerance=1e-4):
    torch.testing.assert_close(actual, expected, atol=tolerance, rtol=0)
