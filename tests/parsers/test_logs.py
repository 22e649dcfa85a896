"""What is particular to each kind of log."""

import pytest
from helpers import ingested, keys_in
from writers import web_line

from tracekit import TracekitError

STAMP = "[10/Oct/2000:13:55:36 -0700]"


@pytest.mark.parametrize(
    ("line", "key"),
    [
        (f'h - - {STAMP} "GET /a?b=1 HTTP/1.0" 200 5', "/a?b=1"),
        (f'h - - {STAMP} "GET /a" 304 -', "/a"),
        (f'h - - {STAMP} "GET /a b c.gif HTTP/1.0" 206 5', "/a b c.gif"),
        (f'h - - {STAMP} "GET /a\\"b\\" 404 1 HTTP/1.0" 200 5', '/a\\"b\\" 404 1'),
        (f'h - - {STAMP} "GET /a\\\\" 200 5 "-" "x"', "/a\\\\"),
        (f'h - - {STAMP} "GET /a"b HTTP/1.0" 200 5', '/a"b'),
        (f'h - - {STAMP} "GET /a HTTP/2.0" 200 5 "-" "Mozilla/5.0 (cut', "/a"),
        (f'h - - {STAMP} "GET /a HTTP/1.1" 200 5 "-" "x" 0.002 "GET /b" 404 1', "/a"),
        (f'site.example:80 10.0.0.1 - - {STAMP} "GET /a HTTP/1.1" 200 5', "site.example:80/a"),
        (f'site.example 10.0.0.1 - bob {STAMP} "GET /a HTTP/1.1" 200 5', "site.example/a"),
        (f'10.0.0.1 - Jo Bloggs {STAMP} "GET /a HTTP/1.1" 200 5', "/a"),
        (f'10.0.0.1, 10.0.0.2 - - {STAMP} "GET /a HTTP/1.1" 200 5', "/a"),
        (f'10.0.0.9 10.0.0.1 - - {STAMP} "GET /a HTTP/1.1" 200 5', "/a"),
        (f'2001:db8::1 10.0.0.1 - - {STAMP} "GET /a HTTP/1.1" 200 5', "/a"),
        (f'10.0.0.1 0.004 HIT {STAMP} site.example "GET /a HTTP/1.1" 200 5', "site.example/a"),
        ('10.0.0.1 - - [2000-10-10T20:55:36+00:00] "GET /a HTTP/1.1" 200 5', "/a"),
        (f'::1 - [odd] {STAMP} "GET /a HTTP/1.1" 200 5', "/a"),
    ],
)
def test_web_lines(line, key):
    rows, metadata = ingested(line, strict=True)
    assert (metadata["format"], rows["key"].item(), rows["time"].item()) == ("web", key, 971_211_336)


MIXED = "\n".join(
    [
        web_line(1, "/a?x", 1),
        web_line(2, "/a?y", 1, status=304),
        web_line(3, "/b", 1, "HEAD"),
        web_line(4, "/c", 1, status=404),
        f'h - - {STAMP} "-" 408 -',
    ]
)


@pytest.mark.parametrize(
    ("options", "keys", "filtered"),
    [
        ({}, ["/a?x", "/a?y"], {"method": 2, "status": 1}),
        ({"strip_query": True, "methods": "get,HEAD"}, ["/a", "/a", "/b"], {"method": 1, "status": 1}),
        ({"statuses": "404"}, ["/c"], {"method": 2, "status": 2}),
        ({"methods": "all", "statuses": "all"}, ["/a?x", "/a?y", "/b", "/c"], {"no target": 1}),
    ],
)
def test_web_filters(options, keys, filtered):
    rows, metadata = ingested(MIXED, **options)
    assert (rows["key"].to_list(), metadata["lines"]["filtered"]) == (keys, filtered)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"methods": "PUT"}, r"No request is left.*method 5.*--methods all"),
        ({"statuses": "ok"}, "--statuses takes"),
        ({"format": "webb"}, "Unknown format"),
        ({"format": "ibm"}, "5 of 5 lines"),
        ({"format": "web", "key_column": "url"}, "--key-column does not apply"),
        ({"samples_per_week": 5}, "view counts only"),
        ({"pattern": "(GET)"}, "group named key"),
        ({"pattern": "GET"}, "group named key"),
        ({"pattern": "(?P<key>"}, "Cannot use --pattern"),
        ({"encoding": "klingon"}, "Unknown --encoding"),
        ({"max_bad": "lots"}, "--max-bad cannot be"),
    ],
)
def test_options_that_cannot_work(options, message):
    with pytest.raises(TracekitError, match=message):
        ingested(MIXED, **options)


