"""Tells the decoder how a picture was degraded (ASSR-EIC, Eq. 4 to 9)."""

from collections.abc import Mapping

import torch
from diffusers.models.embeddings import get_timestep_embedding
from torch import Tensor, nn

from zoo.components.layers import chain, zeroed

_PARAMETERS = 3  # codec type, quality and scale


class EncodingEmbeddings(nn.Module):
    """Eq. 4, with one network for each parameter."""

    def __init__(self, width: int, outputs: int, start_at_zero: bool) -> None:
        super().__init__()
        self.width = width
        self.nets = nn.ModuleList()
        for _ in range(_PARAMETERS):
            last = nn.Linear(width, outputs)
            layers = nn.Linear(width, width), zeroed(last) if start_at_zero else last
            self.nets.append(chain(*layers, activation=nn.SiLU))

    def forward(self, encoding: Tensor) -> Tensor:
        """Parameters × batch × outputs."""
        dtype = next(self.parameters()).dtype
        waves = [get_timestep_embedding(p, self.width, max_period=100) for p in encoding.unbind(1)]
        return torch.stack(
            [net(wave.to(dtype)) for net, wave in zip(self.nets, waves, strict=True)]
        )


class GlobalAdaptor(nn.Module):
    """Eq. 5: a sum for the backbone's time embedding, and another for the fidelity module's."""

    def __init__(self, width: int, time_width: int) -> None:
        super().__init__()
        self.base = EncodingEmbeddings(width, time_width, start_at_zero=True)
        self.fidelity = EncodingEmbeddings(width, time_width, start_at_zero=True)

    def forward(self, encoding: Tensor) -> tuple[Tensor, Tensor]:
        return self.base(encoding).sum(0), self.fidelity(encoding).sum(0)


class LocalModulator(nn.Module):
    """Eq. 7 to 9: by codec type first, then by quality and by scale side by side."""

    def __init__(self, width: int, channels: Mapping[int, int]) -> None:
        super().__init__()
        self.embed = EncodingEmbeddings(width, width, start_at_zero=False)
        self.levels = nn.ModuleDict()
        for index, count in channels.items():
            heads = (zeroed(nn.Linear(width, 2 * count)) for _ in range(_PARAMETERS))
            self.levels[str(index)] = nn.ModuleList(heads)

    def forward(self, index: int, features: Tensor, embeddings: Tensor) -> Tensor:
        heads = list(self.levels[str(index)].children())

        def modulate(x: Tensor, parameter: int) -> Tensor:
            gain, bias = heads[parameter](embeddings[parameter])[..., None, None].chunk(2, 1)
            return (1 + gain) * x + bias

        typed = modulate(features, 0)
        return (modulate(typed, 1) + modulate(typed, 2)) / 2
