"""Writes the folder that `zoo.portable.load` reads."""

import logging
import os
import warnings
import zlib
from collections.abc import Callable
from dataclasses import asdict
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np
import torch
from torch import Tensor, nn

from zoo.errors import ZooError
from zoo.framing.grading import STRIDE
from zoo.io.files import atomic, refuse_existing
from zoo.methods.onestep import OneStep
from zoo.portable.folder import CONTEXT, Manifest
from zoo.registry.loading import load_codec

_OPSET = 18
_ROWS, _COLUMNS = 3, 5  # of the example's cells. The tracer would take 1 for a constant


class _Call(nn.Module):
    def __init__(self, owner: nn.Module, function: Callable[..., Any]) -> None:
        super().__init__()
        self.owner, self.function = owner, function

    def forward(self, *inputs: Tensor) -> Any:
        return self.function(*inputs)


def _write_network(path: Path, network: _Call, *examples: Tensor) -> None:
    rows, columns = torch.export.Dim("rows"), torch.export.Dim("columns")
    factors = (example.shape[2] // _ROWS for example in examples)
    shapes = tuple({2: factor * rows, 3: factor * columns} for factor in factors)
    program: Any = torch.onnx.export(
        network.eval(),
        tuple(example.contiguous() for example in examples),
        dynamic_shapes=(shapes,),
        opset_version=_OPSET,
        dynamo=True,
        verbose=False,
    )
    for node in program.model.graph:
        node.metadata_props.clear()  # stack traces, with the exporter's own paths
    program.save(path, external_data=False)


@torch.no_grad()
def _write_networks(codec: OneStep, folder: Path) -> None:
    analysis, image = codec.analysis, torch.zeros(1, 3, STRIDE * _ROWS, STRIDE * _COLUMNS)
    features, quality = analysis.features(image), torch.zeros(1, 1, _ROWS, _COLUMNS)
    y, noise = analysis(features, quality), torch.zeros(1, *codec.noise_shape(*image.shape[2:]))
    told = quality, torch.zeros_like(quality)
    _write_network(folder / "features.onnx", _Call(analysis, analysis.features), image)
    _write_network(folder / "latent.onnx", _Call(analysis, analysis), features, quality)
    decoder = _Call(nn.ModuleDict(dict(codec.named_children())), codec.pictures)
    _write_network(folder / "pictures.onnx", decoder, y, *told, noise)


def export_onnx(name: str | os.PathLike[str], destination: Path) -> None:
    refuse_existing(destination)
    if not find_spec("onnxscript"):
        raise ZooError("Exporting needs ONNX Script. Install zoo with its extra `onnx`.")
    codec = load_codec(name, None, None, None)
    if not (isinstance(codec, OneStep) and codec.texture and codec.config.backbone == "none"):
        raise ZooError(f"{name} cannot be exported to ONNX. Only onestep's nano design can.")
    config = codec.config
    for library in ("torch.onnx", "onnxscript", "onnx_ir"):
        logging.getLogger(library).setLevel(logging.ERROR)
    with atomic(destination) as folder, warnings.catch_warnings(action="ignore"):
        folder.mkdir()
        _write_networks(codec, folder)
        np.savez(folder / CONTEXT, **codec.context.weights())
        Manifest(
            name=Path(codec.name).name,
            sha256=codec.fingerprint.hex(),
            tile=config.tile,
            sends_colour=config.sends_colour,
            grading=asdict(config.grading),
            slices=config.context.slices,
            passes=config.context.passes,
            noise=list(codec.noise_shape(STRIDE, STRIDE)[:2]),
            realism=config.sampling.realism * bool(config.sampling.steps),
            files={path.name: zlib.crc32(path.read_bytes()) for path in sorted(folder.iterdir())},
        ).save(folder)
