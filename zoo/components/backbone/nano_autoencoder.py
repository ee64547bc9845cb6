"""The nano backbone's autoencoder: 8 times smaller each way, cheap enough to train through.

    image ──┬─ thumbnail ─┐          ┌─ enlarged thumbnail ─┐
            └─ encoder ───┴─ latent ─┴─ decoder ────────────┴─ image

The linear path carries brightness and colour, so the networks learn only detail and cannot
drift into a colour cast. There is no normalisation or attention: a pixel depends on its
neighbourhood alone, whatever the size of the picture.
"""

from collections.abc import Callable, Sequence
from itertools import pairwise

import torch
from diffusers import ConfigMixin, ModelMixin
from diffusers.configuration_utils import register_to_config
from torch import Tensor, nn
from torch.nn import functional as F

from zoo.components.cpu.traceable import conv2d

# Orthonormal rows: brightness, red against blue, green against magenta.
_OPPONENT_COLOURS = (
    (3**-0.5, 3**-0.5, 3**-0.5),
    (2**-0.5, 0.0, -(2**-0.5)),
    (-(6**-0.5), 2 * 6**-0.5, -(6**-0.5)),
)
_DETAIL_GAIN = 4.0  # brings what the thumbnail lacks to about unit size


class Residual(nn.Module):
    def __init__(self, width: int) -> None:
        super().__init__()
        self.first = nn.Conv2d(width, width, 3, padding=1)
        self.second = nn.Conv2d(width, width, 3, padding=1)

    def forward(self, x: Tensor) -> Tensor:
        return x + self.second(F.silu(self.first(x)))


class FlatUpsample(nn.Module):
    """A sub-pixel convolution that keeps a flat input flat.

    Grid patterns arise when the four output phases answer differently to a constant. Here
    they share their bias and the sum of their taps, so they cannot.
    """

    def __init__(self, inputs: int, outputs: int) -> None:
        super().__init__()
        taps = nn.Conv2d(inputs, outputs, 3).weight.detach()
        self.weight = nn.Parameter(taps.repeat_interleave(4, dim=0))
        self.bias = nn.Parameter(torch.zeros(outputs))

    def forward(self, x: Tensor) -> Tensor:
        phases = self.weight.unflatten(0, (-1, 4))
        level = phases.mean((3, 4), keepdim=True)
        weight = (phases - level + level.mean(1, keepdim=True)).flatten(0, 1)
        return F.pixel_shuffle(conv2d(x, weight, self.bias.repeat_interleave(4)), 2)


class NanoAutoencoder(ModelMixin, ConfigMixin):
    """Maps images in [-1, 1] to latents and back. Widths run from fine to coarse.

    With `separate_colours`, the first three channels are the thumbnail alone, and the networks can
    neither see nor change a flat colour. So every colour comes back, however rare in training.
    """

    @register_to_config
    def __init__(
        self,
        latent_channels: int = 8,
        block_out_channels: Sequence[int] = (32, 48, 96),
        encoder_blocks: Sequence[int] = (0, 1, 2),
        decoder_blocks: Sequence[int] = (1, 2, 3),
        scaling_factor: float = 1.0,
        with_preview: bool = False,
        thumbnail_gain: float = 2.0,
        separate_colours: bool = False,
    ) -> None:
        super().__init__()
        self.stride = 2 ** len(block_out_channels)
        levels = list(pairwise((3, *block_out_channels)))
        coarsest, learnt = block_out_channels[-1], latent_channels - 3 * separate_colours

        self.encoder = nn.Sequential()
        for (fine, coarse), count in zip(levels, encoder_blocks, strict=True):
            self.encoder.append(nn.Conv2d(fine, coarse, 4, stride=2, padding=1))
            self.encoder.extend([Residual(coarse) for _ in range(count)] or [nn.SiLU()])
        self.encoder.append(nn.Conv2d(coarsest, learnt, 3, padding=1))

        self.decoder = nn.Sequential(nn.Conv2d(latent_channels, coarsest, 3, padding=1))
        for (fine, coarse), count in zip(levels[::-1], decoder_blocks[::-1], strict=True):
            self.decoder.extend([Residual(coarse) for _ in range(count)])
            self.decoder.append(FlatUpsample(coarse, fine))

        if with_preview:
            self.preview_decoder = nn.Conv2d(latent_channels, 3 * self.stride**2, 3, padding=1)

    def thumbnail(self, image: Tensor) -> Tensor:
        """The part of the latent that is a fixed linear function of the image."""
        with torch.autocast(image.device.type, enabled=False):
            basis = self.config["thumbnail_gain"] * image.new_tensor(_OPPONENT_COLOURS)
            colours = F.conv2d(F.avg_pool2d(image, self.stride), basis[..., None, None])
        return F.pad(colours, (0, 0, 0, 0, 0, self.config["latent_channels"] - 3))

    def encode(self, image: Tensor) -> Tensor:
        return self.encode_with(self.encoder, image)

    def encode_with(self, encoder: Callable[[Tensor], Tensor], image: Tensor) -> Tensor:
        """With a tuned copy of the encoder, or the encoder itself."""
        thumbnail = self.thumbnail(image)
        if not self.config["separate_colours"]:
            return thumbnail + encoder(image)
        detail = encoder(_DETAIL_GAIN * (image - self._enlarged(self._means(thumbnail))))
        return torch.cat([thumbnail[:, :3], detail.to(thumbnail.dtype)], 1)

    def decode(self, latent: Tensor) -> Tensor:
        if not self.config["separate_colours"]:
            return self._enlarged(self._means(latent)) + self.decoder(latent)
        colours = latent[:, :3]
        steps = colours - F.avg_pool2d(F.pad(colours, (1,) * 4, mode="replicate"), 3, 1)
        detail = self.decoder(torch.cat([steps, latent[:, 3:]], 1)).to(latent.dtype) / _DETAIL_GAIN
        return self._enlarged(self._means(latent) - F.avg_pool2d(detail, self.stride)) + detail

    def _means(self, latent: Tensor) -> Tensor:
        with torch.autocast(latent.device.type, enabled=False):
            basis = latent.new_tensor(_OPPONENT_COLOURS).T / self.config["thumbnail_gain"]
            return F.conv2d(latent[:, :3], basis[..., None, None])

    def _enlarged(self, means: Tensor) -> Tensor:
        with torch.autocast(means.device.type, enabled=False):
            return F.interpolate(means, scale_factor=self.stride, mode="bilinear")

    def preview(self, latent: Tensor) -> Tensor:
        """The best linear decoder."""
        return F.pixel_shuffle(self.preview_decoder(latent), self.stride)

    def preview_mse(self, error: Tensor) -> Tensor:
        """The mean squared change that an error in the latent makes to `preview`.

        Computed from the decoder's autocorrelation, without ever forming the pixels.
        """
        with torch.autocast(error.device.type, enabled=False):
            taps = self.preview_decoder.weight.float().transpose(0, 1)
            correlation = F.conv2d(taps, taps, padding=2).transpose(0, 1)
            energy = (error * F.conv2d(error, correlation, padding=2)).sum(1)
        return energy.mean() / taps.shape[1]
