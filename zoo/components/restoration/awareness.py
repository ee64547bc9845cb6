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
    """Tells two networks how a picture was degraded, through their timesteps (ASSR-EIC, Eq. 5, 6).

    e = Σ MLP_p(sinusoid(χ_p)) over codec type, quality and scale, to be added to the time
    embedding. It starts at zero. The encoding is B × 3, of values within about 0 to 10. The two
    results, for the backbone and for its adapter, are B × time_width.

    >>> [e.shape for e in GlobalAdaptor(width=32, time_width=256)(torch.rand(2, 3))]
    [torch.Size([2, 256]), torch.Size([2, 256])]
    """

    def __init__(self, width: int, time_width: int) -> None:
        super().__init__()
        self.base = EncodingEmbeddings(width, time_width, start_at_zero=True)
        self.fidelity = EncodingEmbeddings(width, time_width, start_at_zero=True)

    def forward(self, encoding: Tensor) -> tuple[Tensor, Tensor]:
        return self.base(encoding).sum(0), self.fidelity(encoding).sum(0)


class LocalModulator(nn.Module):
    """Scales and shifts features by how a picture was degraded (ASSR-EIC, Eq. 7 to 9).

    With M_p(F) = (1 + α_p) · F + β_p, it gives the mean of M_quality and M_scale of M_type(F).
    `channels` maps each level that it serves to its width. Features are B × width × H × W, and
    `embed` takes the encoding, B × 3, once for all levels. It starts as the identity.

    >>> modulator = LocalModulator(width=32, channels={0: 16, 1: 24})
    >>> features = torch.randn(2, 24, 8, 8)
    >>> torch.equal(modulator(1, features, modulator.embed(torch.rand(2, 3))), features)
    True
    """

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
