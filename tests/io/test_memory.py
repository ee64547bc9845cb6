import os
import platform
import subprocess
import sys

import pytest

# The megabytes that the process still holds after it has freed 200.
HELD = """
from zoo.io.memory import reuse_freed_memory
def resident(): return int(open("/proc/self/statm").read().split()[1]) * {page} >> 20
for large_maps in {calls}: reuse_freed_memory(large_maps)
before = resident()
len(b"x" * (before + (200 << 20)))
print(resident() - before)
"""


@pytest.mark.skipif(platform.libc_ver()[0] != "glibc", reason="only glibc's allocator is tuned")
@pytest.mark.parametrize(
    ("calls", "variables", "is_kept"),
    [([False], {}, False), ([True, False], {}, True), ([True], {"MALLOC_ARENA_MAX": "2"}, False)],
)
def test_a_large_block_is_kept_only_where_large_maps_are_expected(calls, variables, is_kept):
    untuned = {k: v for k, v in os.environ.items() if not k.startswith(("MALLOC_", "GLIBC_"))}
    script = HELD.format(calls=calls, page=os.sysconf("SC_PAGE_SIZE"))
    held = subprocess.check_output([sys.executable, "-c", script], env=untuned | variables)
    assert (int(held) > 100) == is_kept
