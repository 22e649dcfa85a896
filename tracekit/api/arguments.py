"""Holds the arguments of a public function to its annotations, before any work starts."""

import inspect
import math
import os
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from decimal import Decimal
from functools import wraps
from numbers import Integral, Real
from types import NoneType
from typing import Any, Literal, ParamSpec, TypeVar, cast, get_args, get_origin

import numpy as np

from ..core.errors import TracekitError, warn
from ..core.options import Options, alternatives, choices_of, declared_options
from ..core.words import joined

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")
Call = TypeVar("Call", bound=Options)
_WRONG = object()
_WORDS: dict[Any, str] = {str: "text", int: "a whole number", float: "a number", bool: "True or False"}
_WORDS |= {os.PathLike: "a path", Sequence: "a list of those"}
_SHARES = {"sizes": "5%", "cache_size": "5%", "warmup": "5%", "target": "80%"}


def taking(kind: Callable[Arguments, Call]) -> Callable[[Callable[[Call], Result]], Callable[Arguments, Result]]:
    """Gives a function of one options object the fields of that object as its arguments."""

    def decorate(function: Callable[[Call], Result]) -> Callable[Arguments, Result]:
        @wraps(function)
        def call(*positional: Any, **named: Any) -> Result:
            options = kind(*positional, **named)
            options.check()
            return function(options)

        hints = {name: hint for name, (hint, _) in declared_options(cast(Any, kind)).items()}
        found = inspect.signature(kind).parameters.values()
        parameters = [each.replace(annotation=hints.get(each.name, each.annotation)) for each in found]
        vars(call)["__signature__"] = inspect.signature(function).replace(parameters=parameters)
        call.__annotations__ = {each.name: each.annotation for each in parameters}
        return checked(call)

    return decorate


def checked(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    signature = inspect.signature(function)

    @wraps(function)
    def call(*positional: Any, **named: Any) -> Result:
        bound = signature.bind(*positional, **named)
        for name, value in bound.arguments.items():
            parameter = signature.parameters[name]
            if name == "seed" and value is None:  # As in NumPy, but the seed drawn is recorded.
                value = int.from_bytes(os.urandom(4))
            if (conformed := _conformed(value, parameter.annotation)) is _WRONG:
                conformed = _as_first_released(value, parameter)
            if conformed is _WRONG:
                raise _refusal(name, value, parameter.annotation)
            bound.arguments[name] = conformed
        return function(*bound.args, **bound.kwargs)

    return call


def _kind(hint: Any) -> Any:
    return get_origin(hint) or hint


def _conformed(value: Any, hint: Any) -> Any:
    """NumPy's numbers become Python's, a whole float a count, and any collection a list."""
    value = value.item() if isinstance(value, np.generic | np.ndarray) and value.ndim == 0 else value
    if value is None and NoneType in alternatives(hint):
        return None
    # A list comes last, so that text is not taken for a list of its letters.
    for option in sorted(alternatives(hint), key=lambda option: _kind(option) is Sequence):
        if (conformed := _as(value, _kind(option), get_args(option))) is not _WRONG:
            return conformed
    return _WRONG


def _as(value: Any, kind: Any, inner: tuple[Any, ...]) -> Any:
    if kind in (int, float):
        if isinstance(value, bool) or not isinstance(value, Real):
            return _WRONG
        if isinstance(value, Integral) or (kind is int and float(value).is_integer()):
            return int(value)  # type: ignore[call-overload]
        return float(value) if kind is float else _WRONG
    if kind in (str, Literal):  # The options name the words that they take. An empty word is none.
        return _WRONG if not isinstance(value, str) or "\0" in value else value if value or kind is str else None
    if kind is os.PathLike:
        return value if isinstance(value, os.PathLike) and _as(os.fspath(value), str, ()) is not _WRONG else _WRONG
    if kind is Sequence:
        if isinstance(value, str | bytes) or not isinstance(value, Iterable):
            return _WRONG
        items = [_conformed(item, inner[0]) for item in value]
        return _WRONG if any(item is _WRONG for item in items) else items
    return value if isinstance(value, kind) else _WRONG


def _as_first_released(value: Any, parameter: inspect.Parameter) -> Any:
    """The first release checked no types, so programs may rely on values that happened to work there."""
    name, hint, kinds = parameter.name, parameter.annotation, set(map(_kind, alternatives(parameter.annotation)))
    with suppress(TypeError, ValueError, ArithmeticError):
        if bool in kinds:
            if isinstance(value, str) and value.lower() in ("no", "n", "false", "off", "0"):
                warn(f"{name}={value!r} is taken as True, as any text is. For no, give False.")
            return None if NoneType in kinds and not value and value != 0 else bool(value)
        if name == "runs" and value is None:
            return parameter.default
        if int in kinds and Sequence not in kinds and isinstance(value, list | tuple | set | np.ndarray):
            (only_one,) = value
            return _conformed(only_one, hint)
        if name == "alpha" or isinstance(value, Decimal) or (isinstance(value, bool | np.bool_) and str not in kinds):
            return _conformed(float(value), hint)
        if name in ("period", "shift") and isinstance(value, float):
            return value
        if name in ("jobs", "runs", "seed") and isinstance(value, Real):
            warn(f"{name}={value} is taken as {math.ceil(value)}. Give a whole number.")
            return math.ceil(value)
        if str in kinds and os.PathLike not in kinds and isinstance(value, os.PathLike):
            return os.fspath(value)
        if name == "date_format" or name.endswith("_column"):  # These went unread where the input had no use for them.
            return str(value) if value else None
    return _WRONG


def _refusal(name: str, value: object, hint: Any) -> TracekitError:
    kinds = [_kind(option) for option in alternatives(hint) if option is not NoneType and _kind(option) is not Literal]
    wanted = [*map(repr, choices_of(hint)), *(_WORDS.get(kind, f"a {kind.__name__}") for kind in kinds)]
    shown = repr(value) if len(repr(value)) <= 60 else f"this {type(value).__name__}"
    fix = f' For a share, write it as "{_SHARES[name]}".' if name in _SHARES else ""
    return TracekitError(f"{name} cannot be {shown}. Give {joined(wanted, 'or')}.{fix}")
