"""Commands that report and list."""

from pathlib import Path
from typing import Annotated

import typer

import tracekit

from ..reports.document import Paragraph, text_table
from .options import AsJson, Force, Plugins, Target, output
from .printing import say, show, show_json


def report(
    results: Annotated[list[Path], typer.Argument(metavar="NAME.results...", help="Stored results.")],
    file: Annotated[Path, output("The report: .md, .pdf or .csv.", "FILE")],
    target: Target = None,
    force: Force = False,
) -> None:
    """Write a Markdown, PDF or CSV report of stored results."""
    say(f"Wrote {tracekit.report(results, file, target=target, force=force)}")


def policies(plugins: Plugins = None, as_json: AsJson = False) -> None:
    """List the policies and their parameters."""
    listed = tracekit.list_policies(plugins=plugins or ()).rows(named=True)
    if as_json:
        show_json(listed)
        return
    rows, parameters = [], dict[tuple[str, str, str], None]()
    for policy in listed:
        traits = [word for word, key in (("Random", "random"), ("Weighs bytes", "weighs_bytes")) if policy[key]]
        traits = [*traits[:-1], "Bytes only"] if not policy["counts_items"] else traits
        takes = [f"Takes {', '.join(each['name'] for each in policy['parameters'])}"] if policy["parameters"] else []
        about = " ".join(f"{part}." for part in (policy["summary"], *traits, *takes) if part)
        rows.append([policy["name"], ", ".join(policy["groups"]) or "plug-in", about])
        parameters |= dict.fromkeys(
            (each["name"], each["default"] or "computed", each["help"]) for each in policy["parameters"]
        )
    show(
        [
            text_table("", ["Policy", "Groups", "Rule"], rows, (0, 1, 2)),
            text_table("", ["Parameter", "Default", "Meaning"], list(parameters), (0, 1, 2)),
            Paragraph("The group paper is full and partial together. Set a parameter as in lfu-lite:window=500."),
        ]
    )
