"""Warnings of requests that are out of order, which would change the answer unseen."""

import numpy as np
import polars as pl


class OrderWatch:
    def __init__(self) -> None:
        self._origin: int | None = None
        self._latest = -np.inf
        self._previous = -np.inf
        self._steps_back, self._largest_step = 0, 0.0
        self._earlier_files_end = -np.inf
        self._overlapping_files, self._overlapping = 0, 0
        self._file_overlaps = False

    def begin_file(self) -> None:
        self._earlier_files_end, self._previous, self._file_overlaps = self._latest, -np.inf, False

    def see(self, accesses: pl.DataFrame) -> None:
        if "time" not in accesses.columns or not accesses["time"].count():
            return
        timed = accesses.drop_nulls("time") if accesses["time"].has_nulls() else accesses
        whole = timed["time"].to_numpy()
        if self._origin is None:
            self._origin = int(whole[0])  # So that floats keep the fractions.
        if "nanos" not in timed.columns and not (whole[1:] < whole[:-1]).any() and self._earlier_files_end == -np.inf:
            whole = whole[[0, -1]]  # In order, so the ends tell all.
        seconds = (whole - self._origin).astype(np.float64)
        if "nanos" in timed.columns:
            seconds += timed["nanos"].fill_null(0).to_numpy() / 1e9
        steps = np.diff(seconds, prepend=self._previous)
        self._steps_back += int(np.count_nonzero(steps < 0))
        self._largest_step = max(self._largest_step, -steps.min())
        if overlapping := int(np.count_nonzero(seconds < self._earlier_files_end)):
            self._overlapping += overlapping
            self._overlapping_files += not self._file_overlaps
            self._file_overlaps = True
        self._previous, self._latest = seconds[-1], max(self._latest, seconds.max())

    def notes(self) -> list[str]:
        notes = []
        if self._steps_back:
            times = "once" if self._steps_back == 1 else f"{self._steps_back:,} times"
            notes.append(
                f"The time steps back {times}, by up to {round(self._largest_step, 6):,.10g} s. "
                "Requests keep the order of the file; --sort-time orders them by time."
            )
        if self._overlapping:
            notes.append(
                f"The files overlap in time: {self._overlapping:,} records, in {self._overlapping_files:,} of them, "
                "are older than the end of a file before. Files are read in turn; --sort-time interleaves them."
            )
        return notes
