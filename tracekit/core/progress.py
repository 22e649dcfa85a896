"""A progress bar with the time left, on standard error, and only on a terminal."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

Advance = Callable[[float], object]


@contextmanager
def progress(action: str, total: float | None, unit: str | None = None, *, shown: bool = True) -> Iterator[Advance]:
    """With no `unit`, it shows only the share that is done."""
    if not shown or sys.stderr is None or not sys.stderr.isatty():
        yield lambda _: None
        return
    from tqdm import tqdm

    layout = None if unit else "{l_bar}{bar}| {elapsed}<{remaining}"
    with tqdm(
        desc=action, total=total, unit=unit or "", unit_scale=True, leave=False, smoothing=0, bar_format=layout
    ) as bar:
        yield lambda done: bar.update(done if total is None else min(done, total - bar.n))
