"""Web logs in any layout: the right trace or a refusal, and never another trace."""

import gzip
import random
from pathlib import Path
from unittest import mock

import pytest
from helpers import ingested, keys_in, requests_of
from hypothesis import event, given, settings
from hypothesis import strategies as st
from layouts import START, logs, written
from scanning import compiled, edits, mutated, outcome

import tracekit
from tracekit import TracekitError
from tracekit.parsers.io import blocks, text

STAMP = "[10/Oct/2000:13:55:36 -0700]"
COMBINED = ["$remote_addr", "-", "$remote_user", "[$time_local]", '"$request"', "$status", "$body_bytes_sent"]
COMBINED += ['"$http_referer"', '"$http_user_agent"']


def assert_right(log, **options):
    rows, metadata = ingested(log.text, **options)
    assert [(key, time / metadata["ticks_per_second"], size) for key, time, size in rows.rows()] == log.requests
    assert (metadata["logged_hits"], metadata["lines"]["malformed"]) == (log.hits, 0)
    return metadata


@settings(max_examples=3 * settings().max_examples)
@given(logs())
def test_fields_in_any_order_give_the_right_trace_or_a_refusal(log):
    try:
        assert_right(log)
        event("read")
    except TracekitError as refusal:
        assert "--log-format" in str(refusal)
        event("refused")


@settings(max_examples=2 * settings().max_examples)
@given(logs())
def test_with_its_format_any_layout_gives_the_right_trace(log):
    assert_right(log, log_format=log.format, strict=True)


@given(logs(lengths=(40,)))
def test_the_scanner_reads_any_layout_as_the_general_reader_does(log):
    with mock.patch.object(blocks, "LARGE", 0), mock.patch.object(text, "BLOCK", 1500):
        assert_right(log, log_format=log.format, strict=True)


@given(logs(lengths=(40,)), edits, st.booleans(), st.sampled_from([70, 1500, 1 << 20]))
def test_the_scanner_reads_any_damaged_layout_as_the_general_reader_does(log, changes, declared, block):
    content, options = mutated(log.text.encode(), changes), {"log_format": log.format} if declared else {}
    with mock.patch.object(text, "BLOCK", block):
        with compiled(scans=False):
            expected = outcome(content, **options)
        with compiled(rows=1):
            assert outcome(content, **options) == expected


def test_a_log_of_some_length_is_seldom_refused():
    rng, read = random.Random(0), 0
    for seed in range(30):
        fields = [*COMBINED, "$host", "$upstream_cache_status", "$elapsed_us", "$request_length", "$request_id"]
        log = written(rng.sample(fields, len(fields)), " ", 200, seed)
        try:
            read += bool(assert_right(log))
        except TracekitError:
            continue
    assert read >= 27


@pytest.mark.parametrize("extra", ["$request_time", "$request_id", "$upstream_cache_status", "$upstream_addr"])
@pytest.mark.parametrize("place", range(len(COMBINED) + 1))
def test_combined_with_one_more_field_anywhere(extra, place):
    assert_right(written([*COMBINED[:place], extra, *COMBINED[place:]], " ", 40, place))


def test_a_refusal_shows_the_fields_and_the_option_settles_it():
    log = "".join(f"{START + n} GET /{n} 200 {7000 + n} {90_000 - n}\n" for n in range(9))
    with pytest.raises(TracekitError, match=r"(?s)field 5 or 6 could be the size.* 6  '90000'.*--size-column"):
        ingested(log)
    assert ingested(log, size_column=6)[0]["size"][0] == 90_000
    assert ingested(log, size_column="none")[0].columns == ["key", "time"]


def test_two_hosts_that_differ_only_late_are_not_guessed_between():
    line = f'10.0.0.1 - - {STAMP} "GET /a HTTP/1.1" 200 5 "-" "x" example.com {{}}.example.com\n'
    log = line.format("a") * 600 + line.format("b")
    with pytest.raises(TracekitError, match=r"line 601: .* could both be the host.*--host-column"):
        ingested(log)
    assert keys_in(log, host_column=11)[-1] == "b.example.com/a"


@pytest.mark.parametrize("large", [0, 1 << 30])
def test_a_field_that_is_filled_or_added_late_is_read_from_there(large):
    line = f'10.0.0.1 - - {STAMP} "GET /a HTTP/1.1" 200 5 "-" "x"'
    log = f"{line} -\n" * 600 + f"{line} HIT\n" * 600 + f"{line} 0.1 HIT\n" * 600
    with mock.patch.object(blocks, "LARGE", large), mock.patch.object(text, "BLOCK", 9000):
        assert ingested(log, strict=True)[1]["logged_hits"] == 1200


