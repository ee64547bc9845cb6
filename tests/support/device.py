"""A simulated accelerator, for a process of its own. It computes on the CPU.

Like CUDA it refuses operations that mix devices, and NumPy. As "mps" it also refuses float64.
"""

from collections import Counter
from functools import cache, partial

import torch
from lightning.fabric.accelerators import mps as fabric_mps
from lightning.pytorch.accelerators import MPSAccelerator
from torch.utils._python_dispatch import return_and_correct_aliasing
from torch.utils.backend_registration import (
    _DummyBackendModule,
    _setup_privateuseone_for_python_backend,
)

aten = torch.ops.aten
NAME = "simulated"
calls = Counter()
waits = []  # the operations in which the host would wait for the device
refused_dtypes = set()
_COPY = aten.copy_.default
_CROSSING = (aten._to_copy.default, _COPY)
_FACTORIES = (
    *(aten.empty.memory_format, aten.empty_strided.default, aten.eye.default),
    *(aten.arange.default, aten.arange.start, aten.arange.start_step, aten.randperm.default),
)
_WAITING = (aten._local_scalar_dense.default, aten.nonzero.default, aten.equal.default)
_INDEXING = (aten.index.Tensor, aten.index_put_.default, aten._index_put_impl_.default)


class _Backend(_DummyBackendModule):
    get_rng_state = staticmethod(lambda *_: torch.get_rng_state())
    set_rng_state = staticmethod(lambda state, *_: torch.set_rng_state(state))
    get_amp_supported_dtype = staticmethod(lambda: [torch.float16, torch.bfloat16])


class OnDevice(torch.Tensor):
    __torch_function__ = torch._C._disabled_torch_function_impl

    def __new__(cls, host):
        if host.dtype in refused_dtypes:
            raise TypeError(f"This device has no {host.dtype}")
        layout = (host.shape, host.stride(), host.storage_offset())
        self = cls._make_wrapper_subclass(cls, *layout, dtype=host.dtype, device=f"{NAME}:0")
        self.host = host
        return self

    def tolist(self):
        return self.cpu().tolist()

    def __repr__(self):
        return f"OnDevice({self.host})"

    def __format__(self, spec):
        return format(self.host, spec)

    @classmethod
    def __torch_dispatch__(cls, operation, types, args=(), kwargs=None):
        return _run(operation, *args, **kwargs or {})


def _mapped(function, value):
    """Several times faster than torch's tree_map, which would take most of the time."""
    if isinstance(value, torch.Tensor):
        return function(value)
    if type(value) in (list, tuple):
        return type(value)([_mapped(function, part) for part in value])
    if type(value) is dict:
        return {name: _mapped(function, part) for name, part in value.items()}
    return value


@cache
def _aliases(operation):
    return any(argument.alias_info for argument in operation._schema.arguments)


def _run(operation, *args, **kwargs):
    calls[operation] += 1
    checked = (args[0], args[2:]) if operation in _INDEXING else (args, kwargs)
    _mapped((tensors := []).append, checked)
    if operation not in _CROSSING and any(t.is_cpu and t.ndim for t in tensors):
        raise RuntimeError(f"{operation} was given tensors on two devices")
    if refused_dtypes & {kwargs.get("dtype"), *(t.dtype for t in tensors)}:
        raise TypeError(f"{operation} needs a dtype that this device lacks")
    leaves = kwargs.get("device") is not None and torch.device(kwargs["device"]).type != NAME
    arrives = operation in _CROSSING and any(t.is_cpu for t in tensors)
    is_queued = kwargs.get("non_blocking") or (operation is _COPY and args[2:] == (True,))
    if leaves or operation in _WAITING or (arrives and not is_queued):
        waits.append(operation)
    on_host = kwargs | {"device": "cpu"} if kwargs.get("device") and not leaves else kwargs
    host_args, host_kwargs = _mapped(lambda x: getattr(x, "host", x), (args, on_host))
    with torch.inference_mode(False), torch.no_grad(), torch.autocast("cpu", enabled=False):
        result = operation(*host_args, **host_kwargs)
    if operation is _COPY:
        return args[0]
    if leaves:
        return result
    result = _mapped(OnDevice, result)
    if not _aliases(operation):
        return result
    return return_and_correct_aliasing(operation, args, kwargs, result)


def install(mode):
    """Lightning and `zoo` then find it where they look for Apple's MPS."""
    _setup_privateuseone_for_python_backend(NAME, _Backend())
    refused_dtypes.update([torch.float64] * (mode == "mps"))
    torch.__future__.set_swap_module_params_on_conversion(True)
    install.kernels = torch.library.Library("aten", "IMPL")
    for operation in _FACTORIES:
        install.kernels.impl(operation, partial(_run, operation), "PrivateUse1")
    install.kernels.impl(
        "_copy_from", lambda new, old, *rest: _run(_COPY, old, new, *rest), "PrivateUse1"
    )
    device = torch.device(NAME, 0)
    for accelerator in (MPSAccelerator, fabric_mps.MPSAccelerator):
        accelerator.is_available = staticmethod(lambda: True)
        accelerator.parse_devices = staticmethod(lambda _: [0])
        accelerator.get_parallel_devices = staticmethod(lambda _: [device])
        accelerator.setup_device = lambda *_: None
    return device
