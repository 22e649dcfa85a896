"""Whether each read hit, and if not, why. MONITOR logs no outcomes, so they are told from what the client did next."""

import math
from dataclasses import dataclass
from itertools import product

import numpy as np
import polars as pl
from numpy.typing import NDArray

from ....core.accesses import (
    CHANGE,
    DELETE,
    EXPIRE,
    FILL_SECONDS,
    IF_ABSENT,
    IF_PRESENT,
    LOGGED_HIT,
    NO_STATUS,
    PROBE,
    READ,
    WRITE,
)
from ....policies.structures.machine import Records, kernel
from ....policies.structures.objects import NEVER, sets_expiry
from .operations import KeyValueLog, has

HIT, NOT_SEEN_BEFORE, EVICTED, EXPIRED, DELETED, ABSENT = range(6)
_RESAVES, _FEWEST_TO_TELL = 0.05, 30
_CLOSE_ENOUGH, _MOST_TRIED = 0.002, 10
_HABIT, _TOUCH_HABIT = 0.5, 0.1
_STEP = pl.Schema({"item": pl.UInt32, "flags": pl.UInt16, "time": pl.Float64, "ttl": pl.Float64})
_STEP.update(dict.fromkeys(("op", "logged", "suspicion"), pl.UInt8()))
KEY = np.dtype([("until", "f8"), ("gone", "u1"), ("missed", "?")])
_OP, _GAP, _OUTCOME, _SUSPECT = pl.col("op"), pl.col("gap"), pl.col("outcome"), pl.col("is_suspect")
_IS_READ, _IS_ANSWERED = _OP == READ, pl.col("answer").is_not_null()
MISSED = _IS_READ & (_OUTCOME != HIT)


@dataclass(frozen=True)
class ReadOutcomes:
    rows: pl.DataFrame
    """The operations, with each read's `outcome` and these marks.

    | Column | Marks |
    |---|---|
    | `is_repeat` | A miss of a key that has missed already, and has not been stored since |
    | `is_fill` | The store that answers a miss |
    | `is_echo`, `is_sequel` | A read that the client makes after each fill, or after each hit |
    | `is_touch` | A get that memcached seems to have logged for another command |
    | `is_absent` | An operation on a key that the server never held |
    """
    unstored: list[int]
    """The patterns that nobody writes, whose keys are always absent or always there."""
    doubtful_hits: float
    """Reads that count as hits only because nothing shows a miss, in the whole log."""
    resaved_hits: float = 0
    """Other reads that a store answers, which count as hits because no key is evicted so soon."""


def read_outcomes(
    rows: pl.DataFrame, log: KeyValueLog, safe_gap: float, misses: float | None, seed: int
) -> ReadOutcomes:
    """`rows` have their history. No key is evicted within `safe_gap` of a use. `misses` is the server's own count."""
    is_near = _GAP.lt(safe_gap).fill_null(False)
    rows = rows.with_columns(is_near=is_near, luck=np.random.default_rng(seed).random(rows.height))
    rows = rows.with_columns(is_unwritten=~(_OP == WRITE).any().over("item"))
    if rows.select((_IS_READ & (pl.col("logged") != NO_STATUS)).any()).item():
        never_hit = (pl.col("logged") != LOGGED_HIT).all().over("item")
        rows = _followed(rows.with_columns(is_suspect=False, is_absent=pl.col("is_unwritten") & never_hit))
        return ReadOutcomes(_with_habits(rows, is_logged=True), [], 0)
    rows = _with_suspects(rows.with_columns(is_absent=False))
    is_unstored = (log.by_pattern(rows.filter(_OP == WRITE)["item"].to_numpy()) == 0) & (log.requests > 0)
    unstored = sorted(np.flatnonzero(is_unstored).tolist(), key=lambda pattern: -log.requests[pattern])
    if misses is None:
        rows = _followed(rows.with_columns(is_absent=pl.col("pattern").is_in(unstored)))
    else:
        rows = _matched(_followed(rows), log, unstored, misses)
    doubtful = rows.select((_in_doubt() & ~pl.col("pattern").is_in(unstored)).sum()).item() / log.share
    resaved = rows.filter(_OUTCOME == HIT, _IS_ANSWERED, ~_in_doubt()).height / log.share
    return ReadOutcomes(_with_habits(rows, is_logged=False), unstored, doubtful, resaved)


