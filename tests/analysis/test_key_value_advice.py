"""Advice for Redis, Valkey and memcached, on made-up applications whose true hit rates are known."""

import json
import math
import re
from pathlib import Path
from unittest import mock

import numpy as np
import polars as pl
import pytest
from applications import MIB, PATTERNS, START, Application
from helpers import ROOT, run, words_of
from sites import zipf_keys
from writers import redis_line, web_line

import tracekit
from tracekit import TracekitError
from tracekit.analysis.advice.key_value import operations

SIZE = 3 * MIB


@pytest.fixture(scope="module")
def shop():
    return Application.of(zipf_keys(60_000, 40_000), 12_000, absent=0.03)


@pytest.fixture(scope="module")
def files(shop, tmp_path_factory):
    log, stats = shop.write(tmp_path_factory.mktemp("shop") / "shop", SIZE)
    return tracekit.ingest(log, log.with_suffix(".trace")), stats


def write_log(commands):
    """Each is a time and its words."""
    Path("log").write_text("".join(redis_line(START + time, *map(str, words)) + "\n" for time, *words in commands))
    return "log"


def edited(stats, **fields):
    """With other values in the second snapshot."""
    first, mark, second = stats.read_text().rpartition("redis_version")
    lines = dict(line.split(":") for line in (mark + second).splitlines()) | fields
    Path("edited").write_text(first + "".join(f"{name}:{value}\n" for name, value in lines.items()))
    return "edited"


@pytest.mark.slow
@pytest.mark.parametrize("settings", [{}, {"pooled": True}, {"volatile": True}], ids=str)
def test_predictions_hold_the_truth(shop, settings):
    size, changes = SIZE + 2 * MIB * ("volatile" in settings), (0.85, 2, 4)
    log, stats = shop.write("a", size, **settings)
    asked = [*(f"size={int(size * factor)}" for factor in changes), "ttl=0.2x"]
    truths = [
        *(shop.hit_rate(size * each, **settings) for each in changes),
        shop.hit_rate(size, ttl_factor=0.2, **settings),
    ]
    advice = tracekit.advise(log, stats=stats, what_if=asked)
    assert advice.hit_rate == shop.hit_rate(size, **settings)
    assert advice.to_dict()["warnings"] == []
    assert not any("bursts" in each for each in advice.to_dict()["assumptions"])
    for truth, row in zip(truths, advice.what_if.rows(named=True), strict=True):
        error, width = (0.01, 0.15) if row["measured"] and not row["extrapolated"] else (0.03, 0.25)
        assert row["low"] <= truth <= row["high"] < row["low"] + width, row
        assert row["hit_rate"] == pytest.approx(truth, abs=error), row
    assert advice.what_if.select("extrapolated", "measured").rows()[::2] == [(False, True), (True, True)]
    assert not advice.what_if["measured"][3]


def test_a_burst_of_new_keys_may_be_a_loop_and_widens_the_range():
    steady, loop = zipf_keys(4000, 1000), np.arange(1000, 7000)
    application = Application.of(np.tile(np.append(loop, steady), 4), 10_000, updates=0, patterns={"a:{}": 0})
    log, stats = application.write("a", SIZE)
    advice = tracekit.advise(log, stats=stats, what_if="size=6MiB").to_dict()
    assert (advice["hit_rate"], application.hit_rate(6 * MIB)) == (pytest.approx(0.35, abs=0.05), 1)
    assert advice["what_if"][0]["high"] > 0.75
    assert "can gain even more than its range" in advice["assumptions"][-1]


def test_a_pause_in_the_traffic_is_no_burst(shop):
    paused = [(verb, key, now + 300 * (now > 1100), *rest) for verb, key, now, *rest in shop.steps]
    log, stats = Application(paused, shop.logged).write("a", SIZE)
    assert not any("bursts" in each for each in tracekit.advise(log, stats=stats).to_dict()["assumptions"])


def test_a_redis_that_evicts_within_a_tick_of_its_clock_may_gain_more_than_predicted():
    keys = zipf_keys(16_000, 8000, 0.7)
    application = Application.of(keys, 6000, rate=10_000, patterns={"a:{}": 0}, size=5000, updates=0)
    log, stats = application.write("a", 6 * MIB)
    row = tracekit.advise(log, stats=stats, what_if="size=12MiB").what_if.row(0, named=True)
    # A real Redis has been a point above an exact LRU here.
    assert row["hit_rate"] < application.hit_rate(12 * MIB) < row["high"] - 0.02