def test_a_host_that_comes_late_gets_a_warning(caplog):
    line = f'10.0.0.1 - - {STAMP} "GET /a HTTP/1.1" 200 5\n'
    assert keys_in(line * 2 + "example.com " + line) == ["/a", "/a", "example.com/a"]
    assert "one object may have two keys" in caplog.text


def test_a_line_that_has_lost_its_host_is_malformed():
    line = f'10.0.0.1 - - {STAMP} "GET /a HTTP/1.1" 200 5 "-" "an agent" example.com\n'
    rows, metadata = ingested(line * 30 + line[:-18])
    assert (set(rows["key"]), metadata["lines"]["malformed"]) == ({"example.com/a"}, 1)


@pytest.mark.parametrize("client", ["192.0.2.{}", "2001:db8::{}", "desk{}.example.org", "192.0.2.{}:5000"])
@pytest.mark.parametrize(
    "line",
    [
        '{client} - - {stamp} "GET /a HTTP/1.1" 200 {size}',
        '10.0.0.1 - john.doe {stamp} "GET /a HTTP/1.1" 200 {size} "-" "x" client={client}',
        '{{"host": "{client}", "user": "-", "code": 200, "method": "GET", "path": "/a"}}',
    ],
)
def test_a_client_never_ends_up_in_a_key(client, line):
    lines = (line.format(client=client.format(n % 30), stamp=STAMP, size=5 + n % 2 * 900) for n in range(300))
    assert set(keys_in("\n".join(lines))) == {"/a"}


def test_an_address_among_host_names_stays_out_of_the_key():
    table = "host,method,url,status\n" + "example.com,GET,/a,200\n" * 9 + "192.0.2.7,GET,/a,200\n"
    assert set(keys_in(table)) == {"example.com/a", "/a"}
    assert keys_in(table, host_column="host")[-1] == "192.0.2.7/a"
    for log in ("1 192.0.2.7 5\n", "id,size\n192.0.2.7,5\n"):
        with pytest.raises(TracekitError, match="network addresses"):
            ingested(log)


def test_aliases_get_a_warning_and_the_host_can_be_left_out(caplog):
    line = '{} 10.0.0.1 - - {} "GET /{} HTTP/1.1" 200 {}\n'
    log = "".join(line.format(host, STAMP, n, 100 + n) for n in range(5) for host in ("example.com", "www.example.com"))
    assert (len(set(keys_in(log))), len(set(keys_in(log, host_column="none")))) == (10, 5)
    assert "--host-column none" in caplog.text
    assert keys_in(f'h - - {STAMP} "GET http://example.com/a HTTP/1.1" 200 5', host_column="none") == ["/a"]


@pytest.mark.parametrize(
    ("format", "line", "expected"),
    [
        (
            'log_format main escape=json \'{"t":$msec,\'\n  \'"u":"$uri$is_args$args","b":$bytes_sent}\';',
            '{"t":9.500,"u":"/a?b=\\"c","b":7}',
            ('/a?b=\\"c', 9500, 7),
        ),
        (
            "$time_iso8601 $scheme://$host$request_uri $bytes_sent",
            "1970-01-01T00:00:09Z https://a.example/b 7",
            ("a.example/b", 9, 7),
        ),
        ("${msec}s\\t$uri\\t$args\\t$body_bytes_sent", "9.000s\t/a b\tc=1\t7", ("/a b?c=1", 9, 7)),
        (
            'LogFormat "%v:%p %t \\"%r\\" %>s %O 100%%" mine',
            'a.example:80 [01/Jan/1970:00:00:09 +0000] "GET /b HTTP/1.1" 200 7 100%',
            ("a.example:80/b", 9, 7),
        ),
        ("%{%d/%b/%Y %T}t.%{msec_frac}t %m %U%q %s %B", "01/Jan/1970 00:00:09.250 GET /a?b 200 7", ("/a?b", 9250, 7)),
        (
            "%{usec}t %{Host}i %U %400,501{User-agent}i %b",
            "1700000000000001 a.example /b two words 7",
            ("a.example/b", 1700000000000001, 7),
        ),
        ("$msec $request_uri $body_bytes_sent $upstream_http_content_length", "9.000 /a 3 7", ("/a", 9, 7)),
    ],
    ids=range(7),
)
def test_the_servers_own_strings(format, line, expected):
    assert ingested(line + "\n", log_format=format, strict=True)[0].rows() == [expected]
    wrapped = f"Feb  3 04:05:06 web1 nginx: {line}\n"
    assert ingested(wrapped, log_format=format, strict=True)[0].rows() == [expected]


