"""What the tables and figures of a replay on many traces share."""

from ...analysis.sweeps.across_traces import SizeAxis, TypedSize
from ...analysis.sweeps.curves import Curves, Point, Policies
from ..charts import evenly
from ..labels import in_metric, under

FEW_TRACES = 4
"""Up to so many get sections of their own."""
_MOST_SIZES = 6


def rate(curves: Curves, point: Point) -> float:
    return in_metric(curves, point.hit_rate.value)


def byte_rate(curves: Curves, point: Point) -> float | None:
    return in_metric(curves, point.byte_hit_rate.value) if point.byte_hit_rate else None


def any_curves(axis: SizeAxis) -> Curves:
    return next(iter(axis.curves.values()))


def lite_policies(axis: SizeAxis) -> Policies:
    return [policy for policy in axis.policies if policy.lite_of]


def has_bytes(axis: SizeAxis) -> bool:
    return any(point.byte_hit_rate for curves in axis.curves.values() for point in curves.points.values())


def sizes_in_words(axis: SizeAxis) -> str:
    return f"% of the {'bytes' if axis.unit == 'bytes' else 'objects'}" if axis.kind == "share" else axis.kind


def shown_sizes(axis: SizeAxis) -> list[TypedSize]:
    return evenly(list(axis.places), _MOST_SIZES)


def by_size_in_words(axis: SizeAxis) -> str:
    """The end of a caption."""
    shown, words = len(shown_sizes(axis)), sizes_in_words(axis)
    text = "" if axis.kind == "unlimited" else f", by cache size {'as' if axis.kind == 'share' else 'in'} {words}"
    rest = f". These are {shown} of the {len(axis.places)} sizes" if shown < len(axis.places) else ""
    return text + under(axis.scenario) + rest
