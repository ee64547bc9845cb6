"""One photo through a codec, beside AV1 at the same size."""

from collections.abc import Sequence
from dataclasses import dataclass

from PIL import Image, ImageDraw, ImageFont

from zoo.bitstream.container import bits_per_pixel
from zoo.codec.codec import Codec
from zoo.evaluation import baselines
from zoo.evaluation.metrics import METRICS, Settings
from zoo.learning.perceptual import weights_on_disk

LONGEST_SIDE = 1024  # keeps the AV1 search and the metrics to seconds


@dataclass
class Panel:
    title: str
    picture: Image.Image
    figures: str = ""


def _figures(decoded: Image.Image, original: Image.Image) -> str:
    """The demo downloads nothing, so it leaves out the metrics whose weights are not here."""
    learned = [
        name for name, net in (("lpips", "alex"), ("dists", "dists")) if weights_on_disk(net)
    ]
    metrics = [METRICS[name](Settings()) for name in ("psnr", "ms_ssim", *learned)]
    return "  ".join(
        f"{metric.title} {metric.measure(decoded, original):.{metric.digits}f}"
        for metric in metrics
        if min(original.size) >= metric.least_side
    )


def panel(name: str, picture: Image.Image, size: int, original: Image.Image | None) -> Panel:
    title = f"{name}: {size} bytes, {bits_per_pixel(size, *picture.size):.4f} bpp"
    return Panel(title, picture, _figures(picture, original) if original else "")


def av1_panel(original: Image.Image, budget: int) -> Panel:
    av1 = baselines.baseline_named("av1")
    data = baselines.Search(av1, original).within(budget)
    return panel("AV1", baselines.decode(av1, data), len(data), original)


def compare(codec: Codec, original: Image.Image) -> list[Panel]:
    data = codec.compress(original)
    return [
        Panel(f"Original: {original.width} x {original.height}", original),
        panel(codec.name, codec.decompress(data), len(data), original),
        av1_panel(original, len(data)),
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
