"""Agreement with the reference answers."""

import json
import math
import shlex
from functools import cache
from statistics import fmean

import numpy as np
import polars as pl
import pytest
from helpers import SHARED, expected_rows, needs_shared, requests_of, run
from models.learned import cacheus_as_in_libcachesim

import tracekit


def one_row(real_trace, row, size, policy=None):
    return tracekit.replay(real_trace(row["file"]), policies=policy or row["policy"], sizes=size).table.row(
        0, named=True
    )


@pytest.mark.parametrize("row", expected_rows("ingest.csv"))
def test_ingest(real_trace, row):
    trace = real_trace(row["file"])
    assert (trace.requests, trace.library) == (int(row["requests"]), int(row["library"]))


@pytest.mark.parametrize(
    "row", [row for table in ("cases", "more-cases", "command-cases") for row in expected_rows(f"{table}.csv")]
)
def test_cases(row):
    files = [SHARED / "cases" / name for name in row["files"].split()]
    done = run("ingest", *files, *shlex.split(row["options"]), "-o", "a.trace", status=int(row["exit"] or 0))
    assert row["message"] in done.stdout + done.stderr
    if done.returncode:
        return
    metadata, rows = tracekit.info("a.trace"), tracekit.open_trace("a.trace").scan_requests().collect()
    for name in ("writes", "deletes", "logged_hits", "library"):
        assert row[name] in ("", str(metadata[name])), name
    for name, column in (("items", "item"), ("sizes", "size")):
        assert not row[name] or " ".join(map(str, rows[column])) == row[name], name
    if row["seconds"]:
        seconds = [(time - rows["time"][0]) / metadata["ticks_per_second"] for time in rows["time"]]
        assert seconds == list(map(float, row["seconds"].split()))


@needs_shared
@pytest.mark.parametrize(
    ("file", "expected"),
    [
        ("servers/nginx.log.xz", {"requests": 3000, "logged_hits": 997}),
        ("servers/varnish.log.xz", {"requests": 3000, "logged_hits": 1581}),
        ("servers/redis.log.xz", {"requests": 2621, "logged_hits": None, "deletes": 67}),
        ("servers/memcached.log.xz", {"requests": 2688, "logged_hits": 1997}),
        ("llm/mooncake-conversation.jsonl.xz", {"prompts": 12_031, "requests": 288_500, "library": 182_790}),
    ],
)
def test_logs_that_real_servers_wrote(file, expected):
    metadata = tracekit.info(tracekit.ingest(SHARED / "traces" / file, "a.trace", strict=True))
    assert {name: metadata[name] for name in expected} == expected


@needs_shared
def test_cloudphysics_as_vscsi():
    trace = tracekit.ingest(SHARED / "traces" / "research" / "cloudPhysicsIO.vscsi.xz", "a.trace")
    assert (trace.requests, trace.library) == (68_318, 64_370)


@needs_shared
def test_the_two_cloudphysics_files_give_the_same_requests(real_trace):
    binary, text = (
        requests_of(real_trace(f"research/cloudPhysicsIO.{end}")) for end in ("oracleGeneral.zst", "csv.gz")
    )
    assert binary.select("key", "time").equals(text.select("key", "time"))


@pytest.mark.parametrize("row", expected_rows("counting.csv"))
def test_counting(real_trace, row):
    ours = one_row(real_trace, row, row["cache_size"])
    allowed = 0.0005 * ours["requests"] if row["policy"] == "lfu-lite-change" else 0
    assert abs(ours["hits"] - int(row["hits"])) <= allowed
    assert [str(ours[name] or "") for name in ("window", "counters")] == [row["window"], row["counters"]]


@pytest.mark.parametrize("row", expected_rows("baselines.csv") + expected_rows("more-baselines.csv"))
def test_baselines(real_trace, row):
    assert one_row(real_trace, row, row["cache_size"])["hits"] == int(row["hits"])


@pytest.mark.parametrize(
    "row", expected_rows("bytes.csv") + expected_rows("web-bytes.csv") + expected_rows("more-bytes.csv")
)
def test_bytes(real_trace, row):
    ours = one_row(real_trace, row, row["cache_bytes"] + "B")
    assert ours["hits"] == int(row["hits"])
    assert ours["byte_hit_rate"] == pytest.approx(float(row["byte_hit_rate"]), abs=1e-6)


@pytest.mark.parametrize("row", expected_rows("learned.csv"))
def test_learned(real_trace, row):
    ahead = 100 * one_row(real_trace, row, row["cache_size"])["hit_rate"] - float(row["hit_percent"])
    if row["policy"] == "cacheus" and "web07" in row["file"]:  # The next test shows why.
        assert 0 < ahead < 3
    else:
        assert abs(ahead) <= (0.05 if row["policy"].startswith("s3-fifo") else 1.5)