def test_w3c_fields_may_change():
    rows, metadata = ingested(
        "#Fields: date time cs-method cs-uri-stem cs-uri-query sc-status\n"
        "2020-01-01 00:00:00 GET /a q=1 200\n"
        "#Fields: sc-status sc-bytes cs(Host) cs-uri-stem cs-method\n"
        "200\t9\tcdn.example\t/b c\tGET\n"
        "404\t9\tcdn.example\t/gone\tGET\n"
        "#Fields: date time cs-method cs-uri-stem cs-uri-query sc-status\n"
        "2020-01-01 00:00:02 GET /a - 304\n"
    )
    assert rows.rows() == [("/a?q=1", 1577836800, 9), ("cdn.example/b c", None, 9), ("/a", 1577836802, 9)]
    assert (metadata["missing"], metadata["size_kinds"]) == ({"time": 1}, {"stated": 1, "median": 2})


def test_ibm_operations_and_ranges():
    log = "1 REST.GET.OBJECT a 100 10 19\n2 REST.PUT.OBJECT b 5\n3 REST.DELETE.OBJECT a\n4 REST.GET.OBJECT c 0 0 -1\n"
    assert ingested(log)[0].rows() == [("a", 1, 100), ("c", 4, 0)]
    assert keys_in(log, methods="all", statuses="all") == ["a", "b", "a", "c"]


def test_squid_keeps_its_milliseconds():
    rows, metadata = ingested("1286536309.450     93 10.0.0.1 TCP_HIT/200  7 GET http://a/b - NONE/- text/html\n")
    assert (rows.rows(), metadata["ticks_per_second"]) == ([("http://a/b", 1286536309450, 7)], 1000)


def test_twitter_keeps_reads_and_weighs_key_and_value():
    assert ingested("0,a,3,10,1,get,0\n0,b,3,10,1,set,60\n1,c,d,4,1,1,gets,0\n")[0].rows() == [
        ("a", 0, 13),
        ("c,d", 1, 5),
    ]


def test_twitter_saved_with_every_field_quoted():
    assert ingested('"0";"a";"3";"10";"1";"get";"0"\n;;;;;;\n', strict=True)[0].rows() == [("a", 0, 13)]


def test_arc_counts():
    assert keys_in("10 3 0 0\n11 1 0 1\n5 0 0 2\n") == ["10", "11", "12", "11"]
    for count in (2**20 + 1, 10**25):
        with pytest.raises(TracekitError, match="line 2: the count is over the limit"):
            ingested(f"1 1 0 0\n1 {count} 0 1\n")


def test_lirs_markers_are_no_requests():
    assert keys_in("1\n*\n\n2\n") == ["1", "2"]


@pytest.mark.parametrize("first", ["x^2", "BZh9", "PAR1", "PK"])
def test_a_key_that_starts_like_an_archive(first):
    assert keys_in(f"{first}\nb\n") == [first, "b"]
    assert keys_in(f"{first}\nb\n", pattern="(?P<key>.+)") == [first, "b"]


def test_keys_that_differ_only_in_bytes_that_are_not_utf8(caplog):
    keys = [b"caf\xe9", b"caf\xe8", "café".encode(), b"caf\\xe9", "caf\ufffd".encode(), "caf\ufffdE9".encode()]
    assert ingested(b"\n".join(keys))[1]["library"] == 6
    assert "--encoding" in caplog.text
    assert keys_in(b"caf\xe9\n", encoding="cp1252") == ["café"]
