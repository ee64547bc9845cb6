"""The one walk through a folder."""

import os
from collections import Counter, deque
from collections.abc import Collection
from dataclasses import dataclass, field
from pathlib import Path

_SYSTEM = ("__macosx", "@eadir", "$recycle.bin", "thumbs.db", "desktop.ini")


def is_hidden(name: str) -> bool:
    return name.startswith(".") or name.lower() in _SYSTEM


def suffix_of(name: str) -> str:
    """As Path's, in lower case and at a tenth of the cost."""
    _, dot, ending = name.rpartition("/")[2].rpartition(".")
    return f".{ending.lower()}" if dot else ""


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'s' * (number != 1)}"


@dataclass
class Listing:
    """Names are relative to the folder, with forward slashes."""

    names: list[str] = field(default_factory=list)
    others: set[str] = field(default_factory=set)  # files with other endings
    left_out: Counter[str] = field(default_factory=Counter)

    def passed_over(self) -> str:
        """A sentence after a space, or nothing."""
        endings = Counter(
            f"{suffix_of(name) or 'unnamed-type'} file" for name in sorted(self.others)
        )
        common = endings.most_common(6)
        rest = [("other file", endings.total() - sum(n for _, n in common))]
        parts = [counted(n, noun) for noun, n in (*common, *rest, *self.left_out.items()) if n]
        return f" Passed over: {', '.join(parts)}." if parts else ""


def walk(folder: Path, suffixes: Collection[str], leave_out: Path | None = None) -> Listing:
    """Follows links, but visits no folder twice, and none that holds this one."""
    listing, root = Listing(), folder.resolve()
    seen = {*map(str, root.parents), str(leave_out.resolve()) if leave_out else ""}
    waiting = deque([""])  # links go last, so that a folder is found under its own name
    while waiting:
        prefix = waiting.popleft()
        if (real := os.path.realpath(folder / prefix)) in seen:
            listing.left_out["repeated folder"] += (folder / prefix).is_symlink()
            continue
        seen.add(real)
        try:
            with os.scandir(folder / prefix) as scan:
                entries = sorted(scan, key=lambda entry: entry.name)
        except OSError:
            listing.left_out["unreadable folder"] += 1
            continue
        for entry in entries:
            name = prefix + entry.name
            try:
                if is_hidden(entry.name):
                    listing.left_out["hidden item"] += 1
                elif entry.is_dir():
                    (waiting.append if entry.is_symlink() else waiting.appendleft)(f"{name}/")
                elif not entry.is_file():
                    listing.left_out["broken link"] += 1
                else:
                    (listing.names.append if suffix_of(name) in suffixes else listing.others.add)(
                        name
                    )
            except OSError:  # a link to itself
                listing.left_out["broken link"] += 1
    listing.names.sort(key=lambda name: name.split("/"))
    return listing
