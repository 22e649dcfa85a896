from fractions import Fraction
from itertools import accumulate
from typing import NamedTuple


class Bytes(NamedTuple):
    """Stands for a capacity."""

    capacity: int
    size_of: dict


def first(order, capacity):
    if not isinstance(capacity, Bytes):
        return order[:capacity]
    fitting = [item for item in order if capacity.size_of[item] <= capacity.capacity]
    loads = accumulate(capacity.size_of[item] for item in fitting)
    return [item for item, load in zip(fitting, loads, strict=True) if load <= capacity.capacity]


class Ranking:
    def __init__(self):
        self.order, self.count = [], {}

    def change(self, item, by):
        if item not in self.count:
            self.order.append(item)
            self.count[item] = 0
        equals = [place for place, other in enumerate(self.order) if self.count[other] == self.count[item]]
        here, there = self.order.index(item), equals[0] if by > 0 else equals[-1]
        self.order[here], self.order[there] = self.order[there], self.order[here]
        self.count[item] += by


class Window(Ranking):
    def __init__(self, length):
        super().__init__()
        self.length, self.recent = length, []

    def push(self, item):
        if len(self.recent) == self.length:
            self.change(self.recent.pop(0), -1)
        self.recent.append(item)
        self.change(item, +1)

    def nominees(self, capacity):
        return [item for item in first(self.order, capacity) if self.count[item] > 0]


def hits(items, caches):
    """`caches` are the contents before each request, and after the last."""
    return [item in cache for item, cache in zip(items, caches, strict=False)]


def prefetches(items, caches, warmup=0):
    steps = list(zip(items, caches, caches[1:], strict=False))[warmup:]
    return sum(len(set(after) - set(before) - {item}) for item, before, after in steps)


def lfu(items, capacity, halve_every=None):
    ranking = Ranking()
    for t, item in enumerate(items, 1):
        yield first(ranking.order, capacity)
        ranking.change(item, +1)
        if halve_every and t % halve_every == 0:
            ranking.count = {each: count // 2 for each, count in ranking.count.items()}
    yield first(ranking.order, capacity)


def wlfu(items, capacity, window):
    recent = Window(window)
    for item in items:
        yield first(recent.order, capacity)
        recent.push(item)
    yield first(recent.order, capacity)


def lfu_lite(items, capacity, window, counts, halve_every=None):
    """Fills `counts`, which is the bank."""
    recent, ages = Window(window), {}

    def best():
        return first(sorted(counts, key=lambda each: -counts[each] / ages[each] if ages[each] else 0), capacity)

    for t, item in enumerate(items, 1):
        yield best()
        for each in counts:
            ages[each] += 1
            counts[each] += each == item
        recent.push(item)
        for each in recent.nominees(capacity):
            if each not in counts:
                counts[each] = ages[each] = Fraction(0)
        if halve_every and t % halve_every == 0:
            for each in counts:
                counts[each] /= 2
                ages[each] /= 2
    yield best()
