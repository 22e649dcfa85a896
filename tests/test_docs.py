"""The manual's examples run, and its lists are complete."""

import re
import shlex
import shutil
from pathlib import Path

import pytest
from helpers import ROOT, run
from writers import web_line

import tracekit
import tracekit.plugin
from tracekit.cli.app import app, synth
from tracekit.parsers.detection import FORMATS

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


@pytest.fixture(autouse=True)
def a_users_folder(in_empty_folder):
    Path("access.log").write_text("".join(web_line(n, f"/{n * n % 541}", n) + "\n" for n in range(2000)))
    shutil.copytree(ROOT / "docs" / "examples", "docs/examples")


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page.read_text(), re.DOTALL)


def run_example(line):
    words = shlex.split(line)
    assert words[0] == "tracekit"
    run(*words[1:])
    assert all(Path(words[n + 1]).exists() for n, word in enumerate(words) if word in ("-o", "--report"))


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page, "(?:sh|python)")], ids=lambda page: page.name)
def test_the_examples_of_a_page(page):
    for line in "".join(blocks(page, "sh")).splitlines():
        run_example(line)
    exec("\n".join(blocks(page, "python")), {"__name__": __name__})


def test_every_help_has_an_example_that_runs():
    commands = [[], ["synth"]]
    commands += [["synth", each.callback.__name__.replace("_", "-")] for each in synth.registered_commands]
    commands += [[each.callback.__name__] for each in app.registered_commands]
    for command in commands:
        example = run(*command, "--help").stdout.partition("Example:")[2].strip()
        assert example.startswith(shlex.join(["tracekit", *command]))
        if command not in (["synth"], ["reproduce"]):  # One is its subcommand's; the other has a test of its own.
            run_example(example)


def test_the_lists_are_complete():
    def text(name):
        return (ROOT / "docs" / name).read_text()

    assert [name for name in tracekit.list_policies()["name"] if f"`{name}`" not in text("policies.md")] == []
    assert [name for name in FORMATS if name not in text("formats.md")] == []
    assert [
        name for name in tracekit.__all__ if f"`{name}" not in text("python.md") or not hasattr(tracekit, name)
    ] == []
    assert [name for name in tracekit.plugin.__all__ if name not in text("writing-a-policy.md")] == []
    assert all(file.read_text() in text("writing-a-policy.md") for file in (ROOT / "docs" / "examples").glob("*.py"))


def test_the_table_of_policies_says_what_each_takes():
    rows = (ROOT / "docs" / "policies.md").read_text().split("\n\n")[1].splitlines()[2:]
    cells = [[cell.strip().replace("`", "") for cell in row.strip("|").split("|")] for row in rows]
    assert [row[:4] for row in cells] == [
        [
            policy["name"],
            ", ".join(policy["groups"]),
            ", ".join(["items"] * policy["counts_items"] + ["bytes"] * policy["weighs_bytes"]),
            ", ".join(parameter["name"] for parameter in policy["parameters"]),
        ]
        for policy in tracekit.list_policies().rows(named=True)
    ]
    assert all(row[4] for row in cells)


def test_links_lead_somewhere():
    links = [(page, link) for page in PAGES for link in re.findall(r"\]\(([^)#]+)", page.read_text())]
    assert [link for page, link in links if not (page.parent / link).exists()] == []
