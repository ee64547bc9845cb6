"""The codecs. A checkpoint or recipe can select only the classes named here."""

from zoo.methods.assr_eic import ASSREIC
from zoo.methods.codec import Codec
from zoo.methods.diffeic import DiffEIC
from zoo.methods.mridc import MRIDC
from zoo.methods.perco import PerCo
from zoo.methods.resulic import ResULIC

METHODS: dict[str, type[Codec]] = {
    cls.method: cls for cls in (ResULIC, PerCo, DiffEIC, ASSREIC, MRIDC)
}

__all__ = ["METHODS", "Codec", "ResULIC"]
