"""Raw traces and logs for the benchmarks: Zipf(1) requests, with ids scattered over 63 bits."""

from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
import polars as pl

_BATCH = 1_000_000
_AGENT = "Mozilla/5.0 (X11; Linux x86_64) AppleWebKit/537.36 (KHTML, like Gecko) Chrome/{}.0.1700.77 Safari/537.36"
_RECORD = np.dtype([("time", "<u4"), ("id", "<u8"), ("size", "<u4"), ("next", "<i8")])


def requests(count: int, items: int) -> Iterator[pl.DataFrame]:
    """Twenty a second."""
    rng = np.random.default_rng(0)
    ids, sizes = rng.integers(0, 1 << 63, items), rng.integers(100, 100_000, items)
    shares = np.cumsum(1 / np.arange(1, items + 1))
    for start in range(0, count, _BATCH):
        length = min(_BATCH, count - start)
        ranks = np.searchsorted(shares, rng.random(length) * shares[-1])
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
combined = _lines(
    pl.format(
        '{} - - [{} +0000] "{} {} HTTP/1.1" {} {} "{}" "{}"',
        *(_client, _date.strftime("%d/%b/%Y:%H:%M:%S"), "method", _url, "status", _sent, _referrer, _agent),
    )
)
_stores = pl.format('"SET" "user:{}:cart" "{}" "EX" "3600"', "id", pl.lit("v" * 60))
monitor = _lines(
    pl.format(
        "{}.{} [0 {}:50000] {}",
        *("time", 100_000 + pl.int_range(pl.len()) % 20 * 40_000, _client),
        pl.when(pl.col("status") == 200).then(pl.format('"GET" "user:{}:cart"', "id")).otherwise(_stores),
    )
)
nginx_json = _lines(
    "{" + pl.concat_str((f'"{name}":' + value.cast(pl.String) for name, value in _members.items()), separator=",") + "}"
)
