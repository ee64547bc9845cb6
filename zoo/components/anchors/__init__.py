"""Ordinary codecs behind one interface: ASSR-EIC's anchors, and the benchmarks' baselines."""

from functools import cache

from zoo.components.anchors.base import Anchor
from zoo.components.anchors.bundled import BUNDLED_MODELS, BundledAnchor
from zoo.components.anchors.elic import Elic
from zoo.components.anchors.learned import COMPRESSAI_MODELS, CompressAIAnchor, MsIllm
from zoo.components.anchors.video import Av1, Hevc, Vvc
from zoo.errors import check_choice

# Files store a place in this list, so new names go at its end.
ANCHORS = ("av1", "hevc", "vvc", "ms-illm", *COMPRESSAI_MODELS, "elic", *BUNDLED_MODELS)
_CLASSES: dict[str, type[Anchor]] = {
    "av1": Av1,
    "hevc": Hevc,
    "vvc": Vvc,
    "ms-illm": MsIllm,
    "elic": Elic,
    **dict.fromkeys(BUNDLED_MODELS, BundledAnchor),
}

__all__ = ["ANCHORS", "Anchor", "anchor_named"]


def anchor_named(name: str) -> Anchor:
    check_choice("anchor", name, ANCHORS)
    return _anchor(name)


@cache
def _anchor(name: str) -> Anchor:
    return _CLASSES.get(name, CompressAIAnchor)(name)
