from pathlib import Path

import pytest
from helpers import ingested, keys_in, requests_of
from hypothesis import given
from hypothesis import strategies as st
from writers import zipped

import tracekit

LONG = "video_id,week,views\na,1,10\nb,1,5\na,2,2000\nb,2,5\na,10,2000\nb,10,9\n"


def crawl(**views):
    rows = (
        f"{video} \tuser\t790\tMusic\t60\t {count}\t4.5\t1\t2\trelated" if count else video
        for video, count in views.items()
    )
    return "".join(row + "\r\n" for row in rows)


@pytest.mark.parametrize(
    "content",
    [
        LONG,
        "video_id,week,views\nb,10,9\na,10,2000\nb,2,5\na,2,2000\nb,1,5\na,1,10\na,2,3\n",
        "id,week 1,week 2,week 10\na,10,2000,2000\nb,5,5,9\n",
        'Views by video\nVideo ID;title;2020-01-15;2020-01-01;2020-01-08\na;"x;y";2.000;10;2.000\nb;z;9;5;5\nc;z;;;\n',
        "video_id,date,views\na,13.09,10\nb,13.09,5\na,30.09,2000\nb,30.09,5\na,01.10,2000\nb,01.10,9\n",
        "video_id,date,views\na,25.12,10\nb,25.12,5\na,01.01,2000\nb,01.01,5\na,08.01,2000\nb,08.01,9\n",
        "video_id,date,views\na,9/30/17,10\nb,9/30/17,5\na,10/7/17,2000\nb,10/7/17,5\na,10/14/17,2000\nb,10/14/17,9\n",
    ],
)
def test_every_shape_gives_the_same_periods(content):
    assert keys_in(content, samples_per_week=3, decimal_mark="," if ";" in content else None) == list("aaabbb")


@given(st.lists(st.lists(st.none() | st.integers(0, 9), min_size=3, max_size=3), min_size=1, max_size=6))
def test_a_weight_is_the_rise_between_two_counts(rows):
    rows = [[0, 1, 2], *rows]
    content = "id,w1,w2,w3\n" + "".join(
        f"v{n},{','.join('' if c is None else str(c) for c in row)}\n" for n, row in enumerate(rows)
    )
    requests, metadata = ingested(content, samples_per_week=4000)
    assert metadata["library"] == sum(row != [None] * 3 for row in rows)
    for week in (0, 1):
        rises = [0 if None in row[week : week + 2] else max(0, row[week + 1] - row[week]) for row in rows]
        drawn = requests["key"][4000 * week : 4000 * (week + 1)]
        shares = [(drawn == f"v{n}").mean() for n in range(len(rows))]
        assert shares == pytest.approx([rise / sum(rises) for rise in rises], abs=0.04)
        assert [share > 0 for share in shares] == [rise > 0 for rise in rises]


def test_falls_and_gaps_are_counted():
    details = ingested("id,w1,w2\na,1,2\nb,5,4\nc,,7\nd,7,\n")[1]["details"]
    assert (details["rose"], details["fell"], details["missing_at_one_end"]) == (1, 1, 2)


def test_weekly_counts_and_a_lone_snapshot_stand_as_they_are(caplog):
    assert keys_in("id,w1,w2\na,4,0\nb,0,3\n", views="weekly", samples_per_week=2) == list("aabb")
    assert not caplog.text
    assert keys_in("video_id,views\na,0\nb,3\n", samples_per_week=2) == list("bb")
    assert "only one snapshot" in caplog.text


def test_the_seed_decides_the_draws():
    digests = [ingested("video_id,views\na,1\nb,1\n", seed=seed)[1]["digest"] for seed in (1, 1, 2)]
    assert digests[0] == digests[1] != digests[2]


def test_ambiguous_dates_are_settled_by_an_option():
    content = "video_id,date,views\na,01/02/2020,1\nb,01/02/2020,5\na,02/01/2020,5\nb,02/01/2020,1\n"
    with pytest.raises(tracekit.TracekitError, match="--date-format"):
        ingested(content)
    assert keys_in(content, date_format="%m/%d/%Y", samples_per_week=1) == ["a"]
    assert keys_in(content, date_format="%d/%m/%Y", samples_per_week=1) == ["b"]


def test_crawls_as_folders_zips_and_files():
    Path("1228").mkdir()
    Path("1228/0.txt").write_text(crawl(a=10, no_count_here=None))
    Path("1228/1.txt").write_text(crawl(b=5))
    Path("1228/log.txt").write_text("start: 12:00\ndepth video time\n")
    Path("080104.zip").write_bytes(zipped({"080104/0.txt": crawl(a=20, b=5), "080104/log.txt": "done at last"}))
    Path("080111.txt").write_text(crawl(a=20, b=9))
    trace = tracekit.ingest(["080111.txt", "1228", "080104.zip"], "a.trace", samples_per_week=2)
    assert (trace.library, requests_of(trace)["key"].to_list()) == (2, list("aabb"))


@pytest.mark.parametrize(
    "save",
    [
        lambda text: text.replace("\t", ";"),
        lambda text: text.replace("\t", ",") + ",,,\r\n",
        lambda text: text.replace("Music", '"Music\tand more"').replace(" 1200", '"1,200"'),
        lambda text: text + "Total\t\t\t\t120\t1205\t9\t2\t4\r\n",
    ],
)
def test_a_crawl_saved_by_a_spreadsheet(save):
    text = crawl(a=1200, b=5, c=None)
    assert ingested(save(text), strict=True)[1]["digest"] == ingested(text)[1]["digest"]


def test_a_crawl_row_with_its_columns_shifted_is_malformed():
    text = crawl(a=1, b=2) + crawl(c=3).replace("Music", "Music\tmore")
    assert ingested(text, max_bad="50%")[1]["lines"]["malformed"] == 1


def test_a_wide_table_whose_id_has_an_unusual_name():
    assert keys_in("clip,week 1,week 2\na,1,1\nb,1,2\n", format="youtube", samples_per_week=1) == ["b"]


def test_update_files_need_their_column():
    for week, (a, b) in {"0305": (1, 1), "0312": (1, 4)}.items():
        Path(week).mkdir()
        Path(week, "update.txt").write_text(f"a\t9\t{a}\t4.5\nb\t9\t{b}\t4.5\n")
    with pytest.raises(tracekit.TracekitError, match="--views-column"):
        tracekit.ingest(["0312", "0305"], "a.trace")
    trace = tracekit.ingest(["0312", "0305"], "a.trace", views_column=3, samples_per_week=2)
    assert requests_of(trace)["key"].to_list() == list("bb")


def test_counts_that_never_rise_are_refused():
    with pytest.raises(tracekit.TracekitError, match="--views weekly"):
        ingested("id,w1,w2\na,4,3\n")
