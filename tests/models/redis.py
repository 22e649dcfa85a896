"""Redis and Valkey, as literally as can be. Times are nanoseconds."""

import math
from types import SimpleNamespace

from models.expiry import SECOND


def allocated(n):
    if n <= 8:
        return 8
    step = max(16, 2 ** (n - 1).bit_length() // 8)
    return math.ceil(n / step) * step


def with_header(n):
    return n + 1 + next(h for h, below in ((1, 32), (3, 256), (5, 65_536), (9, math.inf)) if n < below)


def string(n):
    return allocated(with_header(n))


def value(size, collection=0):
    return 16 + collection if collection else allocated(size + 20) if size <= 44 else 16 + string(size)


def in_valkey(key_length, size, collection, has_ttl):
    head = 17 + with_header(key_length) + 8 * has_ttl
    if not collection and head + size - 4 <= 128:
        return 13 * (1 + has_ttl) + allocated(head + size - 4)
    return 13 * (1 + has_ttl) + allocated(head) + (collection or string(size))


class Redis:
    def __init__(self, capacity, dice, key_length, *, in_bytes, policy, valkey=False, lfu_decay_time=1):
        self.capacity, self.dice, self.key_length, self.in_bytes = capacity, int(dice[0]), key_length, in_bytes
        self.policy, self.valkey, self.decay_time = policy, valkey, lfu_decay_time
        self.keys, self.order, self.pool, self.slots, self.cycle, self.luck = {}, [], [], 4, 0, 0
        self.peak = 1_011_000 if valkey else 960_000

    def with_ttl(self):
        return sum(key.until < math.inf for key in self.keys.values())

    def used(self):
        keys = [(key.size, key.collection, key.until < math.inf) for key in self.keys.values()]
        if self.valkey:
            return 1_011_000 + sum(in_valkey(self.key_length, *key) for key in keys)
        costs = (value(size, held) + string(self.key_length) + 32 + 32 * has_ttl for size, held, has_ttl in keys)
        return 960_000 + sum(costs) + self.slots * (16 if self.with_ttl() else 8)

    def below(self, count):
        self.dice = (self.dice * 6364136223846793005 + 1442695040888963407) % 2**64
        return (self.dice >> 32) * count >> 32

    def move(self, item, place):
        """The order only makes the same draws pick the same keys. Those with a TTL come first."""
        own = self.order.index(item)
        self.order[own], self.order[place] = self.order[place], item

    def set_expiry(self, item, until):
        if self.keys[item].until < math.inf:
            self.move(item, self.with_ttl() - 1)
        self.keys[item].until = until
        if until < math.inf:
            self.move(item, self.with_ttl() - 1)

    def remove(self, item):
        self.set_expiry(item, math.inf)
        self.move(item, -1)
        del self.keys[self.order.pop()]
        if len(self.keys) < self.slots / 10:
            self.slots = next(2**power for power in range(2, 64) if 2**power >= len(self.keys))

    def sample_is_dead(self, dead):
        """With the chance dead / with_ttl: an exponential draw is used up by that chance's hazard."""
        self.luck = self.luck or 1 + int(-math.log((self.below(2**31) + 0.5) / 2**31) * 2**40)
        self.luck = max(0, self.luck - int(-math.log(max(1 - dead / self.with_ttl(), 1e-15)) * 2**40))
        return self.luck == 0

    def advance(self, now):
        self.now, self.second = now, now // SECOND
        while self.cycle <= now:
            dead, found = sorted((key.until, item) for item, key in self.keys.items() if key.until < self.cycle), 0
            for _ in range(20 if dead else 0):
                if dead and self.sample_is_dead(len(dead)):
                    self.remove(dead.pop(0)[1])
                    found += 1
            self.cycle += (SECOND // 10) * (found <= 2)
        self.make_room(0, 0)

    def counter(self, key):
        minutes = self.second // 60 - key.used // 60
        return max(0, key.counter - (minutes // self.decay_time if self.decay_time else 0))

    def score(self, key):
        scores = {"lru": self.second - key.used, "lfu": 255 - self.counter(key), "ttl": -key.until}
        return scores[self.policy[-3:]]

    def make_room(self, for_bytes, for_keys):
        while (self.used() + for_bytes if self.in_bytes else len(self.keys) + for_keys) > self.capacity:
            evictable = self.order[: self.with_ttl()] if self.policy.startswith("volatile") else self.order
            if not evictable or self.policy == "noeviction":
                return False
            if self.policy.endswith("random"):
                self.remove(evictable[self.below(len(evictable))])
                continue
            for _ in range(5):
                item = evictable[self.below(len(evictable))]
                self.pool = sorted([*self.pool, (self.score(self.keys[item]), item)], key=lambda entry: -entry[0])[:16]
            while self.pool:
                if (item := self.pool.pop(0)[1]) in evictable:
                    self.remove(item)
                    break
        return True

    def exists(self, item):
        if item in self.keys and self.keys[item].until < self.now:
            self.remove(item)
        return item in self.keys

    def expiry(self, item):
        return self.keys[item].until if self.exists(item) else None

    def ends(self, ttl):
        return self.now + ttl if ttl else math.inf

    def touch(self, item):
        if not self.exists(item):
            return
        key = self.keys[item]
        if self.policy.endswith("lfu"):
            counter = self.counter(key)
            key.counter = min(255, counter + (self.below(max(0, counter - 5) * 10 + 1) == 0))
        key.used = self.second

    def get(self, item):
        self.touch(item)
        return item in self.keys

    def set(self, item, size, ttl, until=None):
        is_new, coming = not self.exists(item), value(size, self.collection)
        if not self.make_room(coming * (2 if size >= 32 << 10 and not self.collection else 1), is_new):
            return
        self.touch(item)
        if item not in self.keys:
            has_room = not self.in_bytes or self.used() + 16 * self.slots + coming <= self.capacity
            if len(self.keys) >= self.slots and (has_room or len(self.keys) > 1.618 * self.slots):
                self.slots *= 2
            self.keys[item] = SimpleNamespace(used=self.second, counter=5, until=math.inf)
            self.order.append(item)
        self.keys[item].size, self.keys[item].collection = size, self.collection
        self.set_expiry(item, until or self.ends(ttl))
        self.peak = max(self.peak, self.used())

    def delete(self, item):
        if self.exists(item):
            self.remove(item)

    def expire(self, item, ttl):
        if self.exists(item):
            self.set_expiry(item, self.ends(ttl))
            self.peak = max(self.peak, self.used())
