"""`advise` on made-up sites, whose true hit rates under each change come from the slow models."""

import json
import re
from functools import cache
from pathlib import Path

import pytest
from helpers import run
from hypothesis import given
from hypothesis import strategies as st
from sites import DAY, MIB, Site, log_line, zipf_keys

import tracekit
from tracekit.analysis.advice.log import cache_log

LASTING = {"/img/{}.png": DAY, "/static/{}.js": DAY, "/page/{}.html": 900, "/api/{}": 0}
SITES = {
    "plain": {},
    "lasting": {"sections": LASTING},
    "tracked": {"sections": LASTING, "tracked": 0.6},
    "slow": {"sections": LASTING, "rate": 5},
}
WIDE_ZONE, SMALL_ZONE = {"keys": 81_344}, {"keys": 928}
CASES = {
    "a small nginx": ("plain", "nginx", {"size": 8 * MIB, **WIDE_ZONE}, ["inactive=10m", "keys_zone=10m"], "size"),
    "a small Varnish": ("lasting", "varnish", {"size": 8 * MIB}, [], "size"),
    "a full zone": (
        "lasting",
        "nginx",
        {"size": 256 * MIB, **SMALL_ZONE},
        ["inactive=10m", "keys_zone=128k"],
        "keys_zone",
    ),
    "idle objects": ("slow", "nginx", {"size": 256 * MIB, "inactive": 300}, ["inactive=5m"], "inactive"),
    "trackers": ("tracked", "varnish", {"size": 64 * MIB}, [], "drop-params"),
    "short TTLs": ("plain", "varnish", {"size": 1024 * MIB}, [], "ttl"),
}


@cache
def site(name):
    return Site.of(zipf_keys(70_000, 20_000), logged=24_000, **SITES[name])


def true_rate(name, server, settings, row):
    changed = {"size": row["size"], "inactive": row["inactive"], "dropped": row["drop_params"]}
    changed["keys"] = row["keys_zone"] and row["keys_zone"] // MIB * 8000
    changed["ttl"] = (row["ttl"] or row["ttl_factor"]) and (lambda own: row["ttl"] or own * row["ttl_factor"])
    return site(name).hit_rate(server, **settings | {key: value for key, value in changed.items() if value})


def advised(case, **options):
    name, server, settings, told, _ = CASES[case]
    return tracekit.advise(site(name).log(server, **settings), **{"size": settings["size"], "set": told} | options)


@pytest.mark.slow
@pytest.mark.parametrize("case", CASES)
def test_the_best_change_and_every_range(case):
    name, server, settings, _, best = CASES[case]
    advice = advised(case, what_if=["size=4m", "ttl=2m", "size=16m ttl=2x"])
    assert (advice.server, advice.requests) == (server, 24_000)
    assert advice.hit_rate == site(name).hit_rate(server, **settings)
    assert advice.changes["change"][0].startswith(f"{best}=")
    assert advice.changes["hit_rate"].is_sorted(descending=True)
    assert advice.to_dict()["warnings"] == []
    for row in advice.table.filter(advice.table["role"] != "curve").rows(named=True):
        truth = true_rate(name, server, settings, row)
        assert row["low"] - 0.003 <= truth <= row["high"] + 0.003, row["change"]
        assert row["hit_rate"] == pytest.approx(truth, abs=0.05 if row["rough"] else 0.01), row["change"]
        assert row["requests_spared"] == round((row["hit_rate"] - advice.hit_rate) * 24_000)
        assert 2000 < row["bytes_spared"] / row["requests_spared"] < 30_000 or abs(row["requests_spared"]) < 100


@pytest.mark.slow
@pytest.mark.parametrize(
    ("case", "reason"), [("a full zone", "keys_zone is full"), ("idle objects", "inactive removes")]
)
def test_more_memory_would_do_nothing(case, reason):
    advice = advised(case, what_if="size=4g")
    assert advice.what_if.select("hit_rate", "low", "high").row(0) == pytest.approx([advice.hit_rate] * 3, abs=1e-9)
    assert not advice.changes["size"].count()
    assert advised(case, set=None).to_dict()["more_memory"] in ("useless", "helps little")
    assert f"More memory would do nothing: {reason}" in " ".join(str(advice).split())


