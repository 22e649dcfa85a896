"""However a log was saved or gathered, a TTL gets the clean file's answer, or is refused."""

import json
import random
from datetime import UTC, datetime
from pathlib import Path
from unittest import mock

import pytest
from helpers import ingested, run
from hypothesis import given
from hypothesis import strategies as st
from writers import web_line

import tracekit
from tracekit import TracekitError
from tracekit.parsers.io import blocks, text

YEAR = 365 * 86_400
_RNG = random.Random(0)
# Over New Year, with a second of its own for each request.
REQUESTS = [(1_704_060_000 + 7 * n + _RNG.randrange(7), f"/{int(_RNG.paretovariate(0.4)) % 300}") for n in range(1800)]


def hits(path, **options):
    return tracekit.replay(path, policies="lru", sizes="unlimited", ttl=300, **options).table["hits"].item()


def table(requests, spell=str, name="time", delimiter=","):
    return f"{name}{delimiter}key\n" + "".join(f"{spell(time)}{delimiter}{key}\n" for time, key in requests)


def log(requests):
    return "".join(web_line(time, key, 5) + "\n" for time, key in requests)


def saved(content, name="log"):
    Path(name).parent.mkdir(exist_ok=True)
    Path(name).write_text(content)
    return name


def fresh_by_the_rule():
    fetched, count = {}, 0
    for time, key in REQUESTS:
        count += (is_fresh := time - fetched.get(key, -YEAR) < 300)
        fetched[key] = fetched[key] if is_fresh else time
    return count


CLEAN = fresh_by_the_rule()


def dated(layout):
    return lambda time: datetime.fromtimestamp(time, UTC).strftime(layout)


def serial(places, mark="."):
    return lambda time: f"{time / 86_400 + 25_569:.{places}f}".replace(".", mark)


@pytest.mark.parametrize(
    "spell",
    [
        *map(serial, (5, 6, 10)),
        serial(6, ","),
        *map(dated, ("%Y%m%d%H%M%S", "%Y%m%d%H%M%S000", "%Y%m%dT%H%M%SZ", "%b %e %H:%M:%S", "%d-%b-%Y %H:%M:%S")),
        *map(dated, ("%m/%d/%Y %I:%M:%S %p", "%d/%m/%Y:%H:%M:%S +0000", "%d.%m.%Y %H:%M:%S")),
        lambda time: time * 1000,
        lambda time: f"{int(dated('%Y%m%d%H%M%S')(time)):,}.0",
    ],
)
def test_any_spelling_of_the_time(spell):
    assert hits(saved(table(REQUESTS, spell, delimiter=";"))) == CLEAN


@pytest.mark.parametrize(
    ("spell", "message"),
    [
        (dated("%m/%d/%Y %H:%M"), "needs finer times"),
        (dated("%Y-%m-%d"), "needs finer times"),
        (dated("%d/%m/%y %H:%M:%S"), "has no times"),
        (lambda time: f"{time:.5E}", "has no times"),
        (lambda time: f"{time / 86_400 + 25_569 + 1e-6:.9f}", "--time-unit days"),
    ],
)
def test_times_that_have_lost_too_much_are_refused(spell, message):
    with pytest.raises(TracekitError, match=message):
        hits(saved(table(REQUESTS, spell)))


def test_seconds_of_a_day_are_no_spreadsheets_days(caplog):
    assert ingested("time,key\n45364.416017,a\n", time_unit="s")[0]["time"][0] == 45_364_416_017
    assert ingested("time,key\n45364.416,a\n")[0]["time"][0] == 45_364_416
    assert "--time-unit days" in caplog.text


@pytest.mark.parametrize(("dates", "days"), [(["Feb 28", "Mar  1"], 1), (["Feb 28", "Feb 29", "Mar  1"], 2)])
def test_dates_with_no_year_have_a_leap_day_only_if_they_show_one(dates, days):
    times = ingested("time,key\n" + "".join(f"{date} 10:00:00,a\n" for date in dates))[0]["time"]
    assert times[-1] - times[0] == days * 86_400


def test_the_logs_of_three_servers_are_merged(caplog):
    for server in range(3):
        saved(log(REQUESTS[server::3]), f"logs/web{server}.log")
    assert hits("logs") == hits(tracekit.ingest("logs", "a.trace")) == CLEAN
    assert "merged by time" in caplog.text
    plain = {"policies": "lru", "sizes": 5, "profile": False}
    merged, clean = (tracekit.replay(each, **plain).table["hits"].item() for each in ("logs", saved(log(REQUESTS))))
    assert merged == clean


