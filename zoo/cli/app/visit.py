"""What one visitor has dropped and chosen, and what follows from it."""

from collections.abc import Callable
from dataclasses import dataclass, field, fields
from pathlib import Path

from PIL import Image, ImageDraw

from zoo.bitstream.container import is_zic, unpack
from zoo.codec.codec import Codec
from zoo.errors import warn
from zoo.evaluation.demo import LONGEST_SIDE, Panel, av1_panel, panel
from zoo.io.files import read_bytes
from zoo.io.images import decode_image
from zoo.registry import catalog

Loader = Callable[[str], Codec]
Point = tuple[int, int]


def takes_region(codec: Codec) -> bool:
    return any(option.name == "roi" for option in fields(codec.Options))


def takes_realism(codec: Codec) -> bool:
    return hasattr(codec.config.sampling, "realism")


@dataclass
class Visit:
    stem: str = ""
    photo: Image.Image | None = None  # None for a dropped .zic file
    corners: list[Point] = field(default_factory=list)
    model: str = ""
    data: bytes = b""
    _coded_with: object = None
    _decoded: tuple[object, Panel] | None = None
    _av1: tuple[int, Panel] | None = None

    @classmethod
    def of(cls, path: Path) -> "Visit":
        content = read_bytes(path)
        if is_zic(content) or path.suffix.lower() == ".zic":
            return cls(path.stem, model=catalog.writer_of(unpack(content)).name, data=content)
        photo = decode_image(content, path.name)
        if max(photo.size) > LONGEST_SIDE:
            warn(f"Reduced to {LONGEST_SIDE} pixels for this page; `zoo compress` keeps the size.")
            photo.thumbnail((LONGEST_SIDE, LONGEST_SIDE))
        return cls(path.stem, photo)

    def mark(self, point: Point) -> None:
        """A third corner starts a new box."""
        self.corners = [*self.corners * (len(self.corners) == 1), point]

    @property
    def box(self) -> tuple[int, int, int, int] | None:
        if len(self.corners) < 2:
            return None
        across, down = zip(*self.corners, strict=True)
        return min(across), min(down), max(across) + 1, max(down) + 1

    def marked_photo(self) -> Image.Image | None:
        if self.photo is None:
            return None
        marked, width = self.photo.copy(), max(2, max(self.photo.size) // 150)
        pen = ImageDraw.Draw(marked)
        if self.box:
            pen.rectangle(self.box, outline="yellow", width=width)
        for corner in self.corners:
            pen.circle(corner, 2 * width, "yellow", "black")
        return marked

    def encode(self, load: Loader, model: str, budget: int) -> None:
        if self.photo is None:
            return
        region = self.box if takes_region(load(model)) else None
        if self._coded_with != (model, budget, region):
            self.model, self.data, self._coded_with = model, b"", None
            self.data = load(model).compress(self.photo, max_bytes=budget, roi=region)
            self._coded_with = (model, budget, region)

    def decoded(self, load: Loader, realism: float) -> Panel:
        codec = load(self.model)
        share = realism if takes_realism(codec) else None
        if self._decoded is None or self._decoded[0] != (self.data, share):
            picture = codec.decompress(self.data, realism=share)
            self._decoded = (
                (self.data, share),
                panel(codec.name, picture, len(self.data), self.photo),
            )
        return self._decoded[1]

    def rival(self, is_av1: bool) -> Panel | None:
        if self.photo is None:
            return None
        if not is_av1:
            return Panel("the original", self.photo)
        if self._av1 is None or self._av1[0] != len(self.data):
            self._av1 = len(self.data), av1_panel(self.photo, len(self.data))
        return self._av1[1]
