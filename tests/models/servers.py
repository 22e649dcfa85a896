"""The four servers and their client, as literally as can be. Times are nanoseconds."""

import math
from collections import OrderedDict, deque
from types import SimpleNamespace

from models.expiry import DELETE, READ, SECOND, WRITE

MIB = 1 << 20


def client(server, events):
    """Reads, and stores after a miss. Yields whether each read hit."""
    just_stored = {}
    for item, size, op, now, ttl in events:
        when, *stored = just_stored.pop(item, (-math.inf,))
        if op == WRITE and now < when + SECOND and stored == [size, ttl]:
            continue
        server.advance(now)
        if op == READ:
            yield (hit := server.get(item))
            if not hit:
                server.set(item, size, ttl)
                just_stored[item] = now, size, ttl
        elif op == WRITE:
            server.set(item, size, ttl)
        elif op == DELETE:
            server.delete(item)
        else:
            server.expire(item, ttl)


class Varnish:
    def __init__(self, capacity, overhead=224, lru_interval=2, nuke_limit=50):
        self.capacity, self.overhead, self.interval, self.nuke_limit = capacity, overhead, lru_interval, nuke_limit
        self.held, self.peak = OrderedDict(), 0

    def advance(self, now):
        self.now = now
        self.held = OrderedDict((item, each) for item, each in self.held.items() if now < each.until)

    def get(self, item):
        if item in self.held and self.now - self.held[item].moved >= self.interval * SECOND:
            self.held.move_to_end(item)
            self.held[item].moved = self.now
        return item in self.held

    def set(self, item, size, ttl):
        self.delete(item)
        cost = size + self.overhead
        for _ in range(self.nuke_limit):
            if self.held and self.load() + cost > self.capacity:
                self.held.popitem(last=False)
        if self.load() + cost <= self.capacity:
            self.held[item] = SimpleNamespace(cost=cost, moved=self.now)
            self.expire(item, ttl)
            self.peak = max(self.peak, self.load())

    def load(self):
        return sum(each.cost for each in self.held.values())

    def delete(self, item):
        self.held.pop(item, None)

    def expire(self, item, ttl):
        if item in self.held:
            self.held[item].until = self.now + ttl if ttl else math.inf


class Nginx(Varnish):
    def __init__(self, capacity, inactive=600, overhead=428):
        super().__init__(capacity, overhead)
        self.inactive, self.wakes = inactive, None

    def advance(self, now):
        self.now = now // SECOND
        self.wakes = self.wakes or self.now
        while self.wakes <= self.now:
            while self.held and (self.load() > self.capacity or self.turns_inactive() <= self.wakes):
                self.held.popitem(last=False)
            self.wakes = min(self.wakes + 10, self.turns_inactive() if self.held else math.inf)

    def turns_inactive(self):
        return next(iter(self.held.values())).asked + self.inactive

    def is_fresh(self, item):
        return item in self.held and self.now * SECOND <= self.held[item].until

    def get(self, item):
        if item in self.held:
            self.held.move_to_end(item)
            self.held[item].asked = self.now
        return self.is_fresh(item)

    def set(self, item, size, ttl):
        self.delete(item)
        self.held[item] = SimpleNamespace(
            cost=math.ceil((size + self.overhead) / 4096) * 4096, asked=self.now, until=math.inf
        )
        self.expire(item, ttl)
        self.peak = max(self.peak, self.load())

    def expire(self, item, ttl):
        if self.is_fresh(item):
            self.held[item].until = self.now * SECOND + ttl if ttl else math.inf


