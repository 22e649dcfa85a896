"""Outputs appear whole or not at all, and only one command writes each at a time."""

import os
import shutil
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

import polars as pl

from ..core.errors import TracekitError
from ..core.options import AnyPath


@dataclass(frozen=True)
class Kind:
    name: str
    matches: Callable[[Path], bool]
    """Whether what exists at a path is of this kind, and so may be replaced."""


@dataclass(frozen=True)
class Output:
    path: Path
    scratch: Path
    """A private folder on the same disk, removed afterwards."""
    kept: Path
    """What is put in this folder outlasts a failure, for the next try."""

    @property
    def draft(self) -> Path:
        """Write the file or folder here, then `commit`."""
        return self.scratch / "draft"

    def commit(self, content: bytes | None = None) -> None:
        if content is not None:
            self.draft.write_bytes(content)
        for file in [self.draft] if self.draft.is_file() else self.draft.rglob("*"):
            if file.is_file():
                with file.open("rb+") as written:
                    os.fsync(written.fileno())
        # A folder cannot be renamed over another. `claim` puts the old one back after a kill in between.
        old = self.scratch.parent / "old"
        if self.draft.is_dir() and self.path.exists():
            self.path.rename(old)
        try:
            self.draft.replace(self.path)
        finally:
            _restore(old, self.path)


def work_folder(path: Path) -> Path:
    return path.with_name(f".{path.name}.partial")


def check_free(given: AnyPath, kind: Kind, force: bool) -> None:
    path = Path(given)
    with writing(given):
        if not path.exists():
            return
        if not kind.matches(path):
            raise TracekitError(f"{given} exists and is not {kind.name}, so it is never replaced. Choose another name.")
    if not force:
        raise TracekitError(f"{given} exists. Give --force to replace it, or choose another name.")


def check_writable(given: AnyPath) -> None:
    """Tries the disk where the output will go, and leaves nothing there."""
    with writing(given):
        work = work_folder(Path(given).resolve())
        with suppress(FileNotFoundError):
            work.stat()  # From Python 3.14, `exists` hides a name that is too long.
        nearest = next(folder for folder in (work, *work.parents) if folder.exists())
        with tempfile.TemporaryFile(dir=nearest, buffering=0) as probe:
            probe.write(b"\0")


def require_room(given: AnyPath, requests: int) -> None:
    """For requests that are drawn, whose number is known. Each waits in 4 bytes of scratch."""
    nearest = next(folder for folder in Path(given).resolve().parents if folder.exists())
    if 4 * requests > (free := shutil.disk_usage(nearest).free):
        sizes = f"over {4 * requests / 1e9:,.1f} GB, and {free / 1e9:,.1f} GB is free"
        raise TracekitError(f"{requests:,} requests need {sizes}. Draw fewer, or write to another disk.")


def scratch_place() -> str:
    """For messages."""
    with suppress(OSError):
        return f"{tempfile.gettempdir()} (TMPDIR)"
    return "TMPDIR"


@contextmanager
def claim(given: AnyPath, kind: Kind, force: bool) -> Iterator[Output]:
    from filelock import FileLock, Timeout

    check_free(given, kind, force)
    check_writable(given)
    path = Path(given).resolve()
    work = work_folder(path)
    with writing(given):
        work.mkdir(parents=True, exist_ok=True)
        lock = FileLock(work / "lock", blocking=False)
        try:
            lock.acquire()
        except (Timeout, FileNotFoundError):
            raise TracekitError(f"Another command is writing {given}. Wait for it, or choose another name.") from None
        try:
            _restore(work / "old", path)
            check_free(given, kind, force)
            _remove_scratch(work)
            yield Output(path, Path(tempfile.mkdtemp(prefix="scratch-", dir=work)), work / "kept")
        finally:
            _remove_scratch(work)
            with suppress(OSError):
                (work / "kept").rmdir()
            with suppress(OSError):
                (work / "lock").unlink()
            lock.release()
            with suppress(OSError):
                work.rmdir()


@contextmanager
def writing(what: AnyPath) -> Iterator[None]:
    """Turns a full disk or a missing permission into a message."""
    try:
        yield
    except (OSError, pl.exceptions.ComputeError) as error:
        # Polars gives a failure in writing a Parquet footer as a "transport error".
        if not isinstance(error, OSError) and not any(sign in str(error) for sign in ("os error", "transport error")):
            raise
        cause = getattr(error, "strerror", None) or str(error).splitlines()[0]
        fix = "Check the path and the free space, then run the same command again."
        raise TracekitError(f"Cannot write {what}: {cause}. {fix}") from error


def _restore(old: Path, path: Path) -> None:
    if old.exists() and not path.exists():
        old.rename(path)
    shutil.rmtree(old, ignore_errors=True)


def _remove_scratch(work: Path) -> None:
    for folder in work.glob("scratch-*"):
        shutil.rmtree(folder, ignore_errors=True)
