"""Keeps numba's files of compiled code sound. It trusts them, so a damaged one would fail for good, or crash."""

import glob
import zlib
from contextlib import suppress
from pathlib import Path
from typing import Any

from numba.core.compiler_lock import global_compiler_lock


def keep_sound(compiled: Any) -> None:
    """Has a kernel built again when its files are damaged, or name types that are gone."""
    plain = compiled.compile

    def compile(signature: Any) -> Any:
        with global_compiler_lock:
            if not all(map(_is_intact, _files(compiled, "nbc"))):
                _discard(compiled)
            had_files, misses = bool(_files(compiled, "nbi")), sum(compiled.stats.cache_misses.values())
            try:
                entry = plain(signature)
            except Exception as error:
                # An OSError is a file that cannot be kept. The code is then in memory, and the second call finds it.
                if not had_files and not isinstance(error, OSError):
                    raise
                _discard(compiled)
                entry = _once_more(plain, signature, compiled)
            if sum(compiled.stats.cache_misses.values()) > misses:
                for file in _files(compiled, "nbc"):
                    with suppress(OSError):
                        _seal(file).write_bytes(_checksum(file))
            return entry

    if compiled.stats.cache_path:
        compiled.compile = compile


def _once_more(plain: Any, signature: Any, compiled: Any) -> Any:
    try:
        return plain(signature)
    except OSError:
        _discard(compiled)
        return plain(signature)


def _files(compiled: Any, ending: str) -> list[Path]:
    function = compiled.py_func
    name = f"{Path(function.__code__.co_filename).stem}.{function.__qualname__}".replace("<", "").replace(">", "")
    try:
        return list(Path(compiled.stats.cache_path).glob(f"{glob.escape(name)}-*.{ending}"))
    except OSError:
        return []


def _seal(file: Path) -> Path:
    return file.with_suffix(".crc")


def _checksum(file: Path) -> bytes:
    return b"%08x" % zlib.crc32(file.read_bytes())


def _is_intact(file: Path) -> bool:
    try:
        return _seal(file).read_bytes() == _checksum(file)
    except OSError:
        return False


def _discard(compiled: Any) -> None:
    for file in (file for ending in ("nbi", "nbc", "crc") for file in _files(compiled, ending)):
        with suppress(OSError):
            file.unlink()
