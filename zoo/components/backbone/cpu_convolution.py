"""Wide 3 × 3 convolutions as matrix products, which a CPU runs faster than torch's own kernel.

That kernel multiplies every tap, and copies the weights into its own layout at every call.
The first cost dominates on large maps, and the second on small ones.
"""

import torch
from torch import Tensor, nn
from torch.nn import functional as F

_LEAST_CHANNELS = 128  # below this, rearranging the data costs more than it saves
_LEAST_WINOGRAD_AREA = 32 * 32  # and below this, transforming the weights does
_TILES_AT_ONCE = 256  # so that the intermediate maps stay in cache

# Winograd's F(4, 3) at the points 0, ±1, ±2 and ∞ (Lavin and Gray, 2016): Bᵀ, 24 G and Aᵀ.
_DATA = (
    (4, 0, -5, 0, 1, 0),
    (0, -4, -4, 1, 1, 0),
    (0, 4, -4, -1, 1, 0),
    (0, -2, -1, 2, 1, 0),
    (0, 2, -1, -2, 1, 0),
    (0, 4, 0, -5, 0, 1),
)
_TAPS = ((6, 0, 0), (-4, -4, -4), (-4, 4, -4), (1, 2, 4), (1, -2, 4), (0, 0, 24))
_RESULT = ((1, 1, 1, 1, 1, 0), (0, 1, -1, 2, -2, 0), (0, 1, 1, 4, 4, 0), (0, 1, -1, 8, -8, 1))


def _winograd(x: Tensor, weight: Tensor, bias: Tensor) -> Tensor:
    """Each 4 × 4 tile of the output takes 36 products for a pair of channels, not 144."""
    data, taps, result = (torch.kron(m, m) for m in map(x.new_tensor, (_DATA, _TAPS, _RESULT)))
    (outputs, inputs), (height, width) = weight.shape[:2], x.shape[2:]
    filters = (taps / 24**2 @ weight.permute(2, 3, 0, 1).reshape(9, -1)).view(36, outputs, inputs)
    rows, columns = -(-height // 4), -(-width // 4)
    y, band = x.new_empty(len(x), rows, 4, columns, 4, outputs), max(1, _TILES_AT_ONCE // columns)
    for first in range(0, rows, band):
        top, bottom = 4 * first - 1, 4 * min(first + band, rows) + 1
        margins = (1, 4 * columns + 1 - width, max(-top, 0), max(bottom - height, 0))
        tiles = F.pad(x[:, :, max(top, 0) : bottom], margins).unfold(2, 6, 4).unfold(3, 6, 4)
        spectra = (data @ tiles.permute(4, 5, 0, 2, 3, 1).reshape(36, -1)).view(36, -1, inputs)
        pixels = (result @ (spectra @ filters.mT).view(36, -1)).view(
            4, 4, len(x), -1, columns, outputs
        )
        torch.add(pixels.permute(2, 3, 0, 4, 1, 5), bias, out=y[:, first : first + band])
    return y.view(len(x), 4 * rows, 4 * columns, outputs)[:, :height, :width].permute(0, 3, 1, 2)


def _unfolded(x: Tensor, weight: Tensor, bias: Tensor) -> Tensor:
    """Channels-last weights are already the matrix that this needs."""
    patches = F.pad(x, (1, 1, 1, 1)).unfold(2, 3, 1).unfold(3, 3, 1).permute(0, 2, 3, 4, 5, 1)
    matrix = weight.permute(0, 2, 3, 1).flatten(1)
    return F.linear(patches.flatten(3), matrix, bias).permute(0, 3, 1, 2)


class CpuConvolution(nn.Conv2d):
    def forward(self, x: Tensor) -> Tensor:
        is_plain = x.is_cpu and x.dtype == torch.float32 and not torch.is_autocast_enabled("cpu")
        if not is_plain or torch.is_grad_enabled() or self.bias is None:
            return super().forward(x)
        is_large = x.shape[2] * x.shape[3] >= _LEAST_WINOGRAD_AREA
        return (_winograd if is_large else _unfolded)(x, self.weight, self.bias)


def speed_up_convolutions(network: nn.Module) -> None:
    """In place. Names and weights stay, and so do results, up to float rounding."""
    for layer in network.modules():
        if type(layer) is nn.Conv2d and min(layer.weight.shape[:2]) >= _LEAST_CHANNELS:
            shape = (layer.kernel_size, layer.stride, layer.padding, layer.dilation)
            is_usual = (layer.groups, layer.padding_mode) == (1, "zeros")
            if is_usual and shape == ((3, 3), (1, 1), (1, 1), (1, 1)):
                layer.__class__ = CpuConvolution
