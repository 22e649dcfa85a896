"""The shortcut leans on Typer's internals, which change between its versions. Typer's own conversion is the model."""

from pathlib import Path
from typing import Annotated

import pytest
import typer
from typer.core import TyperCommand
from typer.testing import CliRunner

from tracekit.cli.coercion import LateCoercion


def received(kind, words):
    app, calls = typer.Typer(), []

    @app.command(cls=kind)
    def command(
        first: str,
        others: Annotated[list[str] | None, typer.Argument()] = None,
        *,
        target: list[str] | None = None,
        plugin: list[Path] | None = None,
        name: str | None = None,
        unit: str = "s",
        output: Path | None = None,
        seed: int = 0,
        rate: float | None = None,
        force: bool = False,
        header: bool | None = None,
    ):
        calls.append((first, others, target, plugin, name, unit, output, seed, rate, force, header))

    return CliRunner().invoke(app, words).exit_code, repr(calls)


@pytest.mark.parametrize(
    ("words", "status"),
    [
        ("a", 0),
        ("a b c", 0),
        ("a --target 1 --target 2 --plugin x.py", 0),
        ("a --target= --name= --unit=", 0),
        ("a --name n --unit ms --output o --seed 3 --rate 2 --force --no-header", 0),
        ("a --seed x", 2),
        ("--force", 2),
    ],
)
def test_a_command_receives_what_typer_would_give_it(words, status):
    ours = received(LateCoercion, words.split())
    assert ours == received(TyperCommand, words.split())
    assert ours[0] == status
