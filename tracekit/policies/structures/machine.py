"""What the policies' kernels are built with."""

from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...jit.compiler import Records, Slot, inlined, kernels_using, slot, zeros
from ...jit.intrinsics import prefetch
from ..batches import Requests

__all__ = ["Records", "Slot", "fetch_ahead", "inlined", "kernel", "prefetch", "size_of", "slot", "zeros"]
_AHEAD = 64
_HERE = Path(__file__).parent
# Compiled code holds the constants or helpers of these files, so a change to any of them must compile it anew.
_CONSTANTS = ("policies/batches.py", "jit/draws.py", "core/accesses.py", "core/quantities.py", "version.py")
_HELPERS = sorted([*_HERE.glob("*.py"), *_HERE.parent.glob("servers/redis_*.py")])
kernel = kernels_using(*_HELPERS, *(_HERE.parent.parent / name for name in _CONSTANTS))


@inlined
def fetch_ahead(per_item: NDArray[Any], requests: Requests, t: int) -> None:
    """Starts loading the state of a request soon to come. It changes no result."""
    if t + _AHEAD < len(requests.items):
        prefetch(per_item, requests.items[np.uint64(t + _AHEAD)])


@inlined
def size_of(requests: Requests, t: int) -> int:
    """The room that request t's item would take."""
    size: int = requests.sizes[t] if len(requests.sizes) else 1
    return size
