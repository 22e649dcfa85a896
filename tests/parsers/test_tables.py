"""CSV, JSON lines and Parquet: headers, columns and cells."""

import io
from datetime import UTC, date, datetime

import polars as pl
import pytest
from helpers import ingested, keys_in

from tracekit import TracekitError


@pytest.mark.parametrize(
    "content",
    [
        "time,key,size\n1,a,1200\n2,b,5\n",
        'Timestamp;URL;Bytes\r\n1;a;"1.200"\r\n;;\r\n2;b;5\r\n',
        "TS\tObj_ID\tobj_size\n1\ta\t1,200\n2\tb\t5",
        'Cache log, May\n\ntime,key,size\n1,a,"1,200"\n2,b,5\n',
        "Export\ntime,key,size\n1,a,1200.0\n2,b,5.0\n",
        "sep=;\ntime;key;size;\n1;a;1 200;\n2;b;5;\n",
        'time , key , size\n  1 ,  a  , 1200\n  2 , "b" ,    5\n',
        "time   key  size\n   1     a  1200\n   2     b     5\n",
        "time,key,size\n1,a,1.2e+03\n2,b,5E0\n",
        "time|key|size\n1|a|1200\ntime|key|size\n2|b|5\n",
        '{"time": 1, "id": "a", "size": 1200, "more": {"id": 3}}\n{"size": "5", "id": "b", "time": 2}\n',
    ],
)
def test_one_table_in_many_dresses(content):
    assert ingested(content, strict=True)[0].rows() == [("a", 1, 1200), ("b", 2, 5)]


def test_quoted_fields():
    rows, metadata = ingested('key,size\n"a,b",1\n"two\nlines",2\n"say ""hi""",3\n5" disk,4\nbad\n', max_bad="50%")
    assert rows["key"].to_list() == ["a,b", "two\nlines", 'say "hi"', '5" disk']
    assert "line 7" in metadata["lines"]["first_malformed"][0]


def test_a_row_with_an_unquoted_comma_is_malformed_and_not_shifted():
    assert keys_in("key,size\na,1\nb,2,3\nc\nd,4\n", max_bad="50%") == ["a", "d"]


def test_quotes_that_never_close_do_not_take_quadratic_time():
    with pytest.raises(TracekitError, match="malformed"):
        ingested("key,size\n" + 'a","b\n' * 150_000)


@pytest.mark.parametrize(
    ("content", "options", "keys"),
    [
        ("key\na\nb\n", {}, ["a", "b"]),
        ("key\na\nb\n", {"format": "lines"}, ["key", "a", "b"]),
        ("a\nid\nb\n", {}, ["a", "id", "b"]),
        ("1,a,9\n2,b,9\n", {"key_column": 2}, ["a", "b"]),
        ("1,key,9\n2,b,9\n", {"key_column": 2}, ["key", "b"]),
        ("when,what\n1,a\n2,b\n", {"key_column": 2}, ["a", "b"]),
        ("when,what\n1,a\n2,b\n", {"key_column": "WHAT"}, ["a", "b"]),
        ("x,get\ny,get\n", {"key_column": 1}, ["x", "y"]),
        ("p,q\nr,s\n", {"key_column": 1, "header": True}, ["r"]),
        ("p,q\nr,s\n", {"key_column": 1, "header": False}, ["p", "r"]),
        ("block\n1\n2\n3\n", {"header": True}, ["1", "2", "3"]),
        ("id,key\n1,a\n2,a\n", {}, ["a", "a"]),
        ("1\t5\t9\n2\t6\t9\n", {"key_column": 1}, ["1", "2"]),
    ],
)
def test_headers_and_requests_are_told_apart(content, options, keys):
    assert keys_in(content, **options) == keys


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        ("p,q\nr,s\n", {"key_column": 1}, "--header or --no-header"),
        ("block\n1\n2\n3\n", {}, "--header or --no-header"),
        ("key\na\nkey\n", {}, "--header or --no-header"),
        ("id,url\n1,/a\n", {}, "could be 'id' or 'url'.*--key-column"),
        ("time,lbn\n1,5\n", {}, "--key-column one of: 1 'time', 2 'lbn'"),
        ("time,lbn\n1,5\n", {"key_column": "lba"}, "no column 'lba'"),
        ("1,a\n2,b\n", {"key_column": 3}, "no column '3'"),
        ("key,size\n", {}, "No request is left"),
        ("key,size\na,512.000\n", {}, "--decimal-mark"),
        ("key,when\na,01/02/2024\n", {"time_column": "when"}, "--date-format"),
        ("Dear reader,\nthis is a letter.\n", {}, r"(?s)first line is\n  'Dear reader,'.*--format.*--pattern"),
        ("<html>\n<body>\n", {}, "Cannot tell the format"),
        (bytes(range(256)), {}, "not text.*--format oracle-general"),
    ],
)
def test_what_is_ambiguous_names_the_option_that_settles_it(content, options, message):
    with pytest.raises(TracekitError, match=message):
        ingested(content, **options)


