"""Files, folders, zip archives and pipes, as streams of bytes that can be read more than once."""

import lzma
import os
import re
import signal
import sys
import tempfile
import threading
import zipfile
import zlib
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack
from functools import partial
from itertools import count
from pathlib import Path, PurePath
from typing import Protocol

from ...core.errors import ParseError
from .compression import CHUNK, decompressed, peek
from .read_ahead import ahead
from .refusals import refuse_office_file
from .seams import Seams

_LONG_LINE = 1 << 16
# What operating systems, downloads and data jobs leave among the logs.
_NO_LOG = re.compile(
    r"(?i)desktop\.ini|(?:eh)?thumbs\.db|icon\r|~\$.*|.*:zone\.identifier|_success|_committed_.*|_started_.*"
    r"|(?:readme|license|licence|copying)(?:\.\w+)?|(?:md5|sha[0-9]*)sums?(?:\.txt)?|checksums?(?:\.txt)?"
    r"|.*\.(?:md5|sha[0-9]*|crc|sig|pid|lnk|url|md)|ELBAccessLogTestFile"
)
_ZIP_MAGIC = (b"PK\x03\x04", b"PK\x05\x06")
_ZIP_ERRORS = (zipfile.BadZipFile, zlib.error, lzma.LZMAError, EOFError, RuntimeError, ValueError)


class Source:
    """One input. `size` and `position` count its bytes as stored, for progress."""

    def __init__(
        self, name: str, size: int | None, raw: Callable[[], Iterator[bytes]], path: Path | None = None
    ) -> None:
        self.name = name.encode(errors="backslashreplace").decode()
        self.size, self.seams = size, Seams([self.name])
        self.position = 0
        self._raw = raw
        self._path = path

    def chunks(self) -> Iterator[bytes]:
        """The decompressed content, from its start."""
        return decompressed(self._counted(self._raw), self.name)

    def start(self, length: int) -> bytes:
        return peek(self.chunks(), length)[0]

    def blocks(self, length: int, *, of_lines: bool = False, skip: int = 0) -> Iterator[bytes]:
        """The content in pieces of `length` bytes, and a shorter last one. Those `of_lines` run on to a line end."""
        reach = _LONG_LINE if of_lines else 0
        if self._path and self._is_plain:
            pieces = self._counted(partial(_read, self._path, length, reach, skip), skip)
        else:
            pieces = _cut(_after(self.chunks(), skip), length, reach)
        # A pipe is left to the main thread, which hears Ctrl-C.
        return ahead(pieces) if (self.size or 0) > CHUNK else pieces

    def stretches(self, first: int, length: int) -> Iterator[tuple[int, Callable[[], bytes]]]:
        """Of a plain file: the ends of pieces of whole lines, each with a function that reads it on any thread.

        They stop before a long line, and before the file's last piece. The first has about `first` bytes.
        """
        if not (self._path and self._is_plain):
            return
        try:
            with self._path.open("rb") as file:
                start = 0
                while file.seek(start + (length if start else first)) and file.readline(_LONG_LINE).endswith(b"\n"):
                    end = self.position = file.tell()
                    yield end, partial(self._stretch, self._path, os.fstat(file.fileno()).st_ino, start, end - start)
                    start = end
        except OSError as error:
            raise _unreadable(self.name, error) from None

    def _stretch(self, path: Path, inode: int, start: int, length: int) -> bytes:
        try:
            with path.open("rb") as file:
                file.seek(start)
                piece = file.read(length) if os.fstat(file.fileno()).st_ino == inode else b""
        except OSError as error:
            raise _unreadable(self.name, error) from None
        if len(piece) < length or not piece.endswith(b"\n"):
            raise ParseError(f"{self.name} was cut or replaced while it was read. Give a copy of it.")
        return piece

    @property
    def _is_plain(self) -> bool:
        return self._path is not None and peek(self._counted(self._raw), 8)[0] == self.start(8)

    def as_file(self, scratch: ExitStack) -> Path:
        """A plain file with the content, for layouts that are read from their end."""
        if self._path and self._is_plain:
            return self._path
        copy = Path(scratch.enter_context(tempfile.TemporaryDirectory(prefix="tracekit-"))) / "content"
        with copy.open("wb") as file:
            file.writelines(self.chunks())
        return copy

    def _counted(self, raw: Callable[[], Iterator[bytes]], start: int = 0) -> Iterator[bytes]:
        self.position = start
        try:
            for chunk in raw():
                self.position += len(chunk)
                yield chunk
        except OSError as error:
            raise _unreadable(self.name, error) from None


