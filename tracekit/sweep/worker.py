"""What a Dask worker does for a sweep. Importing this does not need Dask."""

import asyncio
import shutil
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

import tracekit

from ..errors import TracekitError
from ..store.trace import open_trace
from .replayer import Replayer
from .tasks import Outcomes, Task

_REPLAYERS: dict[str, Replayer] = {}


def versions() -> str:
    """NumPy's random streams may change with a minor release, so that must match as well."""
    return f"tracekit {tracekit.__version__} with NumPy {np.__version__.rpartition('.')[0]}"


def begin(sweep: str) -> str:
    _REPLAYERS.setdefault(sweep, Replayer())
    return versions()


def end(sweep: str) -> None:
    if replayer := _REPLAYERS.pop(sweep, None):
        replayer.close()


def run(sweep: str, task: Task, folder: str | None) -> Outcomes:
    if task.stream.trace and folder:
        task = replace(task, stream=replace(task.stream, trace=replace(task.stream.trace, path=Path(folder))))
    return _REPLAYERS[sweep].run(task)


async def locate(path: str, digest: str, dask_worker: Any) -> str | None:
    """Where this worker has the trace whole: at the client's path, or in a copy from earlier."""
    for folder in (Path(path), _copies(dask_worker) / digest):
        try:
            if (await asyncio.to_thread(open_trace, folder)).digest == digest:
                return str(folder)
        except (TracekitError, OSError):
            continue
    return None


def receive(sweep: str, name: str, chunk: bytes, dask_worker: Any) -> None:
    folder = _copies(dask_worker) / sweep
    folder.mkdir(parents=True, exist_ok=True)
    with (folder / name).open("ab") as file:
        file.write(chunk)


def keep(sweep: str, digest: str, dask_worker: Any) -> None:
    """Files the received copy under its digest, unless another sweep's got there first."""
    copies = _copies(dask_worker)
    try:
        open_trace(copies / digest)
        shutil.rmtree(copies / sweep)
    except TracekitError:
        shutil.rmtree(copies / digest, ignore_errors=True)
        (copies / sweep).rename(copies / digest)


def _copies(dask_worker: Any) -> Path:
    """Dask removes the worker's folder when the worker ends."""
    return Path(dask_worker.local_directory).absolute() / "tracekit"
