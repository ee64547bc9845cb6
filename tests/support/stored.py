"""A .zic file of each bundled checkpoint, with what it decoded to when it was written.

`python -m tests.support.stored` adds those of new checkpoints. It replaces none.
"""

import hashlib
from pathlib import Path

import numpy as np
from PIL import Image, ImageDraw, ImageFont

import zoo
from tests.support.pictures import blobs
from zoo.bitstream.container import unpack
from zoo.io.files import atomic

STORED = Path(__file__).parents[1] / "stored"


def drawing():
    """Gradients, edges, fine lines and text, at a size that needs padding."""
    picture = blobs(300, 200)
    pen = ImageDraw.Draw(picture)
    pen.ellipse((20, 30, 130, 140), "gold", "black", 5)
    for left in range(160, 290, 9):
        pen.line((left, 110, left - 15, 190), "darkgreen", 3)
    pen.text((150, 10), "zoo", "white", ImageFont.load_default(72))
    return picture


def symbols(codec, data):
    """A digest of all that the payload holds."""
    message = codec.receive(unpack(data))
    digest = hashlib.sha256(repr([int(token) for token in message.prompt]).encode())
    for _, part in sorted(message.maps.items()):
        digest.update((part.double() * 2**16).round().numpy().astype("<i8").tobytes())
    return digest.hexdigest()


def sampled(picture):
    """Every third pixel each way: unlike a thumbnail, that keeps the invented texture."""
    return Image.fromarray(np.asarray(picture)[::3, ::3])


if __name__ == "__main__":
    for name in zoo.list_models(bundled=True):
        if not (STORED / name).exists():
            codec = zoo.load(name)
            data = codec.compress(drawing(), caption="a sun" if codec.captions.enabled else None)
            with atomic(STORED / name) as folder:
                folder.mkdir()
                (folder / "file.zic").write_bytes(data)
                (folder / "symbols.txt").write_text(symbols(codec, data) + "\n")
                sampled(codec.decompress(data)).save(folder / "picture.png")