@pytest.mark.parametrize(
    ("format", "message"),
    [
        (' - [] "" ', "names no request.*single quotes"),
        ('$remote_addr - - [$time_local] "$request" $status $request_time$pipe $host', r"(?s)does not fit.*first line"),
        ('$remote_addr - - [$time_local] $status "$request"', r"fits up to \$status"),
        ("'$request", "does not fit|holds no URL"),
        ("log_format a '$request", "never closed"),
    ],
)
def test_a_format_that_is_not_the_logs_is_refused(format, message):
    with pytest.raises(TracekitError, match=message):
        ingested(f'10.0.0.1 - - {STAMP} "GET /a HTTP/1.1" 200 5\n', log_format=format)


@pytest.mark.parametrize(
    ("format", "line", "ending"),
    [
        (None, "{t}.000 9 10.0.0.1 TCP_MISS{}/200 {size} GET http://a/b - NONE/- -", ("", "_ABORTED")),
        (None, "{t}.000 9 10.0.0.1 TCP_HIT{}/200 {size} GET http://a/b - NONE/- -", ("", "_TIMEDOUT")),
        (
            None,
            '1.2.3.4:5 [01/Jan/2024:00:00:0{t}.000] f b/s 0/0/1/2/3 200 {size} - - {} 1/1 0/0 "GET /a"',
            ("LR--", "CD--"),
        ),
        (None, '[2024-01-01T00:00:0{t}Z] "GET /a HTTP/2" 200 {} 0 {size} 5 4 "-" "x" "id" "-" "tcp://a"', ("-", "DC")),
        ("%{sec}t %U %b %X", "{t} /a {size} {}", ("+", "X")),
        ("$msec $uri $body_bytes_sent $request_completion", "{t}.000 /a {size} {}", ("OK", "")),
    ],
    ids=range(6),
)
def test_an_answer_that_was_cut_short_gives_only_a_part(format, line, ending):
    log = "\n".join(line.format(ending[t], t=t + 1, size=size) for t, size in enumerate([9000, 40]))
    assert ingested(log, log_format=format, strict=True)[0]["size"].to_list() == [9000, 9000]


def test_a_whole_url_among_paths_is_its_path():
    line = '10.0.0.1 - - {} "GET {} HTTP/1.1" 200 5\n'
    targets = ["https://a.example/x"] * 600 + ["/x", "https://a.example"] * 10
    assert set(keys_in("".join(line.format(STAMP, each) for each in targets))) == {"/x", "/"}
    proxied = ["http://a.example/x", "http://b.example/x"] * 100 + ["/x"]
    assert len(set(keys_in("".join(line.format(STAMP, each) for each in proxied)))) == 3


def test_only_objects_of_s3_are_requests():
    line = f'0f media {STAMP} 10.0.0.1 - 1F REST.GET.{{}} "GET /media/a?x-id=GetObject HTTP/1.1" 200 - 5 5 2 1\n'
    assert keys_in("".join(map(line.format, ["OBJECT a", "ACL a", "BUCKET -"])), strict=True) == ["media/a"]


def test_a_short_file_is_read_by_the_layout_of_a_long_one_and_junk_is_skipped(caplog):
    log = written(["$msec", "$elapsed_us", "$body_bytes_sent", "$status", '"$request"'], " ", 200, 1)
    first, *rest = log.text.splitlines(keepends=True)
    with pytest.raises(TracekitError, match="could be the size"):
        ingested(first)
    Path("logs").mkdir()
    files = {"a.gz": gzip.compress(first.encode()), "b": "".join(rest).encode(), "c": first[:-15].encode()}
    for name, content in (
        files | {"d": b"17500", "desktop.ini": b"[.ShellClassInfo]\r\n", "MD5SUMS": b"0 a\n"}
    ).items():
        Path("logs", name).write_bytes(content)
    trace = tracekit.ingest("logs", "a.trace", strict=True)
    assert requests_of(trace).rows() == log.requests
    assert all(f"Skipped logs/{name}," in caplog.text for name in ("c", "d", "desktop.ini", "MD5SUMS"))
    assert tracekit.info(trace)["sources"] == ["logs/a.gz", "logs/b"]


@pytest.mark.parametrize("probe", ["_", "10.0.0.9", "-"])
def test_hosts_that_come_only_after_many_health_checks(probe):
    line = f'{{}} 10.0.0.1 - - {STAMP} "GET /a HTTP/1.1" 200 5\n'
    assert keys_in("".join(map(line.format, [probe] * 600 + ["a.example", "b.example"])))[-2:] == [
        "a.example/a",
        "b.example/a",
    ]


