"""From the raw file to the answer, whole process against whole process, beside libCacheSim and DuckDB."""

import json
import os
import shutil
import subprocess
import sys
from collections.abc import Callable
from functools import partial
from pathlib import Path

import raw_files
from common import ALL_CORES, TRACEKIT, arguments, best_times, process, row, scratch, table, times
from isal import igzip

from tracekit.parsers.io.compression import zstd

SIZE = 50_000
HASHPOWER = 18
LIBCACHESIM = """
import sys, libcachesim as peer
file, layout, size, hashpower = sys.argv[1:]
options = peer.ReaderInitParam(ignore_obj_size=True)
kind = peer.TraceType.ORACLE_GENERAL_TRACE
if layout != "binary":
    kind, numbers = peer.TraceType.CSV_TRACE, layout == "csv"
    options.has_header = options.obj_id_is_num = numbers
    options.has_header_set = options.obj_id_is_num_set = True
    options.time_field, options.obj_id_field, options.obj_size_field = 1, 2, 3 if numbers else 4
print(1 - peer.LRU(int(size), hashpower=int(hashpower)).process_trace(peer.TraceReader(file, kind, options))[0])
"""
DUCKDB = """
import os, sys, duckdb
duckdb.execute(f"SET threads = {len(os.sched_getaffinity(0))}; SET enable_progress_bar = false")
print(*duckdb.execute(sys.argv[1], [sys.argv[2]]).fetchone()[:2])
"""
# Splitting at spaces and quotes is several times quicker than a regular expression.
COMBINED_QUERY = """
SELECT count(*), count(DISTINCT split_part(request, ' ', 2)), max(strptime(time, '[%d/%b/%Y:%H:%M:%S')), sum(size)
FROM read_csv(?, delim = ' ', header = false, auto_detect = false, quote = '"', nullstr = '-', columns = {
    client: 'TEXT', identity: 'TEXT', who: 'TEXT', time: 'TEXT', zone: 'TEXT', request: 'TEXT',
    status: 'INT', size: 'BIGINT', referrer: 'TEXT', agent: 'TEXT'})
WHERE request LIKE 'GET %' AND (status BETWEEN 200 AND 299 OR status = 304)
"""
JSON_QUERY = """
SELECT count(*), count(DISTINCT request_uri), epoch(max(time_iso8601)), sum(body_bytes_sent)
FROM read_ndjson(?, columns = {
    time_iso8601: 'TIMESTAMP', request_method: 'TEXT', request_uri: 'TEXT', status: 'INT', body_bytes_sent: 'BIGINT'})
WHERE request_method = 'GET' AND (status BETWEEN 200 AND 299 OR status = 304)
"""
CLOUDFRONT_QUERY = f"""
SELECT count(*), count(DISTINCT ("cs(Host)", "cs-uri-stem", "cs-uri-query")), epoch(max(date + time)),
    sum(coalesce("sc-content-len", "sc-bytes"))
FROM read_csv(?, delim = '\t', header = false, skip = 2, auto_detect = false, quote = '', nullstr = '-', columns = {
    dict.fromkeys(raw_files.CLOUDFRONT_FIELDS, "TEXT")
    | {"date": "DATE", "time": "TIME", "sc-status": "INT", "sc-bytes": "BIGINT", "sc-content-len": "BIGINT"}
})
WHERE "cs-method" = 'GET' AND ("sc-status" BETWEEN 200 AND 299 OR "sc-status" = 304)
"""
MONITOR_QUERY = """
SELECT count(*) FILTER (command = 'GET'), count(DISTINCT key) FILTER (command = 'GET'), max(time), sum(length(value))
FROM read_csv(?, delim = ' ', header = false, auto_detect = false, quote = '"', null_padding = true, columns = {
    time: 'DOUBLE', db: 'TEXT', client: 'TEXT', command: 'TEXT', key: 'TEXT', value: 'TEXT', ex: 'TEXT', ttl: 'TEXT'})
WHERE command IN ('GET', 'SET')
"""
Command = list[object]


def printed(command: Command) -> str:
    return subprocess.run(list(map(str, command)), capture_output=True, text=True, check=True).stdout


def replays(layout: str, file: Path) -> tuple[Command, Command]:
    ours = [TRACEKIT, "replay", file, "--policies", "lru", "--sizes", SIZE, "--json"]
    theirs = file if layout == "binary" else str(file).removesuffix(".zst")  # It cannot read a compressed CSV.
    peer = [sys.executable, "-c", LIBCACHESIM, theirs, layout, SIZE, HASHPOWER]
    (result,) = json.loads(printed(ours))
    assert result["hits"] == round(float(printed(peer).split()[-1]) * result["requests"])
    return ours, peer


def ingests(query: str, file: Path) -> tuple[Command, Command]:
    trace = file.with_name("a.trace")
    ours, peer = [TRACEKIT, "ingest", file, "-o", trace, "--force"], [sys.executable, "-c", DUCKDB, query, file]
    printed(ours)
    metadata = json.loads(printed([TRACEKIT, "info", trace, "--json"]))
    assert [metadata["requests"], metadata["library"]] == list(map(int, printed(peer).split()))
    return ours, peer


def compressed(file: Path, suffix: str) -> Path:
    packed = file.with_name(file.name + suffix)
    opened = zstd.open(packed, "wb") if suffix == ".zst" else igzip.open(packed, "wb", 2)
    with file.open("rb") as plain, opened as output:
        shutil.copyfileobj(plain, output, 1 << 20)
    return packed


def measured(commands: Callable[[Path], tuple[Command, Command]], file: Path, cores: set[int]) -> list[str]:
    os.sched_setaffinity(0, cores)
    mine, theirs = best_times(*(partial(process, *command) for command in commands(file)))
    os.sched_setaffinity(0, ALL_CORES)
    return [f"{mine:.1f}, {theirs:.1f}", times(theirs / mine)]


TRACES = {
    "50M oracleGeneral records": ("a.oracleGeneral", raw_files.oracle_general, 50, partial(replays, "binary")),
    "20M rows of `time,id,size`": ("a.csv", raw_files.csv, 20, partial(replays, "csv")),
    "20M rows of Twitter's, text keys": ("twitter.csv", raw_files.twitter, 20, partial(replays, "twitter")),
}
LOGS = {
    "10M lines of Combined Log Format": ("a.log", raw_files.combined, 10, partial(ingests, COMBINED_QUERY)),
    "5M lines of nginx's JSON": ("a.jsonl", raw_files.nginx_json, 5, partial(ingests, JSON_QUERY)),
    "5M lines of CloudFront's": ("a.tsv", raw_files.cloudfront, 5, partial(ingests, CLOUDFRONT_QUERY)),
    "10M lines of Redis's `MONITOR`": ("a.log", raw_files.monitor, 10, partial(ingests, MONITOR_QUERY)),
}


def main() -> None:
    arguments(__doc__)
    for cases, keys, (heading, cores), suffix in (
        (TRACES, 1_000_000, ("One core", {min(ALL_CORES)}), ".zst"),
        (LOGS, 200_000, ("All cores", ALL_CORES), ".gz"),
    ):
        table(
            "Input", f"{heading}: seconds, the peer's", "Ratio", "All cores, compressed: seconds, the peer's", "Ratio"
        )
        for title, (name, write, millions, commands) in cases.items():
            with scratch() as folder:
                file = folder / name
                write(file, millions * 1_000_000, keys)
                packed = compressed(file, suffix)
                os.sync()
                row(title, *measured(commands, file, cores), *measured(commands, packed, ALL_CORES))


if __name__ == "__main__":
    main()
