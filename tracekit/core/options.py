"""Options are frozen objects. A field's one declaration serves the function, the command and the stored result."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from types import UnionType
from typing import Annotated, Any, Literal, Protocol, TypeVar, Union, get_args, get_origin, runtime_checkable

from .errors import TracekitError
from .words import joined, storable

AnyPath = str | os.PathLike[str]
Paths = AnyPath | Sequence[AnyPath]
_REPEATED = ("key_column", "set", "what_if", "plugin")
_LIMITS = {"runs": 100_000, "nodes": 1024, "samples_per_week": 500_000_000, "requests": 10**12}


@dataclass(frozen=True)
class Option:
    """Annotates a field that the command line takes too. Its flag is its name, unless `flags` gives others."""

    help: str
    metavar: str | None = None
    least: int | None = None
    """The least value of a count."""
    flags: tuple[str, ...] = ()
    repeats: bool = False


@dataclass(frozen=True, kw_only=True)
class Options:
    def check(self) -> None:
        """Called once, before any work starts, so that a typing slip costs no time."""
        for name, (hint, option) in declared_options(type(self)).items():
            value, words = getattr(self, name), choices_of(hint)
            if option.least is not None:
                require_counts_from(option.least, **{name: value})
            if os.PathLike[str] not in alternatives(hint) and storable(listed(value)) != listed(value):
                raise TracekitError(f"{flag(name)} has bytes that are not UTF-8. Check the terminal's encoding.")
            if words and value not in (None, *words):
                raise TracekitError(f"{flag(name)} cannot be {value!r}. Give {joined(words, 'or')}.")

    def changed(self) -> dict[str, Any]:
        """The fields that are not at their defaults."""
        values = ((each, getattr(self, each.name)) for each in fields(self))
        return {each.name: value for each, value in values if value != each.default}


Part = TypeVar("Part", bound=Options)


def only(kind: type[Part], options: Part) -> Part:
    """Without the fields that a subclass adds."""
    return kind(**{each.name: getattr(options, each.name) for each in fields(kind)})


def declared_options(kind: type[Options]) -> dict[str, tuple[Any, Option]]:
    return {each.name: get_args(each.type)[:2] for each in fields(kind) if get_origin(each.type) is Annotated}


def alternatives(hint: Any) -> tuple[Any, ...]:
    return get_args(hint) if get_origin(hint) in (Union, UnionType) else (hint,)


def choices_of(hint: Any) -> list[str]:
    return [word for each in alternatives(hint) if get_origin(each) is Literal for word in get_args(each)]


def flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def listed(asked: object) -> str:
    """A value or a list of values, as the command line takes it."""
    return ",".join(map(str, asked)) if isinstance(asked, list | tuple) else str(asked)


def several(given: str | Sequence[str] | None) -> list[str]:
    """The values of an option that may be repeated."""
    return [given] if isinstance(given, str) else list(given or ())


def as_flags(given: Mapping[str, Any]) -> dict[str, Any]:
    """For `flag_words`, where False was given and so says no."""
    return {f"no_{name}" if value is False else name: value is False or value for name, value in given.items()}


def flag_words(options: Mapping[str, object]) -> list[str]:
    """As a command takes them. Those that are None or False are left out."""
    flags = (
        [flag(name)] if value is True else [flag(name), listed(value)]
        for name, given in options.items()
        for value in (given if name in _REPEATED and isinstance(given, list | tuple) else [given])
        if value is not None and value is not False
    )
    return [word for each in flags for word in each]


def paths_in(given: Paths) -> list[str]:
    return [os.fspath(each) for each in ([given] if isinstance(given, str | os.PathLike) else given)]


def require_counts_from(least: int, **counts: int | None) -> None:
    for name, value in counts.items():
        if value is not None and name in _LIMITS and value > _LIMITS[name]:
            raise TracekitError(f"{flag(name)} is over the limit of {_LIMITS[name]:,}. Give fewer.")
        if value is not None and not least <= value < 1 << 62:
            raise TracekitError(f"{flag(name)} cannot be {value}. Give a whole number from {least} up.")


@runtime_checkable
class Cluster(Protocol):
    """One of Dask's, which may stand for its scheduler's address."""

    @property
    def scheduler_address(self) -> str: ...


Seed = Annotated[int, Option("Seed of the random numbers.", "S", least=0)]
Force = Annotated[bool, Option("Replace an existing output of the same kind.")]
Plugins = Annotated[Paths, Option("Your own policies. May be repeated.", "FILE.py", flags=("--plugin",), repeats=True)]


@dataclass(frozen=True, kw_only=True)
class ExecutionOptions(Options):
    """Where simulations run. No result depends on these."""

    jobs: Annotated[int | None, Option("Simulations to run at once. By default, one per core.", "N", least=1)] = None
    scheduler: Annotated[str | Cluster | None, Option("Run on this Dask scheduler.", "ADDRESS")] = None
    force: Force = False


@dataclass(frozen=True, kw_only=True)
class ZipfOptions(Options):
    items: Annotated[int, Option("Objects to draw from.", "L", least=1)] = 50_000
    requests: Annotated[int, Option("Requests to draw.", "T", least=1)] = 1_000_000
    alpha: Annotated[float, Option("Popularity is 1 / rank^alpha.", "A")] = 1.0
    seed: Seed = 0
