"""From the log of a key-value server and what is known of it to the advice."""

import math
import re
from collections.abc import Iterator
from dataclasses import astuple
from typing import Any, cast

import polars as pl

from ....core.accesses import READ
from ....core.advice import SERVER_TITLES, KeyMissCounts, KeyValueSettings
from ....core.errors import TracekitError
from ....core.experiments import KeyValueAdvice
from ....core.progress import progress
from ....core.quantities import redis_doubt
from ....core.rows import ChangeRow
from ....core.server_statistics import KeyValueServer, ServerStatistics
from ....core.words import joined, rough_duration
from ....store.traces import WRITE_DETAILS, TraceReader
from ...clock_faults import clock_fault
from ..changes import Change
from ..predictions import FEW_LOOKUPS
from ..question import Question
from .answers import with_history
from .idle_model import IdleModel
from .key_groups import key_groups
from .memory import ServerMemory
from .operations import KeyValueLog, read_key_value_log
from .outcomes import MISSED, ReadOutcomes, read_outcomes
from .predictions import KeyValuePrediction, KeyValuePredictor, PresentRate
from .present_server import PresentServer, coverage_warnings, mismatch, present_server, refusal
from .proposals import KeyValueProposer

KEY_VALUE_SERVERS = ("redis", "valkey", "memcached")
_SAFE_SHARE, _SAFE_SECONDS = 1 / 3, 10
_POOR_FIT, _LABEL_ERROR, _TOUCH_ERROR = 0.02, 0.01, 0.01
_UNSTEADY = 0.3
_BURSTS = (
    "The misses come in bursts, so the ranges are wider. If the bursts are one loop over more keys than fit, a size "
    "that holds the whole loop can gain even more than its range says."
)
_RECORD = "`tracekit record` gets them with the log"


def is_for_key_value(question: Question, trace: TraceReader) -> bool:
    origin = trace.metadata.origin
    return origin.format in KEY_VALUE_SERVERS or (
        origin.meaning == "key-value" and question.options.server in KEY_VALUE_SERVERS
    )


