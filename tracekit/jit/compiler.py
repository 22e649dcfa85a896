"""How kernels are compiled, and the arrays that hold their state."""

import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, Protocol, TypeVar, cast

import numba
import numpy as np
from numba.core.runtime import rtsys
from numpy.typing import DTypeLike, NDArray

from .code_cache import keep_sound
from .compile_progress import announce
from .pipelines import HelperPipeline, KernelPipeline

Function = TypeVar("Function", bound=Callable[..., Any])
Slot = NDArray[np.int64]
Records = NDArray[Any]
_TESTED_NUMBA = "0.68."
_INTRINSICS = Path(__file__).with_name("intrinsics.py")
_HUGE_PAGE = 2 << 20

# Without numba's reference counting, passing a tuple of arrays to a helper is free. The price is
# that compiled code cannot allocate, so every array is made beforehand.
_OPTIONS: dict[str, Any] = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}


class Compiler(Protocol):
    def __call__(self, function: Function) -> Function: ...


def kernels_using(*helpers: Path) -> Compiler:
    """The decorator for loops that Python calls: compiled once, kept on disk, and run without the GIL."""
    source = zlib.crc32(b"".join(file.read_bytes() for file in (Path(__file__), _INTRINSICS, *helpers)))

    def kernel(function: Function) -> Function:
        # numba notices a change to the kernel's own file only, and only after it has unpickled that version's types.
        own = Path(function.__code__.co_filename)
        function.__qualname__ += f"_{zlib.crc32(own.read_bytes(), source):08x}"
        try:
            compiled = numba.njit(cache=True, nogil=True, **_options(KernelPipeline))(function)
        except RuntimeError:  # No folder can be written.
            compiled = numba.njit(nogil=True, **_options(KernelPipeline))(function)
        _load_without_the_compiler(compiled)
        keep_sound(compiled)
        announce(compiled)
        return cast(Function, compiled)

    return kernel


def _options(pipeline: type) -> dict[str, Any]:
    return _OPTIONS | ({"pipeline_class": pipeline} if numba.__version__.startswith(_TESTED_NUMBA) else {})


def _load_without_the_compiler(compiled: Any) -> None:
    """Before it loads cached code, numba imports all that it could compile, SciPy included.

    These kernels need only its runtime. This reaches into numba, so it is done only under
    the release that it was tested with; under others, kernels load the usual way.
    """

    def load(signature: Any, context: Any) -> Any:
        rtsys.initialize(context)
        return compiled._cache._load_overload(signature, context)

    if compiled.stats.cache_path and numba.__version__.startswith(_TESTED_NUMBA):
        compiled._cache.load_overload = load


def inlined(function: Function) -> Function:
    """A helper that only compiled code can call."""
    return cast(Function, numba.njit(forceinline=True, no_cpython_wrapper=True, **_options(HelperPipeline))(function))


def slot(value: int = 0) -> Slot:
    """A number that a kernel can change: read and write it as `name[0]`."""
    return np.array([value], np.int64)


def zeros(length: int, dtype: DTypeLike) -> NDArray[Any]:
    """For state that is read at random. A large array is laid on huge pages, which spares TLB misses."""
    size = length * np.dtype(dtype).itemsize
    if size < _HUGE_PAGE // 4:
        return np.zeros(length, dtype)
    # NumPy asks for huge pages from 4 MiB up. Those that are never touched cost nothing.
    room = np.zeros(size + 2 * _HUGE_PAGE, np.uint8)
    start = -room.ctypes.data % _HUGE_PAGE
    return room[start : start + size].view(dtype)
