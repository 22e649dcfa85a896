"""A folder of small files is read as one stream, with the result of reading each on its own."""

import gzip
import re
import tempfile
from pathlib import Path
from unittest import mock

import pytest
from helpers import requests_of
from hypothesis import given, settings
from hypothesis import strategies as st
from scanning import LAYOUTS, compiled, edits, mutated, records

import tracekit
from tracekit import TracekitError
from tracekit.parsers import alike_files, file_survey
from tracekit.parsers.io import read_ahead, text


def folder_of(contents):
    folder = Path(tempfile.mkdtemp(dir="."), "logs")
    folder.mkdir()
    for number, content in enumerate(contents):
        content = content.encode() if isinstance(content, str) else content
        (folder / f"part{number}").write_bytes(gzip.compress(content) if number % 3 else content)
    return folder


def read(folder, **options):
    try:
        trace = tracekit.ingest(folder, folder.with_name("a.trace"), force=True, **options)
    except TracekitError as error:
        return re.sub("part[0-9]+ is csv", "any is csv", str(error))
    return requests_of(trace).rows(), tracekit.info(trace)


def one_by_one(folder, **options):
    with mock.patch.object(alike_files, "FEWEST_FILES", 10**9):
        return read(folder, **options)


def files_looked_at(folder, **options):
    """The outcome, and how many files were read on their own for their first times."""
    real = file_survey.FileSurvey._first_time
    with mock.patch.object(file_survey.FileSurvey, "_first_time", autospec=True, side_effect=real) as looks:
        return read(folder, **options), looks.call_count


def log(layout, times, key="a"):
    _, header, line = LAYOUTS[layout]
    return header + "".join(line(t, f"{key}{t % 7}", 5) + "\n" for t in times)


@pytest.mark.parametrize("layout", ["combined", "cloudfront", "csv", "json", "squid", "kubernetes", "logfmt"])
def test_alike_files_are_joined_and_ordered_by_their_times(layout):
    firsts = [25, 5, 45, 10, 30, 0, 50, 15, 35, 20, 40, 55]
    folder = folder_of(log(layout, range(first, first + 4)).rstrip("\n" * (first == 30)) for first in firsts)
    (rows, metadata), looks = files_looked_at(folder)
    assert (rows, metadata) == one_by_one(folder)
    assert looks == 1
    assert [Path(name).name for name in metadata["sources"]][:3] == ["part5", "part1", "part3"]


def test_bad_lines_are_named_by_their_own_files_and_cut_ones_are_excused():
    contents = [log("combined", [n] * 300) for n in range(9)]
    contents[4] += "junk\n" + log("combined", [4])
    contents[6] += '1.2.3.4 - bo [01/May/2024:10:00:06 +0000] "GET /'
    folder = folder_of(contents)
    (_, metadata), looks = files_looked_at(folder, max_bad="0.05%")
    places = [Path(line.split(":")[0]).name for line in metadata["lines"]["first_malformed"]]
    assert (places, looks) == (["part4, line 301", "part6, line 301"], 1)


def test_files_that_overlap_are_merged_by_time():
    folder = folder_of(log("combined", range(n, 60, 9), key=n) for n in range(9))
    rows, metadata = read(folder)
    assert (rows, metadata) == one_by_one(folder)
    assert [row[1] for row in rows] == sorted(row[1] for row in rows)


@pytest.mark.parametrize(
    "odd",
    [
        "size,key,time\n7,b,1700000004\n7,b,1700000005\n",
        "time,key,size\n1700000004000,b,7\n1700000005000,b,7\n",
        "time,key,size\n1900000004,b,7\n" + "".join(f"170000000{n},b,7\n" for n in range(4, 9)),
        "time,key,size\n1700000004,é,7\n1700000005,b,7\n".encode("utf-16"),
        "time,key,size\n",
        '{"time": 1700000004, "key": "b"}\n',
    ],
    ids=["other columns", "another unit", "a lone first time", "UTF-16", "no rows", "another format"],
)
def test_a_file_that_differs_is_read_on_its_own(odd):
    usual = (
        f"time,key,size\n{1_700_000_000 + n},a,500\n{1_700_000_001 + n},ab,500\n" + "\n" * 99 for n in range(0, 90, 10)
    )
    folder = folder_of([*usual, odd])
    assert read(folder) == one_by_one(folder)


@pytest.mark.parametrize(
    ("content", "options"),
    [("key\na\nb\n", {}), ("name\n1\n2\n", {"header": True}), ("Title\ntime,key\n1,a\n2,b\n", {}), ("1\n2\n", {})],
)
def test_a_header_never_becomes_a_request(content, options):
    folder = folder_of([content] * 9)
    assert len(read(folder, **options)[0]) == 18


def test_a_damaged_file_is_named():
    folder = folder_of(log("combined", [n] * 9000) for n in range(9))
    (folder / "part4").write_bytes((folder / "part4").read_bytes()[:-9])
    assert "part4 is truncated" in read(folder)


@pytest.mark.parametrize("layout", ["combined", "cloudfront", "csv"])
@settings(max_examples=settings().max_examples // 10)
@given(st.lists(st.tuples(records, edits), min_size=3, max_size=5), st.sampled_from([200, 1 << 20]))
def test_any_files_give_the_requests_that_they_give_one_by_one(layout, files, block):
    name, header, line = LAYOUTS[layout]
    contents = (header + "".join(line(*each) + "\n" for each in sorted(requests)) for requests, _ in files)
    # The first lines stay whole, since they settle how a column is written, for a file or for its stream.
    contents = (
        each.encode() * 2 + mutated(each.encode(), changes) for each, (_, changes) in zip(contents, files, strict=True)
    )
    folder, options = folder_of(contents), {"format": name, "max_bad": "100%"}
    expected = one_by_one(folder, **options)
    with mock.patch.object(alike_files, "FEWEST_FILES", 2), mock.patch.object(text, "BLOCK", block), compiled():
        found = read(folder, **options)
    if isinstance(expected, str):
        assert isinstance(found, str)
    else:
        assert (found[0], found[1]["lines"], found[1]["sources"]) == (
            expected[0],
            expected[1]["lines"],
            expected[1]["sources"],
        )


@pytest.mark.parametrize("layout", ["combined", "iis", "docker", "monitor"])
def test_the_trace_is_the_same_on_any_number_of_threads(layout):
    _, header, line = LAYOUTS[layout]
    lines = [
        line(t // 10, f"k{t * t % 41}", 1234 if t == 300 else 5) + "\n" if t % 97 else "é\n" for t in range(1, 600)
    ]
    folder, outcomes = folder_of([header + "".join(lines)]), []
    for threads in (1, 2, 7):
        with (
            compiled(rows=150),
            mock.patch.object(text, "BLOCK", 2000),
            mock.patch.object(read_ahead, "cores", lambda threads=threads: threads),
        ):
            outcomes.append(read(folder, max_bad="100%"))
    assert outcomes[0] == outcomes[1] == outcomes[2]
    assert len(outcomes[0][0]) > 200
