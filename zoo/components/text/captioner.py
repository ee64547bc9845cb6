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
_OF_THE_QUESTION = {"before", "after", "described", "compression", "omits", "answer", "nothing"}
LONGEST_SIDE = 1024  # no captioner looks closer


class Refusal(ZooError):
    """The captioner works, but will not describe this picture."""


class Captioner:
    """A subclass supplies `describe`, and `answer` if its model can follow instructions."""

    @property
    def finds_residuals(self) -> bool:
        return True

    def describe(self, picture: Image.Image) -> str:
        raise NotImplementedError

    def answer(self, question: str) -> str | None:
        return None

    def caption(self, picture: Image.Image) -> str:
        reduced = picture.copy()
        reduced.thumbnail((LONGEST_SIDE, LONGEST_SIDE))
        return " ".join(self.describe(reduced).split())

    def residual(self, original: str, decoded: str) -> str | None:
        """What a decoder that sees the picture described by `decoded` still needs to be told.

        None if the model's answer is about something else, such as the question.
        """
        answer = self.answer(COMPARE.format(original=original, decoded=decoded))
        if answer is None:
            return missing_words(original, decoded)
        answer = answer.strip().strip("\"'")
        if answer.rstrip(".").upper() == "NOTHING":
            return ""
        return answer if _is_drawn_from(answer, original) else None


def words(text: str) -> list[str]:
    return re.findall(r"\w+(?:['-]\w+)*", text.lower())


def _is_drawn_from(answer: str, original: str) -> bool:
    """No longer than the caption, with some of its words and none that only the question has."""
    said, known = words(answer), set(words(original))
    echoed = (set(said) - known) & _OF_THE_QUESTION
    return len(said) <= len(words(original)) + 2 and not echoed and not known.isdisjoint(said)


def missing_words(original: str, decoded: str) -> str:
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
