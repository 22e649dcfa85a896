"""The layer of expiry and writes, as literally as can be. Times are nanoseconds."""

import math

SECOND = 10**9
READ, WRITE, DELETE, EXPIRE = range(4)


def under_expiry(events, holds):
    """Yields "hit", "expired" or "miss" for each request. `holds` gives the policy's answer to each use."""
    fresh_until = {}
    for item, _, op, now, ttl in events:
        renewed = now + ttl if ttl else math.inf
        if op == READ:
            held, fresh = next(holds), now < fresh_until.get(item, 0 if ttl else math.inf)
            yield "hit" if held and fresh else "expired" if held else "miss"
            if not (held and fresh):
                fresh_until[item] = renewed
        elif op == WRITE:
            next(holds)
            fresh_until[item] = renewed
        elif op == DELETE:
            fresh_until[item] = 0
        elif now < fresh_until.get(item, 0):
            fresh_until[item] = renewed
