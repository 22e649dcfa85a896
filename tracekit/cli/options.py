"""Options that several commands share."""

from pathlib import Path
from typing import Annotated, Any, Literal

import typer


def option(help: str, metavar: str | None = None, *names: str) -> Any:
    return typer.Option(*names, help=help, metavar=metavar)


def flag(name: str, help: str) -> Any:
    return typer.Option(name, help=help)


def output(help: str, metavar: str) -> Any:
    return option(help, metavar, "-o", "--output")


TraceOutput = Annotated[Path, output("The trace folder to write.", "NAME.trace")]
ResultsOutput = Annotated[Path | None, output("Store the results, and make the run resumable.", "NAME.results")]
OneTrace = Annotated[Path, typer.Argument(metavar="TRACE", help="A trace folder.")]
Force = Annotated[bool, flag("--force", "Replace an existing output of the same kind.")]
AsJson = Annotated[bool, flag("--json", "Print JSON and no table.")]
Seed = Annotated[int, option("Seed of the random numbers.", "S")]
Policies = Annotated[
    str | None,
    option(
        "Names, with parameters (values, lists or ranges) after colons, "
        "or groups: full, partial, paper (the default), baselines, servers, all.",
        "P,P",
    ),
]
Report = Annotated[Path | None, option("Also write a report: .md, .pdf or .csv.", "FILE")]
Target = Annotated[str | None, option("Show which of the sizes reach this hit rate.", "80%")]
Jobs = Annotated[int | None, option("Cells to run at once. By default, one for each core.", "N")]
Scheduler = Annotated[str | None, option("Run on this Dask scheduler.", "ADDRESS")]
Plugins = Annotated[list[Path] | None, option("A file of your own policies. May be repeated.", "FILE.py", "--plugin")]
Runs = Annotated[int, option("Runs of each random policy.", "N")]
Warmup = Annotated[str, option("Requests, or time, to replay before counting.", "N|N%|1h")]
Limit = Annotated[int | None, option("Replay only the first N requests.", "N")]
Ttl = Annotated[str | None, option("How long an item is fresh: 300, 5min, none, or trace.", "T,T")]
Writes = Annotated[
    Literal["ignore", "store", "invalidate"] | None, option("What a write does. By default they are ignored.")
]
Rate = Annotated[str | None, option("Requests a second, in place of the trace's times.", "N")]
ObjectSize = Annotated[str | None, option("One size for all objects, in place of the trace's.", "BYTES")]
BlockTokens = Annotated[int | None, option("Prompts: the tokens in a block, for sizes such as 2Mtokens.", "N")]
TokenBytes = Annotated[str | None, option("Prompts: the bytes of a token's KV cache, for sizes in GiB.", "BYTES")]
