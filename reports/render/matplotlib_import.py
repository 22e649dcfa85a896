"""Matplotlib, imported so that its surroundings cannot break a report. Figures are drawn with no backend."""

import logging
import os
import sys
from contextlib import suppress

# A notebook's MPLBACKEND names a module that a child process may lack, and the import itself checks it.
_backend = None if "matplotlib" in sys.modules else os.environ.pop("MPLBACKEND", None)
# With no writable home it uses a temporary folder, which works, and says so at length.
_log = logging.getLogger("matplotlib")
_level = _log.level
_log.setLevel(logging.ERROR)
try:
    import matplotlib.style
    from matplotlib import figure, font_manager, ticker
finally:
    _log.setLevel(_level)
    if _backend is not None:
        os.environ["MPLBACKEND"] = _backend
if _backend:
    with suppress(ValueError):
        matplotlib.rcParams["backend"] = _backend

__all__ = ["figure", "font_manager", "matplotlib", "ticker"]
