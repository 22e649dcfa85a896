"""Key-value operations, block accesses, prompts, the size rule, and what is said about odd input."""

import io
import json
import struct
import tempfile
from pathlib import Path
from unittest import mock

import polars as pl
import pytest
from helpers import ingested, keys_in, requests_of, run
from hypothesis import given
from hypothesis import strategies as st
from models.sizes import sizes_by_the_rule
from writers import redis_line, web_line, zipped

import tracekit
from tracekit import TracekitError
from tracekit.ingestion import spool
from tracekit.parsers.io import text


def stored(content, **options):
    """The requests, and the writes as (before, key, op, size, ttl)."""
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "log").write_text(content)
        trace = tracekit.ingest(Path(folder, "log"), Path(folder, "a.trace"), strict=True, **options)
        if not (trace.path / "writes.parquet").exists():
            return requests_of(trace), []
        items = pl.concat([trace.scan_items().collect(), pl.read_parquet(trace.path / "written_items.parquet")])
        assert items["item"].to_list() == list(range(items.height))
        assert trace.scan_requests().collect()["item"].unique(maintain_order=True).to_list() == list(
            range(trace.library)
        )
        writes = pl.read_parquet(trace.path / "writes.parquet").to_dicts()
        return requests_of(trace), [
            (row["before"], items["key"][row["item"]], row["op"], row.get("size"), row.get("ttl")) for row in writes
        ]


operations = st.tuples(
    st.sampled_from("abcde"),
    st.sampled_from(["read", "read", "write", "delete"]),
    st.none() | st.integers(0, 9),
    st.integers(0, 3),
)


@given(st.lists(operations, max_size=20), st.sampled_from([2, 1000]), st.booleans())
def test_reads_writes_and_their_sizes_are_those_of_the_model(records, batch, sort_time):
    records = [*records, ("a", "read", None, 0)]
    table = "key,op,size,time,ttl\n" + "".join(
        f"{k},{op},{'NA' if n is None else n},{t},{t}\n" for k, op, n, t in records
    )
    with mock.patch.object(spool, "BATCH", batch), mock.patch.object(text, "BLOCK", 30 * batch):
        requests, writes = stored(table, sort_time=sort_time)
    records = sorted(records, key=lambda record: record[3] * sort_time)
    sizes = sizes_by_the_rule([(key, op, None if op == "delete" else size, None) for key, op, size, _ in records])
    reads, changes = [], []
    for (key, op, _, time), size in zip(records, sizes or [None] * len(records), strict=True):
        if op == "read":
            reads.append((key, time) if size is None else (key, time, size))
        else:
            changes.append((len(reads), key, op, size if op == "write" else None, time))
    assert (requests.rows(), writes) == (reads, changes)


def test_the_summary_counts_each_kind_of_size():
    answers = [("/a", 0, 304), ("/a", 9, 200), ("/a", 2, 206), ("/b", 3, 206), ("/b", 4, 206), ("/c", "-", 200)]
    rows, metadata = ingested("\n".join(web_line(1, key, size, status=status) for key, size, status in answers))
    assert rows["size"].to_list() == [9, 9, 9, 4, 4, 9]
    assert metadata["size_kinds"] == {"stated": 1, "earlier": 1, "later": 1, "part": 2, "median": 1}


def test_a_content_range_gives_the_whole_size():
    record = {"request": "GET /a HTTP/1.1", "status": 206, "bytes": 2, "sent_http_content_range": "bytes 0-1/90"}
    assert ingested(json.dumps(record))[0].rows() == [("/a", 90)]


def test_redis_commands():
    commands = [
        ("set", "a", b'\xff"\\', "px", "1500"),
        ("MGET", "a", "b"),
        ("SETEX", "b", "60", "12345"),
        ("MSET", "c", "1", "d", "22"),
        ("EXPIRE", "c", "9"),
        ("SET", "e", "EX", "EXAT", "15"),
        ("GETDEL", "d"),
        ("CLIENT", "LIST"),
        ("UNLINK", "a", "b"),
    ]
    log = "OK\n" + "".join(redis_line(5, *words) + "\n" for words in commands) + redis_line(6, "GET", "a", database=2)
    requests, writes = stored(log)
    assert requests.rows() == [("a", 5, 3), ("b", 5, 5), ("d", 5, 2), ("[db 2] a", 6, 3)]
    assert writes == [
        (0, "a", "write", 3, 1.5),
        (2, "b", "write", 5, 60),
        (2, "c", "write", 1, None),
        (2, "d", "write", 2, None),
        (2, "c", "expire", None, 9),
        (2, "e", "write", 2, 10),
        (3, "d", "delete", None, None),
        (3, "a", "delete", None, None),
        (3, "b", "delete", None, None),
    ]


