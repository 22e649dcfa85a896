"""The list of commands."""

from copy import copy
from typing import Annotated, Any

import typer

from ..version import VERSION
from . import results, sweeps, traces
from .help import GroupedCommands, GroupedOptions


def _group(help: str, example: str) -> typer.Typer:
    plain: dict[str, Any] = {"add_completion": False, "rich_markup_mode": None, "pretty_exceptions_enable": False}
    settings = {"help_option_names": ["-h", "--help"]}
    return typer.Typer(
        cls=GroupedCommands,
        help=help,
        epilog=_example(example),
        no_args_is_help=True,
        context_settings=settings,
        **plain,
    )


def _example(command: str) -> str:
    return f"\b\nExample:\n  tracekit {command}"


app = _group("Replay logs through cache policies, size a cache, or get advice on a running one.", "replay access.log")
synth = _group("Generate a trace.", "synth zipf -o zipf.trace")


def _show_version(asked: bool) -> None:
    if asked:
        print(f"tracekit {VERSION}", flush=True)
        raise typer.Exit


_VERSION = typer.Option("--version", callback=_show_version, is_eager=True, help="Print the version.")


@app.callback()
def _top(version: Annotated[bool, _VERSION] = False) -> None:
    pass


for _parent, _command, _use in (
    (app, sweeps.advise, "advise cache.log --size 1m --what-if size=4m --what-if ttl=2x"),
    (app, traces.record, "record redis://localhost:6379 --for 10min -o redis.trace"),
    (app, sweeps.size, "size access.log --target 50%"),
    (app, traces.ingest, "ingest access.log -o site.trace"),
    (synth, traces.zipf, "synth zipf -o zipf.trace --items 10000 --requests 200000"),
    (synth, traces.rotating_zipf, "synth rotating-zipf -o rotating.trace --requests 300000"),
    (app, traces.info, "info site.trace"),
    (app, sweeps.analyze, "analyze site.trace zipf.trace --report workload.pdf"),
    (app, sweeps.replay, "replay site.trace --policies lru,sieve --sizes 5% -o site.results"),
    (app, results.compare, "compare site.results --baseline lru"),
    (app, sweeps.misses, "misses site.trace --policy lru --size 5% --nodes 4 -o up.trace"),
    (app, results.report, "report site.results -o site.pdf --target 80%"),
    (app, sweeps.regret, "regret --items 1000 --cache-size 10 --policies lfu,wlfu,lfu-lite"),
    (app, sweeps.reproduce, "reproduce -o paper --quick"),
    (app, traces.export, "export site.trace -o site.oracleGeneral --format oracle-general"),
    (app, results.policies, "policies"),
):
    _parent.command(cls=GroupedOptions, epilog=_example(_use))(_command)
app.add_typer(synth, name="synth")


def app_for(command: str) -> typer.Typer:
    """With that command alone, if it is one, since Typer builds the options of all before it runs any."""
    wanted = [each for each in app.registered_commands if each.callback and each.callback.__name__ == command]
    if not wanted:
        return app
    narrowed = copy(app)
    narrowed.registered_commands, narrowed.registered_groups = wanted, []
    return narrowed
