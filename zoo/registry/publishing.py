"""Uploads a checkpoint to the Hugging Face Hub, with a model card."""

import json
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import yaml
from huggingface_hub import CommitOperationAdd, HfApi, ModelCardData

from zoo.codec.identity import fingerprint_of
from zoo.errors import ZooError
from zoo.io.backbones import NONE, is_bundled, is_portable
from zoo.io.hub import HUB, explained, parse_address
from zoo.io.pickles import read_tensors
from zoo.registry.checkpoint import CONFIG, TENSORS, check_fingerprint, read_record

_CARD = """\
---
{metadata}
---

# {name}

An image codec for very low rates: the `{method}` method of `zoo`, with {millions:.1f}M trained
parameters, {backbone}.{scale}

```python
from zoo import load

codec = load({address})
data = codec.compress("photo.jpg")
codec.decompress(data).save("decoded.png")
```

Decoded detail is generated. Do not rely on it.

{notes}

## Settings

Fingerprint: `{sha256}`

{settings}
"""
_NANO = " That is a small model trained on a CPU, not the paper's. It is for research use only."


def _plain(text: str) -> str:
    """Markdown shows it as it stands."""
    return re.sub(r"([\\`*_\[\]<>#|&!~])", r"\\\1", text)


def model_card(
    repository: str, record: Mapping[str, Any], parameters: int, licence: str, notes: str
) -> str:
    backbone = record["config"]["backbone"]
    metadata = ModelCardData(
        license=licence,
        library_name="zoo",
        pipeline_tag="image-to-image",
        tags=["image-compression", "diffusion", record["method"]],
    )
    settings = yaml.safe_dump(record["config"], sort_keys=False).splitlines()
    return _CARD.format(
        metadata=metadata.to_yaml(),
        name=_plain(repository.partition("/")[2]),
        method=record["method"],
        millions=parameters / 1e6,
        backbone="and no backbone" if backbone == NONE else f"on the backbone {_plain(backbone)}",
        scale=_NANO * is_bundled(backbone),
        address=json.dumps(HUB + repository),
        notes=_plain(notes),
        sha256=record["sha256"],
        settings="\n".join(f"    {line}" for line in settings),
    )


def publish(
    folder: Path,
    address: str,
    licence: str,
    notes: str = "",
    backbone: str | None = None,
    public: bool = False,
    force: bool = False,
) -> tuple[str, dict[str, Any]]:
    """Upload in one commit. Return the pinned address, and the config as it was published."""
    repository, revision = parse_address(address)
    if revision:
        raise ZooError(f"Publishing makes the revision. Give {repository} alone.")
    record, tensors = read_record(folder), read_tensors(folder / TENSORS)
    fingerprint = fingerprint_of(tensors)
    check_fingerprint(fingerprint, record, folder)
    record["sha256"] = fingerprint.hex()
    record["config"]["backbone"] = backbone = backbone or record["config"].get("backbone", "")
    if not is_portable(backbone):
        raise ZooError(
            f"The backbone {backbone} is a folder on this machine, which others cannot load. "
            "Say what it holds with --backbone: a name such as sd21-base, or hf://owner/repo."
        )
    card = model_card(repository, record, sum(t.numel() for t in tensors.values()), licence, notes)
    files: dict[str, Any] = {
        "README.md": card.encode(),
        CONFIG: (json.dumps(record, indent=2) + "\n").encode(),
        TENSORS: folder / TENSORS,
    }
    api = HfApi()
    with explained(HUB + repository):
        api.create_repo(repository, private=not public, exist_ok=True)
        if not force and (taken := sorted(files.keys() & set(api.list_repo_files(repository)))):
            raise ZooError(
                f"{repository} already has a {taken[0]}. Choose another repository, or pass "
                "--force; its history keeps the old weights."
            )
        additions = [CommitOperationAdd(name, content) for name, content in files.items()]
        commit = api.create_commit(repository, additions, commit_message="Add a zoo checkpoint")
    return f"{HUB}{repository}@{commit.oid}", record
