"""MRIDC's mask prediction transformer, which is MaskGIT's (Chang et al., 2022).

One embedding table holds the codes, then MASK, the classes, and "no class".
"""

import math
from dataclasses import dataclass
from itertools import product

import torch
from torch import Tensor, nn
from torch.nn import functional as F

from zoo.components.backbone.backbone import dropout_mask

_WINDOWS_AT_ONCE = 64


@dataclass
class TransformerConfig:
    """The defaults are the public model's at 512²."""

    window: int = 32  # the side of the token grid that it sees
    width: int = 768
    depth: int = 24
    heads: int = 16
    mlp_width: int = 3072
    dropout: float = 0.1
    classes: int = 1000
    position_bias: bool = True
    label_smoothing: float = 0.1
    condition_dropout: float = 0.1
    iterations: int = 8


def arccos_schedule(progress: Tensor) -> Tensor:
    """The share of tokens that is masked: 1 at the start, 0 at the end."""
    return progress.arccos() * 2 / math.pi


def lowest(scores: Tensor, counts: Tensor) -> Tensor:
    """For each grid, where its `counts` lowest scores are."""
    ranks = scores.flatten(1).argsort(dim=1, stable=True).argsort(1)
    return (ranks < counts[:, None]).view(scores.shape)


class MaskTransformer(nn.Module):
    """Predicts the hidden tokens of a grid (MaskGIT, Eq. 1; MRIDC's mask prediction).

    It minimises −Σ log p(y_i | the visible tokens) over the hidden places i. The index `codes`
    stands for a hidden token. It sees `window` × `window` tokens at once; the defaults are those
    of the public model at 512².

    Tokens are B × H × W. A call gives logits B × HW × (codes + 1), and `complete` whole grids.

    >>> model = MaskTransformer(32, window=4, width=16, depth=1, heads=2, mlp_width=32)
    >>> tokens = torch.randint(32, (2, 8, 8))
    >>> model.losses(tokens)["loss"].backward()
    >>> tokens[:, :3] = 32
    >>> bool((model.eval().complete(tokens) < 32).all())
    True
    """

    def __init__(
        self,
        codes: int,
        *,
        window: int = 32,
        width: int = 768,
        depth: int = 24,
        heads: int = 16,
        mlp_width: int = 3072,
        dropout: float = 0.1,
        classes: int = 1000,
        position_bias: bool = True,
        label_smoothing: float = 0.1,
        condition_dropout: float = 0.1,
        iterations: int = 8,
    ) -> None:
        super().__init__()
        sizes = (window, width, depth, heads, mlp_width, dropout, classes, position_bias)
        config = TransformerConfig(*sizes, label_smoothing, condition_dropout, iterations)
        self.config, self.mask = config, codes
        width, places, rows = config.width, config.window**2 + 1, codes + config.classes + 2

        def norm() -> nn.Module:
            return nn.LayerNorm(width, eps=1e-12)

        def dense() -> list[nn.Module]:
            return [nn.Dropout(config.dropout), nn.Linear(width, width)]

        self.embedding = nn.Embedding(rows, width)
        nn.init.normal_(self.embedding.weight, std=0.02)
        self.positions = nn.Parameter(0.02 * torch.randn(1, places, width))
        self.stem = nn.Sequential(norm(), *dense(), nn.GELU(), norm(), *dense())
        self.blocks = nn.Sequential()
        for _ in range(config.depth):
            shape = (width, config.heads, config.mlp_width, config.dropout)
            self.blocks.append(
                nn.TransformerEncoderLayer(*shape, "gelu", batch_first=True, norm_first=True)
            )
        self.head = nn.Sequential(norm(), *dense(), nn.GELU(), norm())
        self.bias = nn.Parameter(torch.zeros(places if config.position_bias else 1, rows))

    def sequence(self, tokens: Tensor, labels: Tensor | None) -> Tensor:
        """The grid row by row, then its class. A negative label means none."""
        no_class = torch.full_like(tokens[:, 0, 0], self.config.classes)
        labels = no_class if labels is None else torch.where(labels < 0, no_class, labels)
        return torch.cat([tokens.flatten(1), self.mask + 1 + labels[:, None]], 1)

    def forward(self, tokens: Tensor, labels: Tensor | None = None) -> Tensor:
        """Logits of the codes and MASK. A grid smaller than the window takes its corner."""
        side, (height, width) = self.config.window, tokens.shape[1:]
        places = (
            torch.arange(side**2, device=tokens.device).view(side, side)[:height, :width].ravel()
        )
        positions = self.positions[:, F.pad(places, (0, 1), value=side**2)]
        x = self.head(
            self.blocks(self.stem(self.embedding(self.sequence(tokens, labels)) + positions))
        )
        bias = self.bias[places] if self.config.position_bias else self.bias
        return x[:, :-1] @ self.embedding.weight[: self.mask + 1].T + bias[:, : self.mask + 1]

    def losses(self, tokens: Tensor, labels: Tensor | None = None) -> dict[str, Tensor]:
        config = self.config
        side = [min(config.window, length) for length in tokens.shape[1:]]
        tokens = tokens.unfold(1, side[0], side[0]).unfold(2, side[1], side[1])
        if labels is not None:
            labels = labels.repeat_interleave(tokens.shape[1] * tokens.shape[2])
            dropped = dropout_mask(len(labels), config.condition_dropout).to(labels.device)
            labels = labels.masked_fill(dropped | (labels >= config.classes), -1)
        tokens = tokens.flatten(0, 2)
        shares = arccos_schedule(torch.rand(len(tokens), device=tokens.device))
        hidden = lowest(torch.rand(tokens.shape, device=tokens.device), shares * tokens[0].numel())
        logits = self(tokens.masked_fill(hidden, self.mask), labels)[hidden.flatten(1)]
        logits, truth = logits[:, : self.mask].float(), tokens[hidden]
        return {
            "loss": F.cross_entropy(logits, truth, label_smoothing=config.label_smoothing),
            "accuracy": (logits.argmax(1) == truth).float().mean(),
        }

    def _predict(self, tokens: Tensor) -> tuple[Tensor, Tensor]:
        """Each place's likeliest code and its probability, from the surest window over it."""

        def spans(length: int) -> list[slice]:
            side = min(self.config.window, length)
            starts = {*range(0, length - side, max(1, side * 3 // 4)), length - side}
            return [slice(start, start + side) for start in sorted(starts)]

        best, sureness = torch.zeros_like(tokens), torch.zeros(tokens.shape, device=tokens.device)
        windows = [(slice(None), *pair) for pair in product(*map(spans, tokens.shape[1:]))]
        for first in range(0, len(windows), _WINDOWS_AT_ONCE):
            group = windows[first : first + _WINDOWS_AT_ONCE]
            crops = torch.stack([tokens[window] for window in group])
            logits = self(crops.flatten(0, 1))[..., : self.mask].float()
            chances, codes = (part.view(crops.shape) for part in logits.softmax(-1).max(-1))
            for window, chance, code in zip(group, chances, codes, strict=True):
                best[window] = torch.where(chance > sureness[window], code, best[window])
                sureness[window] = torch.maximum(chance, sureness[window])
        return best, sureness

    @torch.no_grad()
    def complete(self, tokens: Tensor) -> Tensor:
        """Fill every MASK, the surest places first, in grids of any size."""
        missing = (tokens == self.mask).sum((1, 2))
        for iteration in range(1, self.config.iterations + 1):
            hidden = tokens == self.mask
            if not hidden.any():
                break
            codes, sureness = self._predict(tokens)
            share = arccos_schedule(torch.tensor(iteration / self.config.iterations))
            still = lowest(sureness.masked_fill(~hidden, 2), (missing * share.item()).floor())
            tokens = torch.where(hidden & ~still, codes, tokens)
        return tokens
