"""Replays a log on the server's own model, with chosen keys already there when the log first uses them.

The client's fills are taken out, and each miss of the replay fills instead.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import cast

import numpy as np
import polars as pl
from numpy.typing import NDArray

from ....core.accesses import CHANGE, DELETE, EXPIRE, IF_ABSENT, IF_PRESENT, NO_FILL, PROBE, READ, WRITE
from ....core.quantities import SECOND
from ....core.rows import Value
from ....engine.clock import LONGEST, START
from ....engine.workloads import read_only
from ....policies.batches import HIT, Demand, Events, Keyspace
from ....policies.catalogue import find
from ....policies.contract import Server, Setup
from .idle_model import Floats
from .operations import KeyValueLog, has, without
from .outcomes import DELETED, EVICTED, EXPIRED, MISSED, NOT_SEEN_BEFORE, ReadOutcomes

_OP, _TIME, _TTL, _OUTCOME = pl.col("op"), pl.col("time"), pl.col("ttl"), pl.col("outcome")
_FEW_FILLS, _FEWEST_MISSES, _FEWEST_STORES = 0.2, 5, 20
_INSTANT, _FINE_STEPS = 1e-3, 10_000
_COLUMNS = ("row", "item", "op", "flags", "time", "ttl", "is_doubtful")


@dataclass(frozen=True)
class _OnlyKeys:
    """All that a key-value server's model asks of the requests."""

    known: Keyspace

    def keyspace(self) -> Keyspace:
        return self.known


class WarmReplayer:
    def __init__(self, outcomes: ReadOutcomes, log: KeyValueLog, seed: int, *, has_fine_clock: bool) -> None:
        # Redis tells idle times apart only by whole seconds. For a server that does better, the log is slowed down.
        self._second = SECOND * (max(1, _FINE_STEPS / max(log.seconds, _INSTANT)) if has_fine_clock else 1)
        self._keys, rows = log.keys, _with_fill_rule(outcomes.rows.filter(~pl.col("is_absent")))
        self.firsts = _first_uses(rows, np.random.default_rng(seed))
        """A row for each key whose first use depends on its being there: `item`, `time`, `is_hit` and `ttl`."""
        is_extra = pl.any_horizontal("is_fill", "is_echo", "is_sequel", "is_touch")
        # Gone for a reason that the log does not show, and so at every size.
        vanished = rows.filter(MISSED, ~pl.col("is_repeat"), _OUTCOME.is_in([EXPIRED, DELETED]), pl.col("is_hidden"))
        takes_ttl = (_OP == READ) | ((_OP == WRITE) & has(CHANGE))
        parts = (
            self.firsts.with_columns(op=WRITE, flags=0, is_doubtful=False),
            vanished.with_columns(op=DELETE, flags=0),
            rows.filter(~is_extra).with_columns(ttl=pl.when(takes_ttl).then("key_ttl").otherwise(_TTL)),
        )
        kinds = rows.select(_COLUMNS).schema
        events = pl.concat(
            part.select(_COLUMNS).cast(kinds).with_columns(is_earlier=part is parts[0]) for part in parts
        )
        self._events = events.sort("row", maintain_order=True)
        self._earlier = np.flatnonzero(self._events["is_earlier"].to_numpy())
        self._arrays = {name: self._events[name].to_numpy() for name in _COLUMNS}

    def __len__(self) -> int:
        return self._events.height

    def misses(
        self,
        server: "ModelServer",
        items: NDArray[np.bool_],
        held: NDArray[np.bool_],
        ttls: Floats,
        *,
        doubtful_fill: bool = True,
    ) -> NDArray[np.uint32]:
        """The item of each read that misses, among `items`. `held` is by first use, and `ttls` by item."""
        arrays, now = self._arrays, self._keys["ttl"].to_numpy()
        item, old = arrays["item"], arrays["ttl"]
        kept = items[item]
        kept[self._earlier] &= held
        with np.errstate(invalid="ignore", divide="ignore"):
            new = np.where(now[item] > 0, old * (ttls / now)[item], np.maximum(old, ttls[item]))
        early = item[self._earlier]
        new[self._earlier] = np.where(
            ttls[early] > 0, np.maximum(old[self._earlier] + (ttls - now)[early], _INSTANT), 0
        )
        flags = arrays["flags"] if doubtful_fill else arrays["flags"] | arrays["is_doubtful"] * np.uint16(NO_FILL)
        item, ops, collections = item[kept], arrays["op"][kept], self._keys["collection"].to_numpy()
        times, lives = (
            np.round(np.minimum(each[kept] * self._second, LONGEST)).astype(np.int64) for each in (arrays["time"], new)
        )
        columns = (item, self._keys["size"].to_numpy()[item], ops, START + times, lives, flags[kept])
        events = Events(*map(read_only, (*columns, np.repeat(collections[item][:, None], 2, axis=1))))
        cache, answers = server.started(self._keys["key_length"].to_numpy()), np.zeros(len(item), np.uint8)
        cache.serve(cache.state, events, answers)
        return np.asarray(item[(ops == READ) & (answers != HIT)])


