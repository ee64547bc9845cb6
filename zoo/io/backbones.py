"""Finds a backbone's folder by name, path or Hub address."""

from pathlib import Path

from zoo.errors import ZooError
from zoo.io.files import user_path
from zoo.io.hub import HUB, folder_at, folder_at_hand
from zoo.io.registry_files import BUNDLED, checking, registry_files
from zoo.io.resources import WEIGHTS

NONE = "none"  # for a method that has all its own networks

# A Stable Diffusion repository also has pickles, and each model in several precisions.
_NEEDED = (
    *(f"{part}/config.json" for part in ("vae", "unet", "text_encoder")),
    *(f"{part}/diffusion_pytorch_model.safetensors" for part in ("vae", "unet")),
    "text_encoder/model.safetensors",
    "tokenizer/*.json",
    "scheduler/scheduler_config.json",
)


def sources() -> dict[str, str]:
    """Of the named ones. A user's registry can move any but those that are bundled."""
    found: dict[str, str] = {}
    for file in registry_files():
        for name, fields in file.section("backbones").items():
            if found.get(name) == BUNDLED:
                raise ZooError(f"The registry {file.path} redefines {name}. Choose another name.")
            with checking(f"{file.path}, {name}"):
                found[name] = file.beside(fields["source"])
    return found


def is_bundled(name: str) -> bool:
    return sources().get(name) == BUNDLED


def at_hand(name: str) -> Path | None:
    """Its folder, if that needs no download."""
    source = sources().get(name, name)
    return WEIGHTS / name if source == BUNDLED else folder_at_hand(source, _NEEDED)


def fetch(name: str) -> Path:
    source = sources().get(name, name)
    if source == BUNDLED:
        return WEIGHTS / name
    try:
        folder = folder_at(source, (*_NEEDED, "tokenizer/merges.txt"))
    except ZooError as error:
        raise ZooError(
            f"The backbone {name!r}: {error} To use another copy, give its folder or Hub "
            "address as `backbone`."
        ) from error
    if not folder.is_dir():
        known = ", ".join(sources())
        raise ZooError(f"The backbone {source!r} is neither a folder nor one of: {known}.")
    return folder


def is_portable(name: str) -> bool:
    return name in (NONE, *sources()) or name.startswith(HUB)


def portable_reference(name: str) -> str:
    """A form of `name` that means the same backbone from any working directory."""
    return name if is_portable(name) else str(user_path(name).resolve())