def test_keys_with_no_ttl_may_have_left_no_room_for_the_others(shop):
    log, _ = shop.write("a", SIZE, volatile=True)
    advice = tracekit.advise(log, size=SIZE, set="maxmemory-policy=volatile-lru").to_dict()
    assert advice["hit_rate_low"] <= shop.hit_rate(SIZE, volatile=True) <= advice["hit_rate_high"]


def test_without_statistics_it_says_what_it_cannot_tell(shop, files):
    advice = tracekit.advise(files[0], size=SIZE).to_dict()
    assert advice["hit_rate_from"] == "inference"
    assert advice["hit_rate"] == pytest.approx(shop.hit_rate(SIZE), abs=0.005)
    assert advice["hit_rate_high"] > advice["hit_rate"] + 0.03
    assert [group["hit_rate"] for group in advice["groups"] if group["group"] == "ban:*"] == [None]
    said = words_of("advise", files[0].path)
    assert all(each in said for each in ("an estimate", "never stores ban:*", "present size is not known"))
    with pytest.raises(TracekitError, match="present size is not known"):
        tracekit.advise(files[0], what_if="size=8MiB")
    with pytest.raises(TracekitError, match="hits cannot be told from its misses"):
        tracekit.advise(write_log([(n, "GET", "a") for n in range(9)]))


@pytest.mark.parametrize("are_there", [False, True])
def test_the_statistics_tell_whether_keys_that_nobody_stores_are_there(shop, files, are_there):
    after, bans = shop.run(SIZE)[1][1], are_there * sum(verb == "ban" for verb, *_ in shop.steps[-shop.logged :])
    counts = {"keyspace_hits": after["keyspace_hits"] + bans, "keyspace_misses": after["keyspace_misses"] - bans}
    groups = tracekit.advise(files[0], stats=edited(files[1], **counts)).groups
    assert groups.filter(group="ban:*")["hit_rate"].item() == are_there


def test_groups_are_patterns_with_their_ttls(files):
    advice = tracekit.advise(files[0], stats=files[1])
    groups = {row["group"]: row for row in advice.groups.rows(named=True)}
    expected = {form.format("*"): [ttl] if ttl else [] for form, ttl in PATTERNS.items()}
    assert {name: group["ttls"] for name, group in groups.items()} == expected | {"ban:*": []}
    assert [name for name, group in groups.items() if group["keys_without_ttl"]] == ["country:*"]
    assert advice.groups["requests"].sum() == advice.requests
    assert advice.groups["hits"].sum() == pytest.approx(advice.hit_rate * advice.requests, rel=0.005)


def test_it_points_out_unread_keys_and_keys_with_no_ttl():
    commands = []
    for n in range(200):
        commands += [(n, "GET", f"page:{n}"), (n, "SET", f"page:{n}", "x", "EX", 60), (n, "INCR", f"count:{n}")]
        commands += [(n, "SET", f"audit:{n}", "x" * 1000, "EX", 99), (n, "SET", f"lock:{n}", 1, "NX", "EX", 5)]
        commands += [(n, "GET", f"cart:{n}"), (n, "HSET", f"cart:{n}", "a", 1, "b", 2), (n, "EXPIRE", f"cart:{n}", 9)]
    said = words_of("advise", write_log(commands), "--size", "8MiB")
    assert "never read in these 3.3 min: audit:* (200 keys, 220 KiB)." in said
    assert "stored with no TTL: count:* (200 keys, 18 KiB)." in said


def test_the_habits_of_a_client_change_its_count_of_reads():
    """It asks EXISTS first, and reads only after a hit. So a hit is two reads, and a miss one."""
    application = Application.of(zipf_keys(30_000, 20_000), 8000, updates=0, patterns={"a:{}": 0})
    commands = []
    for now, _, (verb, key, *size) in application.run(SIZE)[0]:
        if verb == "SET":
            commands[-1] = (now, "SET", key, "x" * size[0])
        else:
            commands += [(now, "EXISTS", key), (now + 0.001, "GET", key)]
    advice = tracekit.advise(write_log(commands), size=SIZE, what_if="size=2MiB")
    rates = [2 * rate / (1 + rate) for rate in (application.hit_rate(SIZE), application.hit_rate(2 * MIB))]
    assert [advice.hit_rate, advice.what_if["hit_rate"].item()] == pytest.approx(rates, abs=0.015)


