"""A document as one HTML file that needs no network. Its script gets the figures as data, never as code."""

import base64
import hashlib
import json
from importlib import resources

from plotly.offline import get_plotlyjs

from ..document import Block, Contents, Document, Figure, Heading
from .html_blocks import caption_of, markup, tag
from .html_plots import Plot, plot_of

_NO_SCRIPT = "<noscript><p>The figures need JavaScript, which is switched off.</p></noscript>"


def to_html(document: Document) -> bytes:
    plots: list[Plot] = []
    body = [_block(block, plots) for block in document.blocks]
    scripts = [*([get_plotlyjs()] if plots else []), _resource("report.js")]
    digests = (base64.b64encode(hashlib.sha256(script.encode()).digest()).decode() for script in scripts)
    # The browser itself then refuses any other script, and any request to the network.
    policy = "default-src 'none'; style-src 'unsafe-inline'; img-src data:; script-src "
    policy += " ".join(f"'sha256-{digest}'" for digest in digests)
    data = json.dumps(plots, allow_nan=False, separators=(",", ":")).replace("<", "\\u003c")
    page = [
        '<!DOCTYPE html>\n<html lang="en">\n<head>\n<meta charset="utf-8">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f'<meta http-equiv="Content-Security-Policy" content="{policy}">',
        '<link rel="icon" href="data:,">',
        tag("title", document.title),
        f"<style>\n{_resource('report.css')}</style>\n</head>\n<body>",
        tag("h1", document.title),
        *([_NO_SCRIPT] if plots else []),
        *body,
        f'<script type="application/json" id="plots">{data}</script>',
        *(f"<script>{script}</script>" for script in scripts),
        "</body>\n</html>\n",
    ]
    return "\n".join(page).encode()


def _resource(name: str) -> str:
    return resources.files(__package__).joinpath(name).read_text("utf-8")


def _block(block: Block, plots: list[Plot]) -> str:
    match block:
        case Heading(_, level, number):
            return tag(f"h{level + 1}", block.in_full, f' id="section-{number}"' if number else "")
        case Contents(headings):
            links = (
                tag("a", each.in_full, f' href="#section-{each.number}" class="level-{each.level}"')
                for each in headings
            )
            return f'<nav aria-label="Contents"><b>Contents</b>{"".join(links)}</nav>'
        case Figure():
            panels = "".join(f"<div>{_plot(panel, plots, is_panel=True)}</div>" for panel in block.panels)
            drawn = (
                f'{_key(block)}<div class="panels">{panels}</div>' if panels else _plot(block, plots, is_panel=False)
            )
            return f'<figure>{drawn}<figcaption class="caption">{caption_of(block)}</figcaption></figure>'
    return markup(block)


def _key(grid: Figure) -> str:
    """The labels and the legend that the panels share."""
    colours = {each.entry: each.look.colour for panel in grid.panels for each in panel.series}
    swatches = (
        f'<span><i class="swatch" style="background:{colour}"></i>{tag("small", name)}</span> '
        for name, colour in colours.items()
    )
    axes = tag("small", f"Up: {grid.y_label}. Across: {grid.x_label}.")
    return f'<p class="key">{axes}<br>{"".join(swatches)}</p>'


def _plot(chart: Figure, plots: list[Plot], *, is_panel: bool) -> str:
    plots.append(plot_of(chart, is_panel=is_panel))
    return tag("div", chart.title, ' class="title"') + f'<div class="plot" id="plot-{len(plots) - 1}"></div>'
