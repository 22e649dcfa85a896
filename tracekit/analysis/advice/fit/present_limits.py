"""The present limits of a cache, from the settings that were given and from its log. Where they differ, the log wins.

What neither settles gives further readings, and a prediction's range covers them all.
"""

import math
from dataclasses import dataclass, replace
from itertools import product

from ....core.advice import Limit, PresentSettings
from ....core.words import byte_size, duration, rough_bytes
from ..changes import Change, round_duration, servers_duration, servers_size
from ..log.logged_objects import MISS
from ..servers import keys_in_zone
from ..settings import USUAL_INACTIVE, GivenSettings
from .limit_evidence import LimitEvidence, is_clearly_fewer, is_ruled_out
from .replays import Limits, LogReplayer
from .ttl_fit import TtlFit

_NEAR, _ROUGHLY = 1.5, 2.0
"""The factors within which a setting agrees with the evictions in the log, and with its first requests alone."""
_FEWEST_FIRSTS = 100
_STILL_GROWING = 1.25
_FARTHEST_TOLD = 3
"""In lengths of the log: the longest eviction gap that first requests tell well enough for a warning."""


@dataclass(frozen=True)
class Reading:
    """The scales turn settings into the model's own bytes and keys, whose overheads are not quite the server's."""

    limits: Limits
    size_scale: float = 1.0
    keys_scale: float = 1.0
    uptime: float = math.inf
    """The lookups that the cache had served when the log began, if it has not filled since it started."""

    def after(self, change: Change) -> Limits:
        keys = keys_in_zone(change.keys_zone) if change.keys_zone else self.limits.keys
        size = (change.size or self.limits.size) * self.size_scale
        return Limits(size, keys * self.keys_scale, change.inactive or self.limits.inactive)


