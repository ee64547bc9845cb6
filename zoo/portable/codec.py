"""onestep in ONNX Runtime. All but the networks is the code that PyTorch's codec runs."""

import io
import os
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from typing import Any

import numpy as np
from PIL import Image

from zoo.bitstream.container import ZicFile, unpack
from zoo.bitstream.noise import NoiseStream, check_seed
from zoo.bitstream.pyramid import ExactPyramid, passes_of
from zoo.errors import ZooError, caught, check_number
from zoo.framing import budget
from zoo.framing.files import open_file, write_file
from zoo.framing.frame import Frame
from zoo.framing.grading import STRIDE, Graded, Grading, Plan, check_quality, qualities
from zoo.framing.streams import check_stream, read_item
from zoo.framing.tiling import Window, tiled
from zoo.io.files import user_path
from zoo.io.images import ImageSource, read_image
from zoo.portable.folder import CONTEXT, Manifest
from zoo.portable.networks import Networks


class PortableCodec:
    def __init__(self, folder: str | os.PathLike[str]) -> None:
        path = user_path(folder).absolute()
        self._manifest = manifest = Manifest.load(path)
        self.name, self.fingerprint = manifest.name, bytes.fromhex(manifest.sha256)
        self._networks, self._grading = Networks(path, manifest), Grading(**manifest.grading)
        weights = np.load(io.BytesIO(manifest.read(path / CONTEXT)), allow_pickle=False)
        self._pyramid = ExactPyramid(weights, passes_of(manifest.slices, manifest.passes))

    def _frame_for(self, size: tuple[int, int]) -> Frame:
        return Frame(size, STRIDE, sends_colour=self._manifest.sends_colour)

    def __repr__(self) -> str:
        return f"PortableCodec({self.name}; ONNX Runtime)"

    def compress(
        self,
        image: ImageSource,
        *,
        max_bytes: int | None = None,
        quality: float | None = None,
        roi: Any = None,
        effort: int | None = None,
        **others: Any,
    ) -> bytes:
        """Return the whole .zic file for a path, bytes, open file, PIL image or array."""
        self._refuse(others, "max_bytes, quality, roi")
        check_quality(quality)
        budget.check(max_bytes)
        if effort not in (None, 0):
            raise ZooError(f"effort is {effort!r}. An export has only 0; more needs PyTorch.")
        picture = read_image(image)

        def encoder(frame: Frame) -> Callable[[int | None], bytes]:
            graded = self._analyse(frame.pad(picture), frame, quality, roi)
            write = partial(self._grading.write, self._pyramid, graded)
            return lambda level: write_file(self.fingerprint, frame, partial(write, level=level))

        native = self._frame_for(picture.size).seeing(picture)
        if max_bytes is None:
            return encoder(native)(None)
        return self._grading.search(partial(budget.fit, max_bytes, native, encoder), quality, roi)

    def _analyse(self, framed: Image.Image, frame: Frame, quality: Any, roi: Any) -> Graded:
        image, run = np.moveaxis(np.array(framed, np.float32)[None], -1, 1), self._networks.run
        image /= 127.5
        image -= 1
        features = self._in_tiles(lambda window: run("features", window.crop(image))[0], frame)
        return Graded(
            self._grading.plan(image[0], frame, quality, roi),
            lambda cells: np.moveaxis(run("latent", features, cells)[0][0], 0, -1),
        )

    def receive(self, file: ZicFile) -> tuple[Frame, Plan, np.ndarray]:
        """The half of decoding that is the same to the last bit in both runtimes."""
        frame, reader = open_file(file, self.fingerprint, self.name, self._frame_for)
        return frame, *self._grading.read(self._pyramid, reader, frame)

    def decompress(
        self,
        data: bytes,
        *,
        realism: float | None = None,
        seed: int = 0,
        steps: int | None = None,
        **others: Any,
    ) -> Image.Image:
        """Return the RGB picture at its original size. `realism=0` invents nothing."""
        self._refuse(others, "realism, seed, steps")
        share = self._manifest.realism if realism is None else realism
        check_number("realism", share, 0, 1)
        check_seed(seed)
        check_number("steps", 1 if steps is None else steps, 0, whole=True)
        frame, plan, y_hat = self.receive(unpack(data))
        cells, noise, run = qualities(plan.levels), NoiseStream(int(seed)), self._networks.run
        channels, per_cell = self._manifest.noise

        def paint(window: Window) -> np.ndarray:
            quality, rough = window.crop(cells), window.crop(plan.roughness[None, None])
            drawn = noise.normal((1, channels, *(per_cell * side for side in quality.shape[2:])))
            faithful, realistic = run("pictures", window.crop(y_hat), quality, rough, drawn)
            if not share or steps == 0:
                return faithful
            return faithful + share * (realistic - faithful)

        return frame.restore(_to_picture(self._in_tiles(paint, frame)))

    def compress_many(self, images: Iterable[Any], **options: Any) -> Iterator[Any]:
        """Yield what `compress` gives for each image, or dict with `image` and its own options."""

        def compress(item: Any, **shared: Any) -> bytes:
            picture, own = read_item(item)
            return self.compress(picture, **shared | own)

        return _each(compress, images, **options)

    def decompress_many(self, files: Iterable[bytes], **options: Any) -> Iterator[Any]:
        return _each(self.decompress, files, **options)

    def _in_tiles(self, function: Callable[[Window], np.ndarray], frame: Frame) -> np.ndarray:
        return tiled(function, frame.height, frame.width, self._manifest.tile)

    def _refuse(self, others: dict[str, Any], known: str) -> None:
        if given := [name for name, value in others.items() if value is not None]:
            raise ZooError(f"An export of {self.name} takes no {given[0]}. It takes: {known}.")


def _each(
    convert: Callable[..., Any],
    items: Iterable[Any],
    batch_size: int | None = None,  # nothing is batched, to keep memory low
    return_errors: bool = False,
    **options: Any,
) -> Iterator[Any]:
    check_stream(items)
    one = partial(convert, **options)
    return map(partial(caught, one) if return_errors else one, items)


def _to_picture(image: np.ndarray) -> Image.Image:
    if not np.isfinite(image).all():
        raise ZooError("The decoder's output is not finite. Export the model again.")
    image += 1
    image *= 127.5
    levels = np.rint(image, out=image).clip(0, 255, out=image).astype(np.uint8)
    return Image.fromarray(np.moveaxis(levels[0], 0, -1))
