"""Switches off each named part of each bundled method, and prints what that costs.

python benchmarks/ablations.py IMAGES [MODEL ...]

Images without a caption get one from SmolVLM.
"""

import copy
import warnings
from argparse import ArgumentParser
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from statistics import fmean
from typing import Any, NamedTuple

import numpy as np
import torch
from PIL import Image
from torch import nn

import zoo
from zoo.components import Backbone, StandardDiffusion, StandardSampling
from zoo.components.diffusion.schedule import Schedule
from zoo.components.layers import zeroed
from zoo.components.text.sources import open_captioner
from zoo.data.sets import open_photos
from zoo.evaluation.metrics import METRICS, Settings
from zoo.methods.diffeic import GradedDiffEIC

MODELS = ["resulic-0.02bpp", "diffeic-0.02bpp", "perco-0.01bpp", "assr-eic", "mridc-0.01bpp"]
GAPS = {"mask": "random", "mask_ratio": 0.3}
CAPTION = {"caption": True}  # each image's own


class Part(NamedTuple):
    switch_off: Callable[[Any], object] = lambda codec: None
    on: dict[str, Any] = {}  # noqa: RUF012 (options of `compress`, with the part and without)
    off: dict[str, Any] = {}  # noqa: RUF012


def silence(adapter: Any) -> None:
    zeroed(nn.ModuleList([adapter.to_base, adapter.to_decoder]))


def no_steps(codec: Any) -> None:
    codec.config.sampling.steps = 0


@dataclass
class PlainSampling(StandardSampling):
    """From a noised sketch, at the timestep where `replaced` would first call the network."""

    replaced: Any = None

    def process_at(self, schedule: Schedule, quality: torch.Tensor | None) -> StandardDiffusion:
        other = self.replaced.process_at(schedule, quality)
        start = other.placed(torch.tensor(other.timesteps(self.replaced.steps)[1]))
        return StandardDiffusion(schedule, start=int(start.max()))


def from_noised_sketch(codec: Any) -> None:
    """As many network calls, at the same timesteps."""
    own = codec.config.sampling
    codec.config.sampling = PlainSampling(
        own.steps - 1, keep_last_noise=False, keep_hues=own.keep_hues, replaced=own
    )


def from_pure_noise(codec: Any) -> None:
    """The paper's plain sampler, at as many steps."""
    codec.config.sampling.compression_aware = False


def no_latent_guidance(codec: Any) -> None:
    if isinstance(codec, GradedDiffEIC):
        codec.config.guided = False
    else:
        codec.compressor.strength = 0.0


def stock_unet(codec: Any) -> None:
    stock = Backbone.load(codec.config.backbone).unet.state_dict()
    del stock["conv_in.weight"]
    codec.backbone.unet.load_state_dict(stock, strict=False)


def no_codes_for_the_unet(codec: Any) -> None:
    codec.backbone.unet.conv_in.weight[:, codec.backbone.latent_channels :] = 0


def other_codec_type(codec: Any) -> None:
    guide = codec.guide
    codec.guide = lambda maps: guide(maps | {"encoding": maps["encoding"] + 4 * torch.eye(3)[0]})


def no_coarse_codes(codec: Any) -> None:
    zeroed(nn.ModuleList([codec.coarse_input, codec.coarse.decoder[-1]]))


def without(path: str) -> Part:
    owner, _, name = path.rpartition(".")
    return Part(lambda codec: setattr(codec.get_submodule(owner), name, None))


DENOISER, TEXT = Part(no_steps), Part(on=CAPTION)
PARTS: dict[str, dict[str, Part]] = {
    "resulic": {
        "The denoiser": DENOISER,
        "Control adapter": Part(lambda codec: silence(codec.control)),
        "Its sampler, for DDIM from pure noise": Part(from_pure_noise),
        "Its sampler, for DDIM from the noised sketch": Part(from_noised_sketch),
        "Caption": TEXT,
        "Prompt optimiser, 20 steps": Part(on={"optimize_prompt": 20}),
    },
    "diffeic": {
        "The denoiser": DENOISER,
        "Control adapter": Part(lambda codec: silence(codec.control)),
        "Latent guidance": Part(no_latent_guidance),
    },
    "perco": {
        "The denoiser": DENOISER,
        "Fine-tuning of the UNet": Part(stock_unet),
        "Codes as the UNet's input": Part(no_codes_for_the_unet),
        "Caption": TEXT,
    },
    "assr-eic": {
        "The denoiser": DENOISER,
        "Fidelity module": Part(lambda codec: silence(codec.fidelity.control)),
        "Global adaptor": without("fidelity.adaptor"),
        "Local modulator": without("fidelity.modulator"),
        "Semantic attention": without("fidelity.semantic"),
        "Tuned encoder": without("encoder"),
        "The right codec type": Part(other_codec_type),
        "Caption": TEXT,
    },
    "mridc": {
        "The denoiser": DENOISER,
        "Control adapter": Part(lambda codec: silence(codec.control)),
        "Coarse codes": Part(no_coarse_codes),
        "Transformer, at 30% gaps": Part(lambda c: setattr(c.config, "fill_with", 0), GAPS, GAPS),
        "Caption": TEXT,
    },
}
ALWAYS = {"assr-eic": {"restore": True}}  # or the encoder would hide the damage


class Outcome(NamedTuple):
    pictures: np.ndarray
    figures: np.ndarray  # LPIPS, PSNR, bytes


def outcome(codec: Any, photos: list[tuple[Image.Image, str]], options: dict[str, Any]) -> Outcome:
    pictures, rows, metrics = [], [], [METRICS[name](Settings()) for name in ("lpips", "psnr")]
    for original, caption in photos:
        given = options | {"caption": caption} if options == CAPTION else options
        data = codec.compress(original, **given, **ALWAYS.get(codec.method, {}))
        picture = codec.decompress(data)
        pictures.append(np.asarray(picture, np.int16).ravel())
        rows.append([*(float(metric.measure(picture, original)) for metric in metrics), len(data)])
    return Outcome(
        np.concatenate(pictures), np.array([fmean(column) for column in zip(*rows, strict=True)])
    )


@torch.no_grad()
def main() -> None:
    parser = ArgumentParser(description=__doc__)
    parser.add_argument("images", type=Path)
    parser.add_argument("models", nargs="*", default=MODELS)
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", zoo.ZooWarning)
    captioner, photos = open_captioner("smolvlm", torch.device("cpu")), []
    for photo in open_photos(arguments.images):
        photos.append((picture := photo.read(), photo.caption or captioner.caption(picture)))
    print(
        "| Model | Part switched off | LPIPS | PSNR | Bytes | Pixels move by |\n" + "|---" * 6 + "|"
    )
    for name in arguments.models:
        codec = zoo.load(name)
        usual = outcome(codec, photos, {})
        print("| `{}` | Nothing | {:.4f} | {:.2f} | {:.0f} | |".format(codec.name, *usual.figures))
        for title, part in PARTS[codec.method].items():
            part.switch_off(lessened := copy.deepcopy(codec))
            on = outcome(codec, photos, part.on) if part.on else usual
            off = usual if part.on and not part.off else outcome(lessened, photos, part.off)
            changes = "{:+.4f} | {:+.2f} | {:+.0f}".format(*(off.figures - on.figures))
            moved = np.abs(off.pictures - on.pictures).mean()
            print(f"| | {title} | {changes} | {moved:.2f} |", flush=True)


if __name__ == "__main__":
    main()
