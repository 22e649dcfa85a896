"""Raw logs to a stored trace."""

import os
from collections.abc import Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Literal

from ..arguments import checked
from ..errors import TracekitError, require_counts_from
from ..parsers.options import Options
from ..parsers.reading import Reading
from ..store.outputs import AnyPath, check_free, claim
from ..store.sampling import KeySample
from ..store.trace import TRACE, Trace, described, is_trace
from .gathering import gather, own_errors
from .quantities import parse_bytes, parse_share

_LEAST_SHARE = 1e-6


@checked
def ingest(
    raw: AnyPath | Sequence[AnyPath],
    output: AnyPath,
    *,
    format: str | None = None,
    pattern: str | None = None,
    methods: str | None = None,
    statuses: str | None = None,
    strip_query: bool = False,
    key_column: str | int | None = None,
    time_column: str | int | None = None,
    size_column: str | int | None = None,
    op_column: str | int | None = None,
    status_column: str | int | None = None,
    host_column: str | int | None = None,
    cache_status_column: str | int | None = None,
    meaning: Literal["http", "key-value", "block", "prompt", "key"] | None = None,
    time_unit: Literal["s", "ms", "us", "ns"] | None = None,
    page_size: str | int | None = None,
    views_column: str | int | None = None,
    views: Literal["cumulative", "weekly"] | None = None,
    samples_per_week: int | None = None,
    sample: str | float | None = None,
    seed: int = 0,
    date_format: str | None = None,
    decimal_mark: str | None = None,
    delimiter: str | None = None,
    header: bool | None = None,
    encoding: str | None = None,
    sort_time: bool = False,
    max_bad: str | float = "5%",
    strict: bool = False,
    force: bool = False,
) -> Trace:
    """Reads files, folders or `-` into a trace. The options are those of `tracekit ingest`."""
    inputs = [os.fspath(each) for each in ([raw] if isinstance(raw, str | os.PathLike) else raw)]
    require_counts_from(1, samples_per_week=samples_per_week)
    require_counts_from(0, seed=seed)
    if ingested := next((each for each in inputs if is_trace(Path(each))), None):
        raise TracekitError(f"{ingested} is a trace already. Give it to `tracekit replay`.")
    keys = None if sample is None else _key_sample(sample, seed)
    check_free(output, TRACE.kind, force)
    with own_errors(), ExitStack() as scratch:
        options = Options(
            format=format,
            pattern=pattern,
            methods=methods,
            statuses=statuses,
            strip_query=strip_query,
            key_column=_text(key_column),
            time_column=_text(time_column),
            size_column=_text(size_column),
            op_column=_text(op_column),
            status_column=_text(status_column),
            host_column=_text(host_column),
            cache_status_column=_text(cache_status_column),
            meaning=meaning,
            time_unit=time_unit,
            page_size=None if page_size is None else parse_bytes(page_size, "--page-size"),
            views_column=_text(views_column),
            views=views,
            date_format=date_format,
            decimal_mark=decimal_mark,
            delimiter=delimiter,
            header=header,
            encoding=encoding,
            max_bad=parse_share(max_bad, "--max-bad"),
            strict=strict,
        )
        reading = Reading(inputs, options, scratch, leave_out=Path(output))
        claimed = scratch.enter_context(claim(output, TRACE.kind, force))
        gather(reading, claimed.scratch, samples_per_week, seed, sort_time, keys).store(claimed)
    return described(Path(output))


def _key_sample(asked: str | float, seed: int) -> KeySample | None:
    share = parse_share(asked, "--sample")
    if share < _LEAST_SHARE or str(asked).strip() == "1":
        raise TracekitError(f"--sample cannot be {asked!r}. Give a share of the keys from 0.0001% up, such as 1%.")
    return KeySample(share, seed) if share < 1 else None


def _text(column: str | int | None) -> str | None:
    return None if column is None else str(column)
