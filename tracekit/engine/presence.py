"""What a MONITOR log shows of whether the real server held a key.

A replay's client stores after a miss. Where the real server surely missed too, the log has what the real client did
next, so nothing need be made up.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..core.accesses import CHANGE, DELETE, EMPTIES, EXPIRE, IF_ABSENT, IF_PRESENT, NO_FILL, PROBE, READ
from ..policies.structures.machine import Records, kernel
from ..policies.structures.objects import NEVER, sets_expiry
from .workloads import read_only

AS_BEFORE = -2
"""The TTL of a change to a key that the real server held. Where a replay has lost the key, it gets its last TTL."""
_GONE, _UNKNOWN = 0, NEVER + 1
_KEY = np.dtype([("until", "i8"), ("is_whole", "?")])


class Presence:
    def __init__(self, keys: int, began_empty: bool, has_real_times: bool) -> None:
        self._keys, self._expires = np.zeros(keys, _KEY), has_real_times
        self._keys["until"] = _GONE if began_empty else _UNKNOWN

    def marked(self, rows: dict[str, NDArray[Any]]) -> dict[str, NDArray[Any]]:
        """With NO_FILL and AS_BEFORE, and a delete for the write that empties a collection."""
        rows = rows | {name: rows[name].copy() for name in ("op", "ttl", "flags")}
        items, times = read_only(rows["item"]), read_only(rows["clock"])
        _mark(self._keys, self._expires, items, rows["op"], times, rows["ttl"], rows["flags"])
        return rows


@kernel
def _mark(
    keys: Records,
    expires: bool,
    items: NDArray[np.uint32],
    ops: NDArray[np.uint8],
    times: NDArray[np.int64],
    ttls: NDArray[np.int64],
    flags: NDArray[np.uint16],
) -> None:
    for t, item in enumerate(items):
        key, now = keys[item], times[t]
        until, renewed = key["until"], now + ttls[t] if ttls[t] > 0 and expires else NEVER
        is_gone = until < now
        if ops[t] == READ:
            if is_gone or (flags[t] & PROBE and until == _UNKNOWN):
                flags[t] |= NO_FILL
        elif ops[t] == DELETE or (flags[t] & EMPTIES and key["is_whole"]):
            ops[t], key["until"] = DELETE, _GONE
        elif ops[t] == EXPIRE:
            if not is_gone and (sets_expiry(flags[t], until, renewed) if until != _UNKNOWN else not flags[t]):
                key["until"] = renewed
        elif is_gone:
            if not flags[t] & IF_PRESENT:
                key["until"], key["is_whole"] = renewed, True
        elif flags[t] & CHANGE:
            ttls[t] = AS_BEFORE
        else:
            # NX does store a key that has been evicted, which the log does not show.
            key["until"], key["is_whole"] = max(until, renewed) if flags[t] & IF_ABSENT else renewed, False
