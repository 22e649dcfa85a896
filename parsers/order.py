"""Watches for requests that are out of order, which would change the answer unseen."""

import numpy as np
import polars as pl

from ..core.trace_metadata import Topic

# Times from here on are dates, and so are on one clock in all files. Earlier ones may start again in each.
YEAR_1990 = 631_152_000
_MUCH = 0.01


class OrderWatch:
    def __init__(self) -> None:
        self.largest_lag = 0.0
        self._origin: int | None = None
        self._latest = -np.inf
        self._previous = -np.inf
        self._steps_back, self._largest_step = 0, 0.0
        self._earlier_files_end = -np.inf
        self._overlapping_files, self._overlapping = 0, 0
        self._file_overlaps = False
        self._records = self._untimed = 0

    def begin_file(self) -> None:
        self._earlier_files_end, self._previous, self._file_overlaps = self._latest, -np.inf, False

    def see(self, accesses: pl.DataFrame) -> None:
        count = accesses["time"].count() if "time" in accesses.columns else 0
        self._records, self._untimed = self._records + accesses.height, self._untimed + accesses.height - count
        if not count:
            return
        timed = accesses.drop_nulls("time") if accesses["time"].has_nulls() else accesses
        whole = timed["time"].to_numpy()
        if self._origin is None:
            self._origin = int(whole[0])  # So that floats keep the fractions.
        is_past_others = whole[0] - self._origin >= self._earlier_files_end
        if "nanos" not in timed.columns and is_past_others and not (whole[1:] < whole[:-1]).any():
            whole = whole[[0, -1]]  # In order, so the ends tell all.
        seconds = (whole - self._origin).astype(np.float64)
        if "nanos" in timed.columns:
            seconds += timed["nanos"].fill_null(0).to_numpy() / 1e9
        steps = np.diff(seconds, prepend=self._previous)
        self._steps_back += int(np.count_nonzero(steps < 0))
        self._largest_step = max(self._largest_step, -steps.min())
        if steps.min() < 0 or seconds[0] < self._latest:
            lags = np.maximum(np.maximum.accumulate(seconds), self._latest) - seconds
            self.largest_lag = max(self.largest_lag, float(lags.max()))
        if overlapping := int(np.count_nonzero(seconds < self._earlier_files_end)):
            self._overlapping += overlapping
            self._overlapping_files += not self._file_overlaps
            self._file_overlaps = True
        self._previous, self._latest = seconds[-1], max(self._latest, seconds.max())

    @property
    def wants_merging(self) -> bool:
        """Whether the files were written side by side, as the logs of several servers are."""
        return self._overlapping > _MUCH * self._records and not self._untimed and (self._origin or 0) >= YEAR_1990

    def notes(self) -> dict[str, Topic]:
        if self.wants_merging:
            return {
                "The files overlap in time, as the logs of several servers do, so they are merged by time.": "requests"
            }
        notes: dict[str, Topic] = {}
        if self._steps_back:
            times = "once" if self._steps_back == 1 else f"{self._steps_back:,} times"
            back = (
                f"The time steps back {times}, by up to {round(self._largest_step, 6):,.10g} s. "
                "Requests keep the order of the file; --sort-time orders them by time."
            )
            notes[back] = "requests" if self._largest_step > 60 else "times"
        if self._overlapping:
            overlap = (
                f"The files overlap in time: {self._overlapping:,} records, in {self._overlapping_files:,} of them, "
                "are older than the end of a file before. Files are read in turn; --sort-time interleaves them."
            )
            notes[overlap] = "requests"
        return notes
