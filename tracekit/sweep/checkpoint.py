"""Finished cells on disk, so that a broken sweep can go on."""

import json
import shutil
from dataclasses import asdict
from pathlib import Path

from .tasks import Cell


class Checkpoint:
    """A file for each finished task. Without a folder it keeps nothing."""

    def __init__(self, folder: Path | None) -> None:
        self._folder = folder

    def load(self) -> dict[str, Cell]:
        cells: dict[str, Cell] = {}
        for file in self._folder.glob("*.json") if self._folder else ():
            try:
                cells |= {key: Cell(**fields) for key, fields in json.loads(file.read_bytes()).items()}
            except (ValueError, TypeError, AttributeError):
                file.unlink()  # Cut short by a power failure; its cells are run again.
        return cells

    def save(self, cells: dict[str, Cell]) -> None:
        if self._folder and cells:
            self._folder.mkdir(exist_ok=True)
            draft = self._folder / "draft"
            draft.write_text(json.dumps({key: asdict(cell) for key, cell in cells.items()}), encoding="utf-8")
            draft.replace(self._folder / f"{next(iter(cells))}.json")

    def clear(self) -> None:
        if self._folder:
            shutil.rmtree(self._folder, ignore_errors=True)
