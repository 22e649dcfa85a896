"""From a log and what the user says of its cache to the advice."""

import math
from collections.abc import Iterator
from dataclasses import astuple
from typing import Any

from ...core.advice import SERVER_TITLES, MissCounts, ServerName
from ...core.errors import TracekitError
from ...core.experiments import AnyAdvice, ServerAdvice
from ...core.progress import progress
from ...core.rows import ChangeRow
from ...core.words import joined, plural
from ...store.traces import StoredTrace, TraceReader
from .changes import Change
from .configuration import configuration
from .fit.miss_causes import miss_causes, summed_by_group
from .fit.present_limits import PresentLimits
from .fit.replays import LogReplayer
from .fit.ttl_fit import TtlFit
from .key_value.plan import KEY_VALUE_SERVERS, KeyValuePlan, is_for_key_value
from .log.cache_log import CacheLog, read_cache_log, sampled_objects
from .log.logged_objects import LoggedObjects, lines_covered, logged_objects, require_cache_log
from .log.query_parameters import ParameterSurvey, is_in_a_url, survey_parameters
from .log.url_groups import url_groups
from .predictions import FEW_LOOKUPS, Prediction, Predictor
from .proposals import Proposer
from .question import Question
from .servers import http_server, writer_of, zone_for

_POOR_FIT = 0.05
_MOST_TTLS = 4


def advice_on(question: Question, trace: TraceReader) -> AnyAdvice:
    return (
        KeyValuePlan(question, trace).advise()
        if is_for_key_value(question, trace)
        else _HttpPlan(question).advise(trace)
    )