@pytest.mark.parametrize("block", [70, 1 << 20])
def test_memcacheds_own_get_before_a_store_is_no_request(block):
    events = [
        "ts=1.5 gid=1 type=item_get key=a%20b status=not_found cfd=1 size=0",
        "ts=1.6 gid=2 type=item_get key=a%20b status=not_found cfd=1 size=0",
        "ts=1.7 gid=3 type=item_get key=c status=found cfd=2 size=4",
        "ts=1.8 gid=4 type=item_store key=a%20b status=stored cmd=set ttl=30 cfd=1 size=9",
        "ts=2.0 gid=5 type=item_store key=c status=not_stored cmd=add ttl=0 cfd=2 size=1",
    ]
    with mock.patch.object(text, "BLOCK", block):
        requests, writes = stored("\n".join(events))
    assert (requests.rows(), writes) == ([("a b", 1_000_005, 9), ("c", 1_000_007, 4)], [(2, "a b", "write", 9, 30)])


def test_an_operation_column_counts_only_with_known_words(caplog):
    assert keys_in("op,key\n2a,a\n28,b\n") == ["a", "b"]
    assert "--methods" in caplog.text
    assert keys_in("op,key\n2a,a\n28,b\n", methods="28") == ["b"]
    assert keys_in("op,key\nset,a\nget,b\n") == ["b"]
    assert keys_in("op,key\n,a\n,b\n") == ["a", "b"]
    assert keys_in("op,key\n" + "get,a\n" * 9 + "rm,b\n") == ["a"] * 9
    assert keys_in("what,key\nset,a\nget,b\n") == ["b"]
    assert keys_in("op,key\nset,a\nget,b\n", op_column="none") == ["a", "b"]
    assert keys_in("0,a,3,10,1,set,60\n1,b,3,10,1,get,0\n", op_column="none") == ["a", "b"]
    with pytest.raises(TracekitError, match="no words that tracekit knows"):
        ingested("op,key\n2a,a\n", op_column="op")
    with pytest.raises(TracekitError, match="all 1 operations are writes"):
        ingested("op,key\nset,a\n")


def test_a_put_is_a_write_to_a_store_and_is_filtered_from_http():
    assert stored("method,key\nPUT,a\nGET,a\n")[1] == [(0, "a", "write", None, None)]
    assert stored("method,url,status\nPUT,/a,200\nGET,/a,200\n")[1] == []


def test_a_pattern_can_filter():
    log = "GET 200 /a\nPOST 200 /b\nGET 404 /c\n"
    assert keys_in(log, pattern=r"(?P<method>\w+) (?P<status>\d+) (?P<key>.*)") == ["/a"]
    assert keys_in(log, pattern=r"(?P<status>\d+) (?P<key>.*)", statuses="4xx") == ["/c"]
    assert stored("set a\nget b\n", pattern=r"(?P<op>\w+) (?P<key>.*)")[1] == [(0, "a", "write", None, None)]
    with pytest.raises(TracekitError, match="--statuses does not apply"):
        ingested(log, pattern="(?P<key>.*)", statuses="200")


@given(st.lists(st.tuples(st.integers(0, 2), st.integers(0, 50), st.integers(1, 30)), min_size=1), st.integers(1, 16))
def test_a_block_access_asks_for_each_page_that_it_touches(accesses, page):
    table = "disk,offset,length\n" + "".join(f"{disk},{offset},{length}\n" for disk, offset, length in accesses)
    touched = [
        dict.fromkeys(f"{disk}:{byte // page}" for byte in range(offset, offset + length))
        for disk, offset, length in accesses
    ]
    assert ingested(table, page_size=page)[0].rows() == [(key, page) for keys in touched for key in keys]


def test_a_key_with_an_offset_is_asked_for_whole_unless_told_otherwise(caplog):
    assert keys_in("key,offset,size\na,0,8192\n") == ["a"]
    assert "--meaning block" in caplog.text
    assert keys_in("key,offset,size\na,0,8192\n", meaning="block") == ["a:0", "a:1"]


@pytest.mark.parametrize("table", ["offset,length\n0,99999999999999\n", "key,op,count\na,get,99999999999\n"])
def test_a_record_that_stands_for_too_many_is_refused(table):
    with pytest.raises(TracekitError, match="line 2: the count is over the limit"):
        ingested(table)


def _parquet(frame):
    data = io.BytesIO()
    frame.write_parquet(data)
    return data.getvalue()


@pytest.mark.parametrize(
    "content",
    [
        b'{"id": 1, "hash_ids": [7, 18446744073709551616]}\n{"hash_ids": []}\n{"id": 3, "hash_ids": [7]}\n',
        b'{"prompt": {"chain": ["7", "18446744073709551616"]}}\n{"prompt": {"chain": ["7"]}}\n',
        b'time,block_ids\n1,"[7, 18446744073709551616]"\n2,[7]\n',
        _parquet(pl.DataFrame({"hash_ids": [["7", "18446744073709551616"], ["7"]]})),
    ],
    ids=range(4),
)
def test_a_list_of_ids_is_a_prompt(content):
    Path("log").write_bytes(content)
    trace = tracekit.ingest("log", "a.trace", strict=True)
    assert requests_of(trace)["key"].to_list() == ["7", str(2**64), "7"]
    assert pl.read_parquet("a.trace/prompts.parquet")["starts_prompt"].to_list() == [True, False, True]
    assert tracekit.info(trace)["prompts"] == 2