class ByteStream(Protocol):
    def read(self, length: int, /) -> bytes: ...


class _Pipe:
    """Remembers the start of a stream, so that it can be looked at before it is read."""

    _REMEMBERED = 32 << 20

    def __init__(self, name: str, stream: ByteStream) -> None:
        self._name = name
        self._stream = stream
        self._start: list[bytes] = []
        self._taken = 0
        if hasattr(signal, "siginterrupt") and threading.current_thread() is threading.main_thread():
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


def piped(name: str, stream: ByteStream) -> Source:
    return Source(name, None, _Pipe(name, stream))


def find_sources(inputs: Sequence[str | Source], scratch: ExitStack, note: Callable[[str], None]) -> list[Source]:
    """Every input as given, with folders and zip archives replaced by their files."""
    if list(inputs).count("-") > 1:
        raise ParseError("Standard input can be read only once. Give - once.")
    found = []
    for given in inputs:
        if isinstance(given, Source):
            found.append(given)
            continue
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
        elif _NO_LOG.fullmatch(entry.name) and entry.is_file():
            note(f"Skipped {entry}, which by its name is no log. To read it, name it.")
        elif entry.is_dir():
            if entry.resolve() not in above:  # A link may lead back up.
                yield from _files_under(entry, note, above | {folder.resolve()})
        elif entry.is_file():
            yield entry
        else:
            note(f"Skipped {entry}, which is not a file.")


def _file(path: Path) -> Source:
    return Source(str(path), path.stat().st_size, partial(_read, path, CHUNK), path)


def _read(path: Path, length: int, reach: int = 0, skip: int = 0) -> Iterator[bytes]:
    with path.open("rb") as file:
        file.seek(skip)
        while True:
            start, more = file.tell(), 0
            if reach:
                file.seek(start + length)
                more = len(file.readline(min(reach, length)))
                file.seek(start)
            if not (piece := file.read(length + more)):
                return
            yield piece


def _after(chunks: Iterator[bytes], skip: int) -> Iterator[bytes]:
    for chunk in chunks:
        yield chunk[skip:]
        skip = max(0, skip - len(chunk))


def _cut(chunks: Iterator[bytes], length: int, reach: int) -> Iterator[bytes]:
    held, lacking = list[memoryview](), length
    for chunk in chunks:
        start = 0
        while len(chunk) - start >= lacking:
            end = start + lacking
            end = chunk.find(b"\n", end, end + min(reach, length)) + 1 or end
            yield b"".join([*held, memoryview(chunk)[start:end]])
            held, start, lacking = [], end, length
        held.append(memoryview(chunk)[start:])
        lacking -= len(chunk) - start
    if lacking < length:
        yield b"".join(held)


def _zip_members(source: Source, scratch: ExitStack, note: Callable[[str], None]) -> list[Source]:
    def damaged(error: Exception) -> ParseError:
        fix = "Copy it again, or unpack it first."
        return ParseError(f"{source.name} is a truncated, damaged or encrypted zip file ({error}). {fix}")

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
        elif _NO_LOG.fullmatch(PurePath(member.filename).name) and len(archive.infolist()) > 1:
            note(f"Skipped {name}, which by its name is no log.")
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