class PresentLimits:
    def __init__(self, replayer: LogReplayer, fit: TtlFit, given: GivenSettings) -> None:
        self._replayer, self._fit, self._given = replayer, fit, given
        log = replayer.log
        self._evidence = evidence = LimitEvidence(replayer, fit)
        self._is_nginx, self._size_is_inferred = replayer.server.is_nginx, False
        self.assumptions: list[str] = []
        self.warnings: list[str] = []
        self._others: list[Reading] = []
        """Each is tried with every `inactive` that the log allows."""
        self._uncrossed: list[Reading] = []
        self.limited_by: Limit | None = None
        inactive, inactive_doubts = self._inactive()
        self._base = Limits(inactive=inactive)
        self._room = replayer.room(fit.typical, self._base)
        keys = keys_in_zone(given.keys_zone) if given.keys_zone else math.inf
        self._stated = Limits(given.size or math.inf, keys, inactive)
        by_size, by_keys = self._best(self._base)
        self._evicts = is_clearly_fewer(min(map(evidence.errors, (by_size, by_keys))), evidence.errors(self._base))
        reading = self._from_evictions(by_size, by_keys) if self._evicts else self._from_first_requests()
        self.began_empty = len(log.first) >= _FEWEST_FIRSTS and bool((log.outcomes[log.first] == MISS).all())
        readings = product([reading, *self._others], [inactive, *inactive_doubts])
        crossed = [replace(each, limits=replace(each.limits, inactive=doubt)) for each, doubt in readings]
        young = (replace(each, uptime=0) if self.began_empty else each for each in [*crossed, *self._uncrossed])
        self.readings = list(dict.fromkeys(young))
        self.limits = reading.after(Change())
        eviction_age = replayer.eviction_gap(fit.typical, self.limits) / log.rate
        self.hides_ttls = eviction_age < replayer.server.grace + replayer.server.lru_interval
        """Whether an object that is not evicted is always requested again within its grace."""
        self.misfit = evidence.errors(self.limits) / max(1, evidence.repeats)
        """The share of the repeats of cacheable objects that the model gets wrong."""

    def summary(self, *, has_sizes: bool) -> PresentSettings:
        reading = self.readings[0]
        size, keys, inactive = (None if math.isinf(each) else each for each in vars(reading.limits).values())
        held = self._room.size_at(self._room.gap_within(self.limits)) / reading.size_scale
        return PresentSettings(
            size=round(size) if size and has_sizes else None,
            size_is_inferred=self._size_is_inferred and has_sizes,
            inactive=inactive,
            keys=round(keys) if keys else None,
            limited_by=self.limited_by,
            held_bytes=round(held) if has_sizes else None,
        )

    def _best(self, base: Limits) -> tuple[Limits, Limits]:
        room, steps = self._replayer.room(self._fit.typical, base), len(self._replayer.log)
        by_size = self._evidence.best("size", base, room.size_at(steps))
        return by_size, self._evidence.best("keys", base, room.keys_at(steps)) if self._is_nginx else base

    def _inactive(self) -> tuple[float, list[float]]:
        """Also gives the other values that the log allows."""
        given, evidence = self._given.inactive, self._evidence
        if not self._is_nginx:
            return math.inf, []
        longest = evidence.longest_idle
        expected = given or USUAL_INACTIVE
        base = Limits(inactive=expected if longest <= 1.05 * expected + 1 else math.inf)
        by_room = min((base, *self._best(base)), key=evidence.errors)
        best, errors = evidence.best_inactive(by_room)
        better = best if best < base.inactive and is_clearly_fewer(errors, evidence.errors(by_room)) else None
        shown = better if better and evidence.ends_sharply(better) else None
        if given and (shown or math.isinf(base.inactive)):
            seen = f"removes them after {duration(shown)}" if shown else f"holds them for {longest:,.0f} s and more"
            contradiction = f"The log contradicts inactive={servers_duration(given)} for idle objects"
            self.warnings.append(f"{contradiction}: nginx {seen}. The advice goes by the log.")
        elif given:
            return given, []
        elif shown or (longest > 0.97 * expected and evidence.ends_sharply(base.inactive)):
            shown = shown or expected
            self.assumptions.append(f"The log shows that inactive is {duration(shown)}.")
        if shown:
            return shown, []
        best, alone = evidence.best_inactive(base)
        if is_clearly_fewer(alone, evidence.errors(base)) and not is_clearly_fewer(evidence.errors(by_room), alone):
            # Under steady traffic, a limit on room removes objects after a steady time too.
            self._uncrossed.append(Reading(Limits(inactive=best)))
            self.assumptions.append(
                f"An inactive of {duration(best)} would fit the log too, and the ranges allow for it."
            )
        taken = "nginx's default of 10 min" if base.inactive == USUAL_INACTIVE else "too long to matter"
        if not given:
            self.assumptions.append(f"inactive is taken to be {taken}. Give it with --set inactive=TIME, or --config.")
        return base.inactive, [better or max(USUAL_INACTIVE, round_duration(longest)), math.inf]

    def _from_evictions(self, by_size: Limits, by_keys: Limits) -> Reading:
        given, stated = self._given, self._stated
        size_errors, keys_errors = map(self._evidence.errors, (by_size, by_keys))
        size_agrees, keys_agree = _near(stated.size, by_size.size, _NEAR), _near(stated.keys, by_keys.keys, _NEAR)
        may_be_zone = self._is_nginx and not is_ruled_out(keys_errors, size_errors)
        may_be_size = not is_ruled_out(size_errors, keys_errors)
        if not self._is_nginx or (size_agrees and may_be_size and not keys_agree):
            is_zone = False
        elif keys_agree:
            is_zone = not size_agrees or keys_errors < size_errors
        elif given.keys_zone:
            is_zone = is_clearly_fewer(keys_errors, size_errors)
        else:
            is_zone = is_clearly_fewer(keys_errors, size_errors) or (
                may_be_zone and _NEAR * by_size.size < (given.size or 0)
            )
        if may_be_zone and may_be_size and not (size_agrees or given.keys_zone or (is_zone and given.size)):
            self._others.append(Reading(by_size if is_zone else replace(by_keys, size=stated.size)))
            self.assumptions.append(
                "A full keys_zone and a full max_size both fit the evictions in the log, and the ranges allow for "
                "either. Settle it with --size and --set keys_zone=SIZE, or --config."
            )
        if is_zone:
            return self._limited_by_keys(by_keys, by_size.size)
        peak_keys = self._replayer.replay(self._fit.typical, by_size).peak_keys
        keys = self._zone_beside(peak_keys / self._replayer.log.share)
        return self._limited_by_size(replace(by_size, keys=keys), _NEAR, (0.9, 1.1))

    def _limited_by_keys(self, found: Limits, held_bytes: float) -> Reading:
        given, stated, self.limited_by = self._given, self._stated, "keys_zone"
        size = stated.size
        if size < held_bytes / _NEAR:
            self._contradict_size(f"holds about {rough_bytes(held_bytes)}")
            size = math.inf
        if math.isinf(size) and given.size != math.inf:
            self._doubt_size(replace(found, size=held_bytes))
        if _near(stated.keys, found.keys, _NEAR):
            return Reading(replace(stated, size=size), keys_scale=found.keys / stated.keys)
        evicts = f"nginx evicts when it has about {float(f'{found.keys:.2g}'):,.0f} keys"
        if given.keys_zone:
            self._contradict_zone(evicts)
        else:
            lines = self.warnings if given.size else self.assumptions
            fix = "Confirm that with --set keys_zone=SIZE, or --config."
            lines.append(f"The log shows that {evicts}, whatever their size, so keys_zone seems to be full. {fix}")
        return Reading(replace(found, size=size))

    def _limited_by_size(self, found: Limits, tolerance: float, doubts: tuple[float, ...]) -> Reading:
        given, self.limited_by = self._given, "size"
        if given.size and _near(given.size, found.size, tolerance):
            self._uncrossed.append(Reading(replace(found, size=given.size)))
            return Reading(replace(found, size=given.size), size_scale=found.size / given.size)
        self._size_is_inferred, about = True, rough_bytes(found.size)
        if given.size:
            self._contradict_size(f"evicts as if it had about {about}")
            doubts = (*doubts, found.size / given.size) if math.isfinite(given.size) else doubts
        elif self._replayer.server.name != "cdn":
            basis = "its evictions show" if self._evicts else "its first requests suggest if it is full"
            self.assumptions.append(f"The size is taken to be about {about}, as {basis}. Give it with --size.")
        self._uncrossed += [Reading(replace(found, size=found.size / scale), scale) for scale in doubts]
        return Reading(found)

    def _from_first_requests(self) -> Reading:
        """The log shows no eviction, so the cache is either not full or holds more than the log asks for."""
        given, room, steps = self._given, self._room, len(self._replayer.log)
        gap, least = max(self._fit.eviction_gap, steps), room.size_at(steps)
        stated = replace(self._stated, keys=self._zone_beside(room.keys_at(steps)))
        # nginx passes its size until the manager wakes, which a log of a few seconds may never see.
        if stated.size < least / _NEAR and is_clearly_fewer(*map(self._evidence.errors, (self._base, stated))):
            self._contradict_size(f"holds {rough_bytes(least)} or more")
            stated = replace(stated, size=math.inf)
            given = self._given = replace(given, size=None)
        is_full = self._fit.eviction_gap > steps / 2 and room.size_at(2 * gap) > _STILL_GROWING * room.size_at(gap)
        zone_gap, size_gap = (room.gap_within(each) for each in (Limits(keys=stated.keys), Limits(size=stated.size)))
        if zone_gap < min(size_gap, _ROUGHLY * gap):
            self.limited_by = "keys_zone"
            return Reading(stated)
        found = replace(stated, size=room.size_at(gap))
        if is_full and (not given.size or _near(given.size, found.size, _ROUGHLY)):
            return self._limited_by_size(found, _ROUGHLY, (0.6, 1.6))
        if is_full and found.size < stated.size:
            return self._not_yet_full(stated, found.size, gap)
        if not given.size:
            self._doubt_size(found)
        is_inactive = math.isfinite(stated.inactive) and math.isinf(size_gap)
        self.limited_by = "inactive" if is_inactive else "size" if is_full else None
        return Reading(stated)

    def _not_yet_full(self, stated: Limits, held: float, gap: float) -> Reading:
        """To its first requests, a cache that started lately looks just like a smaller one."""
        steps = len(self._replayer.log)
        if gap < _FARTHEST_TOLD * steps:
            self.warnings.append(
                f"The log suggests that the cache holds only about {rough_bytes(held)}. Either it has not filled since "
                "it last started, or the size given is wrong. The advice goes by the size given."
            )
        else:
            self._others.append(Reading(stated))
        return Reading(stated, uptime=gap - steps / 2)

    def _zone_beside(self, held: float) -> float:
        """The keys of the zone, where that is not what limits the cache."""
        if self._stated.keys < held / _NEAR:
            self._contradict_zone(f"nginx holds about {float(f'{held:.2g}'):,.0f} keys")
            return math.inf
        return max(self._stated.keys, held + 1)

    def _doubt_size(self, tightest: Limits) -> None:
        self._others.append(Reading(replace(tightest, size=1.02 * tightest.size)))
        if self._replayer.server.name != "cdn" and self._given.size is None:
            least = rough_bytes(tightest.size)
            self.assumptions.append(
                f"The log does not show the size, only that it is about {least} or more. It is taken to be no limit. "
                "Give it with --size."
            )

    def _contradict_size(self, seen: str) -> None:
        stated = "no limit" if self._given.size == math.inf else byte_size(self._given.size or 0)
        self.warnings.append(
            f"The log contradicts a size of {stated}: the cache {seen}. The advice goes by the log. Check the "
            "setting, and that the log has all the traffic of one cache and the objects' full sizes."
        )

    def _contradict_zone(self, seen: str) -> None:
        zone = self._given.keys_zone or 0
        holds = f"keys_zone={servers_size(zone)}, which holds {keys_in_zone(zone):,} keys"
        self.warnings.append(f"The log contradicts {holds}: {seen}. The advice goes by the log.")


def _near(one: float, other: float, factor: float) -> bool:
    return math.isfinite(one) and other / factor <= one <= other * factor