@pytest.mark.parametrize(
    ("case", "shown", "asks"),
    [
        ("a small nginx", {"limited_by": "size", "size": pytest.approx(8 * MIB, rel=0.07)}, "--size"),
        ("a small Varnish", {"limited_by": "size", "size": pytest.approx(8 * MIB, rel=0.07)}, "--size"),
        ("a full zone", {"limited_by": "keys_zone", "keys": pytest.approx(928, rel=0.07), "size": None}, "keys_zone="),
        ("idle objects", {"limited_by": "inactive", "inactive": 300, "size": None}, "--size"),
    ],
)
def test_settings_that_are_not_given_are_inferred(case, shown, asks):
    found = advised(case, size=None, set=None).to_dict()
    assert {name: found["present"][name] for name in shown} == shown
    assert asks in " ".join(found["assumptions"])
    assert found["changes"][0]["change"].startswith(f"{CASES[case][-1]}=")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("case", "wrong", "warning"),
    [
        ("a small Varnish", {"size": "64m"}, "contradicts a size of 64 MiB: the cache evicts as if it had about"),
        ("a small Varnish", {"size": "1m"}, "contradicts a size of 1 MiB"),
        ("idle objects", {"size": "1m"}, "contradicts a size of 1 MiB: the cache holds"),
        (
            "idle objects",
            {"set": "inactive=1h"},
            "contradicts inactive=1h for idle objects: nginx removes them after 5",
        ),
        ("idle objects", {"set": "inactive=1m"}, "contradicts inactive=1m"),
        ("idle objects", {"set": ["inactive=5m", "keys_zone=32k"]}, "contradicts keys_zone=32k"),
        ("a full zone", {"set": "keys_zone=64m"}, "contradicts keys_zone=64m"),
        ("a full zone", {"set": None}, "keys_zone seems to be full"),
        ("a small Varnish", {"server": "nginx"}, "as Varnish does, not as nginx"),
    ],
)
def test_settings_that_the_log_contradicts(case, wrong, warning, caplog):
    assert warning in " ".join(advised(case, **wrong).to_dict()["warnings"])
    assert warning in caplog.text


@pytest.mark.parametrize("inactive", [12, 77, 420])
def test_an_inactive_that_is_not_round_is_found(inactive):
    found = tracekit.advise(site("lasting").log("nginx", inactive=inactive)).to_dict()["present"]
    assert (found["limited_by"], found["inactive"]) == ("inactive", inactive)


def test_under_steady_traffic_inactive_and_a_full_zone_look_alike():
    """In a real nginx, an object that has been idle for just `inactive` is sometimes still there."""
    urls = site("lasting").requests[:20_000]
    steady = Site([(url, 1.8e9 + n / 100, size, ttl) for n, (url, _, size, ttl) in enumerate(urls)], 10_000)
    either = zip(*(steady.outcomes("nginx", inactive=inactive) for inactive in (12, 13)), strict=True)
    lines = (
        log_line(*each[:3], words[n % 2])
        for n, (each, words) in enumerate(zip(steady.requests[10_000:], either, strict=True))
    )
    Path("log").write_text("".join(lines))
    (row,) = tracekit.advise("log", what_if="inactive=60").to_dict()["what_if"]
    assert row["low"] <= steady.hit_rate("nginx", inactive=60) <= row["high"]


def test_nginx_may_pass_its_size_in_a_log_of_a_few_seconds():
    brief = Site.of(zipf_keys(6000, 3000), 3000, rate=800, sections=LASTING)
    assert "contradicts" not in " ".join(tracekit.advise(brief.log("nginx", size=MIB), size="1m").to_dict()["warnings"])


def test_the_misses_by_cause_and_group():
    advice = advised("a small nginx")
    groups = {row["group"]: row for row in advice.groups.rows(named=True)}
    assert {name: row["ttls"] for name, row in groups.items()} == {
        "/static/*.js": [],
        "/img/*.png": [],
        "/page/*.html": [240],
        "/feed/*": [45],
        "/api/*": [],
    }
    assert groups["/api/*"]["uncacheable"] == groups["/api/*"]["requests"]
    assert groups["/img/*.png"]["expired"] == groups["/img/*.png"]["uncacheable"] == 0 < groups["/img/*.png"]["evicted"]
    urls = [url for url, *_ in site("plain").requests[-24_000:] if url.startswith("/img")]
    assert groups["/img/*.png"]["requests"] == len(urls)
    assert len(set(urls)) - 300 < groups["/img/*.png"]["not_seen_before"] < len(set(urls))
    assert sum(advice.to_dict()["misses"].values()) == round(24_000 * (1 - advice.hit_rate))
    idle = advised("idle objects").to_dict()["misses"]
    assert idle["evicted"] == 0 < 1000 < idle["idle"]


def test_a_ttl_that_outlasts_the_log_may_matter_once_it_is_shortened():
    hourly = Site.of(zipf_keys(70_000, 5000), 8000, sections={"/{}": 1500})
    (row,) = tracekit.advise(hourly.log("varnish"), size="unlimited", what_if="ttl=0.02x").to_dict()["what_if"]
    assert row["low"] <= hourly.hit_rate("varnish", ttl=lambda _: 30) < hourly.hit_rate("varnish") - 0.1


