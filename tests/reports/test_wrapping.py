"""What is broken over lines still means the same."""

import shlex
import subprocess

from hypothesis import example, given
from hypothesis import strategies as st

from tracekit.reports.document import text_table
from tracekit.reports.render.table_layout import fitted
from tracekit.reports.render.terminal import to_text
from tracekit.reports.render.wrapping import command_lines, configuration_lines, name_lines

WORDS = st.text("ab-/,. $\\\"'é", max_size=90)


@example(["a" * 30 + "'"])
@given(st.lists(WORDS, min_size=1, max_size=6))
def test_a_shell_reads_a_broken_command_as_it_was(words):
    lines = command_lines(shlex.join(["printf", "%s|", *words]), 40, "  ")
    assert subprocess.run(["sh", "-c", "\n".join(lines)], capture_output=True, text=True).stdout == "|".join(
        [*words, ""]
    )
    assert max(map(len, lines)) <= 40


def test_a_flag_stays_with_its_value():
    assert command_lines("tracekit replay a.trace --sizes 1,2", 33) == ["tracekit replay a.trace \\", "  --sizes 1,2"]


@given(WORDS, st.integers(1, 30))
def test_a_name_loses_nothing(name, width):
    lines = name_lines(name, width)
    assert "".join(lines) == name
    assert max(len(line.rstrip()) for line in lines) <= width


def test_a_name_breaks_at_its_separators():
    assert name_lines("cloudPhysicsIO.oracleGeneral.zst", 26) == ["cloudPhysicsIO.", "oracleGeneral.zst"]
    assert name_lines("409 (63.91 GiB)", 11) == ["409 ", "(63.91 GiB)"]


def test_only_statements_and_comments_of_a_configuration_are_broken():
    assert configuration_lines('path /a "b c d e" size=1m;', 16) == ["path /a", '    "b c d e"', "    size=1m;"]
    assert configuration_lines("# one two three", 10) == ["# one two", "# three"]
    assert configuration_lines("maxmemory-policy allkeys-lru", 10) == ["maxmemory-policy allkeys-lru"]


@given(st.integers(1, 30), st.text("ab-中", min_size=1, max_size=60), st.text("ab ", min_size=1, max_size=40))
def test_a_table_keeps_every_number_within_80_columns(columns, name, heading):
    numbers = [f"{1000 + n}.25" for n in range(columns)]
    table = text_table("", ["Trace", *[heading] * columns], [[name, *numbers]])
    text = to_text([table])
    assert set(numbers) <= set(text.split())
    assert max(len(line) + line.count("中") for line in text.splitlines()) <= 80
    sizes = [len(part.header) for part in fitted(table, 80)]
    assert max(sizes) - min(sizes) <= 1
