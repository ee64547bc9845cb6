"""What the operating system says of memory, and how the C library hands it out."""

import ctypes
import os
import platform
import re
from contextlib import suppress
from pathlib import Path

_TRIM_THRESHOLD, _MMAP_THRESHOLD = -1, -3  # mallopt's names for them
_USUAL = {_MMAP_THRESHOLD: 1 << 26, _TRIM_THRESHOLD: 1 << 30}  # larger blocks would fragment
_FOR_LARGE_MAPS = {_MMAP_THRESHOLD: 1 << 29, _TRIM_THRESHOLD: (1 << 31) - 1}
_in_force: dict[int, int] = {}


def available_bytes() -> int:
    """Within any limit of a container or a cluster job. Zero where that is not known."""
    try:
        free = 1024 * int(
            re.findall(r"MemAvailable:\s*(\d+)", Path("/proc/meminfo").read_text())[0]
        )
        groups = [line.split(":", 2) for line in Path("/proc/self/cgroup").read_text().splitlines()]
    except (OSError, IndexError):
        return 0
    for _, kind, place in groups:
        names = ("limit_in_bytes", "usage_in_bytes") if kind else ("max", "current")
        own = Path("/sys/fs/cgroup", kind, place.lstrip("/"))
        for folder in (own, *own.parents):
            with suppress(OSError, ValueError):
                limit, used = (int((folder / f"memory.{name}").read_text()) for name in names)
                free = min(free, limit - used)
    return max(free, 0)


def reuse_freed_memory(large_maps: bool = False) -> None:
    """glibc hands freed tensors back to the system, and the next must fault its pages in again.

    `large_maps` is for Stable Diffusion's, of up to 268 MB in a tile of 512². It is never undone.
    """
    is_tuned = any(name.startswith(("MALLOC_", "GLIBC_TUNABLES")) for name in os.environ)
    if platform.libc_ver()[0] == "glibc" and not is_tuned:
        for setting, value in (_FOR_LARGE_MAPS if large_maps else _USUAL).items():
            if value > _in_force.get(setting, 0):
                ctypes.CDLL(None).mallopt(setting, value)
                _in_force[setting] = value