@pytest.mark.parametrize("row", expected_rows("learned.csv", policy="cacheus"))
def test_where_the_peers_cacheus_departs_from_its_authors(real_trace, row):
    """A model with the peer's departures gives the peer's figures. Without the first, it comes as near as the rest."""
    items = real_trace(row["file"]).scan_requests().collect()["item"].to_list()
    departing, shrinking = (
        100 * fmean(cacheus_as_in_libcachesim(items, int(row["cache_size"]), np.random.default_rng(0), shrinks))
        for shrinks in (False, True)
    )
    assert abs(departing - float(row["hit_percent"])) <= 0.2
    assert abs(shrinking - 100 * one_row(real_trace, row, row["cache_size"])["hit_rate"]) <= 1.5


@pytest.mark.slow
@pytest.mark.parametrize("row", expected_rows("bandits.csv"))
def test_bandits_at_default_settings(real_trace, row):
    table = tracekit.replay(real_trace(row["file"]), policies=row["policy"], sizes=row["cache_size"], runs=10).table
    assert table["hit_rate"].mean() == pytest.approx(float(row["hit_rate"]), abs=0.015)
    assert table["counters"].mean() == pytest.approx(float(row["counters"]), rel=0.1)
    if row["standard_deviation"]:
        assert set(table["refresh"]) == {1}
        error = math.hypot(table["hit_rate"].std(), float(row["standard_deviation"])) / math.sqrt(10)
        assert table["hit_rate"].mean() == pytest.approx(float(row["hit_rate"]), abs=3 * error)


@pytest.mark.parametrize("row", expected_rows("prefix.csv"))
def test_prompts(real_trace, row):
    assert one_row(real_trace, row, row["cache_size"])["hits"] == int(row["hits"])


@needs_shared
def test_youtube_crawls():
    crawls = SHARED / "traces" / "youtube" / "sfu"
    trace = tracekit.ingest([crawls / "0420", crawls / "0418"], "a.trace")
    details = tracekit.info(trace)["details"]
    assert (trace.library, details["periods"], details["rose"], details["views"]) == (24_347, 1, 4_648, 10_446_042)
    assert trace.library - details["missing_at_one_end"] == 4_973
    assert trace.scan_items().filter(key="ZQgVAD7x5Zo").collect()["popularity"].item() == pytest.approx(
        0.0655, abs=5e-5
    )
    assert (requests_of(trace)["key"] == "ZQgVAD7x5Zo").mean() == pytest.approx(0.0655, abs=0.004)
    assert tracekit.ingest(crawls, "b.trace").digest == trace.digest


@needs_shared
def test_youtube_trending():
    trace = tracekit.ingest(SHARED / "traces" / "youtube" / "trending-2017.csv", "a.trace")
    assert (trace.library, trace.requests) == (2_364, 39 * 50_000)


@needs_shared
def test_youtube_snapshot():
    trace = tracekit.ingest(SHARED / "traces" / "youtube" / "views-161085.csv.gz", "a.trace", samples_per_week=10**6)
    assert trace.library == 161_085
    rates = 100 * tracekit.replay(trace, policies="lru,lfu").table["hit_rate"].to_numpy()
    assert rates == pytest.approx([46.6, 61.6, 70.0, 75.5, 79.5, 61.6, 72.6, 78.4, 82.0, 84.6], abs=0.3)


