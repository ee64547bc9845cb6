"""What an anchor codec offers."""

from PIL import Image

from zoo.errors import check_number


class Anchor:
    """Payloads have no container: the caller keeps the size and the quality."""

    learned = False  # a network; most such payloads may not decode on another machine
    qualities: range  # in the codec's own units, from fewest bytes to most
    default_quality: int

    def __init__(self, name: str) -> None:
        self.name = name

    def check_quality(self, quality: int) -> None:
        low, high = min(self.qualities), max(self.qualities)
        check_number(f"{self.name}'s quality", quality, low, high, whole=True)

    def fetch(self) -> None:
        """Download whatever the codec will need."""

    def encode(self, picture: Image.Image, quality: int) -> bytes:
        raise NotImplementedError

    def decode(self, payload: bytes, size: tuple[int, int], quality: int | None) -> Image.Image:
        """Only a learned codec needs `quality`."""
        raise NotImplementedError
