"""Holds the arguments of a public function to its annotations, before any work starts."""

import inspect
import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import wraps
from numbers import Integral, Real
from types import NoneType, UnionType
from typing import Any, Literal, ParamSpec, Protocol, TypeVar, Union, get_args, get_origin, runtime_checkable

import numpy as np

from .errors import TracekitError

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")
_WRONG = object()
_WORDS: dict[Any, str] = {
    str: "text",
    int: "a whole number",
    float: "a number",
    bool: "True or False",
    os.PathLike: "a path",
    Sequence: "a list of those",
}
_SHARES = {"sizes": "5%", "cache_size": "5%", "warmup": "5%", "target": "80%"}


@runtime_checkable
class Cluster(Protocol):
    """One of Dask's, which may stand for its scheduler's address."""

    @property
    def scheduler_address(self) -> str: ...


def checked(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    signature = inspect.signature(function)

    @wraps(function)
    def call(*positional: Any, **named: Any) -> Result:
        bound = signature.bind(*positional, **named)
        for name, value in bound.arguments.items():
            if name == "seed" and value is None:  # As in NumPy, but the seed drawn is recorded.
                value = int.from_bytes(os.urandom(4))
            hint = signature.parameters[name].annotation
            bound.arguments[name] = _conformed(value, hint)
            if bound.arguments[name] is _WRONG:
                raise _refusal(name, value, hint)
        return function(*bound.args, **bound.kwargs)

    return call


def _options(hint: Any) -> tuple[Any, ...]:
    return get_args(hint) if get_origin(hint) in (Union, UnionType) else (hint,)


def _kind(hint: Any) -> Any:
    return get_origin(hint) or hint


def _conformed(value: Any, hint: Any) -> Any:
    """NumPy's numbers become Python's, a whole float a count, and any collection a list."""
    value = value.item() if isinstance(value, np.generic | np.ndarray) and value.ndim == 0 else value
    if value is None and NoneType in _options(hint):
        return None
    # A list comes last, so that text is not taken for a list of its letters.
    for option in sorted(_options(hint), key=lambda option: _kind(option) is Sequence):
        if (conformed := _as(value, _kind(option), get_args(option))) is not _WRONG:
            return conformed
    return _WRONG


def _as(value: Any, kind: Any, inner: tuple[Any, ...]) -> Any:
    if kind is bool:
        return bool(value) if value is None or (isinstance(value, int) and value in (0, 1)) else _WRONG
    if kind in (int, float):
        if isinstance(value, bool) or not isinstance(value, Real):
            return _WRONG
        if isinstance(value, Integral) or (kind is int and float(value).is_integer()):
            return int(value)  # type: ignore[call-overload]
        return float(value) if kind is float else _WRONG
    if kind in (str, Literal):  # The function itself names the words that it takes.
        return value if isinstance(value, str) and "\0" not in value else _WRONG
    if kind is os.PathLike:
        return value if isinstance(value, os.PathLike) and _as(os.fspath(value), str, ()) is not _WRONG else _WRONG
    if kind is Sequence:
        if isinstance(value, str | bytes | Mapping) or not isinstance(value, Iterable):
            return _WRONG
        items = [_conformed(item, inner[0]) for item in value]
        return _WRONG if any(item is _WRONG for item in items) else items
    return value if isinstance(value, kind) else _WRONG


def _refusal(name: str, value: object, hint: Any) -> TracekitError:
    def words(option: Any) -> str:
        kind = _kind(option)
        return " or ".join(map(repr, get_args(option))) if kind is Literal else _WORDS.get(kind, f"a {kind.__name__}")

    wanted = [words(option) for option in _options(hint) if option is not NoneType]
    shown = repr(value) if len(repr(value)) <= 60 else f"this {type(value).__name__}"
    cure = f' For a share, write it as "{_SHARES[name]}".' if name in _SHARES else ""
    return TracekitError(
        f"{name} cannot be {shown}. Give {', '.join(wanted[:-1])}{' or ' * (len(wanted) > 1)}{wanted[-1]}.{cure}"
    )
