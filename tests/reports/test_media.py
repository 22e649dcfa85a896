"""Every kind of report in every medium, and its figures as files."""

import csv
import re
import shutil
from pathlib import Path
from xml.etree import ElementTree

import polars as pl
import pytest
from documents import HOSTILE, KINDS, compiled, needs_latex, pdf_text, results_of, with_hostile_names, with_hostile_urls
from helpers import ROOT, run
from pypdf import PdfReader

import tracekit
from tracekit.api.results import experiment_in
from tracekit.reports.document import (
    Bullets,
    Code,
    Document,
    Figure,
    Heading,
    Look,
    Paragraph,
    Series,
    Table,
    text_table,
)
from tracekit.reports.looks import in_grey_print, told_apart
from tracekit.reports.outline import full_report
from tracekit.reports.render import figures
from tracekit.reports.render.latex import to_latex


def captions(folder):
    with Path(folder, "captions.csv").open(encoding="utf-8") as file:
        return list(csv.DictReader(file))


@pytest.mark.slow
@pytest.mark.parametrize("kind", KINDS)
def test_every_kind_has_every_medium(kind):
    results = results_of(kind)
    document = full_report([experiment_in(results)])
    tables = [block for block in document.blocks if isinstance(block, Table)]
    last_figure, last_table = document.figures[-1].number, [each.number for each in tables if each.number][-1]
    for suffix in ("md", "html", "tex", "pdf"):
        path = tracekit.report(results, f"a.{suffix}", figures="f" if suffix == "md" else None)
        text = pdf_text(path) if suffix == "pdf" else path.read_text()
        marks = ("{fig:%s}", "{tab:%s}") if suffix == "tex" else ("Figure %s.", "Table %s.")
        assert all(each in text for each in (document.title, marks[0] % last_figure, marks[1] % last_table))
    listed = captions("f")
    assert [row["figure"] for row in listed] == [chart.number for chart in document.figures]
    for row, chart in zip(listed, document.figures, strict=True):
        (page,) = PdfReader(f"f/{row['file']}.pdf").pages
        assert float(page.mediabox.width) == pytest.approx(72 * (6.6 if chart.panels else 3.33))
        assert all(font.get_object()["/Subtype"] != "/Type3" for font in page["/Resources"]["/Font"].values())
        assert ElementTree.parse(f"f/{row['file']}.svg").getroot().get("width") == f"{page.mediabox.width:g}pt"
        points = [y for panel in chart.panels or [chart] for each in panel.series for y in each.y]
        values = pl.read_csv(f"f/{row['file']}.csv")[chart.y_label or "reduction (%)"].to_list()
        assert values == pytest.approx(points or [value for box in chart.boxes for value in box.values])
    # A quantity with no value would be sorted as text.
    cells = [row[n] for each in tables for row in each.rows for n in range(len(row)) if n not in each.text_columns]
    assert [cell.text for cell in cells if cell.value is None and re.search("[0-9]", cell.text)] == []
    if shutil.which("pdflatex"):
        assert f"Figure{last_figure}:" in compiled("a.tex")


@pytest.mark.slow
@pytest.mark.parametrize("version", ["v1", "v2"])
def test_the_results_of_every_release_have_every_medium(version):
    stored = sorted((ROOT / "tests" / "stored" / version).glob("*.results"))
    assert len(stored) > 1
    for suffix in ("html", "tex"):
        assert "Regret" in tracekit.report(stored, f"a.{suffix}").read_text()


def test_nothing_of_a_figure_for_a_column_is_cut_off():
    long = ["a/rather-long/name_of.a.trace:with=everything,in-it-" + "x" * 50, *(f"trace {n}" for n in range(13))]
    series = [Series(name, Look("#000000", "o"), [1e3, 1e9], [n, 10_000 * n]) for n, name in enumerate(long)]
    drawn = full_report([experiment_in(results_of("many traces"))]).figures
    for chart in (Figure("", long[0], "Cache size", "Hit rate (%)", series, log_x=True, x_unit="bytes"), *drawn):
        with figures._styled(small=True):
            canvas = figures._grid(chart) if chart.panels else figures._column(chart)
            canvas.draw_without_rendering()
            inked, page = canvas.get_tightbbox(), canvas.bbox_inches.padded(0.01)
            assert page.contains(*inked.min) and page.contains(*inked.max), chart.caption
            assert not any(
                each.get_window_extent().overlaps(axes.get_tightbbox())
                for each in canvas.legends
                for axes in canvas.axes
            )


