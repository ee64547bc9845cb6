"""A codec's fingerprint, which ties each file to the weights that wrote it.

Hashing every weight for every file would take seconds at Stable Diffusion's size. So the hash is
kept, with a checksum of each tensor that takes one pass on the tensor's own device.
"""

import ctypes
import hashlib
import io
from collections import defaultdict
from collections.abc import Callable, Mapping
from typing import NamedTuple

import torch
from torch import Tensor, nn
from xxhash import xxh3_64_digest

_PERIOD = 127  # a prime, so that no reordering of rows or taps leaves the sums as they were


def fingerprint_of(tensors: Mapping[str, Tensor]) -> bytes:
    digest = hashlib.sha256()
    for name, tensor in sorted(tensors.items()):
        digest.update(name.encode())
        digest.update(tensor.detach().cpu().float().numpy().astype("<f4").tobytes())
    return digest.digest()


def _host_checksum(tensor: Tensor) -> bytes:
    dense = tensor.is_contiguous() or tensor.is_contiguous(memory_format=torch.channels_last)
    tensor = tensor if dense else tensor.contiguous()
    # Not through NumPy, which has no bfloat16 and would cost more than hashing a small tensor.
    return xxh3_64_digest((ctypes.c_char * tensor.nbytes).from_address(tensor.data_ptr()))


def _device_checksum(tensor: Tensor) -> Tensor:
    """Sums of every 127th word in memory, then the bytes that are left over."""
    if tensor.ndim == 4 and not tensor.is_contiguous():
        tensor = tensor.permute(0, 2, 3, 1)
    data = tensor.detach().reshape(-1).view(torch.uint8)
    whole = len(data) - len(data) % (8 * _PERIOD)
    if not whole:
        return data
    words = (data.clone() if data.storage_offset() % 8 else data)[:whole].view(torch.int64)
    return torch.cat([words.view(-1, _PERIOD).sum(0).view(torch.uint8), data[whole:]])


def _checksums(tensors: Mapping[str, Tensor]) -> dict[str, bytes]:
    found: dict[str, bytes] = {}
    by_device: dict[torch.device, dict[str, Tensor]] = defaultdict(dict)
    for name, tensor in tensors.items():
        if tensor.is_cpu and type(tensor) in (Tensor, nn.Parameter):
            found[name] = _host_checksum(tensor)
        else:
            by_device[tensor.device][name] = _device_checksum(tensor)
    for sums in by_device.values():  # one copy to the host for each device
        joined = io.BytesIO(torch.cat([*sums.values()]).cpu().numpy().tobytes())
        found |= {name: joined.read(part.numel()) for name, part in sums.items()}
    return found


class _Mark(NamedTuple):
    form: tuple[object, ...]  # what a cast changes
    checksum: bytes
    writes: int  # torch's count, which misses those through `.data`

    def is_edit_of(self, earlier: "_Mark") -> bool:
        if self.form == earlier.form:
            return self.checksum != earlier.checksum
        return self.writes != earlier.writes or self.form[0] != earlier.form[0]


def _marks(tensors: Mapping[str, Tensor]) -> dict[str, _Mark]:
    sums = _checksums(tensors)
    return {
        name: _Mark(
            (t.shape, t.dtype, t.stride(), t.is_cpu),
            sums[name],
            0 if t.is_inference() else t._version,
        )
        for name, t in tensors.items()
    }


class Identity:
    """Follows edits of the weights, and their undoing. A cast or a move is no edit."""

    def __init__(self, weights: Mapping[str, Tensor], released: Mapping[str, Tensor]) -> None:
        self.fingerprint = self._first_fingerprint = fingerprint_of(released)
        self._marks = _marks(weights)
        self._first_marks = dict(self._marks)
        self.altered: set[str] = set()

    def update(
        self,
        weights: Mapping[str, Tensor],
        released: Callable[[], Mapping[str, Tensor]],
        cast: bool = False,
    ) -> bool:
        """Return whether anything was edited. `released` then includes the `altered` tensors."""
        before, now = self._marks, _marks(weights)
        if before == now:
            return False
        edited = before.keys() ^ now.keys()
        if not cast:
            edited |= {n for n in before.keys() & now.keys() if now[n].is_edit_of(before[n])}
        self._marks, first = now, self._first_marks
        self.altered = {
            name
            for name in self.altered | edited
            if first.get(name, ())[:2] != now.get(name, ())[:2]
        }
        first |= {name: now[name] for name in now.keys() - self.altered}
        if edited and self.altered:
            self.fingerprint = fingerprint_of(released())
        elif edited:
            self.fingerprint = self._first_fingerprint
        return bool(edited)
