"""Results to a Markdown, PDF or CSV file."""

import os
from collections.abc import Sequence
from pathlib import Path

from ..arguments import checked
from ..errors import TracekitError
from ..reports import outline
from ..reports.document import Document
from ..reports.spreadsheet import to_csv
from ..store.outputs import AnyPath, Kind, Output, check_free, check_writable, claim
from ..store.results import Results, open_results
from .quantities import parse_report_target


def _is_pdf(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(5) == b"%PDF-"


_KINDS = {
    ".md": Kind("a Markdown file", Path.is_file),
    ".pdf": Kind("a PDF", lambda path: path.is_file() and _is_pdf(path)),
    ".csv": Kind("a CSV file", Path.is_file),
}


@checked
def report(
    results: Results | AnyPath | Sequence[Results | AnyPath],
    output: AnyPath,
    *,
    target: str | float | None = None,
    force: bool = False,
) -> Path:
    """Writes one report of all the results; the output's suffix chooses the format.

    With `target` ("80%" or 0.8), it gives the smallest measured cache that reaches that hit rate, or why none does.
    """
    kind = check_report(output, force)
    share = None if target is None else parse_report_target(target)
    given = [results] if isinstance(results, Results | str | os.PathLike) else results
    opened = [each if isinstance(each, Results) else open_results(each) for each in given]
    stored = [(each.table, each._facts) for each in opened]
    if not stored:
        raise TracekitError("There are no results to report. Give at least one.")
    if share is not None and (kind is _KINDS[".csv"] or all(facts["kind"] != "replay" for _, facts in stored)):
        raise TracekitError("--target applies to a Markdown or PDF report of a replay. Leave it out.")
    with claim(output, kind, force) as claimed:
        if kind is _KINDS[".md"]:
            _commit_markdown(outline.full_report(stored, share), claimed)
            return Path(output)
        if kind is _KINDS[".pdf"]:
            from ..reports.pdf import to_pdf

            claimed.draft.write_bytes(to_pdf(outline.full_report(stored, share)))
        else:
            claimed.draft.write_bytes(to_csv(outline.all_rows(stored)))
        claimed.commit()
    return Path(output)


def check_report(output: AnyPath, force: bool) -> Kind:
    kind = _KINDS.get(Path(output).suffix.lower())
    if kind is None:
        raise TracekitError(f"Cannot tell what kind of report {output} is. End its name in .md, .pdf or .csv.")
    check_free(output, kind, force)
    check_writable(output)
    if kind is _KINDS[".md"]:
        check_writable(Path(output).parent / "figures" / "figure.svg")
    return kind


def _commit_markdown(document: Document, output: Output) -> None:
    """The figures go first, so that the text never links to a missing one."""
    from ..reports.markdown import FIGURE_LINK, to_markdown

    def links(page: Path) -> set[str]:
        return set(FIGURE_LINK.findall(page.read_text("utf-8", "replace"))) if page.is_file() else set()

    folder, earlier = output.path.parent, links(output.path)
    text, figures = to_markdown(document)
    output.draft.write_bytes(text.encode())
    for number, svg in enumerate(figures.values()):
        (output.scratch / str(number)).write_bytes(svg)
    for number, link in enumerate(figures):
        (folder / link).parent.mkdir(exist_ok=True)
        (output.scratch / str(number)).replace(folder / link)
    output.commit()
    if earlier:
        for unused in earlier.difference(*map(links, folder.glob("*.[mM][dD]"))):
            (folder / unused).unlink(missing_ok=True)
