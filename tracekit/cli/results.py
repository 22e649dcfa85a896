"""Commands that compare, report and list."""

from pathlib import Path
from typing import Annotated, Any

import tracekit

from ..api.calls import PoliciesCall
from ..reports.document import Paragraph, text_table
from ..reports.media import SUFFIXES
from .console import say, show, show_json
from .experiments import run_and_show
from .options import AsJson, Figures, ForceFlag, MetricFlag, Report, Shown, StoredPaths, Target, option, with_flags_of


def report(
    results: StoredPaths,
    file: Annotated[Path | None, option(f"The report: {SUFFIXES}.", "FILE", "-o", "--output")] = None,
    figures: Figures = None,
    target: Target = None,
    metric: MetricFlag = None,
    baseline: Annotated[str | None, option("The policy to compare with. By default fifo, or else lru.", "P")] = None,
    policies: Shown = None,
    traces: Annotated[list[str] | None, option("Take only this trace. May be repeated.", "NAME", "--trace")] = None,
    force: ForceFlag = False,
) -> None:
    """Write a report of stored results, or its figures."""
    shown: dict[str, Any] = {"target": target, "metric": metric, "baseline": baseline, "policies": policies}
    tracekit.report(results, file, **shown, traces=traces or None, figures=figures, force=force)
    for path in filter(None, (file, figures)):
        say(f"Wrote {path}")


def compare(
    results: StoredPaths,
    baseline: Annotated[str, option("The policy whose miss ratio the others lower.", "P")] = "fifo",
    policies: Shown = None,
    report: Report = None,
    figures: Figures = None,
    force: ForceFlag = False,
    as_json: AsJson = False,
) -> None:
    """Compare policies over many traces, from stored replays."""

    def compared(force: bool) -> "tracekit.Results":  # That flag is for the report alone.
        return tracekit.compare(results, baseline=baseline, policies=policies)

    run_and_show(compared, {"force": force}, report, figures, as_json)


@with_flags_of(PoliciesCall)
def policies(as_json: AsJson = False, **given: Any) -> None:
    """List the policies and their parameters."""
    listed = tracekit.list_policies(**given).rows(named=True)
    if as_json:
        show_json(listed)
        return
    rows, parameters = [], dict[tuple[str, str, str], None]()
    for policy in listed:
        traits = [word for word, key in (("Random", "random"), ("Size-aware", "weighs_bytes")) if policy[key]]
        traits = [*traits[:-1], "Bytes only"] if not policy["counts_items"] else traits
        takes = [f"Takes {', '.join(each['name'] for each in policy['parameters'])}"] if policy["parameters"] else []
        about = " ".join(f"{part}." for part in (policy["summary"], *traits, *takes) if part)
        rows.append([policy["name"], ", ".join(policy["groups"]) or "plug-in", about])
        for each in policy["parameters"]:
            parameters[each["name"], each["default"] or "computed", each["help"]] = None
    table = text_table("", ["Policy", "Groups", "Rule"], rows, (0, 1, 2))
    note = Paragraph("The group paper is full and partial together. Set a parameter as in lfu-lite:window=500.")
    show([table, text_table("", ["Parameter", "Default", "Meaning"], list(parameters), (0, 1, 2)), note])