def test_the_curves_of_a_figure_differ_in_grey(zipf_trace):
    results = tracekit.replay(zipf_trace, policies="baselines,full,wlfu:window=5..500:9", limit=300)
    drawn = full_report([experiment_in(results)]).figures
    assert len(drawn) > 8
    for chart in drawn:
        looks = [in_grey_print(each.look) for each in told_apart(chart.series) if each.group is None]
        assert len(set(looks)) == len(looks)


def test_figures_replace_only_their_own_files(zipf_trace):
    tracekit.replay(zipf_trace, policies="lru,lfu", output="long.results")
    tracekit.regret(items=9, cache_size=2, requests=50, policies="lru", output="short.results")
    Path("f").mkdir()
    Path("f/figure-01-mine.pdf").write_text("mine")
    run("report", "long.results", "--figures", "f")
    assert "Give --force" in run("report", "short.results", "--figures", "f", status=2).stderr
    run("report", "short.results", "--figures", "f", "--force")
    (row,) = captions("f")
    own = {f"{row['file']}.{kind}" for kind in ("pdf", "svg", "csv")}
    assert {each.name for each in Path("f").iterdir()} == {"captions.csv", "figure-01-mine.pdf", *own}
    Path("f/captions.csv").unlink()
    assert "is not tracekit's" in run("report", "short.results", "--figures", "f", "--force", status=2).stderr
    assert "Give -o FILE" in run("report", "short.results", status=2).stderr


@pytest.mark.slow
@pytest.mark.parametrize("command", [("replay", "--policies", "lru"), ("size", "--policies", "lru"), ("analyze",)])
def test_a_command_that_reports_also_writes_figures(zipf_trace, command):
    assert "Wrote f" in run(*command, zipf_trace.path, "--figures", "f").stderr
    assert captions("f")


def test_a_paper_is_never_replaced_by_its_report(zipf_trace):
    tracekit.replay(zipf_trace, policies="lru", output="a.results")
    Path("paper.tex").write_text(r"\documentclass{article}")
    assert "never replaced" in run("report", "a.results", "-o", "paper.tex", "--force", status=2).stderr
    run("report", "a.results", "-o", "own.tex")
    run("report", "a.results", "-o", "own.tex", "--force", "--metric", "miss-ratio")
    assert set(re.findall(r"\{(figures/.*?)\}", Path("own.tex").read_text())) == set(
        map(str, Path("figures").iterdir())
    )


@pytest.mark.slow
def test_a_name_cannot_choose_where_a_figure_goes():
    results = with_hostile_names(results_of("replay"), ["../../x\n9,figure-1-mine,"])
    Path("out/f").mkdir(parents=True)
    Path("out/f/figure-1-mine.pdf").write_text("mine")
    before = set(Path().rglob("*"))
    for _ in range(2):
        tracekit.report(results, figures="out/f", force=True)
    written = set(Path().rglob("*")) - before
    assert len(written) > 3
    assert all(re.fullmatch(r"out/f/(captions|figure-[a-z0-9-]+)\.(csv|pdf|svg)", str(each)) for each in written)
    assert Path("out/f/figure-1-mine.pdf").read_text() == "mine"


@pytest.mark.slow
@needs_latex
def test_names_stay_text_in_latex():
    for results in (with_hostile_urls(results_of("advice")), with_hostile_names(results_of("many traces"))):
        text = compiled(tracekit.report(results, "a.tex", force=True))
        assert [name for name in HOSTILE if name.replace(" ", "") not in text] == []


@needs_latex
def test_every_character_compiles_in_every_place(caplog):
    codes = [*range(0x250), 0x3B1, 0x422, *range(0x2010, 0x2028), 0x20AC, 0x2212, 0x4E2D, 0x1F600]
    texts = [*HOSTILE, *(" ".join(map(chr, codes[start : start + 16])) for start in range(0, len(codes), 16))]
    blocks = [each for text in texts for each in (Heading(text), Paragraph(text), Bullets([text]))]
    blocks += [text_table(text, [text[:3], "[b"], [["*", text[:9]], ["[x]", "1"]]) for text in texts]
    blocks += [text_table("", ["long"], [[text] for text in texts]), Code((r"echo '\end{flushleft}  %'",))]
    Path("a.tex").write_text(to_latex(Document("100%", blocks), {}), encoding="utf-8")
    text = compiled("a.tex", may_overflow=True)
    assert all(each in text for each in ("[U+0422]", "[U+1F600]", "é", r"\end{flushleft}%"))
    assert "no font for" in caplog.text


def test_a_name_that_the_font_of_a_figure_lacks_is_warned_of(caplog):
    tracekit.report(with_hostile_names(results_of("replay"), ["中"]), figures="f")
    assert "shows boxes" in caplog.text