class KeyValuePlan:
    def __init__(self, question: Question, trace: TraceReader) -> None:
        self._question, self._trace = question, trace
        self._warnings, self._assumptions = list[str](), list[str]()

    def advise(self) -> KeyValueAdvice:
        question, trace, seed = self._question, self._trace, self._question.options.seed
        _require_usable(trace)
        statistics = question.statistics or trace.metadata.origin.statistics
        name = self._server_name(statistics)
        with progress("Fitting the model", 4) as advance:
            log = read_key_value_log(trace, name, seed)
            statistics = statistics and self._checked(statistics, log, name)
            server = present_server(name, question.given, statistics)
            advance(1)
            rows = with_history(log)
            memory = ServerMemory(IdleModel(rows, log), log, server, trace.metadata.origin.commands)
            is_counted = bool(statistics and statistics.after)
            misses = (
                statistics.rise("misses") / statistics.requests * log.requests.sum()
                if statistics and is_counted
                else None
            )
            self._require_outcomes(is_counted)
            safe_gap = _SAFE_SHARE * memory.age if server.size else min(_SAFE_SECONDS, log.seconds / 10)
            outcomes = read_outcomes(rows, log, safe_gap, misses, seed)
            now = self._present_rate(outcomes, log, statistics if is_counted else None)
            if memory.is_pinned_in_doubt and not is_counted:  # Keys with no TTL may leave no room for the others.
                now = now._replace(low=max(0, now.low - outcomes.resaved_hits / now.requests))
            groups = key_groups(outcomes, log, is_settled=is_counted)
            advance(1)
            proposer, changes = None, []
            if self._can_predict(server, log):
                predictor = KeyValuePredictor(outcomes, log, server, memory, now, seed)
                proposer = KeyValueProposer(predictor, server, memory)
                advance(1)
                changes = list(self._rows(predictor, proposer, server))
                self._assumptions += _of_the_memory(server, memory, changes)
                self._assumptions += [_BURSTS] if predictor.unsteadiness > _UNSTEADY else []
        told = server.snapshot
        present = KeyValueSettings(
            size=int(server.size) if server.size and math.isfinite(server.size) else None,
            maxmemory_policy=server.maxmemory_policy,
            held_bytes=told.used_bytes if told else None,
            keys=told.keys if told else None,
            keys_without_ttl=None
            if told is None or told.keys_with_ttl is None
            else (told.keys or 0) - told.keys_with_ttl,
            evictions=statistics.rise("evictions") if statistics and is_counted else None,
            touched_bytes=sum(group.bytes or 0 for group in groups),
            is_cluster_node=bool(told and told.is_cluster_node),
        )
        return KeyValueAdvice(
            command=question.command,
            policies=[],
            left_out=[],
            log=trace.name,
            server=name,
            requests=now.requests,
            hits=now.hits,
            seconds=round(log.seconds, 3),
            hit_rate_from="statistics" if is_counted else "log" if trace.metadata.logged else "inference",
            hit_rate_low=now.low,
            hit_rate_high=now.high,
            misses=KeyMissCounts(*map(sum, zip(*(astuple(each.misses) for each in groups), strict=True))),
            groups=groups,
            present=present,
            more_memory=proposer.more_memory() if proposer else None,
            too_few_requests=now.requests < FEW_LOOKUPS,
            sample=log.share if log.share < 1 else None,
            assumptions=server.assumptions + self._assumptions,
            warnings=[*server.warnings, *self._warnings, *self._of_the_spelling(name)],
            rows=changes,
        )

    def _server_name(self, statistics: ServerStatistics | None) -> KeyValueServer:
        named, format = self._question.options.server, self._trace.metadata.origin.format
        possible = {"redis": KEY_VALUE_SERVERS[:2], "memcached": KEY_VALUE_SERVERS[2:]}.get(format, KEY_VALUE_SERVERS)
        if named and named not in possible:
            whose = joined([SERVER_TITLES[each] for each in possible], "or")
            raise TracekitError(
                f"{self._trace.name} is the log of {whose}, not of {SERVER_TITLES[named]}. Leave out --server."
            )
        told = statistics.before.server if statistics and statistics.before.server in possible else None
        if named and told and told != named and statistics and statistics.before.version:
            self._warnings.append(f"The statistics are of {SERVER_TITLES[told]}, so the advice goes by that.")
            named = None
        if not named and not told and format == "redis":
            self._assumptions.append(
                "The log is taken to be Redis's. For Valkey, whose keys are smaller, give --server."
            )
        name = cast(KeyValueServer, named or told or possible[0])
        self._question.require_suited_to(name)
        if format not in KEY_VALUE_SERVERS:
            self._assumptions.append("Advice was measured only on the logs of MONITOR and watch, and this is neither.")
        elif self._trace.metadata.writes and not self._trace.columns_of(WRITE_DETAILS):
            self._warnings.append(
                f"{self._trace.name} was stored by an earlier release, which left out many commands and the sizes of "
                "collections. Ingest it again from its log."
            )
        return name

    def _checked(self, statistics: ServerStatistics, log: KeyValueLog, name: KeyValueServer) -> ServerStatistics:
        if cause := mismatch(statistics, log, name):
            if self._question.statistics:
                raise refusal(self._question.options.stats, cause)
            self._warnings.append(f"The recorded counts are left out, since {cause}.")
            return ServerStatistics(statistics.before, None)
        self._warnings += coverage_warnings(statistics, self._trace.metadata.requests)
        return statistics

    def _require_outcomes(self, is_counted: bool) -> None:
        if not (is_counted or self._trace.metadata.logged or self._trace.metadata.writes):
            raise TracekitError(
                f"{self._trace.name} has no writes and no outcomes, so its hits cannot be told from its misses. "
                f"Give the server's statistics with --stats; {_RECORD}."
            )

    def _present_rate(self, outcomes: ReadOutcomes, log: KeyValueLog, counted: ServerStatistics | None) -> PresentRate:
        rows, metadata = outcomes.rows, self._trace.metadata
        requests = metadata.requests - round(rows.filter("is_touch").height / log.share)
        misses = min(requests, round(rows.select(MISSED.sum()).item() / log.share))
        misses = metadata.logged - (metadata.logged_hits or 0) if metadata.logged else misses
        if counted:
            rate = counted.rise("hits") / counted.requests
            if abs(rate - (1 - misses / requests)) > _POOR_FIT:
                self._warnings.append(
                    f"The log suggests a hit rate of {1 - misses / requests:.1%}, and the server counted {rate:.1%}. "
                    "So the figures by pattern and by cause are rough."
                )
            return PresentRate(counted.requests, counted.rise("hits"), rate, rate)
        rate, unstored = 1 - misses / requests, log.requests[outcomes.unstored].sum() / requests
        if metadata.logged:
            repeats = rows.filter(pl.col("op") == READ, pl.col("after").is_not_null()).height / log.share
            low = 1 - misses / max(misses, 1, metadata.requests - repeats) - _TOUCH_ERROR * (1 - rate)
            return PresentRate(requests, requests - misses, max(0, low), max(rate, 1 - misses / metadata.requests))
        error = _LABEL_ERROR + 3 * math.sqrt(misses * (1 - log.share) / log.share) / requests
        low, high = rate - error - outcomes.doubtful_hits / requests, rate + error + float(unstored)
        return PresentRate(requests, requests - misses, max(0, low), min(1, high))

    def _can_predict(self, server: PresentServer, log: KeyValueLog) -> bool:
        if server.size is None:
            lack, fix = (
                "the server's present size is not known",
                f"Give --size, or the statistics with --stats; {_RECORD}.",
            )
        elif not log.keys["is_sized"].any():
            lack, fix = "the log shows the size of no value", "Record it for longer, so that it has some writes."
        else:
            return True
        if self._question.asked or self._question.targets:
            raise TracekitError(f"No change can be predicted, since {lack}. {fix}")
        self._assumptions.append(f"No change is predicted, since {lack}. {fix}")
        return False

    def _rows(
        self, predictor: KeyValuePredictor, proposer: KeyValueProposer, server: PresentServer
    ) -> Iterator[ChangeRow]:
        def row(
            role: Any, found: KeyValuePrediction, typed: str | None = None, target: float | None = None
        ) -> ChangeRow:
            change = found.change
            sets_server = (change.size or change.maxmemory_policy) and not found.refuses_writes
            return found.row(
                role,
                typed,
                requests_spared=round(found.requests_spared),
                bytes_spared=round(found.bytes_spared),
                configuration=server.configuration(found.size, found.maxmemory_policy) if sets_server else None,
                log_needed=None,
                target=target,
                extrapolated=found.is_extrapolated,
                measured=found.is_measured,
                refuses_writes=found.refuses_writes,
            )

        yield from (row("what_if", predictor.predict(change), typed) for typed, change in self._question.asked)
        yield from (row("proposed", each) for each in proposer.proposed())
        yield from (row("target", proposer.reaching(target), target=target) for target in self._question.targets)
        yield from (row("curve", each) for each in proposer.curve())

    def _of_the_spelling(self, name: KeyValueServer) -> Iterator[str]:
        question = self._question
        sizes: list[tuple[str, Change]] = [
            (f"size={question.options.size}", Change(size=question.given.size)),
            *question.asked,
        ]
        for typed, change in sizes if name != "memcached" else ():
            found = change.size and re.search(r"(?i)size ?= ?([0-9.]+ ?[a-z]+)\b(?![-_=])", typed)
            if found and (doubt := redis_doubt(found[1])):
                yield doubt


