"""The error of `tracekit advise` on made-up sites, whose requests go through the tests' slow models of the servers."""

import logging
import sys
from collections import defaultdict
from itertools import count, product
from pathlib import Path

import numpy as np
from common import arguments, scratch
from prediction_errors import error_table, key_streams, points_off

import tracekit

sys.path.insert(0, str(Path(__file__).parent.parent / "tests"))
from sites import DAY, MIB, Site

LENGTH = 150_000
TTLS = (0, 0, 20, 37, 60, 130, 300, 500, 900, 3600, DAY, DAY, DAY)


def cases(server: str, size: int, rng: np.random.Generator) -> tuple[dict, list[str], dict[str, dict]]:
    """The model's present settings, the same for --set, and each change with the model's settings for it."""
    present, told = {"size": size}, []
    changes = {f"size={int(size * factor)}": {"size": size * factor} for factor in (0.25, 0.5, 2, 4)}
    changes |= {"ttl=2x": {"ttl": lambda ttl: 2 * ttl}, "ttl=10m": {"ttl": lambda _: 600}}
    changes["drop-params=utm_source,fbclid"] = {"dropped": True}
    if server == "nginx":
        zone, keys = [("256k", 1952), ("10m", 81_376), ("10m", 81_376)][rng.integers(3)]
        present |= {"inactive": int(rng.choice([300, 600, 3600])), "keys": keys}
        told = [f"inactive={present['inactive']}", f"keys_zone={zone}"]
        changes |= {"inactive=2h": {"inactive": 7200}, "keys_zone=16m": {"keys": 130_000}}
    return present, told, changes


def main() -> None:
    given = arguments(__doc__, traces="a folder of traces, whose keys make further sites")
    logging.disable()
    streams = key_streams(given.traces, LENGTH, LENGTH)
    found, seeds = defaultdict(list), count()
    with scratch() as folder:
        for keys, server, size in product(streams, ("nginx", "varnish"), (8 * MIB, 32 * MIB, 96 * MIB)):
            rng = np.random.default_rng(seed := next(seeds))
            sections = {form: int(rng.choice(TTLS)) for form in ("/a/{}.js", "/b/{}", "/c/{}.png", "/d/{}.css")}
            sections |= {"/page/{}.html": 300, "/img/{}.jpg": DAY}
            traits = {"tracked": rng.choice([0, 0.4]), "swing": rng.choice([0, 0.5]), "mixed": rng.random() < 0.25}
            site = Site.of(keys, min(30_000, len(keys) // 3), rng.choice([6, 20, 50]), sections, seed=seed, **traits)
            present, told, changes = cases(server, size, rng)
            log = site.log(server, folder / "log", **present)
            truths = [site.hit_rate(server, **present | change) for change in changes.values()]
            for settings, options in (("given", {"size": size, "set": told}), ("inferred", {})):
                advice = tracekit.advise(log, what_if=list(changes), **options)
                for truth, each in zip(truths, advice.what_if.rows(named=True), strict=True):
                    figures = points_off(each, truth)
                    found[settings, each["change"].partition("=")[0]].append(figures)
                    found[settings, "all"].append(figures)
    error_table(("Settings", "Change"), found)


if __name__ == "__main__":
    main()
