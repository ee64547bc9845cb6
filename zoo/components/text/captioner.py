"""Describes pictures, and keeps what one description adds to another (ResULIC, Eq. 5)."""

import re
from collections.abc import Callable

from PIL import Image

from zoo.errors import ZooError

DESCRIBE = (
    "Say what this photo shows: its objects, their colours and where they are. "
    "Use at most 40 words, and state visible facts only."
)
COMPARE = (
    "A photo was described before and after heavy compression.\n"
    "Before: {original}\nAfter: {decoded}\n"
    "List, in as few words as you can, what Before says that After omits or gets wrong. Answer "
    "with those words alone. If nothing was lost, answer with the one word NOTHING."
)
LONGEST_SIDE = 1024  # no captioner looks closer


class Refusal(ZooError):
    """The captioner works, but will not describe this picture."""


class Captioner:
    """A subclass supplies `describe`, and `answer` if its model can follow instructions."""

    def describe(self, picture: Image.Image) -> str:
        raise NotImplementedError

    def answer(self, question: str) -> str | None:
        return None

    def caption(self, picture: Image.Image) -> str:
        reduced = picture.copy()
        reduced.thumbnail((LONGEST_SIDE, LONGEST_SIDE))
        return " ".join(self.describe(reduced).split())

    def residual(self, original: str, decoded: str) -> str:
        """What a decoder that sees the picture described by `decoded` still needs to be told."""
        answer = self.answer(COMPARE.format(original=original, decoded=decoded))
        if answer is None:
            return missing_words(original, decoded)
        answer = answer.strip().strip("\"'")
        return "" if answer.rstrip(".").upper() == "NOTHING" else answer


def missing_words(original: str, decoded: str) -> str:
    def words(text: str) -> list[str]:
        return re.findall(r"\w+(?:['-]\w+)*", text.lower())

    seen = set(words(decoded))
    return " ".join(word for word in dict.fromkeys(words(original)) if word not in seen)


class FunctionCaptioner(Captioner):
    def __init__(self, function: Callable[[Image.Image], str]) -> None:
        self.function = function

    def describe(self, picture: Image.Image) -> str:
        caption = self.function(picture)
        if not isinstance(caption, str):
            raise ZooError(f"The captioner returned {type(caption).__name__}. It must return text.")
        return caption
