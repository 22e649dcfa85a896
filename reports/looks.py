"""A policy's look follows from the policy alone, so it is the same in every figure.

Marker and dashes carry the identity as well as colour does, for grey print and colour-blind readers.
"""

import zlib
from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

from .document import Look, Series

if TYPE_CHECKING:  # `ingest` loads this file, and has no use for results.
    from ..core.experiments import PolicyMetadata

# From the palettes of Okabe and Ito, and of Paul Tol.
_COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#332288", "#882255")
_MARKERS = ("o", "s", "^", "D", "v", "P", "X")
_PLUGIN_MARKERS = ("3", "4", "|")
_FORGETTING = (4.0, 2.0)
_SERVER = (9.0, 1.5)
_LEARNED = (6.0, 1.2, 2.5, 1.2)
DOTTED = (1.0, 1.6)
FAINT = Look("#BDBDBD", "")
_OF_THE_LEARNED = {
    **{"lecar": ("#117733", "^"), "cacheus": ("#E69F00", "s")},
    **{"lhd": ("#0072B2", "D"), "hyperbolic": ("#882255", "o")},
}
# Colour and Matplotlib marker. A policy that is not here gets both from its name.
_CHOSEN = {
    **{"lru": ("#000000", "o"), "lfu": ("#0072B2", "s"), "lfu-lite": ("#D55E00", "^"), "wlfu": ("#009E73", "D")},
    **{"cb-fps": ("#117733", "8"), "cb-mps": ("#E69F00", "v")},
    **{"cb-si": ("#882255", "P"), "cb-si-lite": ("#56B4E9", "H")},
    **{"belady": ("#444444", "*"), "genie": ("#A0A0A0", "X"), "pfoo-l": ("#444444", "d"), "random": ("#B0A070", "x")},
    **{"fifo": ("#888888", "P"), "clock": ("#661100", "h"), "sieve": ("#44AA99", "v"), "s3-fifo": ("#CC6677", "p")},
    **{"arc": ("#332288", "<"), "2q": ("#EE8866", "2"), "slru": ("#AAAA00", "_"), "lirs": ("#225522", "*")},
    **{"k-lru": ("#7F5F00", "+"), "lru-second-hit": ("#555599", "H"), "prefix-lru": ("#EE3377", ".")},
    **{"climb": ("#6699CC", "1"), "gdsf": ("#CC3311", "X"), "w-tinylfu": ("#AA4499", "d")},
    **{"lfu-da": ("#33BBEE", "8"), "lfu-in-cache": ("#999933", ">")},
    **_OF_THE_LEARNED,
    **{"redis-lru": ("#D55E00", "D"), "redis-lfu": ("#882255", "^"), "memcached": ("#117733", "H")},
    **{"nginx": ("#009E73", "s"), "varnish": ("#0072B2", "8")},
}


def policy_look(policy: "PolicyMetadata") -> Look:
    """A forgetting form is its parent, dashed and hollow. Other settings keep the colour and change the rest."""
    chance = zlib.crc32(policy.name.encode())
    chosen = None if policy.plugin else _CHOSEN.get(policy.parent or policy.name)
    colour, marker = chosen or (_COLOURS[chance % len(_COLOURS)], _PLUGIN_MARKERS[chance // 7 % 3])
    dashes: tuple[float, ...] = _FORGETTING if policy.parent else DOTTED if policy.foresight else ()
    if policy.is_server:
        dashes = _SERVER
    elif chosen and policy.name in _OF_THE_LEARNED:
        dashes = _LEARNED
    if policy.given:
        chance = zlib.crc32(repr(sorted(policy.given.items())).encode())
        others = [each for each in (*_MARKERS, "<", ">", "p", "*", "d") if each != marker]
        marker = others[chance % len(others)]
        dashes = (3.0 + chance // 16 % 4 * 2, 1.5, *(1.0, 1.5) * (1 + chance // 64 % 3))
    return Look(colour, marker, dashes, hollow=bool(policy.parent))


def numbered_look(number: int) -> Look:
    """For curves that are not told apart by their policy."""
    return Look(_COLOURS[number % len(_COLOURS)], _MARKERS[number % len(_MARKERS)])


def in_grey_print(look: Look) -> Look:
    """What is left of it in small print with no colour, where a pentagon or a hexagon is as good as round."""
    return replace(look, colour="", marker="o" if look.marker in ("p", "h", "H", "8", ".") else look.marker)


def told_apart(series: Sequence[Series]) -> list[Series]:
    """Where two entries of one legend would look alike in grey print, the later gets other dashes."""
    taken, found = set[Look](), list(series)
    # LRU chooses first, so that the curve which all are compared with looks the same in every figure.
    for number, each in sorted(enumerate(series), key=lambda pair: pair[1].policy != "lru"):
        look, dots = each.look, 0
        while each.group is None and in_grey_print(look) in taken:
            dots += 1
            look = replace(look, dashes=(5.0, 1.5, *(1.0, 1.5) * dots))
        if each.entry and look != FAINT:
            taken.add(in_grey_print(look))
        found[number] = replace(each, look=look)
    return found


def legend_order(series: Sequence[Series]) -> list[int]:
    """The places of those with an entry, in the order in which the curves end, which helps where there is no colour."""
    named = (number for number, each in enumerate(series) if each.entry)
    return sorted(named, key=lambda number: (series[number].look == FAINT, -series[number].y[-1]))
