"""What a user's policy is written against."""

from typing import cast

import numba

from .parsers.compiled.machine import Function
from .policies.contract import Cache, Parameter, Requests, Setup, policy

__all__ = ["Cache", "Parameter", "Requests", "Setup", "kernel", "policy"]


def kernel(function: Function) -> Function:
    """Compiles a function with numba. Indices are checked, so a slip fails one policy and not the process."""
    return cast(Function, numba.njit(nogil=True, boundscheck=True)(function))
