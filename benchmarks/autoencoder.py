"""How well a backbone's autoencoder alone reproduces a folder of images: every codec's ceiling.

python benchmarks/autoencoder.py IMAGES [--backbone NAME]
"""

from argparse import ArgumentParser
from pathlib import Path

import torch

from zoo.components.backbone import Backbone
from zoo.data.sets import open_photos
from zoo.evaluation.metrics import METRICS, Settings
from zoo.framing.frame import Frame
from zoo.framing.pixels import to_picture, to_tensor


@torch.no_grad()
def main() -> None:
    parser = ArgumentParser(description=__doc__)
    parser.add_argument("images", type=Path)
    parser.add_argument("--backbone", default="nano")
    arguments = parser.parse_args()

    backbone, pairs = Backbone.load(arguments.backbone), []
    for photo in open_photos(arguments.images):
        original = photo.read()
        frame = Frame(original.size, backbone.stride)
        decoded = backbone.decode(backbone.encode(to_tensor(frame.pad(original))))
        pairs.append((frame.crop(to_picture(decoded)), original))
    for name in ("psnr", "ms_ssim", "lpips", "dists"):
        metric = METRICS[name](Settings())
        print(f"{metric.title:8} {metric.summarise([metric.measure(*pair) for pair in pairs]):.4f}")


if __name__ == "__main__":
    main()
