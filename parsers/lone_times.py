"""A lone time far from its neighbours, such as one with a wrong year, would stop the clock or expire everything."""

from collections.abc import Iterator
from itertools import chain

import numpy as np
import polars as pl
from numpy.typing import NDArray

from .accounting import LineAccounting
from .order import YEAR_1990

# In seconds. A slow answer may be logged hours after its start, so a time must be further behind than ahead.
AHEAD, _BEHIND, BEYOND_AN_END = 60, 86_400, 300 * 86_400
_TIMES_THEIR_SPAN = 10
MOST_RECORDS, _MOST_NAMED, _MOST_HELD = 3, 5, 10_000
_FEWEST_RECORDS = 50
_Times = NDArray[np.int64]


class LoneTimes:
    """Gives each the time of the record before it, if it is to `mend` them, and names its line."""

    def __init__(self, *, mend: bool) -> None:
        self._mend, self._count, self._places = mend, 0, list[str]()

    def notes(self) -> list[str]:
        more = f" and {self._count - len(self._places):,} more" if self._count > len(self._places) else ""
        outcome = "so the time beside it is taken" if self._mend else "and is sorted by that time"
        note = f"A time is far from those around it, {outcome}: {'; '.join(self._places)}{more}."
        return [note] if self._count else []

    def of_file(self, batches: Iterator[pl.DataFrame], accounting: LineAccounting) -> Iterator[pl.DataFrame]:
        before, held, done = np.zeros(0, np.int64), None, 0
        for batch in chain(batches, [None]):
            pieces = [each for each in (held, batch) if each is not None]
            if not pieces:
                return
            rows, held = pieces[0] if len(pieces) == 1 else pl.concat(pieces, how="diagonal_relaxed"), None
            if "time" in rows.columns and rows["time"].count():
                column = rows["time"].forward_fill().backward_fill() if rows["time"].has_nulls() else rows["time"]
                times = column.to_numpy()
                if not _is_smooth(times, before):
                    rows, held = self._judged(rows, times, before, accounting, done, is_last=batch is None)
                    times = rows["time"].drop_nulls().to_numpy()
                before = _last_two(np.append(before, times[-_MOST_HELD:]))
            done += rows.height
            yield rows

    def _judged(
        self, rows: pl.DataFrame, times: _Times, before: _Times, accounting: LineAccounting, done: int, *, is_last: bool
    ) -> tuple[pl.DataFrame, pl.DataFrame | None]:
        """The rows that are settled, and those whose later neighbours are still to come."""
        if not is_last and not done and len(times) < _FEWEST_RECORDS:
            return rows.clear(), rows
        starts = np.flatnonzero(np.append(True, times[1:] != times[:-1]))
        ends, runs = np.append(starts[1:], len(times)), times[starts]
        numbers = rows["number"].to_numpy() if "number" in rows.columns else done + 1 + np.arange(len(times))
        is_short = numbers[ends - 1] - numbers[starts] < MOST_RECORDS
        leaps = (
            np.abs(np.diff(runs.astype(float), prepend=before[-1:] if len(before) else runs[-2:][-1:] + BEYOND_AN_END))
            > AHEAD
        )
        waiting = [] if is_last else [n for n in range(max(0, len(runs) - 2), len(runs)) if leaps[n] and is_short[n]]
        cut = starts[waiting[0]] if waiting and len(times) - starts[waiting[0]] < _MOST_HELD else len(times)
        lone = np.flatnonzero(_is_far(runs, before) & is_short & (starts < cut))
        others = np.append(before, np.delete(runs, lone))
        if len(lone) and _keeps_order(others, len(lone), done + len(times)):
            self._count += len(lone)
            self._places += [accounting.place(numbers[starts[n]]) for n in lone[: _MOST_NAMED - len(self._places)]]
            if self._mend:
                wrong = np.concatenate([np.arange(starts[n], ends[n]) for n in lone])
                rows = rows.with_columns(
                    _mended(rows[name], wrong, before) for name in ("time", "nanos") if name in rows.columns
                )
        return rows.head(cut), rows.slice(cut) if cut < len(times) else None


def _keeps_order(others: _Times, lone: int, records: int) -> bool:
    """In a file that is not in order anyway, such as ratings by user, or too short to show it, no time is strange."""
    are_dates = len(others) > 0 and others[0] >= YEAR_1990
    steps_back = int(np.count_nonzero(np.diff(others) < -AHEAD))
    return (
        records >= (5 if are_dates else _FEWEST_RECORDS)
        and steps_back <= 0.01 * len(others)
        and lone <= 1 + 0.1 * len(others)
    )


def _is_smooth(times: _Times, before: _Times) -> bool:
    """A quick test that nearly every batch passes."""
    if not len(before):  # A file's first time is judged by the next one.
        return bool(times[0] != times[-1] and np.abs(np.diff(times)).max() <= AHEAD)
    if abs(int(times[0]) - int(before[-1])) > AHEAD:
        return False
    if (times[1:] < times[:-1]).any():
        return bool(np.abs(np.diff(times)).max() <= AHEAD)
    return bool(times[-1] - times[max(0, np.searchsorted(times, times[-1]) - 1)] <= AHEAD)


def _last_two(times: _Times) -> _Times:
    return times[np.append(times[1:] != times[:-1], True)][-2:] if len(times) else times


def _is_far(runs: _Times, before: _Times) -> NDArray[np.bool_]:
    """From the two times before it and the two after it, which are near each other."""
    padded = np.concatenate([np.full(2 - len(before), np.nan), before, runs, [np.nan] * 2])
    near = np.stack([padded[offset : offset + len(runs)] for offset in (0, 1, 3, 4)])
    low, high = np.fmin.reduce(near), np.fmax.reduce(near)
    least = _TIMES_THEIR_SPAN * (high - low)
    # At a file's ends, a leap in the right direction may be a pause, unless it is of most of a year.
    pause = max(BEYOND_AN_END, 100 * float(np.ptp(runs[1:-1]))) if len(runs) > 3 else np.inf
    if len(before) == 2 and len(runs) <= 3:
        pause = BEYOND_AN_END
    ahead = runs - high > np.maximum(least, np.where(np.isnan(near[2]), pause, AHEAD))
    behind = low - runs > np.maximum(least, np.where(np.isnan(near[1]), pause, _BEHIND))
    far: NDArray[np.bool_] = (ahead | behind) & (np.isfinite(near).sum(axis=0) >= 2)
    return far


def _mended(column: pl.Series, wrong: NDArray[np.intp], before: _Times) -> pl.Series:
    filled = column.clone().scatter(wrong, None).forward_fill()
    if len(before):
        filled = filled.fill_null(int(before[-1]) if column.name == "time" else 0)
    return column.clone().scatter(wrong, filled.backward_fill().gather(wrong))