@pytest.mark.parametrize(
    ("name", "first", "options", "ticks"),
    [
        ("ts", 1_700_000_000, {}, 1),
        ("ts", 1_700_000_000_000, {}, 1000),
        ("ts", 1_700_000_000_000_000_000, {}, 10**9),
        ("ts", 128_170_000_000_000_000, {}, 10**7),
        ("time_us", 5, {}, 10**6),
        ("ts", 5, {"time_unit": "ms"}, 1000),
    ],
)
def test_the_unit_of_a_time(name, first, options, ticks):
    rows, metadata = ingested(f"{name},key\n{first},a\n{first + 1},a\n", **options)
    assert (rows["time"].to_list(), metadata["ticks_per_second"]) == ([first, first + 1], ticks)


def test_a_late_date_settles_whether_days_come_first():
    table = "time,key\n" + "02/01/1970 00:00:00,a\n" * 3000 + "13/01/1970 00:00:00,a\n"
    with mock.patch.object(text, "BLOCK", 1 << 14):
        assert ingested(table)[0]["time"].unique().sort().to_list() == [86_400, 12 * 86_400]


def test_times_out_of_order_are_counted(caplog):
    Path("a").write_text("time,key\n1,a\n9,a\n5,a\n4,a\n")
    Path("b").write_text("time,key\n7,a\n8,a\n9,a\n")
    tracekit.ingest(["a", "b"], "a.trace")
    assert "steps back 2 times, by up to 4 s" in caplog.text
    assert "overlap in time: 2 records, in 1 of them" in caplog.text
    assert tracekit.info(tracekit.ingest(["a", "b"], "b.trace", sort_time=True))["notices"] == []


def test_squids_stripped_queries_are_counted(caplog):
    ingested("1.0 9 h TCP_MISS/200 7 GET http://a/b? - NONE/- -\n" * 3)
    assert "3 URLs end in a bare ?" in caplog.text


def test_a_last_line_cut_short_is_not_held_against_the_file():
    log = web_line(1, "/a", 1) + "\n" + web_line(2, "/b", 1)[:40]
    assert ingested(log)[1]["lines"]["malformed"] == 1
    with pytest.raises(TracekitError, match="malformed"):
        ingested(log + "\n")


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("a.csv", zipped({"[Content_Types].xml": "", "xl/workbook.xml": ""}), "Excel workbook.*CSV"),
        ("a.log", b"%PDF-1.7\n", "PDF"),
        ("a.log", b"SQLite format 3\0", "SQLite"),
        ("a.log", b"2025/05/19 10:00:01 [error] 8#8: open(), path, failed\n", "nginx's error log.*access log"),
        ("a.log", b"[Wed Oct 11 14:32:52 2000] [core:error] denied\n", "Apache's error log"),
        ("a.oracleGeneral", struct.pack(">6q", *range(2**60, 2**60 + 6)), "--format keys64"),
        ("a.csv", b"video_id,date,seen\na,2025-05-05,9\na,2025-05-12,11\n", "--views-column"),
    ],
    ids=range(7),
)
def test_what_is_no_log_of_requests_is_named(name, content, message):
    with pytest.raises(TracekitError, match=message):
        ingested(content, name)


def test_bare_quotes_inside_a_quoted_field():
    table = 'key,tags,size\n"a 12" disk","x"|"y, z",1\n"say "hi", then",,2\n"two\nlines","x"|"y",3\n'
    assert ingested(table, strict=True)[0].rows() == [('a 12" disk', 1), ('say "hi", then', 2), ("two\nlines", 3)]


def test_info_and_the_report_show_what_the_log_holds_beside_requests():
    Path("log").write_text("op,key,ttl,cache_status\nset,a,9,\nget,a,,hit\nget,b,,miss\ndelete,a,,\n")
    summary = run("ingest", "log", "-o", "a.trace").stdout
    report = tracekit.report(tracekit.replay("a.trace", policies="lru"), "a.md").read_text().replace("\\", "")
    for shown in (summary, run("info", "a.trace").stdout, report):
        for words in ("key-value operations", "Operation from", "1 (1 with a TTL)", "Deletes", "1 (50.00% of the"):
            assert words in shown


@pytest.mark.parametrize("written", ["1500", "1500.0"])
def test_mooncakes_whole_times_are_milliseconds_however_written(written):
    rows, metadata = ingested(f'{{"timestamp": {written}, "hash_ids": [1, 2]}}\n')
    assert (rows["time"] / metadata["ticks_per_second"]).to_list() == [1.5, 1.5]
