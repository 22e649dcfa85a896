"""Made-up applications in front of a modelled Redis: its log and statistics once warm, and its true hit rates."""

import heapq
import math
from collections import OrderedDict
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from models import redis

MIB = 1 << 20
START, OWN_BYTES = 1_800_000_000, 1_200_000
PATTERNS = {"user:{}:cart": 3600, "page:{}": 300, "product:{}": 86_400, "country:{}": 0}


class Lru:
    """An exact LRU over Redis's costs. Under `volatile`, it never evicts a key that has no TTL."""

    def __init__(self, size, volatile):
        self.size, self.volatile, self.used, self.evicted = size, volatile, OWN_BYTES, 0
        self.evictable, self.pinned, self.due = OrderedDict(), {}, []

    def advance(self, now):
        while self.due and self.due[0][0] < now:
            until, key = heapq.heappop(self.due)
            if self.evictable.get(key, (0, 0))[1] == until:
                self.delete(key)

    def get(self, key):
        if key in self.evictable:
            self.evictable.move_to_end(key)
        return key in self.evictable or key in self.pinned

    def delete(self, key):
        self.used -= (self.evictable.pop(key, None) or self.pinned.pop(key, (0,)))[0]

    def set(self, key, cost, until):
        self.delete(key)
        (self.pinned if self.volatile and until == math.inf else self.evictable)[key] = cost, until
        self.used += cost
        heapq.heappush(self.due, (until, key))
        while self.used > self.size and self.evictable:
            self.delete(next(iter(self.evictable)))
            self.evicted += 1


@dataclass
class Application:
    """Each step is a verb, a key, a time, a size and a TTL. The last `logged` of them are in the log."""

    steps: list
    logged: int

    @classmethod
    def of(cls, keys, logged=20_000, rate=50, patterns=PATTERNS, size=400, updates=0.02, absent=0.0, seed=0):
        """It reads, and stores after a miss. `updates` of the steps write or delete, and `absent` look for bans."""
        rng, (_, items) = np.random.default_rng(seed), np.unique(keys, return_inverse=True)
        kinds, forms, ttls = rng.integers(len(patterns), size=items.max() + 1), list(patterns), list(patterns.values())
        sizes = (size * rng.lognormal(0, 0.6, len(kinds)) * (0.5 + kinds / len(forms))).astype(int) + 1
        shares = [1 - updates - absent, updates / 2, updates / 2, absent]
        verbs = rng.choice(["read", "write", "delete", "ban"], len(items), p=shares).tolist()
        objects = [(forms[kind].format(item), int(sizes[item]), ttls[kind]) for item, kind in enumerate(kinds)]
        steps = []
        for number, (verb, item) in enumerate(zip(verbs, items.tolist(), strict=True)):
            key, size, ttl = objects[item]
            steps.append((verb, f"ban:{item % 50}" if verb == "ban" else key, number / rate, size, ttl))
        return cls(steps, logged)

    def run(self, size, volatile=False, ttl_factor=1, pooled=False):
        """The lines of its log, and the two answers to INFO."""
        server, lines, snapshots, counts, costs = Lru(size, volatile), [], [], [0, 0], {}
        for number, (verb, key, now, length, ttl) in enumerate(self.steps):
            server.advance(now)
            if number == len(self.steps) - self.logged:
                snapshots.append(_info(server, counts, now))
            commands = [("DEL", key)] if verb == "delete" else [] if verb == "write" else [("GET", key)]
            if verb == "delete":
                server.delete(key)
            elif verb != "write":
                counts[hit := server.get(key)] += 1
            if verb == "write" or (verb == "read" and not hit):
                if key not in costs:
                    costs[key] = redis.value(length) + redis.string(len(key)) + (86 if ttl else 43)
                server.set(key, costs[key], now + ttl * ttl_factor if ttl else math.inf)
                commands.append(("SET", key, length, *(("EX", ttl) if ttl else ())))
            if snapshots:
                lines += [(now + n / 500, (number + n * pooled) % 7, words) for n, words in enumerate(commands)]
        return lines, [*snapshots, _info(server, counts, now)]

    def hit_rate(self, size, **settings):
        before, after = self.run(size, **settings)[1]
        hits, misses = (after[name] - before[name] for name in ("keyspace_hits", "keyspace_misses"))
        return hits / (hits + misses)

    def write(self, name, size, **settings):
        """Returns the paths of the log and of the statistics."""
        lines, snapshots = self.run(size, **settings)
        log, stats = Path(f"{name}.log"), Path(f"{name}.stats")
        log.write_text("".join(_line(*line) for line in lines))
        stats.write_text("".join(f"{field}:{value}\r\n" for each in snapshots for field, value in each.items()))
        return log, stats


def _line(now, client, words):
    words = (*words[:2], "x" * words[2], *words[3:]) if words[0] == "SET" else words
    return f"{START + now:.6f} [0 192.0.2.1:{5000 + client}] " + " ".join(f'"{word}"' for word in words) + "\n"


def _info(server, counts, now):
    with_ttl = sum(until < math.inf for _, until in server.evictable.values())
    return {
        "redis_version": "7.0.15",
        "server_time_usec": round((START + now) * 1e6),
        "uptime_in_seconds": int(now),
        "used_memory": server.used,
        "used_memory_startup": OWN_BYTES - 246_880,
        "maxmemory": 0 if math.isinf(server.size) else int(server.size),
        "maxmemory_policy": "volatile-lru" if server.volatile else "allkeys-lru",
        "total_commands_processed": sum(counts),
        "evicted_keys": server.evicted,
        "keyspace_hits": counts[True],
        "keyspace_misses": counts[False],
        "cluster_enabled": 0,
        "db0": f"keys={len(server.evictable) + len(server.pinned)},expires={with_ttl},avg_ttl=0",
    }
