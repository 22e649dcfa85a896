"""The steps of fitting a model to a cache's log, by brute force."""

import math

import numpy as np

SLIP = 1e-3


def still_held(items, times, missed, slack):
    """Three objects that were last used before it were found in the cache after it."""
    used = [max((times[s] for s in range(t) if items[s] == items[t]), default=-math.inf) for t in range(len(items))]
    return [
        sum(not missed[s] and used[s] < used[t] - slack for s in range(t + 1, len(items))) >= 3
        for t in range(len(items))
    ]


def log_likelihood(lookups, life, grace, logs_expiry):
    """Of one object's (time, outcome, still held) after the first. The time of storing is a cloud of points."""

    def between(earliest, latest):
        count = round((latest - earliest) * 64)
        return earliest + (np.arange(count) + 0.5) / 64, np.full(count, 1 / count)

    if not life:
        return math.log(SLIP) * sum(outcome != "miss" for _, outcome, _ in lookups[1:])
    (now, outcome, _), total = lookups[0], 0
    is_old = outcome == "hit" and now < life + grace
    stored, weights = between(now - life - grace - 0.5, 0.5) if is_old else between(now - 0.5, now + 0.5)
    for now, outcome, is_held in lookups[1:]:
        fresh, alive = stored > now - life, weights[stored > now - life - grace].sum()
        says_expired = outcome == "expired" or (is_held and not logs_expiry)
        total += math.log(max(SLIP, alive if outcome == "hit" else 1 - alive if says_expired else 1 - is_held))
        anew, even = between(now - 0.5, now + 0.5)
        if outcome == "hit" and alive > SLIP:
            kept = weights[fresh] / alive
            stored, weights = np.r_[stored[fresh], anew], np.r_[kept, even * (1 - kept.sum())]
        else:
            stored, weights = anew, even
    return total


def found_stale(items, times, hits, lives, grace):
    stored, stale = {}, []
    for item, now, hit in zip(items, times, hits, strict=True):
        stale.append(item in stored and now - stored[item] >= lives[item] + grace)
        stored[item] = stored.get(item, 0) if hit and now - stored.get(item, 0) < lives[item] else now
    return stale


def first_outcome_chances(outcome, held, fresh, logs_expiry):
    """By candidate TTL, of which the first is uncacheable and the last has no end."""
    fresh = np.minimum(held, fresh)
    by_outcome = {
        "hit": fresh,
        "expired": held - fresh + 0.1 * np.r_[fresh[:-1], 0],
        "miss": 1 - (np.full(len(fresh), held) if logs_expiry else fresh),
    }
    return np.r_[1 if outcome == "miss" else SLIP**2, np.maximum(SLIP, by_outcome[outcome])[1:]]


def kaplan_meier_hit_rate(keys, capacity):
    """A repeat is an event at its stack distance, and a first request is censored at the keys seen so far."""
    stack, events, censored = [], [], []
    for key in keys:
        if key in stack:
            events.append(stack.index(key) + 1)
            stack.remove(key)
        else:
            censored.append(len(stack))
        stack.insert(0, key)
    longer = 1
    for distance in sorted(set(events)):
        if distance <= capacity:
            longer *= 1 - events.count(distance) / sum(each >= distance for each in events + censored)
    return 1 - longer
