"""Binary traces, tables of bare numbers, block tables and prompts."""

import json
import random
import struct
from pathlib import Path
from unittest import mock

import pytest
from helpers import ingested, keys_in
from hypothesis import given
from hypothesis import strategies as st
from writers import lcs_header

import tracekit
from tracekit import TracekitError
from tracekit.ingestion import spool


@pytest.mark.parametrize("version", range(2, 9))
def test_the_operations_of_lcs(version):
    def record(time, operation):
        if version == 2:
            return struct.pack("<IQIIq", time, 7, 100, operation | 5 << 8, -1)
        return struct.pack("<IQqIIq", time, 7, 100, operation | 5 << 8, 60, -1) + bytes(4 * (1 << version - 3 >> 1))

    rows, metadata = ingested(lcs_header(version) + b"".join(record(code, code) for code in range(16)))
    assert rows.rows() == [("7", time, 100) for time in (0, 1, 2, 12)]
    assert (metadata["writes"], metadata["deletes"], metadata["writes_with_ttl"]) == (10, 1, 10 * (version > 2))
    assert (metadata["lines"]["kept"], metadata["lines"]["filtered"]) == (15, {"operation": 1})


@pytest.mark.parametrize(("content", "message"), [(lcs_header(9), "version 9"), (lcs_header(1)[:99], "truncated")])
def test_an_lcs_header_that_cannot_be_read(content, message):
    with pytest.raises(TracekitError, match=message):
        ingested(content)


@pytest.mark.parametrize("version", range(1, 9))
def test_the_lcs_files_that_libcachesim_writes(version):
    peer = pytest.importorskip("libcachesim", reason="the extra `bench` is not installed")
    requests = [(n, n * n % 17 + 1, 100 + n * n % 17) for n in range(60)]
    Path("a.bin").write_bytes(b"".join(struct.pack("<IQIq", *each, -1) for each in requests))
    reader = peer.TraceReader("a.bin", peer.TraceType.ORACLE_GENERAL_TRACE)
    peer.Util.convert_to_lcs(reader._reader, "a.lcs", lcs_ver=version)
    rows, metadata = ingested(Path("a.lcs").read_bytes())
    assert (metadata["format"], rows.rows()) == ("lcs", [(str(key), time, size) for time, key, size in requests])


@pytest.mark.parametrize("version", [1, 2])
def test_the_commands_of_vscsi(version):
    def record(command):
        if version == 1:
            return struct.pack("<IIIHHQQ", 1, 8192, 1, command, 1 << 8, 8 * command, 5)
        return struct.pack("<HHIIIQQQ", command, 2 << 8, 1, 8192, 1, 8 * command, 5, 9)

    rows, metadata = ingested(b"".join(map(record, (0x08, 0x28, 0xA8, 0x88, 0x0A, 0x2A, 0xAA, 0x8A, 0x12))))
    assert rows["key"].to_list() == [str(page + step) for page in (0x08, 0x28, 0xA8, 0x88) for step in (0, 1)]
    assert (metadata["writes"], metadata["lines"]["filtered"], metadata["ticks_per_second"]) == (
        8,
        {"operation": 1},
        10**6,
    )


def numbers(row):
    rng = random.Random(0)
    return "".join(" ".join(map(str, row(n, rng.randrange))) + "\n" for n in range(400))


def test_disksim_is_not_webcachesim():
    assert ingested(numbers(lambda n, draw: (n / 4, draw(6), 8 * draw(9000), 8, draw(2))))[1]["format"] == "disksim"
    assert ingested(numbers(lambda n, draw: (n, (key := draw(90)), key + 9, 1, 0)))[1]["format"] == "webcachesim"


