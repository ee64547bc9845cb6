"""One photo through a codec, beside AV1 at the same size."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from PIL import Image, ImageDraw, ImageFont

from zoo.bitstream.container import bits_per_pixel
from zoo.evaluation.av1 import av1_within
from zoo.evaluation.metrics import available_offline, score
from zoo.methods.codec import Codec

LONGEST_SIDE = 1024  # keeps the AV1 search and the metrics to seconds


@dataclass
class Panel:
    title: str
    picture: Image.Image
    scores: dict[str, float] = field(default_factory=dict)

    @property
    def figures(self) -> str:
        return "  ".join(
            f"{value:.2f} dB" if name == "PSNR" else f"{name} {value:.3f}"
            for name, value in self.scores.items()
        )


def compare(codec: Codec, original: Image.Image) -> list[Panel]:
    def panel(name: str, picture: Image.Image, size: int) -> Panel:
        title = f"{name}: {size} bytes, {bits_per_pixel(size, *original.size):.4f} bpp"
        return Panel(title, picture, score(picture, original, available_offline()))

    data = codec.compress(original)
    av1 = av1_within(original, len(data))
    return [
        Panel(f"Original: {original.width} x {original.height}", original),
        panel(codec.name, codec.decompress(data), len(data)),
        panel("AV1", av1.picture, av1.size),
    ]


def draw(panels: Sequence[Panel]) -> Image.Image:
    """The pictures side by side at 100%, each under its label."""
    font, gap, label_height = ImageFont.load_default(16), 8, 50
    labels = [text for panel in panels for text in (panel.title, panel.figures)]
    width, height = panels[0].picture.size
    column = max(width, *(round(font.getlength(text)) for text in labels)) + gap
    sheet = Image.new("RGB", (column * len(panels) + gap, label_height + height + gap), "white")
    for index, panel in enumerate(panels):
        left = gap + index * column
        ImageDraw.Draw(sheet).text((left, 6), f"{panel.title}\n{panel.figures}", "black", font)
        sheet.paste(panel.picture, (left, label_height))
    return sheet