def _require_usable(trace: TraceReader) -> None:
    if trace.metadata.sample:
        raise TracekitError(f"{trace.name} is a sample. Leave out --sample: advise samples a long log by itself.")
    if "time" not in trace.metadata.columns:
        raise TracekitError(f"{trace.name} has no times, which advise needs. Name them with --time-column.")
    if fault := clock_fault(trace, None, None):
        raise TracekitError(
            f"advise {fault.reason}. If {trace.name} is the log of one server, read it with --sort-time."
        )


def _of_the_memory(server: PresentServer, memory: ServerMemory, rows: list[ChangeRow]) -> Iterator[str]:
    told = server.snapshot
    if server.maxmemory_policy == "noeviction" and any(row.configuration for row in rows if row.role != "curve"):
        yield "Under noeviction a full server refuses writes, so the predictions and the lines are for allkeys-lru."
    if told and told.uptime and memory.is_full and memory.model.horizon < memory.farthest:
        yield (
            f"The server had run for only {rough_duration(told.uptime)}, and a larger one would not have filled in "
            "that time. With a longer run it may hit more."
        )
    if memory.is_pinned_in_doubt:
        yield (
            "Only the statistics tell how much memory the keys with no TTL take. Without --stats, a smaller size may "
            "leave no room for the others, and a larger one may gain more."
        )
