"""The .zic format as a Pillow plugin."""

import os
from collections.abc import Iterable
from typing import IO, Any

from PIL import Image, ImageFile

from zoo.bitstream.container import is_zic, unpack
from zoo.codec.codec import Codec
from zoo.errors import ZooError
from zoo.io.images import read_image
from zoo.io.limits import check_size
from zoo.registry import catalog, choice
from zoo.registry.loading import load_codec

FORMAT = "ZIC"
_own_codecs: list[Codec] = []


class DamagedFile(ZooError, OSError):
    """Pillow's callers catch OSError."""


def _codec(model: Any) -> Codec:
    if isinstance(model, Codec):
        return model
    if not isinstance(model, str | os.PathLike):
        raise ZooError(f"model is {model!r}. Give a name, a folder or a codec.")
    entry = catalog.find(model) if isinstance(model, str) else None
    return (
        choice.kept(str(model), entry.fingerprint) if entry else load_codec(model, None, None, None)
    )


class ZicImageFile(ImageFile.ImageFile):
    """Opening reads the size and checks the file. The networks run when its pixels are wanted."""

    format, format_description = FORMAT, "zoo's image codecs"

    def _open(self) -> None:
        assert self.fp is not None
        data = self.fp.read()
        try:
            file = unpack(data)
            own = next((codec for codec in _own_codecs if file.matches(codec.fingerprint)), None)
            model = own or catalog.writer_of(file).name
            check_size(file.width, file.height, "The file's picture")
        except ZooError as error:
            raise DamagedFile(str(error)) from error
        self._size, self._mode = (file.width, file.height), "RGB"
        self.info["model"] = own.name if own else model
        self.tile = [ImageFile._Tile(FORMAT, (0, 0, *self.size), 0, (model, data))]


class _Decoder(ImageFile.PyDecoder):
    _pulls_fd = True

    def decode(self, buffer: Any) -> tuple[int, int]:
        model, data = self.args
        self.set_as_raw(_codec(model).decompress(data).tobytes())
        return -1, 0


def _save(image: Image.Image, file: IO[bytes], _: Any) -> None:
    options, picture = dict(image.encoderinfo), read_image(image)
    if (model := options.pop("model", None)) is None:
        model = choice.default_model(options)
    file.write(_codec(model).compress(picture, **options))


def register(models: Iterable[Any]) -> None:
    _own_codecs.extend([_codec(model) for model in models])
    Image.init()  # the marker is short, so every other format must be asked first
    Image.register_open(FORMAT, ZicImageFile, is_zic)
    Image.register_decoder(FORMAT, _Decoder)
    Image.register_save(FORMAT, _save)
    Image.register_extension(FORMAT, ".zic")