def test_targets():
    advice = advised("a small Varnish", target="20%,48%,99%")
    met, reached, beyond = advice.to_dict()["targets"]
    assert met["size"] < 8 * MIB < reached["size"]
    assert reached["change"].count("=") == 1
    assert true_rate(*CASES["a small Varnish"][:3], reached) == pytest.approx(0.48, abs=0.015)
    assert beyond["hit_rate"] < 0.99
    text = " ".join(str(advice).split())
    assert all(each in text for each in ("20% is met already", "48% takes size=", "99% is out of reach"))


def test_parameters_are_dropped_only_where_answers_keep_their_size():
    requests = [
        (f"{url}?{['', f'sid={n}', f'page={n % 3}'][n % 3 if n % 2 else 0]}".rstrip("?"), now, size, ttl)
        for n, (url, now, size, ttl) in enumerate(site("lasting").requests)
    ]
    paged = Site([(url, now, size + 9 * ("page=" in url), ttl) for url, now, size, ttl in requests], 24_000)
    advice = tracekit.advise(paged.log("nginx"), what_if=["drop-params=page", "drop-params=gclid"])
    assert advice.changes["drop_params"].drop_nulls().to_list() == ["sid"]
    absent, shaping = advice.to_dict()["warnings"]
    assert "No URL was found with gclid" in absent
    assert "Answers differ in size with page" in shaping
    assert "Drop a parameter only if the answer does not depend on it." in " ".join(str(advice).split())


def test_parameters_that_the_cache_ignores_are_not_proposed_again():
    found = tracekit.advise(site("tracked").log("nginx", size=16 * MIB, dropped=True), size="16m").to_dict()
    assert not any(each["drop_params"] for each in found["changes"])
    assert "out of its keys already" in " ".join(found["assumptions"])
    assert found["warnings"] == []


@pytest.mark.parametrize("lines", [1, 2, 30, 600])
@pytest.mark.parametrize("server", ["nginx", "varnish"])
def test_a_tiny_log_gets_no_confident_number(lines, server):
    log = Site(site("lasting").requests, lines).log(server, size=8 * MIB)
    for options in ({}, {"size": "8m"}):
        advice = tracekit.advise(log, what_if=["size=64m", "size=1m", "ttl=2x"], target="90%", **options)
        assert advice.changes.is_empty()
        assert all(row["rough"] and row["high"] - row["low"] > 0.08 for row in advice.what_if.rows(named=True))
        assert re.search(r"too short .* a log of \d.* would narrow", " ".join(str(advice).split()))


@pytest.mark.filterwarnings("error::RuntimeWarning")
@given(
    st.sampled_from([("HIT", "MISS", "EXPIRED", "BYPASS"), ("hit", "miss", "pass"), ("Hit", "Miss", "RefreshHit")]),
    st.lists(st.tuples(st.integers(0, 3), st.sampled_from([0, 0, 1, 30, 10**5])), min_size=1, max_size=6),
    st.sampled_from([(1, 3), (40, 60), (5, 1500), (10**6, 1500)]),
    st.sampled_from([None, "64k", "1g", "unlimited"]),
    st.randoms(use_true_random=True),
)
def test_outcomes_that_no_cache_would_give_still_get_sound_figures(words, kinds, shape, size, rng):
    now, lines = 1.8e9, [log_line("/first", 1.8e9, 1, words[1])]
    for _ in range(shape[1]):
        (word, wait), key = rng.choice(kinds), rng.randrange(shape[0])
        lines.append(
            log_line(f"/{key % 3}/{key}?gclid={key % 2}", now := now + wait, key % 9000, words[word % len(words)])
        )
    Path("log").write_text("".join(lines))
    sized = {"server": "cdn"} if words[0] == "Hit" else {"size": size, "what_if": ["size=1m", "size=unlimited ttl=1s"]}
    advice = tracekit.advise("log", **{"what_if": "ttl=0.5x drop-params=gclid", "target": "1%,70%"} | sized)
    found = json.loads(json.dumps(advice.to_dict(), allow_nan=False))
    assert found["hits"] == sum(line.endswith(f" {words[0]}\n") for line in lines)
    assert sum(found["misses"].values()) == len(lines) - found["hits"]
    assert min(found["misses"].values()) >= 0
    assert all(0 <= low <= rate <= high <= 1 for low, rate, high in advice.table["low", "hit_rate", "high"].rows())
    assert f"The hit rate is {advice.hit_rate:.2%}." in str(advice)


def test_a_log_that_is_short_beside_the_cache_says_how_long_would_do():
    short = Site(site("lasting").requests, 4000)
    (row,) = tracekit.advise(short.log("varnish", size=32 * MIB), size="32m", what_if="size=128m").to_dict()["what_if"]
    assert row["rough"]
    assert row["low"] < short.hit_rate("varnish", size=128 * MIB) < row["high"] > row["low"] + 0.2
    assert row["log_needed"] >= 10 * 200