@pytest.mark.parametrize(
    ("policy", "rates", "banks"),
    [
        ("lru", {2: 54.6, 6: 66.1, 10: 71.7}, None),
        ("lfu", {2: 48.8, 6: 64.7, 10: 74.3}, None),
        ("lfu-lite", {2: 49.9, 10: 74.0}, {2: 34.0, 6: 47.7, 10: 56.7}),
        ("lfu-change", {2: 60.5, 6: 71.7, 10: 76.2}, None),
        ("lfu-lite-change", {2: 60.5, 10: 76.5}, None),
        ("cb-mps", {2: 37.9, 10: 60.6}, None),
        ("cb-si", {2: 39.4, 10: 64.4}, None),
        ("cb-si-lite", {2: 36.8, 10: 61.4}, {2: 10.1, 10: 27.4}),
        ("cb-si-change", {2: 44.4, 10: 66.3}, None),
    ],
)
def test_rotating_zipf(rotating_trace, policy, rates, banks):
    table = tracekit.replay(rotating_trace, policies=policy, sizes=[f"{size}%" for size in banks or rates]).table
    rows = {row["cache_size"] // 500: row for row in table.rows(named=True)}
    allowed = 2 if policy.startswith("cb") else 0.5
    assert {size: 100 * rows[size]["hit_rate"] for size in rates} == pytest.approx(rates, abs=allowed)
    assert {size: rows[size]["bank_percent"] for size in banks or {}} == pytest.approx(banks or {}, abs=2)


def assert_within_sampling_error(table, policy, expected, their_runs):
    for t, regret in expected.items():
        row = table.filter(policy=policy, t=t).row(0, named=True)
        error = np.std(row["regret_by_run"], ddof=1) * math.sqrt(1 / row["runs"] + 1 / their_runs)
        assert row["regret"] == pytest.approx(regret, abs=3 * error), json.dumps(row)


def assert_within_bounds(table, *policies):
    for policy in policies:
        rows = table.filter(policy=policy, bound_kind="upper").select("regret", "bound").drop_nulls()
        assert rows.height == table["t"].n_unique(), f"{policy} lacks its bound"
        assert (rows["regret"] < rows["bound"]).all()


def test_regret_under_full_observation():
    table = tracekit.regret(items=1000, cache_size=10, requests=400_000, runs=40, policies="lfu,wlfu,lfu-lite").table
    assert_within_sampling_error(table, "lfu", {10_000: 35, 100_000: 42, 400_000: 42}, 40)
    assert_within_sampling_error(table, "wlfu", {10_000: 94, 100_000: 756, 400_000: 2983}, 40)
    assert_within_sampling_error(table, "lfu-lite", {10_000: 45, 100_000: 54, 400_000: 56}, 40)
    lite = table.filter(pl.col("t").is_in([10_000, 100_000, 400_000]), policy="lfu-lite")
    assert lite["counters"].to_list() == pytest.approx([32, 44, 52], abs=2)
    assert set(lite["window"]) == {691}
    assert_within_bounds(table, "lfu", "lfu-lite")


def test_regret_under_partial_observation():
    setting = {"items": 100, "cache_size": 1, "alpha": 2, "runs": 40}
    table = tracekit.regret(**setting, requests=16_000, policies="cb-si,cb-mps").table
    assert_within_sampling_error(table, "cb-si", {2000: 137, 4000: 137, 16_000: 137}, 20)
    assert_within_sampling_error(table, "cb-mps", {2000: 431, 4000: 485, 16_000: 577}, 20)
    assert set(table["refresh"]) == {1}
    assert_within_bounds(table, "cb-si")


@pytest.mark.slow
def test_cb_fps_is_flat_unless_it_finds_the_second_best_first():
    table = tracekit.regret(items=100, cache_size=1, alpha=2, runs=120, requests=1000, policies="cb-fps").table
    half, end = (np.array(table.filter(t=t)["regret_by_run"].item()) for t in (500, 1000))
    stuck = end - half > 100  # A stuck run loses 0.46 of a hit at every request.
    assert 0.03 <= stuck.mean() <= 0.2
    assert np.median(end) == pytest.approx(67, rel=0.3)
    assert np.median(end - half) == 0


@pytest.fixture(scope="session")
def workload(tmp_path_factory):
    return cache(lambda file: tracekit.ingest(SHARED / "traces" / file, tmp_path_factory.mktemp("real") / "a.trace"))


@pytest.mark.parametrize("row", expected_rows("expiry.csv"))
def test_expiry_and_writes(workload, row):
    options = {
        "policies": row["policy"],
        "sizes": row["cache_size"],
        "ttl": row["ttl"] or None,
        "writes": row["writes"],
    }
    table = tracekit.replay(workload(row["file"]), **options).table
    assert table.select("hits", "expired").row(0) == (int(row["hits"]), int(row["expired"]))


@pytest.mark.parametrize("row", expected_rows("servers.csv"))
def test_real_servers(workload, row):
    options = {"policies": row["policy"], "sizes": row["cache_size"] or "unlimited", "ttl": row["ttl"] or None}
    table = tracekit.replay(workload(row["file"]), writes="store", runs=3, **options).table
    within = {"redis-lru": 0.7, "redis-lfu": 1.3, "memcached": 0.6}.get(row["policy"], 0.3)
    assert 100 * table["hit_rate"].mean() == pytest.approx(float(row["hit_percent"]), abs=within)


@needs_shared
@pytest.mark.parametrize(
    ("log", "policy", "size", "ttl", "real"),
    [
        ("nginx", "nginx", "unlimited", 120, 997 / 3000),
        ("varnish", "varnish", "2MiB", 600, 1581 / 3000),
        ("redis", "redis-lru", "2MiB", "trace", 1943 / 2621),
    ],
)
def test_a_servers_own_log_gives_its_hit_rate(log, policy, size, ttl, real):
    options = ("--policies", policy, "--sizes", size, "--ttl", ttl, "--writes", "store", "--json")
    (row,) = json.loads(run("replay", SHARED / "traces" / "servers" / f"{log}.log.xz", *options).stdout)
    assert row["hit_rate"] == pytest.approx(real, abs=0.01)
    assert row["logged_hit_rate"] == (None if log == "redis" else real)


@pytest.mark.parametrize("row", expected_rows("redis-commands.csv"))
def test_redis_clients(workload, row):
    options = {"policies": "redis-lru", "sizes": "unlimited", "ttl": "trace", "writes": "store"}
    requests, hits = tracekit.replay(workload(row["file"]), **options).table.select("requests", "hits").row(0)
    assert (requests, hits) == (int(row["requests"]), pytest.approx(int(row["hits"]), rel=0.005))


@needs_shared
def test_advice_on_the_production_logs():
    errors, widths, held, proposed = [], [], [], {}
    rows = [each.values[0] for each in expected_rows("production-http.csv")]
    for present in (row for row in rows if not row["what_if"]):
        changed = [row for row in rows if row["file"] == present["file"] and row["what_if"]]
        asked = [word for row in changed for word in ("--what-if", row["what_if"])]
        command = ("advise", SHARED / "traces" / present["file"], *present["options"].split(), *asked, "--json")
        advice = json.loads(run(*command).stdout)
        assert (advice["requests"], advice["hits"]) == (int(present["requests"]), int(present["hits"]))
        assert advice["warnings"] == []
        proposed[present["file"].split("/")[1].split(".")[0]] = [each["change"] for each in advice["changes"]]
        for row, found in zip(changed, advice["what_if"], strict=True):
            truth = int(row["hits"]) / int(row["requests"])
            errors.append(100 * abs(found["hit_rate"] - truth))
            assert errors[-1] <= (1.5 if row["what_if"].startswith(("size", "ttl")) else 2.5), row
            held.append(found["low"] - 0.003 <= truth <= found["high"] + 0.003)
            widths.append(100 * (found["high"] - found["low"]))
    assert (fmean(errors) <= 0.7, fmean(held) >= 0.9, fmean(widths) <= 9) == (True, True, True)
    assert proposed["nginx-zone"][0].startswith("keys_zone=")
    assert not any("size" in each for each in proposed["nginx-zone"])
    assert proposed["nginx-tracking"][0] == "drop-params=gclid,utm_source"
    assert proposed["varnish-short"][0].startswith("size=")


@pytest.mark.slow
@needs_shared
def test_advice_on_the_production_logs_of_key_value_servers():
    errors, widths, held = [], [], []
    rows = [each.values[0] for each in expected_rows("production-kv.csv")]
    for present in (row for row in rows if not row["what_if"]):
        changed = [row for row in rows if row["file"] == present["file"] and row["what_if"]]
        log, asked = (
            SHARED / "traces" / present["file"],
            [word for row in changed for word in ("--what-if", row["what_if"])],
        )
        command = ("advise", log, *present["options"].split(), "--json")
        advice = json.loads(run(*command, *asked, "--stats", str(log).replace(".log.xz", ".stats")).stdout)
        assert (advice["requests"], advice["hits"], advice["warnings"]) == (
            int(present["requests"]),
            int(present["hits"]),
            [],
        )
        assert json.loads(run(*command).stdout)["hit_rate"] == pytest.approx(advice["hit_rate"], abs=0.005)
        for row, found in zip(changed, advice["what_if"], strict=True):
            truth = int(row["hits"]) / int(row["requests"])
            errors.append(100 * abs(found["hit_rate"] - truth))
            held.append(found["low"] - 0.003 <= truth <= found["high"] + 0.003)
            widths.append(100 * (found["high"] - found["low"]))
    assert (fmean(errors) <= 2.3, max(errors) <= 7, fmean(held) >= 0.8, fmean(widths) <= 10) == (True,) * 4


@needs_shared
@pytest.mark.parametrize(
    ("log", "other"), [("django-lru", "types-lru"), ("types-lru", "volatile-lru"), ("memcached", "valkey-lru")]
)
def test_the_statistics_of_another_production_log_are_refused(log, other):
    folder = SHARED / "traces" / "production"
    assert (
        "do not belong"
        in run("advise", folder / f"{log}.log.xz", "--stats", folder / f"{other}.stats", status=2).stderr
    )
