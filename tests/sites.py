"""Made-up web sites behind a modelled cache: the log that it writes once warm, and its true hit rate after a change."""

import re
import time
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from models.http_caches import NginxCache, VarnishCache

MIB = 1 << 20
DAY = 86_400
SECTIONS = {"/static/{}.js": DAY, "/img/{}.png": 7 * DAY, "/page/{}.html": 240, "/feed/{}": 45, "/api/{}": 0}


def zipf_keys(count=90_000, objects=40_000, alpha=0.9, seed=0):
    weights = np.arange(1, objects + 1) ** -alpha
    return np.random.default_rng(seed).choice(objects, count, p=weights / weights.sum())


@dataclass
class Site:
    """Each request is a URL, a time, a size and a TTL. The last `logged` of them are in the log."""

    requests: list
    logged: int

    @classmethod
    def of(cls, keys, logged=30_000, rate=20, sections=SECTIONS, tracked=0.0, swing=0.0, mixed=False, seed=0):
        """`tracked` is the share of the pages' requests with a click id. `mixed` hides the sections from the URLs."""
        rng, keys = np.random.default_rng(seed), np.unique(keys, return_inverse=True)[1]
        forms, ttls = list(sections), list(sections.values())
        section = rng.choice(len(forms), keys.max() + 1)
        sizes = (rng.lognormal(8.6, 1.1, keys.max() + 1) + 50).astype(int).tolist()
        pace = rate * (1 + swing * np.sin(np.linspace(0, 14, len(keys))))
        times, clicks = 1.8e9 + np.cumsum(rng.exponential(1 / pace)), rng.random(len(keys)) < tracked
        requests = []
        for number, (key, now) in enumerate(zip(keys.tolist(), times.tolist(), strict=True)):
            form = forms[section[key]]
            query = f"?utm_source=s{number % 4}&fbclid={number:x}" if clicks[number] and "page" in form else ""
            requests.append((("/o/{}" if mixed else form).format(key) + query, now, sizes[key], ttls[section[key]]))
        return cls(requests, logged)

    def outcomes(self, server, ttl=lambda ttl: ttl, dropped=False, **limits):
        cache = {"nginx": NginxCache, "varnish": VarnishCache}[server](**limits)
        return [
            cache.get(re.sub(r"\?.*", "", url) if dropped else url, now, size, own and ttl(own))
            for url, now, size, own in self.requests
        ][-self.logged :]

    def hit_rate(self, server, **settings):
        return sum(each.lower() == "hit" for each in self.outcomes(server, **settings)) / self.logged

    def log(self, server, path="cache.log", **settings):
        lines = zip(self.requests[-self.logged :], self.outcomes(server, **settings), strict=True)
        Path(path).write_text("".join(log_line(url, now, size, outcome) for (url, now, size, _), outcome in lines))
        return path


def log_line(url, now, size, outcome, method="GET", status=200):
    stamp = time.strftime("%d/%b/%Y:%H:%M:%S +0000", time.gmtime(now))
    return f'192.0.2.1 - - [{stamp}] "{method} {url} HTTP/1.1" {status} {size} "-" "a browser" {outcome}\n'
