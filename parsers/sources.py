"""Files, folders, zip archives and pipes, as streams of bytes that can be read more than once."""

import lzma
import re
import signal
import sys
import tempfile
import zipfile
import zlib
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack
from functools import partial
from itertools import count
from pathlib import Path, PurePath
from typing import IO

from .errors import ParseError
from .refusals import refuse_office_file
from .wrapping.compression import CHUNK, decompressed, peek

_ZIP_MAGIC = (b"PK\x03\x04", b"PK\x05\x06")
_ZIP_ERRORS = (zipfile.BadZipFile, zlib.error, lzma.LZMAError, EOFError, RuntimeError, ValueError)


class Source:
    """One input. `size` and `position` count its bytes as stored, for progress."""

    def __init__(
        self, name: str, size: int | None, raw: Callable[[], Iterator[bytes]], path: Path | None = None
    ) -> None:
        self.name = name.encode(errors="backslashreplace").decode()
        self.size = size
        self.position = 0
        self._raw = raw
        self._path = path

    def chunks(self) -> Iterator[bytes]:
        """The decompressed content, from its start."""
        return decompressed(self._counted(), self.name)

    def start(self, length: int) -> bytes:
        return peek(self.chunks(), length)[0]

    def blocks(self, length: int) -> Iterator[bytes]:
        """The content in pieces of exactly `length` bytes, and a shorter last one."""
        held = bytearray()
        for chunk in self.chunks():
            held += chunk
            while len(held) >= length:
                yield bytes(memoryview(held)[:length])
                del held[:length]
        if held:
            yield bytes(held)

    def as_file(self, scratch: ExitStack) -> Path:
        """A plain file with the content, for layouts that are read from their end."""
        if self._path and peek(self._counted(), 8)[0] == self.start(8):
            return self._path
        copy = Path(scratch.enter_context(tempfile.TemporaryDirectory(prefix="tracekit-"))) / "content"
        with copy.open("wb") as file:
            file.writelines(self.chunks())
        return copy

    def _counted(self) -> Iterator[bytes]:
        self.position = 0
        try:
            for chunk in self._raw():
                self.position += len(chunk)
                yield chunk
        except OSError as error:
            raise _unreadable(self.name, error) from None


class _Pipe:
    """Remembers the start of a stream, so that it can be looked at before it is read."""

    _REMEMBERED = 32 << 20

    def __init__(self, name: str, stream: IO[bytes]) -> None:
        self._name = name
        self._stream = stream
        self._start: list[bytes] = []
        self._taken = 0
        if hasattr(signal, "siginterrupt"):
            # Polars has reads restarted after Ctrl-C, and a read from a pipe may wait for ever.
            signal.siginterrupt(signal.SIGINT, True)

    def __call__(self) -> Iterator[bytes]:
        given = 0
        for place in count():
            if place < len(self._start):
                chunk = self._start[place]
            elif given < self._taken:
                raise ParseError(f"{self._name} would have to be read twice. Save it to a file first.")
            # Takes what is there and no more, so that Python gets to see a Ctrl-C between reads.
            elif chunk := getattr(self._stream, "read1", self._stream.read)(CHUNK):
                self._taken += len(chunk)
                if self._taken <= self._REMEMBERED:
                    self._start.append(chunk)
            else:
                return
            given += len(chunk)
            yield chunk


def find_sources(inputs: Sequence[str], scratch: ExitStack, note: Callable[[str], None]) -> list[Source]:
    """Every input as given, with folders and zip archives replaced by their files."""
    if list(inputs).count("-") > 1:
        raise ParseError("Standard input can be read only once. Give - once.")
    found = []
    for given in inputs:
        try:
            for source in _expand(given, scratch, note):
                zipped = source.start(4) in _ZIP_MAGIC
                found += _zip_members(source, scratch, note) if zipped else [source]
        except FileNotFoundError as error:
            raise ParseError(f"{error.filename} does not exist. Check the path.") from None
        except OSError as error:
            raise _unreadable(given, error) from None
    return found


def _expand(given: str, scratch: ExitStack, note: Callable[[str], None]) -> Iterator[Source]:
    path = Path(given)
    if given == "-":
        yield Source("standard input", None, _Pipe("standard input", sys.stdin.buffer))
    elif path.is_dir():
        yield from map(_file, _files_under(path, note, frozenset()))
    elif path.is_file():
        yield _file(path)
    else:
        yield Source(given, None, _Pipe(given, scratch.enter_context(path.open("rb"))))


def _files_under(folder: Path, note: Callable[[str], None], above: frozenset[Path]) -> Iterator[Path]:
    for entry in sorted(folder.iterdir(), key=lambda entry: _natural(entry.name)):
        if _is_hidden(entry.name):
            note(f"Skipped the hidden {entry}.")
        elif entry.is_dir():
            if entry.resolve() not in above:  # A link may lead back up.
                yield from _files_under(entry, note, above | {folder.resolve()})
        elif entry.is_file():
            yield entry
        else:
            note(f"Skipped {entry}, which is not a file.")


def _file(path: Path) -> Source:
    def raw() -> Iterator[bytes]:
        with path.open("rb") as file:
            yield from iter(partial(file.read, CHUNK), b"")

    return Source(str(path), path.stat().st_size, raw, path)


def _zip_members(source: Source, scratch: ExitStack, note: Callable[[str], None]) -> list[Source]:
    def damaged(error: Exception) -> ParseError:
        return ParseError(
            f"{source.name} is a truncated, damaged or encrypted zip file ({error}). Copy it again, or unpack it first."
        )

    def raw(member: zipfile.ZipInfo) -> Iterator[bytes]:
        try:
            with archive.open(member) as file:
                yield from iter(partial(file.read, CHUNK), b"")
        except _ZIP_ERRORS as error:
            raise damaged(error) from None

    try:
        archive = scratch.enter_context(zipfile.ZipFile(source.as_file(scratch)))
    except _ZIP_ERRORS as error:
        raise damaged(error) from None
    refuse_office_file(source.name, archive.namelist())
    members = []
    for member in sorted(archive.infolist(), key=lambda member: _natural(member.filename)):
        name = f"{source.name}/{member.filename}"
        if any(map(_is_hidden, PurePath(member.filename).parts)):
            note(f"Skipped the hidden {name}.")
        elif not member.filename.endswith("/"):
            members.append(Source(name, member.file_size, partial(raw, member)))
    return members


def _is_hidden(name: str) -> bool:
    return (name.startswith(".") and name != "..") or name == "__MACOSX"


def _natural(name: str) -> list[str]:
    """Sorts part2 before part10."""
    return [part.zfill(20) if part.isdigit() else part for part in re.split(r"([0-9]+)", name)]


def _unreadable(name: str, error: OSError) -> ParseError:
    return ParseError(f"Cannot read {name}: {error.strerror or error}. Check the path and its permissions.")
