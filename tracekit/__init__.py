"""Replay real logs through cache policies, and get a report.

The names below, and those of `tracekit.plugin`, are the public API. Everything else may change.
"""

from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING

from .errors import TracekitError
from .version import VERSION

if TYPE_CHECKING:
    from .api.exporting import export
    from .api.generating import rotating_zipf, zipf
    from .api.ingesting import ingest
    from .api.listing import list_policies
    from .api.making import make_trace
    from .api.regret_runs import regret
    from .api.replaying import replay
    from .api.reporting import report
    from .api.sizing import size
    from .paper.reproducing import reproduce
    from .store.results import Results, open_results
    from .store.trace import Trace, info, open_trace

# Imported straight from a checkout, `parsers`, `synth` and `reports` stand beside this folder, not in it.
if not (_folder := Path(__file__).parent).joinpath("parsers").is_dir():
    __path__.append(str(_folder.parent))

__version__ = VERSION
__all__ = [
    "Results",
    "Trace",
    "TracekitError",
    "export",
    "info",
    "ingest",
    "list_policies",
    "make_trace",
    "open_results",
    "open_trace",
    "regret",
    "replay",
    "report",
    "reproduce",
    "rotating_zipf",
    "size",
    "zipf",
]

# Loaded on first use: Polars, numba and Matplotlib take most of a second each.
_HOMES = {
    "api.exporting": ("export",),
    "api.generating": ("rotating_zipf", "zipf"),
    "api.ingesting": ("ingest",),
    "api.making": ("make_trace",),
    "api.listing": ("list_policies",),
    "paper.reproducing": ("reproduce",),
    "api.regret_runs": ("regret",),
    "api.replaying": ("replay",),
    "api.reporting": ("report",),
    "api.sizing": ("size",),
    "store.results": ("Results", "open_results"),
    "store.trace": ("Trace", "info", "open_trace"),
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        for home, names in _HOMES.items():
            if name in names:
                return getattr(import_module(f".{home}", __name__), name)
        raise AttributeError(f"module 'tracekit' has no attribute {name!r}")

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
