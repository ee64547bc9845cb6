"""CompressAI's models and MS-ILLM. They pick probability tables in floating point."""

import warnings
from functools import lru_cache
from typing import Any

import torch
from PIL import Image
from torch import Tensor

from zoo.bitstream.range_coding import Reader, Writer, invalid_payload
from zoo.components.anchors.base import Anchor
from zoo.components.quiet_imports import compressai_zoo
from zoo.errors import ZooError
from zoo.framing.frame import Frame, padded_size
from zoo.framing.pixels import to_picture, to_tensor
from zoo.io import pretrained
from zoo.io.torch_cache import download, download_tensors

COMPRESSAI_MODELS = (
    "bmshj2018-factorized",
    "bmshj2018-hyperprior",
    "mbt2018-mean",
    "mbt2018",
    "cheng2020-anchor",
    "cheng2020-attn",
)
_MULTIPLE = 64
INSTALL_MS_ILLM = (  # its own requirements would downgrade SciPy, which it does not import
    "pip install fvcore pytorchvideo DISTS-pytorch && pip install --no-deps neuralcompression"
)


@lru_cache(maxsize=8)
def _ready(anchor: "LearnedAnchor", quality: int) -> Any:
    with torch.random.fork_rng([]):
        model = anchor.build(quality).eval()
    model.update()
    return model


class LearnedAnchor(Anchor):
    learned, default_quality = True, 1
    string_count = 2

    def url(self, quality: int) -> str:
        raise NotImplementedError

    def fetch(self) -> None:
        for quality in self.qualities:
            download(self.url(quality))

    def build(self, quality: int) -> Any:
        raise NotImplementedError

    def strings(self, model: Any, image: Tensor) -> list[bytes]:
        raise NotImplementedError

    def image(self, model: Any, strings: list[bytes], height: int, width: int) -> Tensor:
        raise NotImplementedError

    @torch.no_grad()
    def encode(self, picture: Image.Image, quality: int) -> bytes:
        image, writer = to_tensor(Frame(picture.size, _MULTIPLE).pad(picture)), Writer()
        for string in self.strings(_ready(self, quality), ((image + 1) / 2).contiguous()):
            writer.blob(string)
        return writer.finish()

    @torch.no_grad()
    def decode(self, payload: bytes, size: tuple[int, int], quality: int | None) -> Image.Image:
        assert quality is not None
        reader, (width, height) = Reader(payload), padded_size(size, _MULTIPLE)
        strings = [reader.blob() for _ in range(self.string_count)]
        if any(len(string) < 8 or len(string) % 4 for string in strings):
            raise invalid_payload(f"it holds no {self.name} picture")
        # compressai's decoder does not check for the end of its input.
        strings = [string + bytes(8 * width * height) for string in strings]
        image = self.image(_ready(self, quality), strings, height, width)
        return Frame(size, _MULTIPLE).crop(to_picture(image.nan_to_num() * 2 - 1))


class CompressAIAnchor(LearnedAnchor):
    def __init__(self, name: str) -> None:
        super().__init__(name)
        self.qualities = range(1, len(compressai_zoo.image.cfgs[name]) + 1)
        self.string_count, self.stride = (1, 16) if name.endswith("factorized") else (2, 64)

    def url(self, quality: int) -> str:
        return compressai_zoo.image.model_urls[self.name]["mse"][quality]

    def build(self, quality: int) -> Any:
        state = download_tensors(self.url(quality))
        architecture = compressai_zoo.image.model_architectures[self.name]
        return architecture.from_state_dict(compressai_zoo.load_state_dict(state))

    def strings(self, model: Any, image: Tensor) -> list[bytes]:
        return [string for (string,) in model.compress(image)["strings"]]

    def image(self, model: Any, strings: list[bytes], height: int, width: int) -> Tensor:
        shape = (height // self.stride, width // self.stride)
        return model.decompress([[string] for string in strings], shape)["x_hat"]


class MsIllm(LearnedAnchor):
    qualities = range(1, 7)

    def url(self, quality: int) -> str:
        return pretrained.listed()[self.name].urls[quality - 1]

    def build(self, quality: int) -> Any:
        try:
            with warnings.catch_warnings(action="ignore"):  # of deprecations inside it
                from neuralcompression.models import HiFiCAutoencoder
        except ImportError as error:
            raise ZooError(
                f"MS-ILLM needs another package ({error}). Run `{INSTALL_MS_ILLM}`. "
                "Its weights are CC BY-NC 4.0."
            ) from error
        model = HiFiCAutoencoder()
        model.load_state_dict(download_tensors(self.url(quality)))
        return model

    def strings(self, model: Any, image: Tensor) -> list[bytes]:
        coded = model.compress(image, force_cpu=False)
        return [coded.latent_strings[0], coded.hyper_latent_strings[0]]

    def image(self, model: Any, strings: list[bytes], height: int, width: int) -> Tensor:
        from neuralcompression import HyperpriorCompressedOutput

        size = (height, width)
        coded = HyperpriorCompressedOutput(strings[:1], strings[1:], size, size)
        return model.decompress(coded, force_cpu=False)
