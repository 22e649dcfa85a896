"""Turns the fields of an options object into the flags of a command."""

import inspect
from collections.abc import Callable
from functools import wraps
from pathlib import Path
from types import NoneType
from typing import Annotated, Any, get_args

import typer

from ..core.options import Force, Option, Options, alternatives, declared_options, flag
from ..core.replay_options import Metric
from ..reports.media import SUFFIXES

Command = Callable[..., None]


def option(help: str, metavar: str | None = None, *names: str) -> Any:
    return typer.Option(*names, help=help, metavar=metavar)


OneTrace = Annotated[Path, typer.Argument(metavar="TRACE", help="A trace folder.")]
ForceFlag = Annotated[bool, option(get_args(Force)[1].help, None, "--force")]
AsJson = Annotated[bool, option("Print JSON and no table.", None, "--json")]
Report = Annotated[Path | None, option(f"Also write a report: {SUFFIXES}.", "FILE")]
Figures = Annotated[Path | None, option("Write each figure for a paper, as PDF, SVG and CSV.", "FOLDER")]
Target = Annotated[str | None, option("Show which of the sizes reach this hit rate.", "80%")]
MetricFlag = Annotated[Metric | None, option("What tables and figures show. By default the hit rate.")]
StoredPaths = Annotated[list[Path], typer.Argument(metavar="NAME.results...", help="Stored results.")]
Shown = Annotated[str | None, option("Take only these policies, as they were typed.", "P,P")]


def with_flags_of(kind: type[Options]) -> Callable[[Command], Command]:
    """The command gets them as its `**given`, beside any flags of its own."""

    def decorate(command: Command) -> Command:
        declared, known = declared_options(kind), inspect.signature(kind).parameters
        # A class's own fields come first in the help, then those of each of its bases.
        names = dict.fromkeys(key for base in kind.__mro__ for key in inspect.get_annotations(base) if key in declared)
        flags = [_parameter(known[name], *declared[name]) for name in names]
        own = [each for each in inspect.signature(command).parameters.values() if each.kind is not each.VAR_KEYWORD]
        parameters = [each.replace(kind=each.KEYWORD_ONLY) for each in (*flags, *own)]

        @wraps(command)
        def run(**given: Any) -> None:
            unset = [each.name for each in flags if given[each.name] == each.default]
            command(**{name: value for name, value in given.items() if name not in unset})

        vars(run)["__signature__"] = inspect.Signature(parameters)
        run.__annotations__ = {each.name: each.annotation for each in parameters}
        return run

    return decorate


def _parameter(field: inspect.Parameter, hint: Any, declared: Option) -> inspect.Parameter:
    """What Python takes in several types, the command line takes as text."""
    kinds = [each for each in alternatives(hint) if each is not NoneType]
    kind: Any = list[str] if declared.repeats else kinds[0] if len(kinds) == 1 else str
    default = None if field.default == () else field.default
    if kind is str and isinstance(default, int):
        default = str(default)
    if field.kind is field.KEYWORD_ONLY or declared.flags:
        marker = option(declared.help, declared.metavar, *declared.flags or [flag(field.name)])
    else:
        marker = typer.Argument(metavar=declared.metavar, help=declared.help)
    return field.replace(annotation=Annotated[kind | None if default is None else kind, marker], default=default)
