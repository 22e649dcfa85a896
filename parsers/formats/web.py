"""A web server's log in any layout: the one that `--log-format` declares, or else the one that its values show."""

from collections.abc import Iterator

import polars as pl

from ...core.errors import ReadOptionError
from ...core.words import excerpt
from ..contract import Format, InputPreview, LineAccounting, Records, interpreted
from ..layouts.assignment import OPTIONS, TWIN, Doubt
from ..layouts.declared import declared_layout
from ..layouts.learning import LayoutLearner, signature
from ..layouts.line_layout import LineLayout, read_by
from ..layouts.reader import LayoutReader, may_be_request, trimmed
from ..records.layout import has_header
from ..schema import spellings
from ..schema.notices import NOTICE
from ..schema.roles import HTTP_OPTIONS, FieldRoles
from ..schema.times import LOG_TIME
from ..schema.word_lookup import by_word

_ENOUGH = 0.3
_LOG_TIME = r"\[[0-9]+/[A-Z][a-z]{2}/[^\]]* [-+][0-9]{4}\]"
_NO_STATUS = (
    "{:,} <line has a dash for its|lines have a dash for their> status. "
    "If that field is the upstream's, give --status-column."
)
_NO_TIME = "No field holds a time, so the trace has none. If one does, give it as --time-column."


def _first_lines(preview: InputPreview) -> pl.DataFrame:
    return trimmed(preview.frame, LineAccounting()).filter(~pl.col("line").str.contains(NOTICE))


def _recognises(preview: InputPreview) -> bool:
    if "/" not in preview.text and "[" not in preview.text:
        return False
    lines = _first_lines(preview)
    if preview.options.log_format is not None:
        fits = _fitting(declared_layout(preview.options).layouts, lines).height >= max(1, _ENOUGH * lines.height)
        return fits and (preview.envelopes.are_certain or not _recognises(preview.outside))
    requests = lines.select(may_be_request(pl.col("line"))).to_series()
    if not requests.any() or requests.sum() < _ENOUGH * lines.height or (not requests[0] and has_header(preview)):
        return False
    # What was taken for an envelope may be the line's own time, or its first field.
    if not preview.envelopes.are_certain:
        has_own_time = "stamp" not in preview.frame.columns or preview.share(rf"\[{spellings.MOMENT}\]") >= _ENOUGH
        return has_own_time and all(each.share(r" \| .* \| ") < _ENOUGH for each in _layers(preview))
    return True


def _layers(preview: InputPreview) -> Iterator[InputPreview]:
    while preview.envelopes.per_line:
        yield (preview := preview.outside)


def _fitting(layouts: list[LineLayout], lines: pl.DataFrame) -> pl.DataFrame:
    parts, _ = read_by(layouts, lines)
    return pl.concat([lines.select("number").clear(), *(rows for _, rows in parts)], how="diagonal")


def _records(preview: InputPreview, accounting: LineAccounting) -> Records:
    options, learner = preview.options, None
    stamp = LOG_TIME if options.date_format is None and preview.share(_LOG_TIME) >= _ENOUGH else None
    if options.log_format is None:
        reader = LayoutReader(
            learner := _learner(preview), preview, accounting, "fits no layout that is sure; see --log-format"
        )
    else:
        declared = declared_layout(options)
        _check_fit(declared.layouts, preview)
        reader = LayoutReader(declared.layouts, preview, accounting, "does not fit --log-format")
        stamp = None if options.date_format else declared.stamp
    if learner and reader.layouts[0].names.get("time") != "timestamp":
        stamp = None
    plan = None
    for rows in reader.rows():
        fields = {"time": "the envelope"} if reader.takes_envelope_time else {}
        for layout in reversed(reader.layouts):
            fields |= {role: name for role, name in layout.names.items() if not role.endswith(TWIN)}
        notes = (*learner.notes, *([] if "time" in fields or options.time_column else [_NO_TIME])) if learner else ()
        if learner and "status" in rows.columns:
            accounting.tally(_NO_STATUS, int(by_word(rows["status"], lambda word: word == "-").sum()))
        if plan is None or (plan.fields, plan.notes) != (fields, notes):
            guessed = learner is not None and options.host_column is None
            plan = FieldRoles("http", fields, stamp=stamp, urls_as_logged=True, host_guessed=guessed, notes=notes)
        yield plan, rows


def _learner(preview: InputPreview) -> LayoutLearner:
    known, sample = preview.run.learned, preview.lines
    key: object = signature(sample[0] if sample else "")
    if key not in known:
        lines = _first_lines(preview)
        sample = lines.filter(may_be_request(pl.col("line")))["line"].to_list() or lines["line"].to_list()
        key = signature(sample[0] if sample else "")
    if key not in known and known and preview.is_one_cut_line:
        key = next(iter(known))
    if key not in known:
        try:
            known[key] = LayoutLearner(sample, preview.options)
        except Doubt as doubt:
            raise Doubt(f"Cannot read {preview.name} for sure: {doubt}") from None
    learner = known[key]
    assert isinstance(learner, LayoutLearner)
    return learner


def _check_fit(layouts: list[LineLayout], preview: InputPreview) -> None:
    lines = _first_lines(preview)
    rows, layout = _fitting(layouts, lines), layouts[-1]
    if lines.is_empty() or (preview.is_one_cut_line and preview.run.has_several_files):
        return
    shown, fix = f"Its first line is\n  {excerpt(lines['line'][0], 300)}\n", "Give the format that wrote this log."
    if rows.is_empty():
        reach = (
            n
            for n in range(len(layout.fields), 0, -1)
            if lines["line"].head(1).str.contains(layout.pattern(tidy=False, upto=n))[0]
        )
        fitted = next(reach, 0)
        where = (
            f"It fits up to {layout.fields[fitted].name}."
            if fitted < len(layout.fields)
            else "It has more fields, or can be split in several ways."
        )
        raise ReadOptionError(f"{preview.name} does not fit --log-format. {shown}{where} {fix}")
    *others, last = layout.fields
    delimiter = others[-1].after.strip(' "') if others else ""
    may_run_on = last.role in ("request", "target", "query") and not last.after and delimiter in ("|", ";", ",", "\t")
    if may_run_on and rows[str(last.role)].str.contains(delimiter, literal=True).all():
        raise ReadOptionError(f"{preview.name} has more fields than --log-format. {shown}{fix}")
    role = "request" if "request" in rows.columns else "target"
    sensible = spellings.REQUEST_LINE if role == "request" else spellings.any_of(spellings.PATH, spellings.URL)
    if not rows[role].str.contains(spellings.whole(sensible)).any():
        raise ReadOptionError(f"In {preview.name}, {layout.names[role]} of --log-format holds no URL. {shown}{fix}")


_OPTIONS = HTTP_OPTIONS | {"log_format", "date_format", "time_unit", "encoding", *OPTIONS.values()}
FORMAT = Format("web", _recognises, interpreted(_records), _OPTIONS)
