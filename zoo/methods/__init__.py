"""The codecs. A checkpoint or recipe can select only the classes named here."""

from zoo.methods.codec import Codec
from zoo.methods.resulic import ResULIC

METHODS: dict[str, type[Codec]] = {cls.method: cls for cls in (ResULIC,)}
