"""Decoding at Stable Diffusion 2.1's size, with random weights, against the papers' procedure.

python benchmarks/speed_sd21.py [METHOD ...] [--steps N]

The baseline runs the same modules in plain float32: every scheduled network call, both guidance
branches, and the text encoder for every image.
"""

import gc
import math
from argparse import ArgumentParser
from typing import Any

import numpy as np
import torch
from PIL import Image
from torch.utils.flop_counter import FlopCounterMode

from zoo import read_image
from zoo.bitstream.container import unpack
from zoo.codec.codec import Codec
from zoo.components.backbone.sd21 import untrained_sd21
from zoo.components.diffusion.schedule import guided, portable_noise, timesteps_like
from zoo.evaluation.contenders import timed
from zoo.framing.pixels import to_picture
from zoo.io.resources import sample_photo
from zoo.registry.loading import tuned_for_speed
from zoo.registry.methods import METHODS
from zoo.training.recipe import read_recipe
from zoo.training.tasks import task_config

RECIPES = {
    "resulic": "resulic/sd21-0.03bpp",
    "diffeic": "diffeic/sd21-0.04bpp",
    "perco": "perco/sd21-0.03bpp",
    "assr-eic": "assr-eic/sd21",
    "mridc": "mridc/sd21-0.04bpp",
}
# So that nothing is downloaded: AV1 for the anchor, and no SAM, which runs once a picture.
OFFLINE = {"assr-eic": ["model.anchor=av1", "model.fidelity.semantic.encoder=small"]}


def build(method: str, steps: int | None) -> Codec:
    overrides = [*OFFLINE.get(method, []), *[f"model.sampling.steps={steps}"] * bool(steps)]
    config = task_config(read_recipe(RECIPES[method], overrides, needs_data=False)[-1])
    torch.manual_seed(0)
    codec = METHODS[method](config, untrained_sd21(config.backbone)).eval()
    for layer in codec.modules():
        # A layer that starts at zero would hide its whole branch from the comparison of pictures.
        if isinstance(layer, torch.nn.Conv2d | torch.nn.Linear) and not layer.weight.any():
            layer.reset_parameters()
    return codec


@torch.no_grad()
def papers_decode(codec: Codec, data: bytes) -> Image.Image:
    backbone, sampling, noise = codec.backbone, codec.config.sampling, portable_noise(0)
    message, process = codec.receive(unpack(data)), codec.decoder.process
    guide = codec.guide(message.maps)

    prompt = message.prompt + backbone.tokenize(sampling.prompt_suffix)
    denoiser = guide.denoiser(backbone.embed([prompt]))
    if sampling.guidance != 1:
        negative = backbone.embed([backbone.tokenize(sampling.negative_prompt)])
        denoiser = guided(denoiser, guide.denoiser(negative), sampling.guidance)
    z_c = codec.decoder.origin(guide, torch.zeros(1, 4, *codec.latent_size(message.frame)))
    if codec.method != "resulic":
        return message.frame.restore(
            to_picture(backbone.decode(process.sample(denoiser, z_c, sampling.steps, noise)[0]))
        )
    grid = [timesteps_like(z_c, t) for t in process.timesteps(sampling.steps)]
    z_n = backbone.schedule.at(grid[0]).mix(z_c, noise(z_c))
    for n, m in zip(grid, [*grid[1:], grid[-1]], strict=True):
        z_0 = process.clean_latent(z_n, z_c, n, denoiser(z_n, n))
        z_n = backbone.schedule.step(z_n, z_0, n, m, None)
    return message.frame.restore(to_picture(backbone.decode(z_n)))


def peak_flops(side: int = 2048) -> float:
    """The best of many products, since a shared host is slow for seconds at a time."""
    matrix = torch.randn(side, side)
    return 2 * side**3 / min(timed(lambda: matrix @ matrix)[1] for _ in range(300))


def flops(codec: Codec, data: bytes) -> float:
    """Extrapolated from two short runs, which also warm up the codec."""

    def attention(query: Any, key: Any, *_: Any, **__: Any) -> int:
        return 4 * math.prod(query) * key[2]

    def count(steps: int) -> int:
        fused = torch.ops.aten._scaled_dot_product_flash_attention_for_cpu
        with FlopCounterMode(display=False, custom_mapping={fused: attention}) as counter:
            codec.decompress(data, steps=steps)
        return counter.get_total_flops()

    for text in (codec.config.sampling.prompt_suffix, codec.config.sampling.negative_prompt):
        codec.decoder.context([codec.backbone.tokenize(text)])
    one, two = count(1), count(2)
    return one + (two - one) * (codec.config.sampling.steps - 1)


def measure(method: str, steps: int | None, peak: float) -> str:
    codec = build(method, steps)
    data = codec.compress(read_image(sample_photo()).crop((0, 0, 512, 512)))
    expected, before = timed(lambda: papers_decode(codec, data))
    limit = flops(tuned_for_speed(codec), data) / peak
    picture, after = timed(lambda: codec.decompress(data))
    difference = np.abs(np.asarray(picture, int) - np.asarray(expected, int)).max()
    return (
        f"{method:10}{codec.config.sampling.steps:5}{before:12.1f}{after:7.1f}"
        f"{before / after:7.2f}{limit:14.1f}{difference:26}"
    )


def main() -> None:
    parser = ArgumentParser(description=__doc__)
    parser.add_argument("methods", nargs="*", default=list(RECIPES))
    parser.add_argument("--steps", type=int, help="default: each paper's")
    arguments = parser.parse_args()
    peak = peak_flops()
    print(f"{torch.get_num_threads()} threads; matrix products peak at {peak / 1e9:.0f} GFLOP/s")
    print("method    steps  baseline s  zoo s  ratio  FLOP limit s  largest pixel difference")
    for method in arguments.methods:
        print(measure(method, arguments.steps, peak), flush=True)
        gc.collect()  # or the last model's 8 GB stay while the next is built


if __name__ == "__main__":
    main()
