"""Decoding at Stable Diffusion 2.1's size, with random weights, against the papers' procedure.

python benchmarks/speed_sd21.py [METHOD ...] [--steps N]

The baseline runs the same modules in plain float32: every scheduled network call, both guidance
branches, and the text encoder for every image. Each method has a process of its own.
"""

import math
import resource
from argparse import ArgumentParser
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from statistics import median
from typing import Any

import numpy as np
import torch
from PIL import Image
from torch.utils.flop_counter import FlopCounterMode

from zoo import read_image
from zoo.bitstream.container import unpack
from zoo.codec.codec import Codec
from zoo.codec.rendering import on_device
from zoo.components.backbone.sd21 import untrained_sd21
from zoo.components.diffusion.schedule import guided, portable_noise, timesteps_like
from zoo.evaluation.contenders import timed
from zoo.framing.pixels import to_picture
from zoo.io.resources import sample_photo
from zoo.registry.loading import tuned_for_speed
from zoo.registry.methods import METHODS
from zoo.training.backbone.tokenizer import train_tokenizer
from zoo.training.recipe import read_recipe
from zoo.training.tasks import task_config

RECIPES = {
    "resulic": "resulic/sd21-0.03bpp",
    "diffeic": "diffeic/sd21-0.04bpp",
    "perco": "perco/sd21-0.03bpp",
    "perco+caption": "perco/sd21-0.03bpp",
    "assr-eic": "assr-eic/sd21",
    "mridc": "mridc/sd21-0.04bpp",
}
# So that nothing is downloaded: AV1 for the anchor, and no SAM, which runs once a picture.
OFFLINE = {"assr-eic": ["model.anchor=av1", "model.fidelity.semantic.encoder=small"]}
OPTIONS: dict[str, dict[str, Any]] = {
    "perco+caption": {"caption": "a red barn"},
    "assr-eic": {"restore": True},  # or random weights would make it send the anchor alone
}


def build(method: str, steps: int | None) -> Codec:
    overrides = [*OFFLINE.get(method, []), *[f"model.sampling.steps={steps}"] * bool(steps)]
    config = task_config(read_recipe(RECIPES[method], overrides, needs_data=False)[-1])
    torch.manual_seed(0)
    codec = METHODS[method.partition("+")[0]](config, untrained_sd21(config.backbone)).eval()
    codec.backbone.tokenizer = train_tokenizer(["a red barn"], 530)
    for layer in codec.modules():
        # A layer that starts at zero would hide its whole branch from the comparison of pictures.
        if isinstance(layer, torch.nn.Conv2d | torch.nn.Linear) and not layer.weight.any():
            layer.reset_parameters()
    return codec


@torch.no_grad()
def papers_decode(codec: Codec, data: bytes) -> Image.Image:
    backbone, sampling, noise = codec.backbone, codec.config.sampling, portable_noise(0)
    message, process = codec.receive(unpack(data)), codec.decoder.process
    guide = codec.guide(on_device(message.maps, codec.device))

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


def product_rates(side: int = 2048, count: int = 60) -> list[float]:
    """Of many large products, since a shared host is slow for seconds at a time."""
    matrix = torch.randn(side, side)
    return [2 * side**3 / timed(lambda: matrix @ matrix)[1] for _ in range(count)]


def flops(codec: Codec, data: bytes) -> float:
    """Extrapolated from two short runs."""

    def attention(query: Any, key: Any, *_: Any, **__: Any) -> int:
        return 4 * math.prod(query) * key[2]

    def product(x: Any, weight: Any, *_: Any, out_shape: Any, **__: Any) -> int:
        return 2 * math.prod(out_shape) * math.prod(weight[1:])

    def linear(x: Any, *_: Any, out_shape: Any, **__: Any) -> int:
        return 2 * math.prod(out_shape) * x[-1]

    def count(steps: int) -> int:
        uncounted = {
            torch.ops.aten._scaled_dot_product_flash_attention_for_cpu: attention,
            torch.ops.mkldnn._convolution_pointwise: product,
            torch.ops.mkldnn._linear_pointwise: linear,
        }
        with FlopCounterMode(display=False, custom_mapping=uncounted) as counter:
            codec.decompress(data, steps=steps)
        return counter.get_total_flops()

    codec.decompress(data, steps=2)  # prepares the weights and the prompts
    two, three = count(2), count(3)
    return two + (three - two) * (codec.config.sampling.steps - 2)


def measure(method: str, steps: int | None) -> str:
    codec, photo = build(method, steps), read_image(sample_photo()).crop((0, 0, 512, 512))
    data = codec.compress(photo, **OPTIONS.get(method, {}))
    expected, before = timed(lambda: papers_decode(codec, data))
    work, rates = flops(tuned_for_speed(codec), data), product_rates()
    picture, after = timed(lambda: codec.decompress(data))
    rates += product_rates()
    difference = np.abs(np.asarray(picture, int) - np.asarray(expected, int)).max()
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6
    limits = " | ".join(
        f"{after * rate / work:.2f} ({rate / 1e9:.0f})" for rate in (max(rates), median(rates))
    )
    return (
        f"| {method} | {codec.config.sampling.steps} | {before:.1f} | {after:.1f} | "
        f"{before / after:.2f} | {work / 1e12:.1f} | {limits} | {difference} | {peak:.1f} |"
    )


def main() -> None:
    parser = ArgumentParser(description=__doc__)
    parser.add_argument("methods", nargs="*", default=list(RECIPES))
    parser.add_argument("--steps", type=int, help="default: each paper's")
    arguments = parser.parse_args()
    print(
        "| Method | Steps | Baseline s | zoo s | Times faster | TFLOP | Against the limit (at the "
        "best GFLOP/s) | At the median | Pixels off by | Peak GB |"
    )
    for method in arguments.methods:
        with ProcessPoolExecutor(1, get_context("spawn")) as pool:
            print(pool.submit(measure, method, arguments.steps).result(), flush=True)


if __name__ == "__main__":
    main()