def _with_suspects(rows: pl.DataFrame) -> pl.DataFrame:
    """A read that is answered by a store has missed, unless its key was surely there, or is always saved again."""
    is_near, is_dated = pl.col("is_near"), pl.col("is_dated")
    rows = _followed(rows.with_columns(is_suspect=_IS_ANSWERED & ~is_near))
    sure, unsure = _IS_READ & is_near & is_dated & (_OUTCOME == HIT), _IS_READ & ~is_near
    resaved = ((sure & _IS_ANSWERED).sum() / sure.sum().clip(_FEWEST_TO_TELL)).over("pattern")
    rows = rows.with_columns(resaved=pl.when(resaved > _RESAVES).then(resaved).otherwise(0))
    resaved, answered = pl.col("resaved"), ((unsure & _IS_ANSWERED).sum() / unsure.sum()).over("pattern")
    truly = ((answered - resaved) / (1 - resaved) / answered).fill_nan(0)
    # An expiry time from before the log may have come.
    may_expire = ~is_dated & (pl.col("key_ttl") > 0) & (pl.col("time") <= pl.col("key_ttl") + FILL_SECONDS)
    is_suspect = pl.when(is_near).then(may_expire & (resaved == 0)).otherwise(pl.col("luck") < truly)
    return rows.with_columns(is_suspect=_IS_ANSWERED & is_suspect)


def _in_doubt() -> pl.Expr:
    """Hits whose miss would look the same: the client stores either way, or never stores after a read."""
    fills = (MISSED & _IS_ANSWERED).sum().over("pattern") > _RESAVES * (_OP == WRITE).sum().over("pattern")
    either_way = _IS_ANSWERED & (pl.col("resaved") > 0) & ~pl.col("is_near")
    return _IS_READ & (_OUTCOME == HIT) & (either_way | (~fills & ~pl.col("is_written")))


def _matched(rows: pl.DataFrame, log: KeyValueLog, unstored: list[int], misses: float) -> pl.DataFrame:
    """Decides the reads that are in doubt so that the misses come to the server's count."""

    def lacking() -> float:
        return misses * log.share - float(rows.select(MISSED.sum()).item())

    counts = rows.filter(_IS_READ, _OUTCOME == HIT)["pattern"].to_numpy()
    tried, rest = unstored[:_MOST_TRIED], unstored[_MOST_TRIED:]
    reads = np.bincount(counts, minlength=len(log.patterns))
    choices = np.array(list(product((0, 1), repeat=len(tried)))).reshape(2 ** len(tried), len(tried))
    best = choices[np.abs(lacking() - reads[rest].sum() - choices @ reads[tried]).argmin()]
    absent = [*(pattern for pattern, is_absent in zip(tried, best, strict=True) if is_absent), *rest]
    rows = _followed(rows.with_columns(is_absent=pl.col("pattern").is_in(absent)))
    is_hit, is_first = _IS_READ & (_OUTCOME == HIT), _GAP.is_null()
    tolerance = _CLOSE_ENOUGH * len(counts) + 3 * math.sqrt(misses * log.share * (1 - log.share))
    # The likeliest cause of a difference comes first. If a first read misses, so do its key's unanswered reads.
    unanswered = (is_hit & ~pl.col("is_written")).sum().over("item")
    for column, candidates, weight in (
        ("is_suspect", is_hit & _IS_ANSWERED & (pl.col("resaved") > 0), pl.lit(1)),
        ("is_suspect", _in_doubt() & is_first, unanswered),
        ("is_absent", is_hit & is_first & pl.col("is_unwritten"), unanswered),
    ):
        if (count := lacking()) > tolerance:
            chosen = _longest_idle(rows, candidates, weight, count)
            spread = chosen.any().over("item") if column == "is_absent" else chosen
            rows = _followed(rows.with_columns(pl.col(column) | spread))
    if (count := -lacking()) > tolerance:
        rows = _followed(rows.with_columns(_SUSPECT & ~_longest_idle(rows, _SUSPECT, pl.lit(1), count, reverse=True)))
    return rows


