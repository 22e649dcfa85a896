"""HTTP requests read alike, whoever logged them and whatever stands around their lines."""

import json
from unittest import mock

import polars as pl
import pytest
from dialects import AROUND_LINES, AROUND_RECORDS, DIALECTS, NOW, Request, combined, lines_of
from helpers import ingested, keys_in
from hypothesis import given, settings
from hypothesis import strategies as st
from models.sizes import sizes_by_the_rule

from tracekit import TracekitError
from tracekit.parsers.envelopes import documents
from tracekit.parsers.io import text
from tracekit.parsers.schema.cache_status import cache_statuses

WRAPPINGS = AROUND_LINES | AROUND_RECORDS
OPENING = Request(1_700_000_000, "GET", "a.example", "/first", "", 200, 7, False)
requests_lists = st.lists(
    st.builds(
        Request,
        time=st.integers(1_700_000_000, 1_700_000_059),
        method=st.sampled_from(["GET", "GET", "GET", "POST", "HEAD"]),
        host=st.sampled_from(["a.example", "b.example"]),
        path=st.sampled_from(["/a", "/A", "/a/b%20c", "/é", "/[1],{2}"]),
        query=st.sampled_from(["", "", "v=1", "to=https://c.example/?x"]),
        status=st.sampled_from([200, 200, 200, 206, 304, 404, 301]),
        size=st.integers(1000, 10**10),
        hit=st.booleans(),
    ),
    max_size=8,
).map(lambda requests: [OPENING, *requests])


def is_json(dialect):
    return not isinstance(DIALECTS[dialect][0](OPENING), str)


def assert_reads_right(dialect, wrapping, requests, block):
    with mock.patch.object(text, "BLOCK", block):
        rows, metadata = ingested(WRAPPINGS[wrapping](lines_of(dialect, requests)), strict=True)
    kept = [r for r in requests if r.method == "GET" and r.status in (200, 206, 304)]
    keys = [r.host + r.target for r in kept]
    records = [
        (key, "read", r.size if r.status == 200 else None, r.size if r.status == 206 else None)
        for key, r in zip(keys, kept, strict=True)
    ]
    assert (metadata["meaning"], rows["key"].to_list()) == ("http", keys)
    assert rows["time"].to_list() == [r.time * metadata["ticks_per_second"] for r in kept]
    assert rows["size"].to_list() == sizes_by_the_rule(records)
    assert metadata["logged_hits"] == (sum(r.hit for r in kept) if DIALECTS[dialect][1] else None)
    assert metadata["writes"] == 0


