import math
from collections import Counter
from itertools import product

import numpy as np

from .counting import Window


def literal(items, library, capacity, rng, *, mu_c=None, gap=None, window=None):
    """The paper's steps, with NumPy's own Beta draws and weighted sampling. CB-MPS unless told μ_C."""
    wins, trials = np.zeros(library), np.zeros(library)
    banked, recent = np.full(library, window is None), Window(window)
    for item in items:
        if mu_c is None:
            cache = np.argsort(-rng.beta(1 + wins, 1 + trials - wins))[:capacity]
        else:
            estimate = np.where(trials > 0, wins / np.maximum(trials, 1), banked / library)
            shuffled = rng.permutation(library)
            by_estimate = shuffled[np.argsort(-estimate[shuffled], kind="stable")]
            good = estimate[by_estimate] >= mu_c - gap / 2
            cache, rest = by_estimate[good][:capacity], by_estimate[~good]
            if len(cache) < capacity:
                weights = 1 / (mu_c - estimate[rest]) ** 2
                cache = np.append(cache, rng.choice(rest, capacity - len(cache), False, weights / weights.sum()))
        yield item in cache
        trials[cache] += banked[cache]
        if item in cache:
            wins[item] += banked[item]
            if window:
                recent.push(item)
                banked[recent.nominees(capacity)] = True


def scored(
    items,
    library,
    capacity,
    rng,
    bank,
    *,
    refresh,
    feedback,
    mu_c=None,
    gap=None,
    window=None,
    halve_every=0,
    placements=None,
):
    """The engine's rule, draw for draw from the same stream, but sorting everything. Fills `bank`."""
    wins, trials, pending = [0.0] * library, [0.0] * library, [0] * library
    recent = Window(window)
    bank.update(() if window else range(library))

    def score(item):
        tried = max(trials[item], wins[item])
        if mu_c is None and wins[item] == 0:
            return rng.standard_exponential() / (1 + tried)
        if mu_c is None:
            return math.log1p(rng.standard_gamma(1 + wins[item]) / rng.standard_gamma(1 + (tried - wins[item])))
        estimate = wins[item] / tried if tried else (item in bank) / library
        if estimate >= mu_c - gap / 2:
            return estimate + (estimate + 1e-200) * 2**-30 * rng.random()
        return -rng.standard_exponential() * ((mu_c - estimate) ** 2 + 1e-200)

    def settle():
        for each in range(library):
            trials[each] += pending[each]
            pending[each] = 0

    for t, item in enumerate(items):
        if t % refresh == 0:
            settle()
            scores = [score(each) for each in range(library)]
            cache = sorted(range(library), key=lambda each: -scores[each])[:capacity]
            hit = item in cache
            if placements is not None:
                placements.append(set(cache))
        else:
            hit = score(item) > sorted(scores[:item] + scores[item + 1 :])[-capacity]
        yield hit
        for each in cache:
            pending[each] += each in bank and (hit or feedback == "steps")
        if hit:
            wins[item] += item in bank
            if window:
                recent.push(item)
                bank.update(recent.nominees(capacity))
        if halve_every and (t + 1) % halve_every == 0:
            settle()
            wins[:], trials[:] = [each / 2 for each in wins], [each / 2 for each in trials]


def posterior_mean(library, hits, missed_caches):
    """The paper's Dirichlet mixture, with a component for every way in which the misses could have fallen."""
    total, mean = 0, np.zeros(library)
    for missed in product(*([item for item in range(library) if item not in cache] for cache in missed_caches)):
        counts = Counter([*hits, *missed])
        weight = math.prod(math.factorial(count) for count in counts.values())
        total += weight
        mean += weight * np.array([1 + counts[item] for item in range(library)]) / (library + counts.total())
    return mean / total