@pytest.mark.parametrize("options", [{"ttl": 300}, {"warmup": "1h"}, {"policies": "nginx", "sizes": "1MiB"}])
def test_logs_joined_end_to_end_carry_no_clock(options):
    path, options = saved("".join(log(REQUESTS[n::3]) for n in range(3))), {"policies": "lru", "sizes": 9} | options
    for each in (path, tracekit.ingest(path, "a.trace")):
        with pytest.raises(TracekitError, match=r"needs times in order.*--sort-time"):
            tracekit.replay(each, **options)
    assert tracekit.replay(path, rate=0.1, **options).table.height == 1
    assert hits(path, sort_time=True) == CLEAN


def test_files_whose_times_each_start_again_are_not_merged():
    names = [saved(table((n * 100, f"{day}{n}") for n in range(50)), day) for day in "ab"]
    assert tracekit.ingest(names, "a.trace").scan_items().collect()["key"][1] == "a1"


@given(
    st.sampled_from([0, 1, 2, 30, 57, 58, 59]) | st.integers(0, 59),
    st.sampled_from([YEAR, -YEAR, -REQUESTS[0][0], 60 * YEAR]),
    st.sampled_from([20, 200, 1 << 20]),
)
def test_a_lone_time_takes_its_neighbours_and_its_line_is_named(place, error, block):
    requests = [(time + error * (n == place), key) for n, (time, key) in enumerate(REQUESTS[:60])]
    with mock.patch.object(text, "BLOCK", block):
        rows, metadata = ingested(table(requests, lambda time: time * 1000))
    expected = [REQUESTS[abs(n - 1) if n == place else n][0] * 1000 for n in range(60)]
    assert rows["time"].to_list() == expected
    assert [notice.endswith(f"line {place + 2}.") for notice in metadata["notices"]] == [True]


@pytest.mark.parametrize("error", [YEAR, 3600])
def test_a_wrong_time_moves_no_clock(error):
    assert abs(hits(saved(log((time + error * (n == 99), key) for n, (time, key) in enumerate(REQUESTS)))) - CLEAN) <= 1


def test_a_pause_is_no_wrong_time():
    times = [REQUESTS[0][0] + each for each in (0, 1, 2, 3, 90_000, 900_000, 900_001, 900_002, 990_000)]
    assert ingested(table((time, "a") for time in times))[0]["time"].to_list() == times


@pytest.mark.parametrize("large", [0, 1 << 30])
@pytest.mark.parametrize("header", ["size,key,time", "time,key,size,ttl", "bytes,url,ts"])
def test_a_header_that_comes_again_with_other_columns_is_refused(large, header):
    rows = "".join(f"{n},k{n},5\n" for n in range(900))
    with mock.patch.object(blocks, "LARGE", large), mock.patch.object(text, "BLOCK", 2000):
        assert len(ingested(f'time,key,size\n{rows}"Time","Key","Size"\n{rows}', strict=True)[0]) == 1800
        with pytest.raises(TracekitError, match="line 902: the header comes again"):
            ingested(f"time,key,size\n{rows}{header}\n1,a,5\n")


@pytest.mark.parametrize("count", [5, 3000])
@pytest.mark.parametrize("renamed", [{"ts": "time"}, {"uri": "url"}, {"bytes": "size"}])
def test_json_whose_names_change_is_refused(count, renamed):
    record = {"ts": 1_700_000_000, "method": "GET", "uri": "/a", "status": 200, "bytes": 5}
    later = {renamed.get(name, name): value for name, value in record.items()}
    with mock.patch.object(text, "BLOCK", 9000), pytest.raises(TracekitError, match="gives way to"):
        ingested((json.dumps(record) + "\n") * count + (json.dumps(later) + "\n") * 5)


def test_warnings_from_ingest_come_again_where_they_matter():
    saved("op,time,key\n" + "".join(f"9,{time},a\n" for time in (1, 3, 2)), "logs/a.csv")
    saved("", "logs/empty")
    run("ingest", "logs", "-o", "a.trace")
    words = ["holds no known operations", "steps back", "is empty"]

    def shown(*command):
        done = run(*command)
        return [each in " ".join((done.stdout + done.stderr).split()) for each in words]

    assert shown("replay", "a.trace", "--policies", "lru") == [True, False, False]
    assert shown("size", "a.trace", "--policies", "lru", "--ttl", 5) == [True, True, False]
    assert shown("export", "a.trace", "-o", "a.csv", "--format", "csv") == [True, True, False]
    assert shown("info", "a.trace") == [True, True, True]
