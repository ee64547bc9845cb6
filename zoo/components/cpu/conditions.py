"""When the faster ways apply."""

import torch
from torch import Tensor


def is_float32_inference(x: Tensor) -> bool:
    is_exact = x.dtype == torch.float32 and not torch.is_autocast_enabled("cpu")
    return x.is_cpu and is_exact and not torch.is_grad_enabled()


@torch.compiler.assume_constant_result
def has_onednn() -> bool:
    return torch.backends.mkldnn.is_available() and bool(torch.backends.mkldnn.enabled)
