"""Many small files of text as one stream, since a file of its own has a cost as large as that of many megabytes."""

from collections.abc import Iterator, Sequence
from itertools import chain

import numpy as np

from .compression import peek
from .read_ahead import in_parallel
from .seams import Seams
from .sources import Source

HEAD = 1 << 14
_STORED_AT_ONCE, _UNPACKED_AHEAD = 1 << 18, 8 << 20


def head_of(source: Source) -> bytes:
    """The whole lines among its first bytes."""
    start = source.start(HEAD)
    return start[: start.rfind(b"\n") + 1]


class JoinedSource(Source):
    """Each file is unpacked on its own, and gets a line end if it lacks one."""

    def __init__(self, files: Sequence[Source], *, heads_only: bool = False) -> None:
        size = sum(file.size or 0 for file in files)
        super().__init__(f"{files[0].name} (or one of the {len(files) - 1:,} files after it)", size, self.chunks)
        self.files, self._heads_only = files, heads_only
        self.seams = Seams([file.name for file in files])

    def chunks(self) -> Iterator[bytes]:
        lines = position = 0
        contents = chain.from_iterable(in_parallel(self._unpacked, self._batches()))
        for number, (file, content) in enumerate(zip(self.files, contents, strict=True), 1):
            last = b"\n"
            for last in content:
                lines += int(np.count_nonzero(np.frombuffer(last, np.uint8) == ord("\n")))
                yield last
            is_cut = not last.endswith(b"\n")
            lines += is_cut
            self.seams.end_file(number, lines, is_cut=is_cut)
            self.position = position = position + (file.size or 0)
            if is_cut:
                yield b"\n"

    def _batches(self) -> Iterator[list[Source]]:
        batch, stored = list[Source](), 0
        for file in self.files:
            batch.append(file)
            if (stored := stored + (file.size or 0)) >= _STORED_AT_ONCE:
                yield batch
                batch, stored = [], 0
        yield batch

    def _unpacked(self, files: list[Source]) -> list[Iterator[bytes]]:
        """As far as there is room. The rest is unpacked when its turn comes."""
        if self._heads_only:
            return [iter([head_of(file)]) for file in files]
        contents, room = [], _UNPACKED_AHEAD
        for file in files:
            start, content = peek(file.chunks(), room) if room > 0 else (b"", _later(file))
            contents.append(content)
            room -= len(start)
        return contents


def _later(file: Source) -> Iterator[bytes]:
    yield from file.chunks()
