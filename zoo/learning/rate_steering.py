"""Finds the rate weight λ during training, in place of a sweep."""

import torch
from torch import Tensor, distributed, nn

from zoo.learning.trainable import only_for_training


class RateSteering(nn.Module):
    """A factor on λ that rises while the rate is over its target and falls while under."""

    gain = 0.005
    log_factor: Tensor

    def __init__(self) -> None:
        super().__init__()
        self.register_buffer("log_factor", torch.zeros(()))
        only_for_training(self)

    def forward(self, bpp: Tensor, target: float | None) -> Tensor:
        if target is None:
            return torch.ones_like(bpp)
        if self.training:
            bpp = bpp.detach().clone()
            if distributed.is_initialized():
                distributed.all_reduce(bpp.div_(distributed.get_world_size()))
            self.log_factor += self.gain * (bpp / target - 1).clamp(-1, 1)
        return self.log_factor.exp()
