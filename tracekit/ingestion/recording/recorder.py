"""Follows MONITOR or `watch` for a time, and stores it as a trace with the server's statistics."""

import signal
import threading
import time
from collections.abc import Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, replace
from pathlib import Path

from ...core.errors import NoRequestError, TracekitError, warn
from ...core.options import AnyPath
from ...core.progress import progress
from ...core.read_options import ReadOptions
from ...core.record_options import RecordOptions
from ...core.server_statistics import ServerStatistics, Snapshot
from ...core.words import rough_duration
from ...parsers.io.sources import piped
from ...parsers.log_reader import LogReader
from ...store.outputs import claim
from ...store.traces import TRACE, StoredTrace, open_stored
from ..logs import read_trace
from ..unsaved_trace import UnsavedTrace
from .address import Address, parse_address
from .feed import Feed
from .link import CHUNK, Link, linked

_POLL_SECONDS = 0.1
_REDIS_DRAIN_SECONDS, _MEMCACHED_DRAIN_SECONDS = 10, 1.5
"""memcached's logger may sleep for a second."""
_SLOWS = "MONITOR slows a busy server, and can halve its throughput. Ctrl-C stops it, and keeps what was recorded."


@dataclass
class _Ending:
    seconds: float = 0
    cause: str | None = None
    """Why it ended early."""
    is_fault: bool = False
    after: Snapshot | None = None


def record_server(server: str, options: RecordOptions, output: AnyPath, force: bool) -> tuple[StoredTrace, bool]:
    """Also tells whether a fault cut it short."""
    address, feed = parse_address(server), Feed()
    if not address.has_tls and (options.cacert or options.cert):
        raise TracekitError("--cacert and --cert are for TLS. Start the address with rediss://, or leave them out.")
    with claim(output, TRACE.kind, force) as claimed, ThreadPoolExecutor(1) as thread, ExitStack() as connection:
        connection.callback(feed.close)
        link = connection.enter_context(linked(address, options))
        format = "memcached" if link.is_memcached else "redis"
        if not link.is_memcached:
            warn(_SLOWS)
        before = link.snapshot()
        feed.put(link.follow())
        with _signals_held() as signals:
            reading = thread.submit(_read, feed, format, claimed.scratch)
            ending = _receive(link, feed, options.seconds, reading, signals)
            _finish(link, feed, before, ending, address, options)
            connection.close()
            _with_statistics(_result(reading, address, ending), before, ending).store(claimed)
    return open_stored(Path(output), just_written=True), ending.is_fault


def _read(feed: Feed, format: str, scratch: Path) -> UnsavedTrace:
    with ExitStack() as inputs:
        # A recording cannot be read again, so malformed lines are counted and never refuse it.
        options = ReadOptions(format=format, max_bad="100%")
        reader = LogReader([piped(f"a running {format}", feed)], options, inputs, scratch)
        return read_trace(reader, scratch, shows_progress=False)


@contextmanager
def _signals_held() -> Iterator[list[int]]:
    """Ctrl-C only ends the recording, and other signals wait until it is stored.

    Left alone, Polars would hear Ctrl-C too, and break off the reading in the other thread.
    """
    heard: list[int] = []
    is_main = threading.current_thread() is threading.main_thread()
    numbers = [each for each in signal.Signals if is_main and each.name in ("SIGINT", "SIGTERM", "SIGHUP")]
    with ExitStack() as handlers:
        for number in (each for each in numbers if signal.getsignal(each) not in (signal.SIG_IGN, None)):
            handlers.callback(signal.signal, number, signal.signal(number, lambda number, _: heard.append(number)))
        try:
            yield heard
        finally:
            handlers.close()
            for other in set(heard) - {signal.SIGINT}:
                signal.raise_signal(other)


def _receive(link: Link, feed: Feed, seconds: float, reading: Future[UnsavedTrace], signals: list[int]) -> _Ending:
    ending, began = _Ending(), time.monotonic()
    link.socket.settimeout(_POLL_SECONDS)
    try:
        with progress("Recording", seconds) as advance:
            while ending.seconds < seconds and not (signals or reading.done() or feed.is_full):
                _pass_on(link, feed)
                advance((elapsed := time.monotonic() - began) - ending.seconds)
                ending.seconds = elapsed
    except OSError:
        ending.cause, ending.is_fault = "The connection was lost", True
    if feed.is_full:
        ending.cause, ending.is_fault = "The server logged faster than it could be read", True
    ending.cause = ending.cause or ("The recording was stopped" if signals else None)
    return ending


def _pass_on(link: Link, feed: Feed) -> None:
    try:
        data = link.socket.recv(CHUNK)
    except TimeoutError as error:
        if error.errno:  # The connection has timed out, and not this wait.
            raise
        return
    if not data:
        raise ConnectionError
    feed.put(data)


def _finish(
    link: Link, feed: Feed, before: Snapshot | None, ending: _Ending, address: Address, options: RecordOptions
) -> None:
    """Takes the statistics again, and then the lines that the server had logged by then."""
    with suppress(OSError):
        if not link.is_memcached:
            link.socket.sendall(b"QUIT\r\n")
    with suppress(TracekitError, OSError), linked(address, options) as second:
        ending.after = before and second.snapshot()
    logged = ServerStatistics(before, ending.after).rise("logged_lines") if before and ending.after else None
    until = time.monotonic() + (_MEMCACHED_DRAIN_SECONDS if link.is_memcached else _REDIS_DRAIN_SECONDS)
    with suppress(OSError):
        while time.monotonic() < until and not (link.is_memcached and logged is not None and feed.lines >= logged):
            _pass_on(link, feed)


def _result(reading: Future[UnsavedTrace], address: Address, ending: _Ending) -> UnsavedTrace:
    try:
        return reading.result()
    except NoRequestError:
        cause = f"{ending.cause}. " if ending.cause else ""
        fix = "Record while the application is running."
        raise TracekitError(
            f"{cause}{address} served no read in {rough_duration(ending.seconds)}, so there is no trace. {fix}"
        ) from None


def _with_statistics(trace: UnsavedTrace, before: Snapshot | None, ending: _Ending) -> UnsavedTrace:
    statistics, notices = ServerStatistics(before, ending.after) if before else None, []
    if ending.cause:
        notices.append(
            f"{ending.cause} after {rough_duration(ending.seconds)}. The trace has all that came until then."
        )
    if statistics is None:
        notices.append(
            "The server does not allow INFO or stats, so the trace has no statistics. Give advise its --size."
        )
    elif lost := statistics.rise("lost_lines"):
        notices.append(f"By its statistics, memcached dropped or skipped {lost:,} lines, which the trace lacks.")
    for notice in notices:
        warn(notice)
    if before and before.is_cluster_node:
        warn("This is one node of a cluster, so the trace has only that node's keys.")
    origin = replace(trace.metadata.origin.with_notices("requests", *notices), statistics=statistics)
    return replace(trace, metadata=replace(trace.metadata, origin=origin))
