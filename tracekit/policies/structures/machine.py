"""What the policies' kernels are built with."""

from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...parsers.compiled.machine import (
    Records,
    Slot,
    count_ones,
    inlined,
    kernels_using,
    leading_zeros,
    lowest_one,
    prefetch,
    slot,
    zeros,
)
from ..contract import Requests

__all__ = [
    "Records",
    "Slot",
    "count_ones",
    "fetch_ahead",
    "inlined",
    "kernel",
    "leading_zeros",
    "lowest_one",
    "prefetch",
    "size_of",
    "slot",
    "zeros",
]
_AHEAD = 64
_HERE = Path(__file__).parent
kernel = kernels_using(*sorted(_HERE.glob("*.py")), _HERE.parent / "contract.py", _HERE.parent.parent / "version.py")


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
