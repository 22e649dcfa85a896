"""Three of the servers, and the client of all, as literally as can be. Times are nanoseconds."""

import math
from collections import OrderedDict, deque
from types import SimpleNamespace

from models.expiry import DELETE, EXPIRE, READ, SECOND, WRITE
from tracekit.core.accesses import CHANGE, IF_ABSENT, IF_LATER, IF_PRESENT, IF_SOONER, NO_FILL, PROBE

MIB = 1 << 20


def client(server, events):
    """Reads, and stores after a miss. Yields whether each read hit. An event may have flags and a collection too."""
    just_stored = {}
    for item, size, op, now, ttl, *details in events:
        flags, collection = details or (0, 0)
        when, *stored = just_stored.pop(item, (-math.inf,))
        if op == WRITE and now < when + SECOND and stored == [size, ttl]:
            continue
        server.advance(now)
        server.collection = collection
        until = server.expiry(item) if flags else None
        if op == READ:
            yield (hit := until is not None if flags & PROBE else server.get(item))
            if not hit and not flags & NO_FILL:
                server.set(item, size, ttl)
                just_stored[item] = now, size, ttl
        elif op == DELETE:
            server.delete(item)
        elif op == EXPIRE:
            server.touch(item)
            if not flags or (until is not None and allows(flags, until, server.ends(ttl))):
                server.expire(item, ttl)
        elif flags & (IF_PRESENT if until is None else IF_ABSENT):
            server.touch(item)
        elif flags & CHANGE and until is not None:
            server.set(item, size, ttl, until)
        else:
            server.set(item, size, ttl)


def allows(flags, old, new):
    conditions = {IF_ABSENT: old == math.inf, IF_PRESENT: old < math.inf, IF_LATER: new > old, IF_SOONER: new < old}
    return all(holds for flag, holds in conditions.items() if flags & flag)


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

    def touch(self, item):
        pass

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
            self.move_clock(self.now + 1)
            for slabs in self.classes:
                self.juggle(slabs)
                changing = bool(slabs.evicted or slabs.grew)
                slabs.seen.append({"age": self.age(slabs.cold), "evicted": slabs.evicted, "changing": changing})
                slabs.evicted, slabs.grew = 0, False
            self.move_a_page()
            if now // SECOND - self.now >= 30:
                self.pass_silence(now // SECOND)

    def move_clock(self, second):
        self.now, self.uptime = second, self.uptime + second - self.now
        for item in [item for item, each in self.items.items() if each.until <= self.now * SECOND]:
            self.delete(item)

    def pass_silence(self, second):
        self.move_clock(second)
        for slabs in self.classes:
            self.juggle(slabs)
            while slabs.free() > 2.5 * (MIB // slabs.chunk):
                slabs.pages, self.spare = slabs.pages - 1, self.spare + 1
            slabs.seen.extend([{"age": self.age(slabs.cold), "evicted": 0, "changing": False}] * 30)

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

    def expiry(self, item):
        return self.items[item].until if item in self.items else None

    def ends(self, ttl):
        return math.ceil(self.now + ttl / SECOND) * SECOND if ttl else math.inf

    def touch(self, item):
        pass

    def set(self, item, size, ttl, until=None):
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
        self.items[item].until = until or self.ends(ttl)
        self.juggle(slabs)

    def delete(self, item):
        if each := self.items.pop(item, None):
            self.order[self.order.index(item)] = self.order[-1]
            self.order.pop()
            self.move(each, [])

    def expire(self, item, ttl):
        if item in self.items:
            self.items[item].until = self.ends(ttl)
