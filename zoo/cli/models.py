"""`zoo list` and `zoo download`."""

import sys
from argparse import Namespace
from collections.abc import Sequence
from fnmatch import fnmatchcase

from zoo.data.folders import counted
from zoo.errors import ZooError
from zoo.io import backbones, pretrained
from zoo.registry import catalog

NANO_NOTE = "nano is a small backbone trained on two CPU cores. It is not the papers' model."


def _table(rows: Sequence[Sequence[str]]) -> str:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = ("  ".join(map(str.ljust, row, widths)).rstrip() for row in rows)
    return "\n".join(lines) if len(rows) > 1 else ""


def _cached(is_at_hand: object) -> str:
    return "yes" if is_at_hand else "no"


def _checkpoint(entry: catalog.Entry) -> tuple[str, ...]:
    source = entry.source.partition("@")[0]
    if source == catalog.AUTHORS:
        source += ", imported" if entry.fingerprint else ", not tried" * (not entry.tried)
    names = (entry.name, ", ".join(entry.aliases), entry.backbone)
    return (*names, f"{entry.bpp:g}", source, _cached(entry.is_at_hand))


def _others() -> list[tuple[str, str, str, str]]:
    rows = [
        (name, "backbone", source.partition("@")[0], _cached(backbones.at_hand(name)))
        for name, source in backbones.sources().items()
    ]
    return rows + [
        (
            name,
            model.use,
            "/".join(model.source.partition("@")[0].split("/")[:4]),
            _cached(model.is_at_hand),
        )
        for name, model in pretrained.listed().items()
    ]


def list_models(arguments: Namespace) -> None:
    found = sorted(catalog.matching(arguments.pattern), key=lambda entry: entry.is_superseded)
    entries = found if arguments.all else catalog.current(found)
    older = len(found) - len(entries)
    others = [row for row in _others() if fnmatchcase(row[0], arguments.pattern)]
    blocks = [
        _table(
            [("NAME", "ALIAS", "BACKBONE", "BPP", "SOURCE", "CACHED"), *map(_checkpoint, entries)]
        ),
        f"Add --all to see {counted(older, 'older model')}." * bool(older),
        NANO_NOTE * any(map(backbones.is_bundled, {entry.backbone for entry in entries})),
        _table([("PRETRAINED", "USE", "SOURCE", "CACHED"), *others]),
    ]
    print("\n\n".join(filter(None, blocks)) or f"No name matches {arguments.pattern!r}.")


def _fetch(name: str, overrides: Sequence[str]) -> list[str]:
    from zoo.registry.downloads import fetch
    from zoo.training.recipe import find_recipe, read_recipe
    from zoo.training.tasks import fetch_needs

    try:
        recipe = find_recipe(name)
    except ZooError:
        recipe = None
    if recipe is None or catalog.find(name) or name in backbones.sources():
        return fetch(name)
    stages = read_recipe(recipe, overrides, needs_data=False)
    return list(dict.fromkeys(need for stage in stages for need in fetch_needs(stage)))


def download(arguments: Namespace) -> None:
    """One failure does not stop the others."""
    overrides = [word for word in arguments.names if "=" in word]
    names, failures = [word for word in arguments.names if word not in overrides], 0
    for name in names:
        try:
            print(
                f"Ready for offline use: {', '.join(_fetch(name, overrides)) or name}", flush=True
            )
        except ZooError as error:
            failures += 1
            print(f"zoo: {name}: {error}", file=sys.stderr)
    if failures or not names:
        raise ZooError(f"{failures} of {len(names)} could not be fetched. See `zoo list`.")