def test_a_server_that_never_evicted_gains_nothing_from_memory(shop):
    for size in (math.inf, 64 * MIB):
        log, stats = shop.write("a", size)
        advice = tracekit.advise(log, stats=stats, what_if=["size=1GiB", "size=4MiB"], target="1%")
        assert (advice.to_dict()["more_memory"], advice.changes.height) == ("useless", 0)
        larger, smaller = advice.what_if.rows(named=True)
        assert (larger["hit_rate"], larger["extrapolated"]) == (advice.hit_rate, False)
        assert smaller["hit_rate"] == pytest.approx(shop.hit_rate(4 * MIB), abs=0.02)


def test_a_target_gets_the_least_size_that_reaches_it(shop, files):
    target = shop.hit_rate(SIZE) + 0.05
    reached, beyond = tracekit.advise(files[0], stats=files[1], target=[target, 0.999]).to_dict()["targets"]
    assert shop.hit_rate(reached["size"]) == pytest.approx(target, abs=0.015)
    assert beyond["hit_rate"] < 0.999


def test_the_lines_are_whole_and_never_leave_a_server_refusing_writes(shop, files):
    def lines(*options, **settings):
        return tracekit.advise(files[0], what_if=options, **settings).what_if["configuration"].to_list()

    evicting = "maxmemory 8mb\nmaxmemory-policy allkeys-lru\nmaxmemory-samples 5"
    stuck = edited(files[1], maxmemory_policy="noeviction")
    assert lines("size=8MiB", "maxmemory=8mb", "maxmemory-policy=noeviction", stats=stuck) == [evicting, evicting, None]
    assert "maxmemory-policy=allkeys-lru" in tracekit.advise(files[0], stats=stuck).changes["change"]
    (counting,) = lines(
        "maxmemory-policy=allkeys-lfu size=9MiB", size=SIZE, set=["lfu-log-factor=3", "maxmemory-samples=8"]
    )
    assert counting.split("\n")[1:] == [
        "maxmemory-policy allkeys-lfu",
        "maxmemory-samples 8",
        "lfu-log-factor 3",
        "lfu-decay-time 1",
    ]
    log, stats = shop.write("a", 5 * MIB, volatile=True)
    assert "size=2MiB (refuses writes) – – – –" in words_of("advise", log, "--stats", stats, "--what-if", "size=2MiB")


def test_redis_spells_sizes_the_other_way_round(files):
    advice = tracekit.advise(files[0], set="maxmemory=3mb", what_if=["maxmemory=4m", "size=4mb", "size=4MiB"]).to_dict()
    assert [advice["present"]["size"], *(row["size"] for row in advice["what_if"])] == [
        SIZE,
        4 * 10**6,
        4 * 10**6,
        4 * MIB,
    ]
    assert [warning.partition(", which")[0] for warning in advice["warnings"]] == [
        "4mb is taken as 4000000 bytes (3.815 MiB)"
    ]


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ({"server_time_usec": (START + 1000) * 10**6}, "they were taken at"),
        ({"uptime_in_seconds": 5}, "restarted"),
        ({"keyspace_hits": 7}, "restarted or reset"),
        ({"keyspace_hits": 10**6}, "the server counted"),
    ],
)
def test_statistics_of_another_log_are_refused(files, fields, cause):
    with pytest.raises(TracekitError, match=f"do not belong to this log: .*{cause}"):
        tracekit.advise(files[0], stats=edited(files[1], **fields))


