"""Optimisers and learning-rate schedules."""

from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

import torch
from torch import Tensor, nn

from zoo.errors import ZooError


@dataclass
class OptimizerConfig:
    name: str = "adamw"  # or "muon"
    lr: float = 1e-4
    betas: tuple[float, float] = (0.9, 0.999)
    weight_decay: float = 0.01
    warmup_steps: int = 0
    decay_fraction: float = 0.0  # the last part of a stage, where the rate falls...
    decay_to: float = 0.0  # ...to this share of `lr`
    quantile_lr: float = 1e-3  # for the tails and median of a factorised prior
    decay_matrices_only: bool = False  # spares biases, gains and other small parameters


def orthogonalize(matrices: Tensor) -> Tensor:
    """Push a batch's singular values towards 1 with five Newton-Schulz iterations."""
    if matrices.shape[1] > matrices.shape[2]:
        return orthogonalize(matrices.mT.contiguous()).mT
    x = matrices / matrices.norm(dim=(1, 2), keepdim=True).clamp_min(1e-12)
    for _ in range(5):
        gram = x @ x.mT
        x = torch.baddbmm(
            x, torch.baddbmm(gram, gram, gram, beta=-4.775, alpha=2.0315), x, beta=3.4445
        )
    return x


class Muon(torch.optim.AdamW):
    """Muon (Jordan et al., 2024) for groups marked `orthogonal`, AdamW for the others.

    torch.optim.Muon refuses convolutions and cannot hold the other parameters. Steps are
    scaled to AdamW's size (Liu et al., 2025), so one learning rate serves both.
    """

    momentum = 0.95
    matmul_dtype = torch.float32

    def step(self, closure: Callable[[], Any] | None = None) -> Any:
        with torch.enable_grad():
            loss = closure() if closure else None
        for group in self.param_groups:
            if not group.get("orthogonal"):
                continue
            # Small matrices cost more to dispatch than to multiply, so equal ones go together.
            by_shape = defaultdict(list)
            for weight in group["params"]:
                if weight.grad is not None:
                    by_shape[len(weight), weight[0].numel()].append(weight)
            for weights in by_shape.values():
                self._orthogonal_step(weights, group["lr"], group["weight_decay"])
        super().step()
        return loss

    def _lookahead(self, weight: Any) -> Tensor:
        state = self.state[weight]
        if not state:  # AdamW expects a `step` in every state that it loads
            state.update(step=torch.tensor(0.0), velocity=torch.zeros_like(weight))
        state["velocity"].lerp_(weight.grad, 1 - self.momentum)
        return weight.grad.lerp_(state["velocity"], self.momentum).movedim(1, -1).flatten(1)

    @torch.no_grad()
    def _orthogonal_step(self, weights: list[Tensor], lr: float, decay: float) -> None:
        updates = torch.stack([self._lookahead(weight) for weight in weights])
        updates = orthogonalize(updates.to(self.matmul_dtype)).to(updates.dtype)
        size = 0.2 * max(updates.shape[1:]) ** 0.5
        for weight, update in zip(weights, updates, strict=True):
            in_memory_order = weight.movedim(1, -1).mul_(1 - lr * decay)
            in_memory_order.sub_(update.reshape(in_memory_order.shape), alpha=lr * size)
            weight.grad = None  # AdamW passes over parameters without a gradient


def _kind(name: str, parameter: Tensor) -> str:
    if name.endswith("quantiles"):
        return "quantiles"
    is_matrix = name.endswith("weight") and parameter.ndim >= 2
    return "hidden" if is_matrix and min(parameter.shape[:2]) >= 16 else "other"


def build_optimizer(
    parameters: Iterable[tuple[str, nn.Parameter]], config: OptimizerConfig
) -> torch.optim.Optimizer:
    classes = {"adamw": torch.optim.AdamW, "muon": Muon}
    if config.name not in classes:
        raise ZooError(f"Unknown optimizer {config.name!r}. Use one of: {', '.join(classes)}.")
    groups: dict[str, dict[str, Any]] = {
        "other": {"params": []},
        "hidden": {"params": [], "orthogonal": config.name == "muon"},
        "quantiles": {"params": [], "lr": config.quantile_lr},
    }
    if config.decay_matrices_only:
        groups["other"]["weight_decay"] = 0.0
    for name, parameter in parameters:
        if parameter.requires_grad:
            groups[_kind(name, parameter)]["params"].append(parameter)
    return classes[config.name](
        [group for group in groups.values() if group["params"]],
        lr=config.lr,
        betas=(config.betas[0], config.betas[1]),
        weight_decay=config.weight_decay,
        foreach=True,
    )


def lr_factor(step: int, total: int, config: OptimizerConfig) -> float:
    """Linear warm-up, a plateau, then linear decay."""
    rising = (step + 1) / (config.warmup_steps + 1)
    falling = (total - step) / (total * config.decay_fraction) if config.decay_fraction else 1.0
    return max(0.0, min(1.0, rising, config.decay_to + (1 - config.decay_to) * falling))
