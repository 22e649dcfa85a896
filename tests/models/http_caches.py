"""nginx and Varnish with a TTL for each object, as literally as can be. Times are seconds, and a TTL of 0 is none."""

import heapq
import math
from collections import OrderedDict
from types import SimpleNamespace


class NginxCache:
    def __init__(self, size=math.inf, keys=math.inf, inactive=600):
        self.size, self.keys, self.inactive = size, keys, inactive
        self.held, self.load, self.wakes, self.watermark = OrderedDict(), 0, None, math.inf

    def get(self, key, now, size, ttl):
        now = math.floor(now)
        self.wakes = now if self.wakes is None else self.wakes
        while self.wakes <= now:
            self.manage()
        if not ttl:
            return "MISS"
        if file := self.held.get(key):
            self.held.move_to_end(key)
            status = "HIT" if now - file.stored <= ttl else "EXPIRED"
            file.used, file.stored = now, file.stored if status == "HIT" else now
            return status
        if len(self.held) >= self.keys:
            self.watermark = self.keys - self.keys // 8
            self.remove_oldest()
        self.held[key] = SimpleNamespace(used=now, stored=now, cost=-(-(size + 428) // 4096) * 4096)
        self.load += self.held[key].cost
        return "MISS"

    def manage(self):
        def inactive_at():
            return next(iter(self.held.values())).used + self.inactive if self.held else math.inf

        while self.load > self.size or len(self.held) >= self.watermark or inactive_at() <= self.wakes:
            self.remove_oldest()
        self.wakes = min(self.wakes + 10, inactive_at())

    def remove_oldest(self):
        self.load -= self.held.popitem(last=False)[1].cost


class VarnishCache:
    def __init__(self, size=math.inf, grace=10, lru_interval=2):
        self.size, self.grace, self.lru_interval = size, grace, lru_interval
        self.held, self.load, self.deaths = OrderedDict(), 0, []

    def get(self, key, now, size, ttl):
        while self.deaths and self.deaths[0][0] <= now:
            _, dead, stale_at = heapq.heappop(self.deaths)
            if dead in self.held and self.held[dead].stale_at == stale_at:
                self.load -= self.held.pop(dead).cost
        found = self.held.get(key)
        if found and now < found.stale_at:
            if now - found.moved >= self.lru_interval:
                self.held.move_to_end(key)
                found.moved = now
        elif ttl:
            self.load -= self.held.pop(key).cost if found else 0
            self.store(key, now, size + 224, now + ttl)
        return "hit" if found else "miss"

    def store(self, key, now, cost, stale_at):
        while self.held and self.load + cost > self.size:
            self.load -= self.held.popitem(last=False)[1].cost
        if cost <= self.size:
            self.held[key] = SimpleNamespace(cost=cost, moved=now, stale_at=stale_at)
            self.load += cost
            heapq.heappush(self.deaths, (stale_at + self.grace, key, stale_at))
