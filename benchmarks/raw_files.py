"""Raw traces and logs for the benchmarks: Zipf(1) requests, with ids scattered over 63 bits."""

from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
import polars as pl

_BATCH = 1_000_000
_AGENT = "Mozilla/5.0 (X11; Linux x86_64) AppleWebKit/537.36 (KHTML, like Gecko) Chrome/{}.0.1700.77 Safari/537.36"
_RECORD = np.dtype([("time", "<u4"), ("id", "<u8"), ("size", "<u4"), ("next", "<i8")])


def requests(count: int, items: int) -> Iterator[pl.DataFrame]:
    """Twenty a second. With as many items as requests, each is asked for once."""
    rng = np.random.default_rng(0)
    ids, sizes = rng.integers(0, 1 << 63, items), rng.integers(100, 100_000, items)
    shares = np.cumsum(1 / np.arange(1, items + 1))
    for start in range(0, count, _BATCH):
        length = min(_BATCH, count - start)
        ranks = np.searchsorted(shares, rng.random(length) * shares[-1])
        ranks = np.arange(start, start + length) if items == count else ranks
        yield pl.DataFrame(
            {
                "time": 1_700_000_000 + np.arange(start, start + length) // 20,
                "id": ids[ranks],
                "size": sizes[ranks],
                "client": rng.integers(0, 5000, length),
                "method": pl.Series(["GET", "POST"]).gather(rng.choice(2, length, p=[0.97, 0.03])),
                "status": rng.choice([200, 304, 404], length, p=[0.9, 0.07, 0.03]),
            }
        )


def oracle_general(file: Path, count: int, items: int) -> None:
    with file.open("wb") as output:
        for rows in requests(count, items):
            records = np.zeros(rows.height, _RECORD)
            for name in ("time", "id", "size"):
                records[name] = rows[name].to_numpy()
            records["next"] = -1  # LRU does not look at it.
            output.write(records.data)


def _lines(line: pl.Expr, header: str = "") -> Callable[[Path, int, int], None]:
    def write(file: Path, count: int, items: int) -> None:
        with file.open("wb") as output:
            output.write(header.encode())
            output.flush()
            for rows in requests(count, items):
                rows.select(line).write_csv(output, include_header=False, quote_style="never")

    return write


