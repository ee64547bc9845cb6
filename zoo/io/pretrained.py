"""Other people's models that codecs and metrics consult: the registry's `pretrained` section."""

import hashlib
import os
import re
from dataclasses import dataclass, field, replace
from pathlib import Path

from zoo.errors import ZooError
from zoo.io import hub, torch_cache
from zoo.io.files import user_path
from zoo.io.registry_files import checking, registry_files

# A model without pickles, code, or its copies in other formats and precisions.
_WEIGHTS = "*model*.safetensors"
_MODEL_FILES = (
    *("model.safetensors", "model-*.safetensors", "diffusion_pytorch_model.safetensors"),
    *("*.json", "*.txt", "*.model", "*.jinja"),
)


@dataclass(frozen=True)
class Pretrained:
    name: str
    source: str  # hf://owner/repo@commit, a folder, or the URL of a folder of PyTorch files
    use: str = ""
    licence: str = ""
    files: dict[str, str | None] = field(default_factory=dict)  # with the start of each SHA-256
    tried: bool = True

    @property
    def urls(self) -> list[str]:
        at_url = self.source.startswith(("https://", "http://"))
        return [f"{self.source}/{name}" for name in self.files] if at_url else []

    @property
    def is_at_hand(self) -> bool:
        if self.urls:
            return all(torch_cache.cached_path(url).is_file() for url in self.urls)
        return bool(hub.folder_at_hand(self.source, [*self.files] or [_WEIGHTS, "config.json"]))

    def fetch(self) -> Path:
        """Return the folder that holds its files."""
        if self.urls:
            return [*map(torch_cache.download, self.urls, self.files.values())][-1].parent
        folder = hub.folder_at(self.source, [*self.files] or _MODEL_FILES)
        for name, sha256 in self.files.items():
            _check(folder / name, sha256 or "")
        if self.files or any(folder.glob(_WEIGHTS)) or not re.fullmatch("hf://[^@]+", self.source):
            return folder
        converted = hub.safetensors_conversion(self.source, _WEIGHTS)
        return hub.download(converted, _MODEL_FILES) if converted else folder


def _check(file: Path, sha256: str) -> None:
    if not (file.is_file() and hashlib.sha256(file.read_bytes()).hexdigest().startswith(sha256)):
        raise ZooError(f"{file} is missing, or is not the file that the registry names.")


def listed() -> dict[str, Pretrained]:
    """A user's registry can add a model, or move one."""
    models: dict[str, Pretrained] = {}
    for file in registry_files():
        for name, fields in file.section("pretrained").items():
            with checking(f"{file.path}, {name}"):
                own = fields | {"source": file.beside(fields["source"])}
                models[name] = replace(models.get(name) or Pretrained(name, ""), **own)
    return models


def find(source: str | os.PathLike[str]) -> Pretrained:
    """By folder, name, Hub id or `hf://` address. A listed model's Hub id means that entry."""
    text, models = os.fspath(source), listed()
    if user_path(text).is_dir() and (text not in models or _is_model(user_path(text))):
        return Pretrained(text, str(user_path(text)))
    if text in models:
        return models[text]
    if not re.fullmatch(r"(hf://)?\w[\w.-]*/[\w.-]+(@.+)?", text):
        raise ZooError(
            f"{text!r} is not a folder, a Hub id such as owner/repo, or a name from `zoo list`."
        )
    address = hub.HUB + text.removeprefix(hub.HUB)
    for name, fields in registry_files()[0].section("pretrained").items():
        if fields["source"].partition("@")[0] == address:
            return models[name]
    return Pretrained(text, address)


def _is_model(folder: Path) -> bool:
    """A folder that only shares a model's name, such as `clip`, must not hide that model."""
    return (folder / "config.json").is_file()
