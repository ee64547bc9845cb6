"""The one error type, and the one warning type, that users see."""


class ZooError(Exception):
    """A refusal. The message names the cause and the remedy."""


class ZooWarning(UserWarning):
    """Something in the input was left out, such as transparency."""