def test_statistics_as_people_save_them(files):
    text = files[1].read_text()
    first, mark, second = text.rpartition("redis_version")
    for content in (
        f"## before\n{first}## after\n$99\n# Server\n{mark}{second}".encode("utf-16"),
        f"{mark}{second}{first}".encode(),
    ):
        Path("saved").write_bytes(content)
        assert tracekit.advise(files[0], stats="saved").to_dict()["hit_rate_from"] == "statistics"
    Path("saved").write_text(first)
    lone = tracekit.advise(files[0], stats="saved").to_dict()
    assert (lone["hit_rate_from"], lone["present"]["size"]) == ("inference", SIZE)
    Path("saved").write_text(re.sub(r"(db0|cluster_enabled):.*\n", "", text))
    assert tracekit.advise(files[0], stats="saved").to_dict()["present"]["keys"] is None
    for content, message in (
        ("hello", "no counts of hits"),
        (text * 2, "4 sets"),
        ("STAT get_hits 1\nSTAT get_misses 1", "of memcached"),
    ):
        Path("saved").write_text(content)
        with pytest.raises(TracekitError, match=message):
            tracekit.advise(files[0], stats="saved")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"what_if": "inactive=1h"}, "is for nginx, and this is the log of Redis"),
        ({"what_if": "drop-params=a"}, "is for nginx"),
        ({"set": "factor=2"}, "is for memcached"),
        ({"server": "memcached"}, "log of Redis or Valkey"),
        ({"what_if": "maxmemory-policy=lru"}, "Give allkeys-lru"),
        ({"what_if": "maxmemory=9mb size=8MiB"}, "size twice"),
        ({"stats": "absent"}, "Cannot read absent"),
    ],
)
def test_options_that_do_not_suit_are_refused(files, options, message):
    with pytest.raises(TracekitError, match=message):
        tracekit.advise(files[0], **options)


def test_an_http_log_takes_no_option_of_redis(files):
    Path("log").write_text("".join(web_line(n, "/a", 5) + " HIT\n" for n in range(30)))
    for options in ({"stats": files[1]}, {"what_if": "maxmemory-policy=allkeys-lfu"}, {"server": "redis"}):
        with pytest.raises(TracekitError, match="Redis"):
            tracekit.advise("log", **options)


def test_a_long_log_is_modelled_on_a_sample_and_says_so(shop, files):
    with mock.patch.multiple(operations, _USUAL_OPERATIONS=6000, _FEWEST_KEYS=1):
        advice = tracekit.advise(files[0], stats=files[1], what_if="size=6MiB")
    assert advice.hit_rate == shop.hit_rate(SIZE)
    assert advice.what_if["hit_rate"].item() == pytest.approx(shop.hit_rate(6 * MIB), abs=0.025)
    assert "estimates from 35" in " ".join(repr(advice).split())


@pytest.mark.parametrize(
    "commands", [[(0, "GET", "a"), (0, "SET", "a", "x")], [(0, "SET", "a", "x"), (5, "EXISTS", "b")]]
)
def test_a_tiny_log_gets_no_proposal(commands):
    advice = tracekit.advise(write_log(commands), size="8MiB", what_if="size=16MiB", target="50%").to_dict()
    assert (advice["requests"], advice["hits"], advice["changes"], advice["what_if"][0]["rough"]) == (1, 0, [], True)


def test_advice_is_stored_and_reported_with_keys_as_text():
    keys = ["#strong[x]|*a*:", "=cmd()<b>`:"]
    commands = [
        each for n in range(40) for key in keys for each in ((n, "GET", f"{key}{n}"), (n, "SET", f"{key}{n}", "x"))
    ]
    shown = json.loads(run("advise", write_log(commands), "--size", "4MiB", "-o", "a.results", "--json").stdout)
    assert tracekit.open_results("a.results").to_dict() == shown
    assert r"\#strong\[x\]\|\*a\*:\*" in tracekit.report("a.results", "a.md").read_text()
    assert tracekit.report("a.results", "a.pdf").stat().st_size
    assert pl.read_csv(tracekit.report("a.results", "a.csv"))["role"].unique().to_list() == ["curve"]


def test_a_stored_recording_and_its_advice_open_whole():
    stored = ROOT / "tests" / "stored"
    then = tracekit.open_results(stored / "v3" / "key-value-advice.results")
    now = tracekit.advise(stored / "v2" / "recorded.trace")
    assert (
        (then.server, then.requests, then.hit_rate) == (now.server, now.requests, now.hit_rate) == ("redis", 60, 2 / 3)
    )
    assert then.groups.select("group", "keys", "ttls").rows() == [("user:*:cart", 20, [60])]
    assert "maxmemory-policy allkeys-lru" in tracekit.report(then, "a.md").read_text()


def test_a_trace_of_an_earlier_release_is_advised_on_with_a_warning():
    advice = tracekit.advise(ROOT / "tests" / "stored" / "v2" / "monitor.trace", size="4MiB").to_dict()
    assert (advice["requests"], advice["hits"]) == (3, 2)
    assert "Ingest it again" in advice["warnings"][0]
