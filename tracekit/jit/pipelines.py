"""Spares numba work that these kernels do not need. This reaches into numba, so it is for the tested release alone."""

import sys
from importlib import import_module
from typing import Any

from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler


class KernelPipeline(Compiler):  # type: ignore[misc]
    def __init__(self, *arguments: Any) -> None:
        load_the_compiler()
        super().__init__(*arguments)


class HelperPipeline(KernelPipeline):
    """A helper is only ever inlined, so it needs no machine code of its own."""

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self.state.library = _LinkOnlyLibrary(self.state.targetctx.codegen(), "helper")


class _LinkOnlyLibrary(JITCodeLibrary):  # type: ignore[misc]
    @property
    def codegen(self) -> Any:
        return self

    def set_env(self, *_: Any) -> None:
        """Stands in for the code generator's, which needs machine code."""

    def get_pointer_to_function(self, _: str) -> int:
        self._ensure_finalized()
        return 0

    def _finalize_final_module(self) -> None:
        self._finalized = True


def load_the_compiler() -> None:
    """numba imports SciPy's BLAS only to see that it is there, which takes as long as all its own modules."""
    if "numba.np.arraymath" not in sys.modules:
        linalg: Any = import_module("numba.np.linalg")
        check, linalg.ensure_blas = linalg.ensure_blas, lambda: None
        try:
            arraymath: Any = import_module("numba.np.arraymath")
            arraymath.ensure_blas = check
        finally:
            linalg.ensure_blas = check
