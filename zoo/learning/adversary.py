"""A small patch discriminator for training.

Feature losses reward any texture of the right strength, and the cheapest one to make is a
regular weave. A discriminator learns to spot it.
"""

from typing import Any

import torch
from torch import Tensor, nn
from torch.func import functional_call
from torch.nn import functional as F
from torch.nn.utils.parametrizations import spectral_norm

from zoo.learning.perceptual import random_window
from zoo.learning.trainable import only_for_training

CROP = 64
_DETAIL_GAIN = 16  # fine texture is faint, and spectral normalisation cannot amplify it


class Adversary(nn.Module):
    def __init__(self) -> None:
        super().__init__()
        self.judge = nn.Sequential()
        for shape in ((6, 32, 4, 2), (32, 64, 4, 2), (64, 64, 3, 1), (64, 96, 4, 2)):
            self.judge.extend([spectral_norm(nn.Conv2d(*shape, padding=1)), nn.LeakyReLU(0.2)])
        self.judge.append(nn.Conv2d(96, 1, 1))
        only_for_training(self)

    def __reduce__(self) -> tuple[Any, ...]:
        """torch refuses to pickle a parametrised layer, so it is built again."""
        return _rebuilt, (self.state_dict(keep_vars=True), self.training)

    def forward(self, image: Tensor, reference: Tensor, crop: int = CROP) -> dict[str, Tensor]:
        """`fooling` trains the generator alone and `judging` the discriminator alone.

        One optimiser can therefore minimise their sum.
        """
        side = min(crop, *image.shape[2:])
        pair = random_window(torch.cat([image, reference]), side, side)
        smooth = F.avg_pool2d(pair, 3, stride=1, padding=1, count_include_pad=False)
        inputs = torch.cat([pair, _DETAIL_GAIN * (pair - smooth)], 1)
        inputs = inputs.contiguous(memory_format=torch.channels_last)
        fake, real = self.judge(inputs.detach()).float().chunk(2)
        frozen = {name: tensor.detach() for name, tensor in self.judge.named_parameters()}
        verdict = functional_call(self.judge, frozen, inputs[: len(image)]).float()
        return {
            "fooling": F.softplus(-verdict).mean(),
            "judging": (F.softplus(fake) + F.softplus(-real)).mean(),
        }


def _rebuilt(state: dict[str, Tensor], training: bool) -> Adversary:
    with torch.random.fork_rng([]):
        adversary = Adversary()
    adversary.load_state_dict(state, assign=True)
    return adversary.train(training)
