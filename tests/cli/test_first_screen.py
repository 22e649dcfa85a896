"""What a command prints leads with the answer, in the field's words, and fits 80 columns."""

import os
import pty
import re
import subprocess

import pytest
from documents import KINDS, results_of
from helpers import COMMAND, made_trace, run

from tracekit.cli.app import app, synth

ANSWERS = {
    "replay": "is best",
    "many traces": "the miss ratio of fifo most",
    "size": "For a hit rate of 40%",
    "advice": "The hit rate is",
    "key-value advice": "The hit rate is",
    "analysis": "requests in all",
    "comparison": "the miss ratio of fifo most",
    "regret": "loses least",
}
COMMANDS = [[], ["synth"], *(["synth", each.callback.__name__.replace("_", "-")] for each in synth.registered_commands)]
COMMANDS += [[each.callback.__name__] for each in app.registered_commands]


def check_screen(text):
    assert max(map(len, text.splitlines())) <= 80
    assert not re.search(r"(?i)\b(librar(y|ies)|ceilings?|yardstick|foresight)\b|~[0-9]", text)


@pytest.mark.parametrize("kind", KINDS)
def test_the_answer_comes_before_any_table(kind):
    check_screen(text := repr(results_of(kind)))
    assert ANSWERS[kind] in " ".join(text.partition("---")[0].split()[:90])


def test_one_policy_at_one_size_is_a_few_lines():
    trace = made_trace(key=list("abab") * 200, size=[10] * 800, hit=[False] * 2 + [True] * 798)
    assert run("replay", trace.path, "--policies", "lru", "--sizes", 2).stdout.splitlines() == [
        "a: 800 requests, 2 unique objects",
        "",
        "lru hits 99.75% with 2 items. Its byte hit rate is 99.75%.",
        "",
        "The log itself shows a hit rate of 99.75%.",
        "",
        "From an empty cache, no size can pass 99.75%: 0.25% of the requests are",
        "compulsory misses.",
    ]


def test_a_trace_is_described_in_a_sentence_first():
    for command in (("synth", "zipf", "-o", "a.trace", "--items", 2, "--requests", 100), ("info", "a.trace")):
        check_screen(text := run(*command).stdout)
        assert " ".join(text.split()).startswith(
            "a has 100 requests for 2 unique objects. An infinite cache that starts empty would hit 98.00%."
        )
    check_screen(run("policies").stdout)


@pytest.mark.parametrize("command", COMMANDS, ids=" ".join)
def test_the_help_is_grouped(command):
    check_screen(text := run(*command, "--help").stdout)
    groups = re.split(r"\n(?=[A-Z].*:\n)", text)[1:]
    assert groups
    assert max(len(re.findall(r"^  [-a-z]", group, re.MULTILINE)) for group in groups) <= 14


def test_a_message_is_wrapped_on_a_terminal_alone():
    words, (ours, theirs) = ("replay", "a.trace", "--sizes", "many"), pty.openpty()
    subprocess.run([*COMMAND, *words], stderr=theirs, check=False)
    shown = os.read(ours, 4096).decode().removeprefix("\r\x1b[K")
    for each in (ours, theirs):
        os.close(each)
    check_screen(shown)
    assert run(*words, status=2).stderr == " ".join(shown.split()) + "\n"
