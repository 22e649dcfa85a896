"""What is printed can be pasted back, and the servers' own spellings are taken."""

import json
import re
from fractions import Fraction
from pathlib import Path

import pytest
from helpers import made_trace, run, words_of
from hypothesis import given
from hypothesis import strategies as st

import tracekit
from tracekit.analysis.advice.changes import parse_change, servers_duration, servers_size, spelled_size
from tracekit.core import words
from tracekit.core.quantities import LARGEST, SECOND, parse_bytes, parse_duration, parse_sizes
from tracekit.core.replay_options import ReplayOptions
from tracekit.core.scenario import Scenario

NEAR_A_UNIT = st.builds(
    lambda n, power, off: max(1, n * 1024**power + off), st.integers(1, 1100), st.integers(0, 4), st.integers(-2, 2)
)
BYTES = st.integers(1, LARGEST // 2) | st.integers(1, 100_000) | NEAR_A_UNIT
ROUND_TIMES = st.builds(
    lambda n, unit: n * unit, st.integers(1, 5000), st.sampled_from([1, 10**6, SECOND, 60 * SECOND, 86_400 * SECOND])
)
NANOSECONDS = st.integers(1, 10**15) | ROUND_TIMES


def as_bytes(text):
    """In a list and alone."""
    (size,) = parse_sizes(text)
    assert (size.kind, size.capacity(0)) == ("bytes", parse_bytes(text, "--size"))
    return size.capacity(0)


def as_seconds(text):
    (scenario,) = ReplayOptions(ttl=text).scenarios()
    assert scenario.ttl == parse_duration(text, "--for") / SECOND
    return scenario.ttl


@given(BYTES)
def test_a_size_in_bytes_is_read_back(count):
    assert as_bytes(words.exact_bytes(count)) == as_bytes(words.binary_size(count)) == count
    for text, error in (
        (words.byte_size(count), 0.0005),
        (words.amount(count, "bytes"), 0.0005),
        (words.rough_bytes(count), 0.05),
    ):
        number, unit = text.split()
        assert as_bytes(text) == int(Fraction(number) * 1024 ** "BKMGTP".index(unit[0]))
        assert abs(as_bytes(text) - count) <= error * count + 1


@given(st.integers(64, 1 << 40))
def test_a_size_for_a_server_is_read_back(kibibytes):
    count = 1024 * kibibytes
    assert as_bytes(servers_size(count)) == as_bytes(spelled_size(count)) == count
    assert parse_change(f"size={servers_size(count)}").size == count


@given(st.integers(1, LARGEST), st.sampled_from(["item", "block", "token"]))
def test_a_count_is_read_back(count, noun):
    (size,) = parse_sizes(words.capacity(count, noun))
    assert (size.amount, size.kind) == (count, "tokens" if noun == "token" else "items")


@given(st.integers(1, 10**9), st.integers(2, 10**5), st.sampled_from(["%", "B", "", "tokens"]), st.integers(0, 9))
def test_the_sizes_of_a_range_are_read_back(low, factor, unit, decimals):
    ends = (f"{end / 10**decimals:.9f}" if unit == "%" else end for end in (low, low * factor))
    for size in parse_sizes("..".join(f"{end}{unit}" for end in ends) + ":5"):
        (again,) = parse_sizes(size.label)
        assert again.kind == size.kind
        assert abs(again.amount - size.amount) <= size.amount / 199 + (unit != "%")


@given(NANOSECONDS)
def test_a_duration_is_read_back(nanoseconds):
    seconds = nanoseconds / SECOND
    assert as_seconds(words.duration(seconds)) == seconds
    assert as_seconds(servers_duration(seconds)) == pytest.approx(seconds, rel=1e-9)
    assert as_seconds(rough := words.rough_duration(seconds)) == pytest.approx(seconds, rel=0.051)
    assert as_seconds(words.rough_duration(as_seconds(rough))) == as_seconds(rough)


def test_the_sizes_and_the_ttl_that_a_replay_prints_give_it_again(zipf_trace):
    common = ("replay", zipf_trace.path, "--policies", "lru", "--rate", 1, "--object-size", 100)
    for size in ("1500", "12345B", "1500000B"):
        first = run(*common, "--sizes", size, "--ttl", 1501).stdout
        (shown,), (ttl,) = re.findall(r"lru hits \S+ with (.*?)\. ", first), re.findall(r"a TTL of (.*?),", first)
        assert run(*common, "--sizes", shown, "--ttl", ttl).stdout == first


@pytest.mark.parametrize(
    ("typed", "count"),
    [("57800k", 57_800 << 10), ("100m", 100 << 20), ("1G", 1 << 30), ("100mb", 10**8), ("1150kb", 1_150_000)],
)
def test_a_size_as_servers_spell_it(typed, count):
    assert as_bytes(typed) == count


@pytest.mark.parametrize(("typed", "seconds"), [("10m", 600), ("1h30m", 5400), ("1h 30m", 5400), ("1y", 365 * 86_400)])
def test_a_duration_as_servers_spell_it(typed, seconds):
    assert as_seconds(typed) == seconds


@pytest.fixture
def log():
    return made_trace(key=list("abcabc"), size=[100] * 6, time=[0, 1, 2, 2000, 2001, 9000]).path


@pytest.mark.parametrize(
    ("spelled", "plain"),
    [
        ("nginx:inactive=1h", "nginx:inactive=3600"),
        ("nginx:inactive=10m,1h30m:overhead=1k", "nginx:inactive=600,5400:overhead=1024"),
        ("varnish:lru_interval=0s,500ms", "varnish:lru_interval=0,0.5"),
        ("redis-lfu:lfu_decay_time=2h", "redis-lfu:lfu_decay_time=120"),
    ],
)
def test_a_parameter_takes_a_unit(log, spelled, plain):
    first, second = (
        tracekit.replay(log, policies=each, sizes="4MiB").table.drop("policy") for each in (spelled, plain)
    )
    assert first.equals(second)


def test_a_parameter_is_not_rounded_in_silence(log):
    with pytest.raises(tracekit.TracekitError, match="multiple of 1 min"):
        tracekit.replay(log, policies="redis-lfu:lfu_decay_time=90s", sizes="4MiB")


@pytest.mark.parametrize(
    ("policy", "size", "warning"),
    [
        ("lru", "10k", "10k is taken as bytes: 10 KiB. For a count of items, write 10000."),
        ("nginx", "100k", ""),
        ("lru", "1150kb", ""),
        ("redis-lru", "2MiB", ""),
        (
            "redis-lru",
            "1150kb",
            "1150kb is taken as 1150000 bytes (1.097 MiB), which is not how Redis reads it. "
            "For what Redis means, write 1150KiB.",
        ),
        (
            "redis-lfu",
            "2m",
            "2m is taken as 2MiB, which is not how Redis reads it. For what Redis means, write 2000000B (1.907 MiB).",
        ),
    ],
)
def test_a_spelling_that_may_mean_something_else_is_warned_of(log, policy, size, warning):
    for command in (
        ("replay", "--policies", policy, "--sizes"),
        ("misses", "-o", "a.trace", "--policy", policy, "--size"),
    ):
        said = run(*command, size, log).stderr.splitlines()
        assert [line for line in said if "is taken as" in line] == ([warning] if warning else [])


def test_a_redis_log_is_enough_for_that_warning():
    Path("a.log").write_text('1700000000.000001 [0 127.0.0.1:1] "GET" "a"\n' * 3)
    assert "write 2MiB" in words_of("replay", "a.log", "--policies", "lru", "--sizes", "2mb", "--object-size", 9)


def test_a_maxmemory_line_has_a_form_beside_it_that_gives_the_same_hit_rate(zipf_trace):
    common = (zipf_trace.path, "--policies", "redis-lru", "--object-size", "20KiB", "--rate", 10)
    (answer,) = json.loads(run("size", *common, "--target", "60%", "--json").stdout)
    (beside,) = re.findall(rf"{answer['configuration']} \((.*?)\)", words_of("size", *common, "--target", "60%"))
    assert json.loads(run("replay", *common, "--sizes", beside, "--json").stdout)[0]["hit_rate"] == answer["hit_rate"]


def test_what_is_likely_a_slip_is_not_taken_in_silence(log):
    assert "M is a month" in words_of("replay", log, "--policies", "lru", "--ttl", "5M")
    assert "--warmup cannot be" in run("replay", log, "--warmup", "1M", status=2).stderr
    assert "is a count" in run("replay", log, "--sizes", "5 items", "--unit", "bytes", status=2).stderr


def test_the_column_of_conditions_keeps_its_released_spelling():
    assert Scenario(ttl=1501, object_size=1100).conditions == "a TTL of 1,501 s, objects of 1.074 KiB"