def test_a_cache_that_has_not_filled_yet_is_not_told_to_grow():
    young = Site(site("lasting").requests[:40_000], 24_000)
    found = tracekit.advise(young.log("varnish", size=1024 * MIB), size="1g", what_if="size=4g").to_dict()
    assert "has not filled since it last started" in found["warnings"][0]
    assert found["what_if"][0]["hit_rate"] == found["hit_rate"] == young.hit_rate("varnish", size=4096 * MIB)


def test_a_cache_that_began_empty():
    whole = Site(site("lasting").requests[:20_000], 20_000)
    found = tracekit.advise(whole.log("varnish", size=8 * MIB), size="8m", what_if="size=32m").to_dict()
    assert "empty when the log began" in found["warnings"][0]
    assert found["what_if"][0]["hit_rate"] == pytest.approx(whole.hit_rate("varnish", size=32 * MIB), abs=0.005)


def test_several_caches_in_one_log_get_a_warning_and_wider_ranges():
    requests = site("lasting").requests
    logs = [Site(requests[n::3], 8000).log("nginx", f"{n}.log", size=32 * MIB) for n in range(3)]
    found = tracekit.advise(logs, what_if="ttl=2x").to_dict()
    assert "may be of several caches" in " ".join(found["warnings"])
    assert (found["requests"], found["what_if"][0]["rough"]) == (24_000, True)


def test_a_long_log_is_sampled_and_says_so(monkeypatch):
    exact = advised("trackers", what_if=["size=16m", "drop-params=fbclid,utm_source"])
    monkeypatch.setattr(cache_log, "MOST_OBJECTS", 4000)
    monkeypatch.setattr(cache_log, "_WANTED_FAMILIES", 100)
    sampled = advised("trackers", what_if=exact.what_if["change"].to_list())
    assert 0.3 < sampled.to_dict()["sample"] < 0.6
    assert "are estimates from" in " ".join(str(sampled).split())
    assert sampled.groups.select("group", "requests", "hits").equals(exact.groups.select("group", "requests", "hits"))
    assert sum(sampled.to_dict()["misses"].values()) == sum(exact.to_dict()["misses"].values())
    assert exact.what_if["hit_rate"].is_between(sampled.what_if["low"], sampled.what_if["high"]).all()


def test_urls_that_pass_the_cache_do_not_thin_its_sample(monkeypatch):
    monkeypatch.setattr(cache_log, "MOST_OBJECTS", 5)
    passed = (log_line(f"/{n}", 1.8e9, 10, "pass") for n in range(30_000))
    Path("log").write_text("".join([log_line("/a", 1.8e9, 10, "miss"), log_line("/a", 1.8e9, 10, "hit"), *passed]))
    assert tracekit.advise("log").to_dict()["sample"] is None


def test_a_table_with_no_sizes_gets_no_size_advice():
    rows = zip(site("plain").requests[-24_000:], site("plain").outcomes("nginx"), strict=True)
    Path("a.csv").write_text(
        "time,url,cache_status\n" + "".join(f"{now:.3f},{url},{word}\n" for (url, now, *_), word in rows)
    )
    advice = tracekit.advise("a.csv")
    assert advice.changes["change"].to_list()
    assert advice.table["size"].count() == advice.table["bytes_spared"].count() == 0
    assert "has no sizes" in run("advise", "a.csv", "--size", "1g", status=2).stderr


def test_a_cdn_gets_no_size_and_a_label():
    edge = {"size": 32 * MIB, "inactive": DAY}
    outcomes = zip(site("tracked").requests[-24_000:], site("tracked").outcomes("nginx", **edge), strict=True)
    fields = ("ClientRequestURI", "EdgeStartTimestamp", "EdgeResponseBytes", "CacheCacheStatus", "EdgeResponseStatus")
    records = ((url, int(now * 1e9), size, word.lower(), 200) for (url, now, size, _), word in outcomes)
    Path("log").write_text("".join(json.dumps(dict(zip(fields, each, strict=True))) + "\n" for each in records))
    advice = tracekit.advise("log", what_if="ttl=2x")
    assert (advice.server, advice.table["size"].count(), advice.table["configuration"].count()) == ("cdn", 0, 0)
    truth = site("tracked").hit_rate("nginx", **edge, dropped=True)
    assert advice.changes["hit_rate"][0] == pytest.approx(truth, abs=0.02)
    text = " ".join(str(advice).split())
    assert all(each in text for each in ("not measured against the real service", "serves older content"))
    assert "whose size is not modelled" in run("advise", "log", "--what-if", "size=1g", status=2).stderr
