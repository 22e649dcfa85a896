"""The arguments of the public functions that are commands too. Importing this loads nothing heavy."""

import os
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, field
from typing import Annotated

from ..core.advice import AdviceOptions
from ..core.options import AnyPath, ExecutionOptions, Force, Option, Options, Paths, Plugins, Seed, ZipfOptions
from ..core.quantities import DEFAULT_SIZES
from ..core.read_options import RawLogOptions, ReadOptions
from ..core.record_options import ADDRESS_FORMS, RecordOptions
from ..core.replay_options import Extent, MissOptions, RegretOptions, ReplayOptions, SizeOptions, UnitOption

_SIZES = "Items (1000), shares (2%), bytes (64MiB, 100m), ranges (0.1%..20%:50) or unlimited."
_STORE = "Store the results, and make the run resumable."
_OUTPUT = ("-o", "--output")
TraceOutput = Annotated[AnyPath, Option("The trace folder to write.", "NAME.trace", flags=_OUTPUT)]


@dataclass(frozen=True, eq=False, repr=False)
class IngestCall(ReadOptions):
    raw: Annotated[Paths, Option("Files, folders, or - for standard input.", "RAW...", repeats=True)]
    output: TraceOutput
    force: Force = field(default=False, kw_only=True)


@dataclass(frozen=True, eq=False, repr=False)
class RecordCall(RecordOptions):
    server: Annotated[str, Option(ADDRESS_FORMS, "ADDRESS")]
    output: TraceOutput
    force: Force = field(default=False, kw_only=True)


@dataclass(frozen=True, eq=False, repr=False)
class InfoCall(ReadOptions):
    trace: Annotated[AnyPath, Option("A trace folder, or a raw log.", "TRACE")]


@dataclass(frozen=True, eq=False, repr=False)
class ZipfCall(ZipfOptions):
    output: TraceOutput
    force: Force = field(default=False, kw_only=True)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class RotatingZipfCall(ZipfCall):
    period: Annotated[int, Option("Requests between rotations.", "N", least=1)] = 100_000
    top: Annotated[int | None, Option("Objects that rotate. By default 10000, or all if fewer.", "N", least=1)] = None
    shift: Annotated[int, Option("Places by which they move.", "N", least=0)] = 500


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class SweepCall(ExecutionOptions, RawLogOptions):
    output: Annotated[AnyPath | None, Option(_STORE, "NAME.results", flags=_OUTPUT)] = None
    plugins: Plugins = ()


@dataclass(frozen=True, eq=False, repr=False)
class ReplayCall(ReplayOptions, SweepCall):
    traces: Annotated[Paths, Option("Trace folders, or raw logs.", "TRACE...", repeats=True)]
    _: KW_ONLY
    sizes: Annotated[str | int | Sequence[str | int], Option(_SIZES, "S,S")] = DEFAULT_SIZES
    unit: UnitOption = None
    profile: bool = True


@dataclass(frozen=True, eq=False, repr=False)
class SizeCall(SizeOptions, SweepCall):
    trace: Annotated[AnyPath, Option("A raw log, or a trace folder.", "TRACE")]
    profile: bool = field(default=True, kw_only=True)


@dataclass(frozen=True, eq=False, repr=False)
class AdviseCall(AdviceOptions, RawLogOptions):
    logs: Annotated[Paths, Option("The logs of one cache, or a trace of them.", "LOG...", repeats=True)]
    _: KW_ONLY
    output: Annotated[AnyPath | None, Option("Store the advice.", "NAME.results", flags=_OUTPUT)] = None
    force: Force = False


@dataclass(frozen=True, eq=False, repr=False)
class AnalyzeCall(ReadOptions):
    traces: Annotated[Paths, Option("Trace folders, or raw logs.", "TRACE...", repeats=True)]
    _: KW_ONLY
    output: Annotated[AnyPath | None, Option("Store the analysis.", "NAME.results", flags=_OUTPUT)] = None
    force: Force = False


@dataclass(frozen=True, eq=False, repr=False)
class MissesCall(MissOptions, RawLogOptions):
    trace: Annotated[AnyPath, Option("A trace folder, or a raw log.", "TRACE")]
    output: TraceOutput
    _: KW_ONLY
    plugins: Plugins = ()
    force: Force = False


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class RegretCall(RegretOptions, SweepCall):
    pass


@dataclass(frozen=True, eq=False, repr=False)
class ReproduceCall(ExecutionOptions, RawLogOptions):
    output: Annotated[AnyPath, Option("The folder for the report and its data.", "FOLDER", flags=_OUTPUT)]
    _: KW_ONLY
    web: Annotated[AnyPath | None, Option("Your web trace or log, in place of the paper's IBM trace.", "TRACE")] = None
    youtube: Annotated[AnyPath | None, Option("Your YouTube trace or view counts.", "TRACE")] = None
    quick: Annotated[bool, Option("Fewer and shorter runs: about a minute, not ten.")] = False
    runs: Annotated[int | None, Option("At least so many runs of each experiment.", "N", least=1)] = None
    seed: Seed = 0

    @property
    def extent(self) -> Extent:
        return Extent(self.quick, self.runs, self.seed)

    @property
    def traces(self) -> dict[str, str]:
        given = {"web": self.web, "youtube": self.youtube}
        return {key: os.fspath(path) for key, path in given.items() if path is not None}


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class PoliciesCall(Options):
    plugins: Plugins = ()
