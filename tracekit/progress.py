"""A progress bar with the time left, on standard error, and only on a terminal."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

Advance = Callable[[int], object]


@contextmanager
def progress(action: str, total: int | None, unit: str) -> Iterator[Advance]:
    if sys.stderr is None or not sys.stderr.isatty():
        yield lambda _: None
        return
    from tqdm import tqdm

    with tqdm(desc=action, total=total, unit=unit, unit_scale=True, leave=False, smoothing=0) as bar:
        yield bar.update
