"""compressai's parts, without the warnings that its dependencies give on import."""

import warnings

with warnings.catch_warnings():
    warnings.simplefilter("ignore")
    from compressai import zoo as compressai_zoo
    from compressai.entropy_models import EntropyBottleneck, GaussianConditional
    from compressai.layers import AttentionBlock
    from compressai.models import Elic2022Official
    from compressai.ops import quantize_ste

__all__ = [
    "AttentionBlock",
    "Elic2022Official",
    "EntropyBottleneck",
    "GaussianConditional",
    "compressai_zoo",
    "quantize_ste",
]