def allocated(n):
    if n <= 8:
        return 8
    step = max(16, 2 ** (n - 1).bit_length() // 8)
    return math.ceil(n / step) * step


def string(n):
    return allocated(n + 1 + next(h for h, below in ((1, 32), (3, 256), (5, 65_536), (9, math.inf)) if n < below))


def value(size):
    return allocated(size + 20) if size <= 44 else 16 + string(size)


class Redis:
    def __init__(self, capacity, dice, key_length, *, in_bytes, lfu, samples=5, lfu_log_factor=10, lfu_decay_time=1):
        self.capacity, self.dice, self.key_length, self.in_bytes = capacity, int(dice[0]), key_length, in_bytes
        self.lfu, self.samples, self.log_factor, self.decay_time = lfu, samples, lfu_log_factor, lfu_decay_time
        self.keys, self.order, self.pool, self.slots, self.cycle, self.peak = {}, [], [], 4, 0, 960_000

    def has_ttls(self):
        return any(key.until < math.inf for key in self.keys.values())

    def used(self):
        keys = (
            value(key.size) + 32 + string(self.key_length) + 32 * (key.until < math.inf) for key in self.keys.values()
        )
        return 960_000 + sum(keys) + self.slots * (16 if self.has_ttls() else 8)

    def below(self, count):
        self.dice = (self.dice * 6364136223846793005 + 1442695040888963407) % 2**64
        return (self.dice >> 32) * count >> 32

    def any_key(self):
        return self.order[self.below(len(self.order))]

    def remove(self, item):
        self.order[self.order.index(item)] = self.order[-1]
        self.order.pop()
        del self.keys[item]
        if len(self.keys) < self.slots / 10:
            self.slots = next(2**power for power in range(2, 64) if 2**power >= len(self.keys))

    def advance(self, now):
        self.now, self.second = now, now // SECOND
        while self.cycle <= now:
            dead = 0
            for _ in range(20 * self.has_ttls()):
                if self.keys and self.keys[item := self.any_key()].until < self.cycle:
                    self.remove(item)
                    dead += 1
            self.cycle += (SECOND // 10) * (dead <= 2)
        self.make_room(0, 0)

    def counter(self, key):
        minutes = self.second // 60 - key.used // 60
        return max(0, key.counter - (minutes // self.decay_time if self.decay_time else 0))

    def make_room(self, for_bytes, for_keys):
        while (self.used() + for_bytes if self.in_bytes else len(self.keys) + for_keys) > self.capacity:
            if not self.keys:
                return False
            for _ in range(self.samples):
                key = self.keys[item := self.any_key()]
                self.pool.append((255 - self.counter(key) if self.lfu else self.second - key.used, item))
                self.pool = sorted(self.pool, key=lambda entry: -entry[0])[:16]
            while self.pool:
                if (item := self.pool.pop(0)[1]) in self.keys:
                    self.remove(item)
                    break
        return True

    def exists(self, item):
        if item in self.keys and self.keys[item].until < self.now:
            self.remove(item)
        return item in self.keys

    def use(self, key):
        if self.lfu:
            counter = self.counter(key)
            key.counter = min(255, counter + (self.below(max(0, counter - 5) * self.log_factor + 1) == 0))
        key.used = self.second

    def get(self, item):
        if self.exists(item):
            self.use(self.keys[item])
        return item in self.keys

    def set(self, item, size, ttl):
        is_new = not self.exists(item)
        fits = self.make_room(value(size) * (2 if size >= 32 << 10 else 1), is_new)
        if item in self.keys:
            self.use(self.keys[item])
        elif fits:
            has_room = not self.in_bytes or self.used() + 16 * self.slots + value(size) <= self.capacity
            if len(self.keys) >= self.slots and (has_room or len(self.keys) > 1.618 * self.slots):
                self.slots *= 2
            self.keys[item] = SimpleNamespace(used=self.second, counter=5, until=math.inf)
            self.order.append(item)
        if item in self.keys:
            self.keys[item].size = size
            self.expire(item, ttl)

    def delete(self, item):
        if self.exists(item):
            self.remove(item)

    def expire(self, item, ttl):
        if self.exists(item):
            self.keys[item].until = self.now + ttl if ttl else math.inf
            self.peak = max(self.peak, self.used())


class Slabs:
    def __init__(self, chunk):
        self.chunk, self.pages, self.evicted, self.grew = chunk, 0, 0, False
        self.hot, self.warm, self.cold = [], [], []
        self.seen = deque(maxlen=30)

    def used(self):
        return sum(each.chunks for each in self.hot + self.warm + self.cold)

    def free(self):
        return self.pages * (MIB // self.chunk) - self.used()

    def total(self, figure):
        return sum(second[figure] for second in self.seen)


class Memcached:
    def __init__(self, capacity, rng, key_length, factor=1.25):
        self.capacity, self.rng, self.key_length = capacity, rng, key_length
        self.classes, self.order, chunk = [], [], 96
        while chunk < MIB / 2 / factor:
            self.classes.append(Slabs(chunk := math.ceil(chunk / 8) * 8))
            chunk = int(chunk * factor)
        self.classes.append(Slabs(MIB // 2))
        self.items, self.now, self.uptime, self.peak, self.spare, self.moves = {}, None, 0, 0, 0, 0

    def advance(self, now):
        self.now = self.now or now // SECOND
        while self.now < now // SECOND:
            self.now, self.uptime = self.now + 1, self.uptime + 1
            for item in [item for item, each in self.items.items() if each.until <= self.now * SECOND]:
                self.delete(item)
            for slabs in self.classes:
                self.juggle(slabs)
                changing = bool(slabs.evicted or slabs.grew)
                slabs.seen.append({"age": self.age(slabs.cold), "evicted": slabs.evicted, "changing": changing})
                slabs.evicted, slabs.grew = 0, False
            self.move_a_page()

    def move_a_page(self):
        for slabs in self.classes:
            if slabs.free() > 2.5 * (MIB // slabs.chunk) and not slabs.total("changing"):
                slabs.pages, self.spare = slabs.pages - 1, self.spare + 1
                return
        evictions = sum(slabs.total("evicted") for slabs in self.classes)
        short = [
            slabs
            for slabs in self.classes
            if sum(second["evicted"] > 0 for second in slabs.seen) > 15 or slabs.total("evicted") > evictions / 4
        ]
        taker = min(short, key=lambda slabs: slabs.total("age"), default=None)
        giver = max((each for each in self.classes if each.pages > 2), key=lambda each: each.total("age"), default=None)
        if not (taker and giver and self.uptime > 30 and taker.seen[-1]["evicted"]):
            return
        if 5 * taker.total("age") < 4 * giver.total("age"):
            giver.pages, taker.pages, taker.grew, self.moves = giver.pages - 1, taker.pages + 1, True, self.moves + 1
            while giver.free() < 0:
                if self.items[item := self.order[int(self.rng.random() * len(self.order))]].slabs is giver:
                    self.delete(item)

    def age(self, queue):
        return self.now - queue[0].time if queue else 0

    def move(self, each, queue):
        each.queue[:] = [other for other in each.queue if other is not each]
        each.queue, each.active = queue, False
        queue.append(each)

    def juggle(self, slabs):
        for queue, fifths, tenths in ((slabs.hot, 1, 2), (slabs.warm, 2, 20)):
            while queue:
                too_many = 5 * sum(each.chunks for each in queue) > fifths * slabs.used()
                if queue[0].active:
                    self.move(queue[0], slabs.warm)
                elif too_many or 10 * self.age(queue) > tenths * self.age(slabs.cold):
                    self.move(queue[0], slabs.cold)
                else:
                    break

    def get(self, item):
        if each := self.items.get(item):
            if each.fetched and not each.active:
                each.active, each.time = True, self.now
                if each.queue is each.slabs.cold:
                    self.move(each, each.slabs.warm)
            each.fetched = True
        return item in self.items

    def set(self, item, size, ttl):
        self.delete(item)
        if (length := size + self.key_length + 59) > MIB:
            return
        slabs = next((each for each in self.classes if each.chunk >= length), self.classes[-1])
        chunks = math.ceil(length / slabs.chunk)
        while slabs.free() < chunks:
            if self.spare or not slabs.pages or self.peak < self.capacity:
                self.peak, self.spare = self.peak + MIB * (not self.spare), max(0, self.spare - 1)
                slabs.pages, slabs.grew = slabs.pages + 1, True
            else:
                self.delete((slabs.cold or slabs.hot or slabs.warm)[0].item)
                slabs.evicted += 1
        self.items[item] = SimpleNamespace(
            item=item, slabs=slabs, chunks=chunks, time=self.now, fetched=False, queue=[]
        )
        self.order.append(item)
        self.move(self.items[item], slabs.hot)
        self.expire(item, ttl)
        self.juggle(slabs)

    def delete(self, item):
        if each := self.items.pop(item, None):
            self.order[self.order.index(item)] = self.order[-1]
            self.order.pop()
            self.move(each, [])

    def expire(self, item, ttl):
        if item in self.items:
            self.items[item].until = self.now * SECOND + ttl if ttl else math.inf