@pytest.mark.parametrize(
    ("row", "message"),
    [
        (lambda n, draw: (n, draw(6), draw(10**6), 8), "ids have 6 values, beside"),
        (
            lambda n, draw: (n // 20, draw(90), draw(10), 900_000_000 + draw(10**7), 1),
            "column 4 looks more like a time",
        ),
        (lambda n, draw: (n // 20, draw(90), 1 + draw(5)), "sizes are tiny"),
        (lambda n, draw: (n, 512 * draw(10**6), 4096), "whole sectors"),
    ],
)
def test_numbers_that_do_not_fit_their_roles_are_refused(row, message):
    with pytest.raises(TracekitError, match=f"(?s){message}.*--key-column"):
        ingested(numbers(row))
    assert len(keys_in(numbers(row), format="webcachesim")) == len(keys_in(numbers(row), key_column=2)) == 400


def test_a_line_with_fields_is_no_bare_key():
    with pytest.raises(TracekitError, match=r"several fields.*--format lines"):
        ingested("a::b::1700000000\n")
    assert keys_in("a::b::17\n") == ["a::b::17"]


@pytest.mark.parametrize(
    ("table", "options", "keys"),
    [
        (
            "1 3 16 9\n",
            {"volume_column": 2, "offset_column": 3, "length_column": 4, "offset_unit": 512, "length_unit": 512},
            ["3:2", "3:3"],
        ),
        ("at,n\n2,1\n", {"offset_column": "at", "length_column": "none", "offset_unit": "4KiB"}, ["2"]),
        ("lbn,size\n8,9\n", {"length_unit": 512}, ["1", "2"]),
        ("dev,inode,file_offset,bytes\na,7,0,1\na,8,0,1\n", {}, ["a:7:0", "a:8:0"]),
        ("disk,offset,size\na,0,1\n", {"volume_column": "none"}, ["0"]),
        ("op,lba,size\n28,0,512\n0x2A,8,512\n", {}, ["0"]),
        ("is_write,offset,size\nfalse,0,1\ntrue,4096,1\n", {}, ["0"]),
        ("op,offset,size,op_count\nread|sync,0,4097,2\n", {}, ["0", "1", "0", "1"]),
        ("host,disk,offset,size\n192.0.2.7,a,0,1\n", {}, ["a:0"]),
    ],
)
def test_block_tables(table, options, keys):
    assert keys_in(table, **options) == keys


def test_a_length_that_may_count_sectors_is_not_guessed():
    with pytest.raises(TracekitError, match="--length-unit 512"):
        ingested("lbn,size\n8,16\n")


@given(st.lists(st.tuples(*[st.text("a|\\", min_size=1, max_size=3)] * 2), min_size=1, max_size=9))
def test_keys_of_several_columns_stay_apart(pairs):
    table = "size\tbucket\tname\n" + "".join(f"5\t{one}\t{other}\n" for one, other in pairs)
    keys = keys_in(table, key_column=["bucket", 3])
    assert [keys.index(key) for key in keys] == [pairs.index(pair) for pair in pairs]


@pytest.mark.parametrize(
    ("header", "options"), [("url,when,seen\n", {}), ("page,when,n\n", {"key_column": "page"}), ("", {"key_column": 1})]
)
def test_a_row_for_each_key_and_date_is_no_list_of_requests(header, options):
    table = header + "a,2025-05-05,9\nb,2025-05-05,4\na,2025-05-12,11\nb,2025-05-12,4\n"
    with pytest.raises(TracekitError, match="--views-column"):
        ingested(table, **options)
    assert set(keys_in(table, views_column=3, samples_per_week=50, **options)) == {"a"}
    assert len(keys_in(table, format="csv", **options)) == 4


@given(st.lists(st.lists(st.integers(0, 3), min_size=1, max_size=5), min_size=1, max_size=9), st.sampled_from([2, 99]))
def test_an_item_is_a_block_after_one_prefix(prompts, batch):
    prefixes = [tuple(prompt[:end]) for prompt in prompts for end in range(1, len(prompt) + 1)]
    log = "".join(json.dumps({"hash_ids": prompt}) + "\n" for prompt in prompts)
    with mock.patch.object(spool, "BATCH", batch):
        rows, metadata = ingested(log)
    keys, ids = rows["key"].to_list(), [str(prefix[-1]) for prefix in prefixes]
    assert [keys.index(key) for key in keys] == [prefixes.index(prefix) for prefix in prefixes]
    assert bool(metadata["notices"]) == (keys != ids)
    assert keys_in(log, chain_ids=False) == ids


def test_zeeks_http_log():
    log = "#fields\tts\tid.orig_h\tmethod\thost\turi\tresponse_body_len\tstatus_code\n"
    log += "9.5\t192.0.2.7\tGET\ta.example\t/b\t7\t200\n9.5\t192.0.2.7\tPOST\ta.example\t/b\t7\t200\n#close\tnow\n"
    Path("http.log").write_text(log)
    assert (ingested(log, strict=True)[0].rows(), tracekit.info("http.log")["format"]) == (
        [("a.example/b", 9500, 7)],
        "zeek",
    )
