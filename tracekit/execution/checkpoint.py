"""Finished simulations on disk, so that a broken sweep can go on."""

import json
import shutil
from dataclasses import asdict
from pathlib import Path

from xxhash import xxh3_64_hexdigest

from ..core.errors import warn
from ..core.words import plural
from ..engine.task import Counts
from ..version import VERSION


class Checkpoint:
    """A file for each finished task, named by the checksum of its content. Without a folder it keeps nothing."""

    def __init__(self, folder: Path | None) -> None:
        self._folder = folder

    def load(self) -> dict[str, Counts]:
        counts, untrusted = dict[str, Counts](), 0
        for file in list(self._folder.glob("*.json")) if self._folder else ():
            if file.stem == _checksum(content := file.read_bytes()):
                counts |= {key: Counts(**each) for key, each in json.loads(content).items()}
            else:
                file.unlink()
                untrusted += 1
        if untrusted:
            warn(f"Discarded {plural(untrusted, 'damaged or outdated checkpoint')}. That work is done again.")
        return counts

    def save(self, counts: dict[str, Counts]) -> None:
        if self._folder and counts:
            content = json.dumps({key: asdict(each) for key, each in counts.items()}).encode()
            self._folder.mkdir(exist_ok=True)
            (self._folder / "draft").write_bytes(content)
            (self._folder / "draft").replace(self._folder / f"{_checksum(content)}.json")

    def clear(self) -> None:
        if self._folder:
            shutil.rmtree(self._folder, ignore_errors=True)


def _checksum(content: bytes) -> str:
    """With the version, since another's counts may have other fields."""
    return xxh3_64_hexdigest(VERSION.encode() + content)