def _longest_idle(
    rows: pl.DataFrame, candidates: pl.Expr, weight: pl.Expr, total: float, reverse: bool = False
) -> pl.Expr:
    found = rows.with_columns(weight=weight).filter(candidates)
    found = found.sort(_GAP.fill_null(math.inf), "luck", descending=not reverse)
    return pl.col("row").is_in(found.filter(pl.col("weight").cum_sum() <= total)["row"].implode())


def _followed(rows: pl.DataFrame) -> pl.DataFrame:
    # Where memcached logs a miss that nothing explains, a delete has gone unlogged.
    soon = pl.when("is_dated", pl.col("logged") != NO_STATUS).then(DELETED).otherwise(EXPIRED)
    unseen = pl.when("is_absent").then(ABSENT).when(_GAP.is_null()).then(NOT_SEEN_BEFORE)
    cause = unseen.when("is_near").then(soon).otherwise(EVICTED)
    is_missed = _SUSPECT | pl.col("is_absent") | ~pl.col("logged").is_in([LOGGED_HIT, NO_STATUS])
    steps = rows.with_columns(suspicion=pl.when(is_missed).then(cause).otherwise(HIT)).select(list(_STEP)).cast(_STEP)
    keys = np.zeros(int(rows["item"].to_numpy().max(initial=0)) + 1, KEY)
    keys["until"] = NEVER
    outcomes, repeats = np.zeros(rows.height, np.uint8), np.zeros(rows.height, np.bool_)
    follow_keys(steps.to_numpy(structured=True), keys, outcomes, repeats)
    return rows.with_columns(outcome=outcomes, is_repeat=repeats)


@kernel
def follow_keys(steps: Records, keys: Records, outcomes: NDArray[np.uint8], repeats: NDArray[np.bool_]) -> None:
    """A key that has missed, expired or been deleted is `gone`, for that cause, until it is stored."""
    for t, step in enumerate(steps):
        key, op, flags = keys[step["item"]], step["op"], step["flags"]
        renewed = step["time"] + step["ttl"] if step["ttl"] else NEVER
        if key["until"] < step["time"]:
            key["gone"], key["until"] = key["gone"] or EXPIRED, NEVER
        if op == READ:
            key["gone"] = HIT if step["logged"] == LOGGED_HIT else key["gone"] or step["suspicion"]
            outcomes[t], repeats[t] = key["gone"], key["missed"] and key["gone"] != HIT
            key["missed"] = key["gone"] != HIT
        elif op == DELETE:
            key["gone"] = key["gone"] or DELETED
        elif op == EXPIRE:
            if not key["gone"] and sets_expiry(flags, key["until"], renewed):
                key["until"] = renewed
        elif not flags & (IF_PRESENT if key["gone"] else IF_ABSENT | CHANGE):
            key["gone"], key["until"], key["missed"] = HIT, renewed, False


def _with_habits(rows: pl.DataFrame, *, is_logged: bool) -> pl.DataFrame:
    rows = rows.with_columns(is_fill=pl.col("row").is_in(rows.filter(MISSED)["answer"].drop_nulls().implode()))
    is_hit = _IS_READ & (_OUTCOME == HIT)

    def follows(first: pl.Expr, share: float) -> pl.Expr:
        found = is_hit & first.gather(pl.col("after")).fill_null(False)
        is_habit = pl.col("found").sum().over("pattern") >= share * first.sum().over("pattern")
        return pl.lit(rows.with_columns(found=found).select(pl.col("found") & is_habit).to_series())

    return rows.with_columns(
        is_echo=follows(pl.col("is_fill"), _HABIT),
        is_sequel=follows(is_hit & has(PROBE), _HABIT),
        is_touch=follows(is_hit, _TOUCH_HABIT) & is_logged,
    )
