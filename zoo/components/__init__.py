"""The parts that methods are built from. What is named here is public; see docs/extending.md."""

from zoo.bitstream.range_coding import Reader, Writer
from zoo.components.backbone import Backbone
from zoo.components.control import ControlAdapter
from zoo.components.diffusion.compression_aware import (
    CompressionAwareDiffusion,
    CompressionAwareSampling,
)
from zoo.components.diffusion.decoder import Guide, LossConfig
from zoo.components.diffusion.schedule import Schedule
from zoo.components.diffusion.standard import StandardDiffusion, StandardSampling
from zoo.components.entropy.context import ContextModel
from zoo.components.entropy.factorized import FactorizedPrior
from zoo.components.entropy.pyramid import PyramidContext
from zoo.components.gains import GainVectors
from zoo.components.quantizer import VectorQuantizer
from zoo.components.restoration.awareness import GlobalAdaptor, LocalModulator
from zoo.components.sft import SFT
from zoo.components.text.coding import TextConfig
from zoo.components.tokens.transformer import MaskTransformer

__all__ = [
    "SFT",
    "Backbone",
    "CompressionAwareDiffusion",
    "CompressionAwareSampling",
    "ContextModel",
    "ControlAdapter",
    "FactorizedPrior",
    "GainVectors",
    "GlobalAdaptor",
    "Guide",
    "LocalModulator",
    "LossConfig",
    "MaskTransformer",
    "PyramidContext",
    "Reader",
    "Schedule",
    "StandardDiffusion",
    "StandardSampling",
    "TextConfig",
    "VectorQuantizer",
    "Writer",
]