_client = pl.format("10.0.{}.{}", pl.col("client") // 250, pl.col("client") % 250)
_url = pl.format("/articles/{}/index.html", "id")
_referrer = pl.format("https://example.com/{}", pl.col("client") % 50)
_agent = pl.format(_AGENT, pl.col("client") % 30 + 90)
_sent = pl.when(pl.col("status") == 304).then(0).otherwise("size")
_date = pl.from_epoch("time").dt
_members = {
    "time_iso8601": _date.strftime('"%Y-%m-%dT%H:%M:%S+00:00"'),
    "remote_addr": '"' + _client + '"',
    "request_method": '"' + pl.col("method") + '"',
    "request_uri": '"' + _url + '"',
    "status": pl.col("status"),
    "body_bytes_sent": _sent,
    "request_time": pl.format("0.0{}", pl.col("client") % 90 + 10),
    "http_referer": '"' + _referrer + '"',
    "http_user_agent": '"' + _agent + '"',
}

csv = _lines(pl.format("{},{},{}", "time", "id", "size"), "time,id,size\n")
# Gets alone, since the peer takes every row for a request.
twitter = _lines(pl.format("{},q:q:1:8WTwl4huJeQ{},36,{},{},get,0", "time", "id", "size", "client"))
_local_time = _date.strftime("%d/%b/%Y:%H:%M:%S")
_combined = pl.format(
    '{} - - [{} +0000] "{} {} HTTP/1.1" {} {} "{}" "{}"',
    *(_client, _local_time, "method", _url, "status", _sent, _referrer, _agent),
)
_row = pl.int_range(pl.len())
_micros = 100_000 + _row % 20 * 40_000 + _row * 7919 % 40_000
_seconds = pl.format("0.0{}", pl.col("client") % 90 + 10)
_is_hit = pl.col("client") % 3 > 0
combined = _lines(_combined)
docker = _lines(
    pl.concat_str(
        pl.lit('{"log":"'),
        _combined.str.replace_all('"', '\\"', literal=True),
        pl.lit('\\n","stream":"stdout","time":"'),
        _date.strftime("%Y-%m-%dT%H:%M:%S."),
        _micros,
        pl.lit('902Z"}'),
    )
)
kubernetes = _lines(pl.format("{}.{}937Z stdout F {}", _date.strftime("%Y-%m-%dT%H:%M:%S"), _micros, _combined))
CUSTOM_FORMAT = (
    '$time_iso8601|$remote_addr|$host|$request_time|$upstream_cache_status|$status|"$request"|$body_bytes_sent|'
    '"$http_referer"|"$http_user_agent"'
)
custom = _lines(
    pl.format(
        '{}|{}|www.example.net|{}|{}|{}|"{} {} HTTP/1.1"|{}|"{}"|"{}"',
        *(_date.strftime("%Y-%m-%dT%H:%M:%S+00:00"), _client, _seconds),
        pl.when(_is_hit).then(pl.lit("HIT")).otherwise(pl.lit("MISS")),
        *("status", "method", _url, _sent, _referrer, _agent),
    )
)
squid = _lines(
    pl.format(
        "{}.{} {} {} {}/{} {} {} http://www.example.net{} - HIER_DIRECT/192.0.2.7 text/html",
        *("time", _micros // 1000, (pl.col("client") % 900).cast(pl.String).str.pad_start(6), _client),
        pl.when(_is_hit).then(pl.lit("TCP_HIT")).otherwise(pl.lit("TCP_MISS")),
        *("status", _sent + 400, "method", _url),
    )
)
_result = pl.when(_is_hit).then(pl.lit("Hit")).otherwise(pl.lit("Miss"))
CLOUDFRONT_FIELDS = {
    "date": _date.strftime("%Y-%m-%d"),
    "time": _date.strftime("%H:%M:%S"),
    "x-edge-location": pl.lit("ARN56-P1"),
    "sc-bytes": _sent + 400,
    "c-ip": _client,
    "cs-method": pl.col("method"),
    "cs(Host)": pl.lit("d1.cdn.example.net"),
    "cs-uri-stem": _url,
    "sc-status": pl.col("status"),
    "cs(Referer)": _referrer,
    "cs(User-Agent)": _agent.str.replace_all(" ", "%20"),
    "cs-uri-query": pl.when(pl.col("id") % 5 == 0).then(pl.lit("page=2")).otherwise(pl.lit("-")),
    "cs(Cookie)": pl.lit("-"),
    "x-edge-result-type": _result,
    "x-edge-request-id": pl.format("yROxvhBLyAEaZuTTUV41n8kTsb4QS8gBGmb{}==", _row.hash()),
    "x-host-header": pl.lit("www.example.net"),
    "cs-protocol": pl.lit("https"),
    "cs-bytes": pl.col("client") % 400 + 200,
    "time-taken": _seconds,
    "x-forwarded-for": pl.lit("-"),
    "ssl-protocol": pl.lit("TLSv1.3"),
    "ssl-cipher": pl.lit("TLS_AES_128_GCM_SHA256"),
    "x-edge-response-result-type": _result,
    "cs-protocol-version": pl.lit("HTTP/2.0"),
    "fle-status": pl.lit("-"),
    "fle-encrypted-fields": pl.lit("-"),
    "c-port": pl.col("client") + 40_000,
    "time-to-first-byte": _seconds,
    "x-edge-detailed-result-type": _result,
    "sc-content-type": pl.lit("text/html"),
    "sc-content-len": pl.when(pl.col("status") != 304).then(pl.col("size").cast(pl.String)).otherwise(pl.lit("-")),
    "sc-range-start": pl.lit("-"),
    "sc-range-end": pl.lit("-"),
}
cloudfront = _lines(
    pl.concat_str(CLOUDFRONT_FIELDS.values(), separator="\t"),
    f"#Version: 1.0\n#Fields: {' '.join(CLOUDFRONT_FIELDS)}\n",
)
watch = _lines(
    pl.format(
        "ts={}.{} gid={} type={} key=user%3A{}%3Acart status={} clsid=9 cfd={} size={}",
        *("time", _micros, _row),
        pl.when(pl.col("status") == 200).then(pl.lit("item_get")).otherwise(pl.lit("item_store")),
        "id",
        pl.when(pl.col("status") == 200).then(pl.lit("found")).otherwise(pl.lit("stored cmd=set ttl=300")),
        *(pl.col("client") % 50 + 10, "size"),
    ),
    "OK\n",
)
_stores = pl.format('"SET" "user:{}:cart" "{}" "EX" "3600"', "id", pl.lit("v" * 60))
monitor = _lines(
    pl.format(
        "{}.{} [0 {}:50000] {}",
        *("time", _micros, _client),
        pl.when(pl.col("status") == 200).then(pl.format('"GET" "user:{}:cart"', "id")).otherwise(_stores),
    )
)
nginx_json = _lines(
    "{" + pl.concat_str((f'"{name}":' + value.cast(pl.String) for name, value in _members.items()), separator=",") + "}"
)
