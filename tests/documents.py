"""Results of every kind, and the programs that read their reports."""

import shutil
import subprocess
from dataclasses import replace
from pathlib import Path

import pytest
from applications import Application
from pypdf import PdfReader
from sites import MIB, Site, zipf_keys

import tracekit
from tracekit.api.results import as_results, experiment_in
from tracekit.store.results import stored_form

KINDS = ("replay", "many traces", "size", "advice", "key-value advice", "analysis", "comparison", "regret")
HOSTILE = (
    "</script><script>alert(1)</script>",
    "<img src=x onerror=alert(1)>",
    r"\input{x}\end{document}",
    "50%_a&b#$^~",
    "../x",
    "<!-- <b>%{y}</b> &amp;",
    "[1]*a--b,,c<<'\"`",
)
needs_latex = pytest.mark.skipif(not shutil.which("pdflatex"), reason="pdflatex is not installed")


def small_traces(count):
    return [
        tracekit.zipf(f"t{n}.trace", items=200 + 10 * n, requests=1500, alpha=0.6 + n / 20, seed=n)
        for n in range(count)
    ]


def results_of(kind):
    """Made in the present folder."""
    if kind == "advice":
        return tracekit.advise(Site.of(zipf_keys(4000, 500), 2000).log("nginx", size=MIB), what_if="size=4m")
    if kind == "key-value advice":
        Application.of(zipf_keys(3000, 500), 1500).write("redis", 2 * MIB)
        return tracekit.advise("redis.log", stats="redis.stats")
    if kind == "regret":
        return tracekit.regret(items=50, cache_size=3, requests=400, runs=3, policies="lfu,lfu-lite,cb-si")
    traces = small_traces({"many traces": 6, "comparison": 3, "analysis": 2}.get(kind, 1))
    if kind == "size":
        return tracekit.size(traces[0], policies="lru,redis-lru", object_size="20KiB", rate=10, target="40%")
    if kind == "analysis":
        return tracekit.analyze(traces)
    replay = tracekit.replay(traces, policies="lru,fifo,random,lfu,lfu-lite,belady", runs=2)
    return tracekit.compare(replay) if kind == "comparison" else replay


def with_hostile_urls(advice):
    """As its log's name, and as its groups of URLs."""
    found = experiment_in(advice)
    groups = [replace(found.groups[0], group=name) for name in HOSTILE]
    return as_results(stored_form(replace(found, groups=groups, log=HOSTILE[0])))


def with_hostile_names(replay, names=HOSTILE):
    """As the names of its traces, and of its policies. A folder's name could not hold them all."""
    found = experiment_in(replay)
    traces = dict(zip((each.name for each in found.traces), names, strict=False))
    labels = dict(zip((each.label for each in found.policies), reversed(names), strict=False))
    changed = replace(
        found,
        traces=[replace(each, name=traces.get(each.name, each.name)) for each in found.traces],
        policies=[replace(each, label=labels.get(each.label, each.label)) for each in found.policies],
        rows=[
            replace(row, trace=traces.get(row.trace, row.trace), policy=labels.get(row.policy, row.policy))
            for row in found.rows
        ],
    )
    return as_results(stored_form(changed))


def pdf_text(path):
    return "".join(page.extract_text() for page in PdfReader(path).pages)


def compiled(tex, may_overflow=False):
    """The text of the PDF without its spaces, which TeX sets as it likes. Nothing may stick out of the page."""
    tex = Path(tex)
    command = [
        "pdflatex",
        "-interaction=nonstopmode",
        "-halt-on-error",
        "-no-shell-escape",
        "-jobname=typeset",
        tex.name,
    ]
    done = subprocess.run(command, cwd=tex.parent, capture_output=True, text=True, errors="replace")
    assert done.returncode == 0, done.stdout[-2000:]
    assert may_overflow or "Overfull" not in done.stdout
    assert "Missing character" not in (tex.parent / "typeset.log").read_text(errors="replace")
    return "".join(pdf_text(tex.parent / "typeset.pdf").split())