def test_many_names_that_ask_for_the_same_paths_are_clients(caplog):
    rows = [(f"desk{n % 50}.example.org", f"/{n % 7}") for n in range(200)]
    assert len(set(keys_in("host,method,url,status\n" + "".join(f"{host},GET,{url},200\n" for host, url in rows)))) == 7
    assert "--host-column" in caplog.text
    with pytest.raises(TracekitError, match="site or the client"):
        ingested("".join(f"{host} {START} GET {url} 200\n" for host, url in rows))


def test_a_line_cut_within_its_size_is_malformed():
    line = f'10.0.0.1 - - {STAMP} "GET /a HTTP/1.1" 200 5000 "-" "x"\n'
    assert ingested(line * 3 + line[:-11])[0]["size"].to_list() == [5000] * 3


def test_numbers_as_a_spreadsheet_writes_them_are_not_passed_over():
    for line, option in (
        (f"{START}\tGET\t/a\t404.0\t5\n{START}\tGET\t/a\t200.0\t5\n{START}\tGET\t/a\t200.0\t5\n", "status"),
        (f"{START}\tGET\t/a\t200\t5,000\t7\n", "size"),
    ):
        with pytest.raises(TracekitError, match=f"--{option}-column"):
            ingested(line)
    assert ingested(line, size_column=5)[0]["size"].item() == 5000


def test_a_variable_of_ones_own_for_the_cache_status():
    assert ingested("/a HIT\n", log_format="$request_uri $cache_status")[1]["logged_hits"] == 1


def test_an_agent_with_no_quotes_before_many_numbers():
    fields = "$request_method $status $http_user_agent $transaction $body_bytes_sent $connection_requests $request_id"
    assert_right(written([*fields.split(), "$request_length", "$msec", "$elapsed_us", '"$request_uri"'], " ", 200, 0))


def test_a_format_that_lacks_the_last_fields_is_refused():
    with pytest.raises(TracekitError, match="more fields than --log-format"):
        ingested("200|/a|HIT\n", log_format="$status|$request_uri")


@pytest.mark.slow
def test_odd_lines_of_many_shapes_do_not_keep_a_user_from_being_read():
    line = f'10.0.0.1 - {{}} {STAMP} "GET /a HTTP/1.1" 200 5\n'
    odd = "".join("GET /a" + ' "x"' * n + "\n" for n in range(450))
    with mock.patch.object(text, "BLOCK", 50_000):
        assert (
            len(keys_in(line.format("-") * 600 + odd + line.format("-") * 900 + line.format("bob"), max_bad="50%"))
            == 1501
        )


def test_the_upstreams_status_before_the_servers_own():
    line = f'10.0.0.1 - - {STAMP} "GET /a HTTP/1.1" {{}} 200 5000\n'
    assert ingested(line.format(200) + line.format("-"))[0]["size"].to_list() == [5000, 5000]
    assert "--status-column" in ingested(line.format(200) * 600 + line.format("-"))[1]["notices"][-1]


def test_fields_that_are_filled_one_after_another_stay_free():
    line = f'{{}} {{}} {{}} {STAMP} "GET /a HTTP/1.1" 200 5 {{}}\n'
    usual = ["10.0.0.1", "-", "-", "-"]
    odd = [line.format(*usual[:n], "x", *usual[n + 1 :]) for n in range(4)]
    with mock.patch.object(text, "BLOCK", 20_000):
        log = "".join(line.format(*usual) * 600 + each for each in odd) + "".join(odd) * 5
        assert len(keys_in(log, strict=True)) == 2424


def test_files_of_which_only_some_log_a_host_get_a_warning(caplog):
    line = f'10.0.0.1 - - {STAMP} "GET /a HTTP/1.1" 200 5\n'
    Path("a").write_text(line)
    Path("b").write_text("example.com " + line)
    assert tracekit.ingest(["a", "b"], "a.trace").library == 2
    assert "one object may have two keys" in caplog.text


def test_a_time_and_a_quoted_word_are_not_enough_for_redis():
    assert keys_in(f'{START}.000 "/a" GET 200 5\n') == keys_in(f'{START}.000 "GET" "/a" 200 5\n') == ["/a"]


def test_a_request_after_nginxs_tag_is_no_notice():
    log = f'nginx: [warn] a slow disk\nnginx: 10.0.0.1 - - {STAMP} "GET /a HTTP/1.1" 200 5\n'
    rows, metadata = ingested(log, strict=True)
    assert (rows["key"].to_list(), metadata["lines"]["filtered"]) == (["/a"], {"notice": 1})
