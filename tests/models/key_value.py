"""What a Redis log shows of its keys, as literally as can be."""

import math

from models.expiry import DELETE, EXPIRE, READ, WRITE
from models.redis import allocated, string, with_header
from models.servers import allows
from tracekit.core.accesses import CHANGE, EMPTIES, IF_ABSENT, IF_PRESENT, NO_FILL, PROBE


def listpack(words):
    return 7 + sum(len(word) + (2 if len(word) < 64 else 3 if len(word) < 126 else 4) for word in words)


def collection_bytes(kind, elements, valkey):
    """`elements` are tuples of words, none a number: a field and a value, a score and a member, or one word."""
    words, count = [word for element in elements for word in element], len(elements)
    if kind == "list":
        full, rest = divmod(listpack(words), 8192)
        return allocated(listpack(words)) if valkey and listpack(words) <= 8192 else 96 + full * 8240 + allocated(rest)
    if max(map(len, words)) <= 64 and count <= {"hash": 512, "set": 128 * valkey, "sorted set": 128}[kind]:
        return allocated(listpack(words))
    if not valkey:
        table = 56 + 8 * max(4, 2 ** (count - 1).bit_length())
        if kind == "sorted set":
            return 700 + table + sum(85 + string(len(member)) for _, member in elements)
        return table + 32 * count + sum(string(len(word)) for word in words)
    table = 80 + max(64, 9 * count)
    if kind == "sorted set":
        return 700 + table + sum(allocated(with_header(len(member)) + 33) + 6 for _, member in elements)
    if kind == "set":
        return table + sum(string(len(word)) for word in words)
    pairs = [(with_header(len(field)) + 2, with_header(len(value))) for field, value in elements]
    return table + sum(allocated(a + b) if a + b <= 128 else allocated(a + 8) + allocated(b) for a, b in pairs)


def presence(events, began_empty):
    """Yields each event's operation, whether it is a read with no fill, and whether it is a change to a held key."""
    until, whole = {}, set()
    for item, op, now, ttl, flags in events:
        is_unknown, renewed = item not in until and not began_empty, now + ttl if ttl > 0 else math.inf
        is_gone = not is_unknown and until.get(item, 0) < now
        op = DELETE if op == WRITE and flags & EMPTIES and item in whole else op
        yield (
            op,
            op == READ and (is_gone or (is_unknown and bool(flags & PROBE))),
            op == WRITE and not is_gone and bool(flags & CHANGE),
        )
        if op == DELETE:
            until[item] = 0
        elif op == EXPIRE and not is_gone and (not flags if is_unknown else allows(flags, until[item], renewed)):
            until[item] = renewed
        elif op == WRITE and is_gone and not flags & IF_PRESENT:
            until[item] = renewed
            whole.add(item)
        elif op == WRITE and not is_gone and not flags & CHANGE:
            whole.discard(item)
            if not flags & IF_ABSENT:
                until[item] = renewed
            elif not is_unknown:
                until[item] = max(until[item], renewed)


def outcomes(steps, hit, expired, deleted):
    """Yields each read's outcome, and whether its key has missed already."""
    gone, until, missed = {}, {}, set()
    for item, op, flags, now, ttl, is_logged_hit, suspicion in steps:
        renewed = now + ttl if ttl else math.inf
        if until.get(item, math.inf) < now:
            gone.setdefault(item, expired)
            del until[item]
        if op == READ:
            if is_logged_hit:
                gone.pop(item, None)
            elif suspicion != hit:
                gone.setdefault(item, suspicion)
            yield gone.get(item, hit), item in gone and item in missed
            (missed.add if item in gone else missed.discard)(item)
        elif op == DELETE:
            gone.setdefault(item, deleted)
        elif op == EXPIRE:
            if item not in gone and allows(flags, until.get(item, math.inf), renewed):
                until[item] = renewed
        elif not flags & (IF_PRESENT if item in gone else IF_ABSENT | CHANGE):
            gone.pop(item, None)
            missed.discard(item)
            until[item] = renewed


def layer(events, holds):
    """The layer of expiry over any policy, with flags. Yields whether each read hit."""
    until = {}
    for item, op, now, ttl, flags in events:
        renewed, is_fresh = now + ttl if ttl else math.inf, now < until.get(item, 0)
        is_there = op in (READ, WRITE) and next(holds) and is_fresh
        if op == READ:
            yield is_there
        if op == DELETE or (op != EXPIRE and not is_there and flags & (NO_FILL | IF_PRESENT)):
            until[item] = 0
        elif op == EXPIRE:
            until[item] = renewed if is_fresh and allows(flags, until[item], renewed) else until.get(item, 0)
        elif not is_there or (op == WRITE and not flags & (CHANGE | IF_ABSENT)):
            until[item] = renewed
