"""The JSON file that describes a stored folder, with a checksum of each of its other files."""

import json
import re
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from itertools import count, takewhile
from pathlib import Path
from typing import Any

from xxhash import xxh3_64

from ..core.errors import TracekitError
from ..version import VERSION
from .outputs import Kind, work_folder


class DamagedError(TracekitError):
    def __init__(self, folder: object, cause: str = "") -> None:
        # With no cause, this is a finished message on its way back from a worker.
        super().__init__(f"{folder} is damaged: {cause}. Copy it again, or make it anew." if cause else folder)


def part_name(table: str, number: int) -> str:
    """A table too long for one file goes on in `name-2.parquet`, and so on."""
    return table if number == 1 else table.replace(".", f"-{number}.")


def parts_in(folder: Path, table: str) -> list[str]:
    later = (part_name(table, number) for number in count(2))
    return [table, *takewhile(lambda name: (folder / name).exists(), later)]


@dataclass(frozen=True)
class Manifest:
    file: str
    format_version: int
    holds: str
    made_by: str
    tables: tuple[str, ...]
    optional: tuple[str, ...] = ()
    long: tuple[str, ...] = ()
    """The tables that may come in parts."""

    @property
    def kind(self) -> Kind:
        """A folder with anything else in it is somebody's work, and is not replaced."""

        def matches(path: Path) -> bool:
            names = {entry.name for entry in path.iterdir()} if path.is_dir() else set()
            others = {name for name in names if not name.startswith(".")} - {self.file, *self.tables, *self.optional}
            # A user's file may be named like a part, so only the manifest's word counts.
            with suppress(TracekitError, LookupError, TypeError):
                others -= {name for name in self._load(path)["files"] if self._owns(name)}
            return bool(names) and not others

        return Kind(f"a folder that holds only {self.holds}", matches)

    def tables_in(self, folder: Path) -> list[str]:
        tables = [*self.tables, *(name for name in self.optional if (folder / name).exists())]
        return [part for table in tables for part in (parts_in(folder, table) if table in self.long else [table])]

    def write(self, folder: Path, manifest: Mapping[str, Any]) -> None:
        files = {name: _checksum(folder / name) for name in self.tables_in(folder)}
        content = {"format_version": self.format_version, "tracekit_version": VERSION, **manifest}
        text = json.dumps({**content, "files": files, "xxh3": _checksum_of(content)}, indent=1, allow_nan=False)
        (folder / self.file).write_text(text + "\n", encoding="utf-8")

    def read(self, folder: Path) -> dict[str, Any]:
        """Its content, once the other files are known to be there at their full length."""
        manifest = self._load(folder)
        version = manifest.get("format_version") if isinstance(manifest, dict) else None
        if isinstance(version, int) and version > self.format_version:
            raise TracekitError(f"{folder} has format_version {version}, too new for {VERSION}. Upgrade tracekit.")
        if not isinstance(version, int) or manifest.get("xxh3") != _checksum_of(manifest):
            raise DamagedError(folder, f"{self.file} has been changed")
        for name in {*self.tables_in(folder), *filter(self._owns, manifest.get("files", {}))}:
            if not (folder / name).is_file():
                raise DamagedError(folder, f"{name} is missing")
            if (folder / name).stat().st_size != manifest.get("files", {}).get(name, {}).get("bytes"):
                raise DamagedError(folder, f"{name} has been cut short or changed")
        return dict(manifest)

    def _owns(self, name: str) -> bool:
        return name in (*self.tables, *self.optional) or re.sub(r"-\d+\.", ".", name) in self.long

    def _load(self, folder: Path) -> Any:
        try:
            return json.loads((folder / self.file).read_bytes())
        except (ValueError, RecursionError):
            raise DamagedError(folder, f"{self.file} is not JSON") from None
        except (FileNotFoundError, NotADirectoryError):
            if any((folder / name).exists() for name in self.tables):
                raise DamagedError(folder, f"{self.file} is missing") from None
            if folder.exists():
                raise TracekitError(f"{folder} does not hold {self.holds}. {self.made_by}") from None
            if work_folder(folder.resolve()).exists():
                raise TracekitError(f"{folder} is unfinished. Run the command that began it again.") from None
            raise TracekitError(f"{folder} does not exist. Check the path.") from None
        except OSError as error:
            raise TracekitError(f"Cannot read {folder}: {error.strerror}. Check its permissions.") from None


def verify(folder: Path, manifest: Mapping[str, Any], names: Iterable[str]) -> None:
    for name in names:
        try:
            intact = _checksum(folder / name) == manifest["files"][name]
        except OSError as error:
            raise TracekitError(f"Cannot read {folder / name}: {error.strerror}. Check its permissions.") from None
        if not intact:
            raise DamagedError(folder, f"{name} has been changed")


def _checksum(path: Path) -> dict[str, int | str]:
    checksum = xxh3_64()
    with path.open("rb", buffering=0) as file:
        for chunk in iter(partial(file.read, 1 << 18), b""):
            checksum.update(chunk)
        return {"bytes": file.tell(), "xxh3": checksum.hexdigest()}


def _checksum_of(manifest: Mapping[str, Any]) -> str:
    content = {key: value for key, value in manifest.items() if key not in ("files", "xxh3")}
    return xxh3_64(json.dumps(content, sort_keys=True).encode()).hexdigest()