@pytest.mark.parametrize("dialect", DIALECTS)
@settings(max_examples=settings().max_examples // 5)
@given(st.data(), requests_lists, st.sampled_from([300, 1 << 20]))
def test_each_dialect_under_any_envelope(dialect, data, requests, block):
    wrapping = data.draw(st.sampled_from(list(WRAPPINGS if is_json(dialect) else AROUND_LINES)))
    assert_reads_right(dialect, wrapping, requests, block)


@pytest.mark.parametrize("wrapping", WRAPPINGS)
@settings(max_examples=settings().max_examples // 6)
@given(st.data(), requests_lists, st.sampled_from([300, 1 << 20]))
def test_each_envelope_around_any_dialect(wrapping, data, requests, block):
    dialect = data.draw(st.sampled_from([each for each in DIALECTS if wrapping in AROUND_LINES or is_json(each)]))
    assert_reads_right(dialect, wrapping, requests, block)


def jsonl(*records):
    return "".join(json.dumps(record) + "\n" for record in records)


GET = {"method": "GET", "status": 200}


@pytest.mark.parametrize(
    ("word", "hit"),
    [
        *(
            (word, 1)
            for word in ("UPDATING", "HIT-CLUSTER", "TCP_IMS_HIT", "OriginShieldHit", "MISS, HIT", "HIT from a")
        ),
        *(
            (word, 0)
            for word in ("STALE", "REVALIDATED", "RefreshHit", "HITPASS", "hitmiss", "TCP_REFRESH_HIT", "BYPASS")
        ),
    ],
)
def test_a_logged_hit_did_not_ask_the_origin(word, hit):
    assert ingested(jsonl(GET | {"uri": "/a", "cache_status": word}))[1]["logged_hits"] == hit


@pytest.mark.parametrize(
    ("logged", "status"),
    [
        ("MISS from white.example", "miss"),
        ("MISS from hit", "miss"),
        ("TCP_MISS from a23-hit.deploy (GHost/1, hit) (-)", "miss"),
        ("cp1 miss, cp2 hit/3", "hit"),
        ("HIT, PASS", "hit"),
        ("HIT-REFRESH", "revalidated"),
        ("HIT-STALE-CLUSTER", "expired"),
        ("REVALIDATE from a.example", "revalidated"),
        ("conditional cache hit: entity refreshed", "revalidated"),
        ("cache miss: cache unwilling to store response", "miss"),
        ('hit; fwd=uri-miss; key="/a, hit; hit"', "miss"),
        ("Souin; fwd=uri-miss; key=GET-/a,hit; detail=hit", "miss"),
        ("origin; hit; ttl=9, edge; fwd=miss", "hit"),
        ("edge; fwd=stale; fwd-status=304", "revalidated"),
        ('["MISS", "HIT"]', "hit"),
        ("WHITELISTED", None),
        ("-1", None),
    ],
)
def test_the_grammar_of_a_cache_status(logged, status):
    assert cache_statuses(pl.Series([logged])).item() == status


def test_a_cache_word_in_the_user_agent_is_none():
    assert ingested('h - - [10/Oct/2000:13:55:36 -0700] "GET /a" 200 5 "-" "HIT"')[1]["logged_hits"] is None


def test_the_summary_names_each_field_and_each_can_be_overridden():
    record = {"a": {"url": "/a", "other": "/b", "verb": "GET", "how": "PUT"}, "status": 200, "n": 404, "bytes": 5}
    record |= {"b": {"bytes": 6}, "time": NOW, "b.when": 9, "cache": "HIT", "edge": "MISS", "site": "s"}
    assert ingested(jsonl(record))[1]["details"]["columns"] == {
        "key": "a.url",
        "time": "time",
        "size": "bytes",
        "operation": "a.verb",
        "status": "status",
        "cache_status": "cache",
    }
    columns = {"key": "a.other", "time": "b.when", "size": "b.bytes", "op": "a.how", "status": "n", "host": "site"}
    options = {f"{role}_column": name for role, name in (columns | {"cache_status": "edge"}).items()}
    rows, metadata = ingested(jsonl(record), methods="PUT", statuses="404", **options)
    assert (rows.rows(), metadata["logged_hits"]) == ([("s/b", 9, 6)], 0)


def test_two_urls_that_disagree_are_not_guessed_between():
    with pytest.raises(TracekitError, match=r"'url' or 'path'.*--key-column"):
        ingested(jsonl(GET | {"url": "https://a.example/x", "path": "/y"}))
    with pytest.raises(TracekitError, match="--key-column one of"):
        ingested(jsonl(GET | {"id": "7"}))


def test_a_duration_is_no_time():
    assert ingested(jsonl(GET | {"uri": "/a", "request_time": 0.5}))[0].columns == ["key"]


def test_a_client_is_no_host(caplog):
    log = jsonl(*({"host": f"10.0.0.{n}", "user": "-", "method": "GET", "path": "/a", "code": 200} for n in (1, 2)))
    assert keys_in(log) == ["/a", "/a"]
    assert "--host-column" in caplog.text


def test_fields_that_first_appear_late_are_read():
    records = [GET | {"path": "/a"}] * 2000
    records[1777] = GET | {"path": "/a", "args": "v=1", "cacheHit": True}
    rows, metadata = ingested(jsonl(*records))
    assert (rows["key"][1777], metadata["library"], metadata["logged_hits"]) == ("/a?v=1", 2, 1)


def test_a_servers_other_lines_are_filtered():
    metadata = ingested(jsonl({"level": "info", "msg": "serving"}, GET | {"uri": "/a"}), strict=True)[1]
    assert metadata["lines"]["filtered"] == {"no request": 1}
    log = f"{NOW} stderr F 2001/02/03 04:05:06 [warn] 1#1: slow\n{NOW} stdout F {combined(OPENING)}\n"
    assert ingested(log, strict=True)[1]["lines"]["filtered"] == {"standard error": 1}


def test_what_templates_write_that_is_not_quite_json():
    log = '{"method":"GET","uri":"/a\\x22","status":200,"upstream_time":,"bytes":-,"ua":"\\\\x"}\n'
    assert keys_in(log, strict=True) == ["/a\\x22"]


def test_a_record_without_a_time_takes_the_envelopes():
    assert ingested(f"1970-01-01T00:00:09Z\ttag\t{jsonl(GET | {'uri': '/a'})}")[0].rows() == [("/a", 9)]


def test_halves_of_surrogate_pairs_stay_apart():
    assert len(set(keys_in(jsonl(*({"key": key} for key in ("\udce9", "\udce8", "\\udce9", "😀")))))) == 4


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("[" * 100_000, "deeper than the limit of 100"),
        ('{"key":' * 50_000 + "1" + "}" * 50_000, "deeper than the limit of 100"),
        ('{"key": 1}\n' * 600 + '{"key":' + "[" * 50_000 + "]" * 50_000 + "}\n", "line 601: JSON nested deeper"),
        ('[{"key": 1}, {"key": 2}, {"ke', "truncated"),
        ('[{"key": 1}, {"key": "' + "x" * 5000 + '"}]', "longer than the limit"),
        ('[{"key": 1}, 5]', "record 2: not a JSON object"),
    ],
    ids=range(6),
)
def test_the_limits_of_json(content, message):
    with mock.patch.object(documents, "RECORD_LIMIT", 4000), pytest.raises(TracekitError, match=message):
        ingested(content)


def test_a_document_on_one_line_is_streamed_past_the_limit_of_a_line():
    entries = [{"request": {"method": "GET", "url": f"http://a/{n}"}, "text": "x" * 300_000} for n in range(9)]
    with mock.patch.object(text, "BLOCK", 100_000):
        assert keys_in(json.dumps({"log": {"entries": entries}})) == [f"a/{n}" for n in range(9)]
