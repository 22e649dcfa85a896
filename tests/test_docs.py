"""The manual's examples run, and its lists are complete."""

import re
import shlex
import shutil
from pathlib import Path

import numpy as np
import pytest
from applications import Application
from helpers import ROOT, SHARED, needs_shared, run
from sites import MIB, Site, zipf_keys
from writers import web_line

import tracekit
import tracekit.plugin
from tracekit.cli.app import app, synth
from tracekit.core.advice import AdviceOptions
from tracekit.core.options import declared_options, flag
from tracekit.core.read_options import ReadOptions
from tracekit.core.replay_options import MissOptions, ReplayOptions
from tracekit.core.rows import ChangeRow, ComparisonRow, RegretRow, ReplayRow, SizeRow
from tracekit.core.workload import WorkloadRow
from tracekit.parsers.detection import FORMATS
from tracekit.store.tables import schema_of

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


@pytest.fixture(autouse=True)
def a_users_folder(in_empty_folder):
    Path("access.log").write_text("".join(web_line(n, f"/{n * n % 541}", n) + "\n" for n in range(2000)))
    Site.of(zipf_keys(4000, 500), 2000).log("nginx", "cache.log", size=MIB)
    Application.of(zipf_keys(3000, 500), 1500).write("redis", 2 * MIB)
    Path("traces").mkdir()
    for seed, name in enumerate(("monday.log", "tuesday.log", "wednesday.log")):
        keys = np.random.default_rng(seed).zipf(1.2, 1500) % 900
        Path("traces", name).write_text("".join(web_line(n, f"/{key}", key + 1) + "\n" for n, key in enumerate(keys)))
    shutil.copytree(ROOT / "docs" / "examples", "docs/examples")


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page.read_text(), re.DOTALL)


def run_example(line, **options):
    words = [
        each for word in shlex.split(line) for each in (sorted(Path().glob(word)) if word[-2:] == "/*" else [word])
    ]
    assert words[0] == "tracekit"
    run(*words[1:], **options)
    assert all(Path(words[n + 1]).exists() for n, word in enumerate(words) if word in ("-o", "--report"))


@pytest.mark.slow
@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page, "(?:sh|python)")], ids=lambda page: page.name)
def test_the_examples_of_a_page(page):
    for line in "".join(blocks(page, "sh")).splitlines():
        run_example(line, **{"timeout": 600} if page.name == "README.md" else {})  # Those in processes of their own.
    exec("\n".join(blocks(page, "python")), {"__name__": __name__})


@needs_shared
def test_the_readme_shows_the_real_output():
    Path("access.log").unlink()
    Path("access.log").symlink_to(SHARED / "traces" / "production" / "nginx-zone.log.xz")
    Path("nginx.conf").write_text("proxy_cache_path /var/cache/nginx keys_zone=site:128k max_size=256m inactive=1h;")
    command, shown = blocks(ROOT / "README.md", "console")[0].split("\n", 1)
    assert run(*shlex.split(command)[2:]).stdout == shown


@needs_shared
def test_the_readme_opens_with_a_real_table():
    Path("access.log").unlink()
    Path("access.log").symlink_to(SHARED / "traces" / "web" / "nasa-1995-08.log.gz")
    for line in blocks(ROOT / "README.md", "sh")[0].splitlines():
        run_example(line.replace("site.pdf", "site.md"))
    table = re.search(r"(^\|.*\n)+", (ROOT / "README.md").read_text(), re.MULTILINE)[0]
    assert table in Path("site.md").read_text()


def test_every_help_has_an_example_that_runs():
    commands = [[], ["synth"]]
    commands += [["synth", each.callback.__name__.replace("_", "-")] for each in synth.registered_commands]
    commands += [[each.callback.__name__] for each in app.registered_commands]
    for command in commands:
        example = run(*command, "--help").stdout.partition("Example:")[2].strip()
        assert example.startswith(shlex.join(["tracekit", *command]))
        if command not in (["synth"], ["reproduce"], ["record"]):  # One is a subcommand's; the others have their tests.
            run_example(example)


def entries(page):
    """The names in code type that head a row of one of the page's tables."""
    heads = re.findall(r"^\| (.*?) \|", (ROOT / "docs" / page).read_text(), re.MULTILINE)
    return {name for head in heads for name in re.findall(r"`([\w-]+)[`(]", head)}


def in_code_type(page):
    """Whole names only, and not inside an example."""
    prose = re.sub(r"```.*?```", "", (ROOT / "docs" / page).read_text(), flags=re.DOTALL)
    return set(re.findall(r"`@?([\w-]+)[`( ]", prose))


def test_the_lists_are_complete():
    assert set(tracekit.list_policies()["name"]) - entries("policies.md") == set()
    assert set(FORMATS) - {"pattern", "youtube"} - entries("formats.md") == set()
    assert {"--pattern", "--views"} <= in_code_type("formats.md")
    assert {name for name in tracekit.__all__ if name.islower()} == entries("python.md")
    assert {name for name in tracekit.__all__ if hasattr(tracekit, name)} <= in_code_type("python.md")
    assert set(tracekit.plugin.__all__) - in_code_type("writing-a-policy.md") == set()
    shown = [block for page in PAGES for block in blocks(page, "python")]
    assert all(file.read_text() in shown for file in (ROOT / "docs" / "examples").glob("*.py"))


def test_every_column_and_option_is_described():
    replay = entries("commands.md")
    assert set(schema_of(ReplayRow)) - replay == {"timeline"}
    assert set(schema_of(SizeRow)) - replay - entries("sizing.md") == set()
    assert set(schema_of(RegretRow)) - in_code_type("commands.md") == {"regret_by_run"}
    assert set(map(flag, declared_options(ReplayOptions))) - replay == set()
    assert {*schema_of(WorkloadRow), *schema_of(ComparisonRow)} - entries("evaluating.md") <= replay
    assert set(map(flag, declared_options(MissOptions))) - in_code_type("evaluating.md") == set()
    assert set(map(flag, declared_options(ReadOptions))) - in_code_type("formats.md") == set()


def test_every_field_and_option_of_advice_is_described():
    described = entries("http-caches.md") | entries("key-value-caches.md")
    assert {*schema_of(ChangeRow), *map(flag, declared_options(AdviceOptions))} <= described
    for log, page in (("cache.log", "http-caches.md"), ("redis.log", "key-value-caches.md")):
        advice = tracekit.advise(log).to_dict()
        assert {*advice, *advice["misses"]} <= described
        assert {*advice["present"], *advice["groups"][0]} <= in_code_type(page)


def test_the_help_names_every_format():
    _, option = declared_options(ReadOptions)["format"]
    assert set(FORMATS) - set(re.findall(r"[\w-]+", option.help)) == {"pattern"}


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
