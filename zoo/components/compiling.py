"""torch.compile for the denoiser and the autoencoder. The entropy path must stay exact, and out."""

import torch
from torch import nn
from torch.fx.experimental import _config as shapes

from zoo.components.backbone import Backbone
from zoo.components.backbone.absent import NoBackbone
from zoo.components.control import ControlAdapter
from zoo.components.cpu.traceable import make_traceable
from zoo.components.texture import Texture
from zoo.components.transforms import Analysis, Synthesis
from zoo.errors import warn

_WHOLE = (ControlAdapter, Synthesis, Texture)


def _why_not(device: torch.device) -> str | None:
    try:
        with torch.no_grad():
            torch.compile(lambda x: x.sin() + 1)(torch.zeros(8, device=device))
    except Exception as error:  # each backend has errors of its own
        return str(error).strip().splitlines()[0]
    return None


def compile_networks(model: nn.Module, device: torch.device) -> None:
    """In place, for any picture size. Names and weights stay."""
    if cause := _why_not(device):
        message = f"Nothing is compiled, because torch.compile does not work here: {cause}"
        warn(message)
        return
    shapes.use_duck_shape = False  # or a square first picture would tie the height to the width
    networks: list[nn.Module] = [p for p in model.modules() if isinstance(p, _WHOLE)]
    for part in model.modules():
        if isinstance(part, Analysis):
            networks.append(part.trunk)
        elif isinstance(part, Backbone) and not isinstance(part, NoBackbone):
            networks += [part.unet, part.vae.encoder, part.fast_decoder or part.vae.decoder]
    for network in networks:
        make_traceable(network)
        network.compile(dynamic=True)
