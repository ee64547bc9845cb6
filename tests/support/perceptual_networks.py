"""LPIPS and DISTS on random features: enough to check gradients, and no download."""

import torch
from torchvision import models


def make_random(monkeypatch):
    class Features:
        def __init__(self, build):
            with torch.device("meta"):
                self.features = build().features
            self.features.to_empty(device="cpu")
            for layer in self.features:
                if isinstance(layer, torch.nn.Conv2d):
                    torch.nn.init.kaiming_normal_(layer.weight)
                    torch.nn.init.zeros_(layer.bias)

    alexnet, vgg16 = models.alexnet, models.vgg16
    monkeypatch.setattr(models, "alexnet", lambda **_: Features(alexnet))
    for name in ("torchvision.models.vgg16", "torchmetrics.functional.image.dists.vgg16"):
        monkeypatch.setattr(name, lambda **_: Features(vgg16))
