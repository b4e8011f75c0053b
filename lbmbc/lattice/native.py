"""From generated code to something to call, by way of a cache on disk.

This is the only module that handles addresses. Machine code checks no index, so whoever binds
arrays to a kernel answers for what its tables point at.
"""

import ctypes
from collections.abc import Mapping, Sequence
from functools import cache
from typing import Any, NamedTuple

import llvmlite
import numpy as np
from llvmlite import binding as llvm

from lbmbc.arrays import Array, Precision
from lbmbc.lattice.cache import kept

_FUNCTION = ctypes.CFUNCTYPE(None, *[ctypes.c_int64] * 4)
"""The table of its arrays' addresses, first, last and step. A call releases the GIL."""

_loaded: dict[str, tuple[int, Any]] = {}
"""The address of each function, and the engine that owns its memory."""


class Kernel(NamedTuple):
    """The LLVM code of a function, and the type of each of its arrays."""

    text: str
    arrays: Mapping[str, type]


class Call:
    """A kernel with its arrays, which it keeps alive. One that it does not read may be None."""

    def __init__(self, kernel: Kernel, **arrays: Array | None) -> None:
        given = [arrays[name] for name in kernel.arrays]
        self._arrays = [np.zeros(0) if array is None else array for array in given]
        for array, (name, kind) in zip(self._arrays, kernel.arrays.items(), strict=True):
            if array.dtype != kind or not array.flags.c_contiguous:
                raise TypeError(f"{name} must be a contiguous array of {kind.__name__}")
        self._table = np.array([array.ctypes.data for array in self._arrays], dtype=np.uintp)
        self._addresses = _address(kernel.text), self._table.ctypes.data
        self._function = _FUNCTION(self._addresses[0])

    def __call__(self, first: int, last: int, step: int) -> None:
        self._function(self._addresses[1], first, last, step)


def directory(calls: Sequence[Call]) -> Array:
    """(calls, 2): what another kernel needs to `invoke` each, for as long as the calls live."""
    return np.array([call._addresses for call in calls], dtype=np.uintp).view(np.int64)


def execution_fault() -> str | None:
    """Why generated code cannot run in this process, where calling it would crash."""
    try:
        llvm.check_jit_execution()
    except OSError:
        return "This system forbids executable memory, which the numba backend needs."
    return None


def lanes(precision: Precision = "float64") -> int:
    """How many values to compute on at once."""
    register = 64 if "+avx512f" in _processor()[1] else 32
    return register // np.dtype(precision).itemsize


def _address(text: str) -> int:
    if text not in _loaded:
        code = _machine_code(text)
        engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), _machine())
        engine.add_object_file(llvm.ObjectFileRef.from_data(code))
        engine.finalize_object()
        _loaded.setdefault(text, (engine.get_function_address("kernel"), engine))
    return _loaded[text][0]


@cache
def _processor() -> tuple[str, str]:
    """Its name and its features."""
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    try:
        return llvm.get_host_cpu_name(), llvm.get_host_cpu_features().flatten()
    except RuntimeError:  # LLVM cannot list the features on every platform
        return llvm.get_host_cpu_name(), ""


def _machine() -> Any:
    """A new one each time, since an engine takes ownership of its machine."""
    name, features = _processor()
    target = llvm.Target.from_triple(llvm.get_process_triple())
    return target.create_target_machine(name, features, opt=3, jit=True)


def _machine_code(text: str) -> bytes:
    """Kept by processor, since the nodes of a cluster may differ and share one home folder."""

    def compile_() -> bytes:
        module = llvm.parse_assembly(text)
        module.verify()
        return bytes(_machine().emit_object(module))

    inputs = text, llvmlite.__version__, llvm.get_process_triple(), *_processor()
    return kept(inputs, ".bin", compile_)