@pytest.mark.parametrize(
    ("times", "options", "expected", "ticks"),
    [
        (["1700000000123456789", "-3"], {}, [1700000000123456789, -3], 1),
        (["1", "1.5", "-0.25"], {}, [1000, 1500, -250], 1000),
        (["1,5", "2,000001"], {}, [1_500_000, 2_000_001], 10**6),
        (["1970-01-01T01:00:01+01:00", "1970-01-01 00:00:02.5", "1970-01-01T00:00:03Z"], {}, [1000, 2500, 3000], 1000),
        (["02/01/1970"], {"date_format": "%d/%m/%Y"}, [86_400], 1),
    ],
)
def test_times(times, options, expected, ticks):
    rows, metadata = ingested("key;time\n" + "".join(f"a;{time}\n" for time in times), strict=True, **options)
    assert (rows["time"].to_list(), metadata["ticks_per_second"]) == (expected, ticks)


def test_a_time_column_that_nobody_asked_for_is_left_out_with_a_notice(caplog):
    assert ingested("key,date\na,01/02/2024\n")[0].columns == ["key"]
    assert "--date-format" in caplog.text


def test_a_size_column_that_holds_something_else(caplog):
    assert ingested("key,size\na,XL\n")[0].columns == ["key"]
    assert "--size-column" in caplog.text
    with pytest.raises(TracekitError, match="'XL' as a size"):
        ingested("key,size\na,XL\n", size_column="size")


def test_a_date_with_spaces_is_not_taken_for_another_format():
    rows = "".join(f"0{day} Jan 1970 00:00:00,k{day},5\n" for day in (1, 2, 3))
    assert ingested("time,key,size\n" + rows)[0].rows() == [("k1", 0, 5), ("k2", 86_400, 5), ("k3", 172_800, 5)]
    with pytest.raises(TracekitError, match="Cannot tell the format"):
        ingested(rows)


def test_json_numbers_stay_as_written():
    keys = ["1e5", "100000", "1.0", "1", "123456789012345678901234567890", "123456789012345678901234567891"]
    assert keys_in("".join(f'{{"key": {key}}}\n' for key in keys)) == keys


@pytest.mark.parametrize("day", [datetime(1970, 1, 2, tzinfo=UTC), date(1970, 1, 2)])
def test_parquet_types(day):
    data = io.BytesIO()
    pl.DataFrame({"n": [1.0], "when": [day], "obj_id": pl.Series([2**64 - 1], dtype=pl.UInt64)}).write_parquet(data)
    assert ingested(data.getvalue(), time_column=2, size_column="n")[0].rows() == [(str(2**64 - 1), 86_400, 1)]
    with pytest.raises(TracekitError, match="truncated"):
        ingested(data.getvalue()[:-5])