@dataclass(frozen=True)
class ModelServer:
    policy: str
    capacity: int
    parameters: Mapping[str, Value]
    seed: int

    def started(self, key_lengths: NDArray[np.int64]) -> Server:
        demand = cast(Demand, _OnlyKeys(Keyspace(key_lengths.astype(np.uint32))))
        rng = np.random.Generator(np.random.SFC64(self.seed))
        setup = Setup(self.capacity, True, len(key_lengths), self.parameters, rng, demand)
        return cast(Server, find(self.policy, None).policy.start(setup))


def _with_fill_rule(rows: pl.DataFrame) -> pl.DataFrame:
    """Whether a miss fills is told for each pattern, and for its probes apart."""
    group, leads = ("pattern", has(PROBE)), MISSED & ~pl.col("is_repeat")
    misses, fills = leads.sum().over(group), (leads & pl.col("answer").is_not_null()).sum().over(group)
    is_told = misses >= _FEWEST_MISSES
    never_fills = pl.when(is_told).then(fills < _FEW_FILLS * misses).otherwise(has(PROBE) & (fills == 0))
    is_read, flags = _OP == READ, without(NO_FILL)
    # Its expiry time is the log's own only after a store, and memcached may not log a delete.
    is_hidden = (_OUTCOME == DELETED) | ~pl.col("is_dated")
    return rows.with_columns(
        flags=pl.when(is_read & never_fills).then(flags | NO_FILL).otherwise(flags),
        is_doubtful=is_read & ~is_told & (pl.col("is_store").sum().over("pattern") >= _FEWEST_STORES),
        is_hidden=is_hidden,
    )


def _first_uses(rows: pl.DataFrame, rng: np.random.Generator) -> pl.DataFrame:
    """The `ttl` of an earlier copy is drawn, and outlasts the hits that it served."""
    ends = (_OP == DELETE) | (_OP == EXPIRE) | pl.col("is_store") | MISSED
    served = (_OP == READ) & (ends.cum_sum() == 0)
    found = rows.group_by("item").agg(pl.exclude("item").first(), last_hit=_TIME.filter(served).max()).sort("row")
    found = found.filter((_OP != DELETE) & ((_OP != WRITE) | has(CHANGE | IF_ABSENT | IF_PRESENT)))
    last_hit, ttl = pl.coalesce("last_hit", "time") + _INSTANT, pl.col("key_ttl")
    expiry = last_hit + pl.lit(pl.Series(rng.random(found.height))) * (ttl - last_hit).clip(0)
    is_hit = pl.when(_OP == READ).then(~_OUTCOME.is_in([NOT_SEEN_BEFORE, EVICTED, EXPIRED, DELETED]))
    return found.select("row", "item", "time", is_hit=is_hit, ttl=pl.when(ttl > 0).then(expiry - _TIME).otherwise(0))
