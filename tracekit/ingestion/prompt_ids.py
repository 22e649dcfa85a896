"""Whether the ids of prompts stand for prefixes, as a prefix cache needs, or for their blocks alone."""

import numpy as np

from .access_spool import AccessSpool
from .spool import batches

NO_BLOCK, _UNSEEN = -1, -2


def has_unchained_ids(accesses: AccessSpool, keys: int) -> bool:
    """Whether some id follows two different blocks, or starts one prompt and stands within another."""
    parents, last = np.full(keys, _UNSEEN), NO_BLOCK
    for rows in batches(len(accesses)):
        items = accesses["item"].read(*rows)
        before = np.where(accesses["opens"].read(*rows), NO_BLOCK, np.append(last, items[:-1]))
        new = parents[items] == _UNSEEN
        parents[items[new]] = before[new]
        if (parents[items] != before).any():
            return True
        last = int(items[-1])
    return False