class _HttpPlan:
    def __init__(self, question: Question) -> None:
        self._question, self._options, self._given = question, question.options, question.given
        self._asked, self._targets, self._command = question.asked, question.targets, question.command
        self._assumptions: list[str] = []
        self._warnings = list(self._given.cache_path.warnings) if self._given.cache_path else []

    def advise(self, trace: TraceReader) -> ServerAdvice:
        require_cache_log(trace)
        self._warnings += lines_covered(trace, is_stored=isinstance(trace, StoredTrace))
        with progress("Fitting the model", 4) as advance:
            objects = logged_objects(trace)
            has_expired = objects.has_expired_lines
            server = http_server(self._server(trace, has_expired), self._given, has_expired_lines=has_expired)
            self._sizable = server.name != "cdn" and objects.sizes is not None
            self._require_sizable(server.name, trace.name)
            survey, groups = survey_parameters(objects), url_groups(objects)
            sample = sampled_objects(objects, [*survey.needless, *survey.ignored, *self._dropped()], self._options.seed)
            log = read_cache_log(trace, server, objects, groups.of_item, sample)
            log = log.merged(survey.ignored)[0] if survey.ignored else log
            advance(1)
            fit = TtlFit(log, server, survey.needless)
            advance(1)
            replayer = LogReplayer(log, server, fit.idle, fit.pace)
            limits = PresentLimits(replayer, fit, self._given)
            present = limits.summary(has_sizes=self._sizable)
            causes = miss_causes(replayer, fit, limits.limits)
            by_group = summed_by_group(objects, groups, log, fit, causes)
            advance(1)
            misses = MissCounts(*map(sum, zip(*(astuple(each.misses) for each in by_group), strict=True)))
            totals = trace.metadata.requests, trace.metadata.requests - misses.uncacheable, int(objects.hits.sum())
            self._predictor = Predictor(replayer, fit, limits, totals, self._options.seed)
            self._ttls = sorted(list(dict.fromkeys(ttl for each in by_group for ttl in each.ttls))[:_MOST_TTLS])
            proposer = Proposer(self._predictor, present, survey.needless, sizable=self._sizable)
            rows = list(self._rows(proposer, objects))
        self._warnings += [*limits.warnings, *_of_the_fit(log, limits), *self._of_parameters(survey, objects)]
        return ServerAdvice(
            command=self._command,
            policies=[],
            left_out=[],
            log=trace.name,
            server=server.name,
            requests=totals[0],
            hits=totals[2],
            seconds=round(log.seconds),
            misses=misses,
            groups=by_group,
            present=present,
            more_memory=proposer.more_memory() if self._sizable else None,
            too_few_requests=len(log) < FEW_LOOKUPS,
            sample=log.share if log.share < 1 else None,
            assumptions=self._assumptions + (limits.assumptions if self._sizable or server.is_nginx else []),
            warnings=self._warnings,
            rows=rows,
        )

    def _server(self, trace: TraceReader, has_expired: bool) -> ServerName:
        named, shown = self._options.server, writer_of(trace.metadata.origin, has_expired_lines=has_expired)
        owners = [each[0] for each in self._question.owners().values() if len(each) == 1]
        if named in KEY_VALUE_SERVERS:
            raise TracekitError(
                f"{trace.name} is the log of an HTTP cache, not of {SERVER_TITLES[named]}. Leave out --server."
            )
        if (name := named or shown or next((each for each in owners if each not in KEY_VALUE_SERVERS), None)) is None:
            raise TracekitError("This trace does not tell which server wrote it. Give --server nginx, varnish or cdn.")
        self._question.require_suited_to(name, may_be_another=not named)
        if named and shown not in (None, named, "cdn") and named != "cdn":
            self._warnings.append(
                f"The log spells its cache statuses as {SERVER_TITLES[shown]} does, not as {SERVER_TITLES[name]}."
            )
        elif not named and not owners:
            self._assumptions.append(
                f"By its cache statuses, this is the log of {SERVER_TITLES[name]}. If not, give --server."
            )
        return name

    def _require_sizable(self, server: ServerName, name: str) -> None:
        if self._sizable or not (self._given.size or any(change.size for _, change in self._asked)):
            return
        if server == "cdn":
            fix = "Try ttl or drop-params or, if nginx or Varnish wrote it, give --server."
            raise TracekitError(f"{name} is the log of {SERVER_TITLES[server]}, whose size is not modelled. {fix}")
        raise TracekitError(f"{name} has no sizes, so no cache size can be judged by it. Name them with --size-column.")

    def _dropped(self) -> list[str]:
        return list(dict.fromkeys(name for _, change in self._asked for name in change.drop_params or ()))

    def _of_parameters(self, survey: ParameterSurvey, objects: LoggedObjects) -> Iterator[str]:
        if survey.ignored:
            self._assumptions.append(f"The cache seems to leave {joined(survey.ignored)} out of its keys already.")
        if absent := [name for name in self._dropped() if not is_in_a_url(name, objects)]:
            yield f"No URL was found with {joined(absent, 'or')} in its query. Check the spelling."
        if shaping := [name for name in self._dropped() if name in survey.shaping]:
            yield f"Answers differ in size with {joined(shaping)}, so dropping that may serve the wrong content."

    def _rows(self, proposer: Proposer, objects: LoggedObjects) -> Iterator[ChangeRow]:
        def row(role: Any, found: Prediction, typed: str | None = None, target: float | None = None) -> ChangeRow:
            return found.row(
                role,
                typed,
                requests_spared=round(found.gain * int(objects.requests.sum())),
                bytes_spared=None if objects.sizes is None else round(found.bytes_spared),
                configuration=self._configuration(found.change, with_zone=role != "curve"),
                log_needed=found.log_needed,
                target=target,
            )

        yield from (row("what_if", self._predictor.predict(change), typed) for typed, change in self._asked)
        alone, together = proposer.proposed()
        yield from (row("proposed", each) for each in alone)
        yield from [row("together", together)] if together else []
        yield from (row("target", proposer.reaching(target), target=target) for target in self._targets)
        yield from (row("curve", each) for each in (proposer.curve() if self._sizable else ()))

    def _configuration(self, change: Change, *, with_zone: bool) -> str | None:
        predictor, zone = self._predictor, None
        server, present = predictor.replayer.server, predictor.present.readings[0].limits
        holds_more = (change.size or 0) > present.size or (change.inactive or 0) > present.inactive
        if with_zone and server.is_nginx and holds_more and math.isinf(present.keys) and not change.keys_zone:
            zone = zone_for(predictor.keys_held(change))
        return configuration(change, server.name, self._given, self._ttls, zone)


def _of_the_fit(log: CacheLog, limits: PresentLimits) -> Iterator[str]:
    if len(log) < FEW_LOOKUPS:
        yield f"The log has only {plural(len(log), 'lookup')}, too few for any figure but the present hit rate."
    elif limits.began_empty:
        yield "The cache seems to have been empty when the log began, so all rates are lower than a warm cache's."
    if limits.hides_ttls:
        yield "The cache evicts objects within their grace, which hides their TTLs. Those are taken to be long."
    if limits.misfit > _POOR_FIT:
        yield (
            f"The model gets {limits.misfit:.0%} of the repeated requests wrong, so the ranges are wide. The log may "
            "be of several caches, or there may be purges, Vary or other rules that it does not show."
        )
