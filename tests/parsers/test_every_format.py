"""The rules that hold for all formats."""

import contextlib
from unittest import mock

import pytest
from helpers import ingested
from hypothesis import given, settings
from hypothesis import strategies as st
from writers import COMPRESSORS, SAMPLE, WRITERS

from tracekit import TracekitError
from tracekit.parsers.detection import FORMATS
from tracekit.parsers.io import text

every_format = pytest.mark.parametrize("name", WRITERS)
text_formats = pytest.mark.parametrize("name", [name for name, writer in WRITERS.items() if writer.bad_line])
fewer = settings(max_examples=settings().max_examples // 3)
VIEWS = b"video_id,date,views\na,2020-01-01,5\nb,2020-01-01,7\na,2020-01-08,9\nb,2020-01-08,8\n"


NUMBERED = (
    "arc",
    "oracle-general",
    "cache2k",
    "keys64",
    "msr",
    "spc",
    "alibaba",
    "disksim",
    "movielens",
    "vscsi",
    "lcs",
)


def columns_of(requests, writer):
    requests = [(time, writer.key_prefix + key, size) for time, key, size in requests]
    return {name: [request[("time", "key", "size").index(name)] for request in requests] for name in writer.columns}


def assert_reads_as_sample(content, name, **options):
    rows, metadata = ingested(content, **WRITERS[name].options, **options)
    assert metadata["format"] == name
    assert rows.select(WRITERS[name].columns).to_dict(as_series=False) == columns_of(SAMPLE, WRITERS[name])
    return metadata


def test_every_format_has_a_writer():
    assert {*WRITERS, "youtube"} == set(FORMATS)


@every_format
@fewer
@given(st.data(), st.sampled_from([61, 1 << 20]))
def test_what_is_written_is_read(name, data, block):
    writer = WRITERS[name]
    keys = st.sampled_from(data.draw(st.lists(writer.keys, min_size=1, max_size=5)))
    number = st.integers(0, 2**32 - 1)
    requests = data.draw(
        st.lists(st.tuples(number, keys, st.integers(not writer.states_zero, 2**32 - 1)), min_size=1, max_size=12)
    )
    with mock.patch.object(text, "BLOCK", block):
        rows, metadata = ingested(writer.write(requests), **writer.options | {"format": name, "strict": True})
    assert rows.select(writer.columns).to_dict(as_series=False) == columns_of(requests, writer)
    assert metadata["library"] == len({key for _, key, _ in requests})


@pytest.mark.parametrize("name", ["web", "csv", "jsonl", "parquet", "oracle-general"])
@pytest.mark.parametrize("compression", COMPRESSORS)
def test_compression_changes_nothing_and_truncation_is_refused(name, compression):
    packed = COMPRESSORS[compression](WRITERS[name].write(SAMPLE))
    assert_reads_as_sample(packed, name)
    for cut in (1, 9, len(packed) // 4):
        with pytest.raises(TracekitError, match="truncated"):
            ingested(packed[:-cut], **WRITERS[name].options)


@pytest.mark.parametrize("compression", COMPRESSORS)
def test_compressed_view_counts(compression):
    assert ingested(COMPRESSORS[compression](VIEWS))[1]["digest"] == ingested(VIEWS)[1]["digest"]


@pytest.mark.parametrize("codec", ["gzip", "bz2", "xz", "zstd", "lz4"])
def test_a_damaged_later_member_is_refused(codec):
    member = COMPRESSORS[codec](b"a\nb\n")
    with pytest.raises(TracekitError, match="damaged"):
        ingested(member + b"?" + member[1:])


@text_formats
@pytest.mark.parametrize(
    "save",
    [
        lambda text: text.encode("utf-8-sig"),
        lambda text: text.encode("utf-16"),
        lambda text: text.encode("utf-16-be"),
        lambda text: text.replace("\n", "\r\n").encode(),
        lambda text: text.replace("\n", "\r").encode(),
        lambda text: text.removesuffix("\n").encode(),
        lambda text: ("\n" + text.replace("\n", "\n \n")).encode(),
    ],
    ids=["bom", "utf-16", "utf-16 with no mark", "crlf", "cr", "no last newline", "blank lines"],
)
def test_a_file_as_people_save_it(name, save):
    assert_reads_as_sample(save(WRITERS[name].write(SAMPLE).decode()), name, strict=True)


@text_formats
@pytest.mark.parametrize("where", [0, 2, 30, 99])
def test_a_bad_line_costs_only_itself(name, where):
    lines = WRITERS[name].write(SAMPLE).splitlines(keepends=True)
    where = min(where, len(lines))
    content = b"".join([*lines[:where], WRITERS[name].bad_line, *lines[where:]])
    counts = assert_reads_as_sample(content, name)["lines"]
    assert counts["kept"] + sum(counts["filtered"].values()) + counts["malformed"] == len(lines) + 1
    if (name, where) != ("csv", 0):  # Above a header, it is a title.
        assert counts["malformed"] == 1
        assert f"input, line {where + 1}:" in counts["first_malformed"][0]
        with pytest.raises(TracekitError, match="--strict"):
            ingested(content, strict=True, **WRITERS[name].options)


@text_formats
def test_too_many_bad_lines_are_refused(name):
    content = WRITERS[name].write(SAMPLE) + WRITERS[name].bad_line * 4
    with pytest.raises(TracekitError, match=r"4 of 64 lines.*--max-bad"):
        ingested(content, **WRITERS[name].options)
    assert_reads_as_sample(content, name, max_bad="10%")


@text_formats
def test_a_line_over_the_limit_is_refused(name):
    with pytest.raises(TracekitError, match="1 MiB"):
        ingested(WRITERS[name].write(SAMPLE) + b"7" * (2**20 + 1) + b"\n", **WRITERS[name].options)


@pytest.mark.parametrize("name", [name for name in WRITERS if name not in NUMBERED])
def test_keys_are_text(name):
    keys = ["007", "7", "NA", "null", "18446744073709551615", "-5", "1e5", "/A", "/a", "7.0"]
    rows, metadata = ingested(WRITERS[name].write([(1, key, 1) for key in keys]), **WRITERS[name].options)
    assert (rows["key"].to_list(), metadata["library"]) == (keys, len(keys))


@pytest.mark.parametrize("name", [n for n, w in WRITERS.items() if "size" in w.columns and n not in NUMBERED])
def test_a_size_of_5_gib_survives_and_so_does_a_stated_0(name):
    rows, _ = ingested(WRITERS[name].write([(1, "a", 5 << 30), (2, "b", 0)]), **WRITERS[name].options)
    assert rows["size"].to_list() == [5 << 30, 0 if WRITERS[name].states_zero else 5 << 30]


@pytest.mark.parametrize("name", ["oracle-general", "cache2k", "keys64", "lcs", "vscsi"])
def test_a_partial_record_is_refused(name):
    with pytest.raises(TracekitError, match="partial record"):
        ingested(WRITERS[name].write(SAMPLE)[:-1], format=name)


@pytest.mark.parametrize("name", [None, *FORMATS])
@fewer
@given(st.binary(max_size=200) | st.text('"\\,;\t\r\n #{}:01a-', max_size=60))
def test_arbitrary_bytes_give_a_trace_or_our_own_error(name, content):
    with contextlib.suppress(TracekitError):
        assert ingested(content, format=name, **({"pattern": "(?P<key>.)"} if name == "pattern" else {}))[0].height


@pytest.mark.parametrize("name", FORMATS)
@fewer
@given(
    st.lists(st.tuples(st.integers(0, 5000), st.integers(0, 9), st.binary(max_size=4)), min_size=1, max_size=4),
    st.sampled_from([None, None, None, "gzip", "zip"]),
)
def test_mutated_files_give_a_trace_or_our_own_error(name, edits, compression):
    content = VIEWS if name == "youtube" else WRITERS[name].write(SAMPLE[:6])
    content = COMPRESSORS[compression](content) if compression else content
    for place, removed, added in edits:
        place %= len(content) + 1
        content = content[:place] + added + content[place + removed :]
    options = {"samples_per_week": 9} if name == "youtube" else WRITERS[name].options
    with contextlib.suppress(TracekitError):
        assert ingested(content, max_bad="100%", **options)[0].height
