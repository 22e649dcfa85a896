"""LRU's measured hit-rate curve beside Che's approximation."""

from collections.abc import Iterator
from dataclasses import replace

from ...analysis.sweeps.agreement import CheAgreement, che_agreement
from ...analysis.sweeps.curves import Curves
from ..charts import against_size, spread
from ..document import Block, Look, Paragraph, Series, quantity
from ..labels import in_metric, metric_heading, unit_name
from ..looks import DOTTED, policy_look
from .rate_tables import across_sizes

_ABOUT = "Che's approximation predicts LRU's hit rate from the objects' popularity alone."


def che_blocks(curves: Curves) -> Iterator[Block]:
    if (che := che_agreement(curves)) is None:
        return
    yield Paragraph(f"{_ABOUT} {_sentence(che)}")
    rates = {che.lru.label: che.measured, "Che's approximation": che.steady}
    caption = "LRU as measured, and by Che's approximation, which assumes a cache that has been running for ever."
    if che.from_empty:
        rates["Che's, from empty"] = che.from_empty
        caption += " From empty, the compulsory misses are counted too."
    rates = {name: [in_metric(curves, rate) for rate in values] for name, values in rates.items()}
    looks = policy_look(che.lru), Look("#0072B2", "", DOTTED), Look("#D55E00", "", (4.0, 2.0))
    series = [Series(name, look, che.sizes, values) for (name, values), look in zip(rates.items(), looks, strict=False)]
    series[0] = replace(series[0], policy=che.lru.label)
    yield against_size(caption, curves.trace, curves.scenario, curves.unit, series, metric_heading(curves))
    shown = {size: che.sizes.index(size) for size in spread(che.sizes, 7)}
    rows = {name: {size: quantity(rates[name][place], ".2f") for size, place in shown.items()} for name in rates}
    caption = f"{metric_heading(curves)} by cache size in {unit_name(curves.trace, curves.unit)}"
    yield across_sizes(caption, curves, rows)


def _sentence(che: CheAgreement) -> str:
    gap, model = che.widest_gap, "Che's approximation" + (" for a cache that starts empty" if che.from_empty else "")
    if che.is_near:
        return f"LRU is within {abs(gap):.2f} points of {model}, so to LRU these requests are as good as independent."
    why = "come in bursts" if gap > 0 else "keep further apart than chance would"
    return (
        f"LRU's hit rate is up to {abs(gap):.2f} points {'above' if gap > 0 else 'below'} {model}, and that is how far "
        f"this trace is from the independent requests that Che assumes: an object's requests {why}."
    )
