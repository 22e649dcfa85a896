"""`tracekit advise` beside `ingest` of the same log of 10M lines, as whole processes."""

import numpy as np
import polars as pl
import raw_files
from common import TRACEKIT, arguments, process, row, scratch, table, times

from tracekit.engine.warm_cache import CacheRules, WarmObjects, replay_warm
from tracekit.policies.batches import EXPIRED, HIT
from tracekit.policies.structures.objects import NEVER

LINES, WARM_UP, RATE, SECOND = 10_000_000, 5_000_000, 500, 10**9
SECTIONS = {"/static/{}.js": 86_400, "/img/{}.png": 86_400, "/page/{}.html": 300, "/feed/{}": 60, "/api/{}": 0}


def write_log(path: object, objects: int, size: int, *, is_nginx: bool) -> int:
    """The outcomes come from the product's own model, which does for timing it. Returns the number of URLs."""
    rng, weights = np.random.default_rng(0), np.arange(1, objects + 1) ** -0.9
    items = rng.choice(objects, WARM_UP + LINES, p=weights / weights.sum()).astype(np.uint32)
    sizes, sections = rng.lognormal(8.6, 1.1, objects).astype(np.int64) + 50, rng.integers(len(SECTIONS), size=objects)
    moments = 1_800_000_000 * SECOND + np.arange(len(items)) * (SECOND // RATE)
    ttls = np.array(list(SECTIONS.values()))[sections]
    if is_nginx:
        rules = CacheRules(size, NEVER, 3600 * SECOND, 0, 0, has_manager=True, keeps_stale=True)
        moments, costs, lives = moments - moments % SECOND, -(-(sizes + 428) // 4096) * 4096, ttls + (ttls > 0)
    else:
        rules = CacheRules(size, NEVER, NEVER, 10 * SECOND, 2 * SECOND, has_manager=False, keeps_stale=False)
        costs, lives = sizes + 224, ttls
    answers = replay_warm(
        items, moments, WarmObjects(costs, lives * SECOND, 0 * lives), rules, until_full=False
    ).answers
    words = {HIT: "HIT", EXPIRED: "EXPIRED"} if is_nginx else {HIT: "hit"}
    columns = {"item": items, "time": moments, "size": sizes[items], "section": sections[items], "answer": answers}
    form = pl.col("section").replace_strict(dict(enumerate(SECTIONS))).str.split_exact("{}", 1)
    line = pl.format(
        '192.0.2.1 - - [{} +0000] "GET {} HTTP/1.1" 200 {} "-" "a browser" {}',
        pl.from_epoch("time", "ns").dt.strftime("%d/%b/%Y:%H:%M:%S"),
        pl.concat_str(form.struct[0], "item", form.struct[1]),
        "size",
        pl.col("answer").replace_strict(words, default="MISS" if is_nginx else "miss"),
    )
    pl.LazyFrame(columns).slice(WARM_UP).select(line).sink_csv(path, include_header=False, quote_style="never")
    return len(np.unique(items[WARM_UP:]))


def main() -> None:
    arguments(__doc__)
    table("Server", "URLs", "Settings", "`ingest`, s", "`advise`, s", "Ratio", "Peak of `advise`, MiB")
    with scratch() as folder:
        for objects, size in ((10_000, 16 << 20), (5_000_000, 2 << 30)):
            for server in ("nginx", "Varnish"):
                urls = write_log(log := folder / "log", objects, size, is_nginx=server == "nginx")
                ingest = min(process(TRACEKIT, "ingest", log, "-o", folder / "a.trace", "--force")[0] for _ in range(2))
                told = ["--set", "inactive=1h", "--set", "keys_zone=100m"] if server == "nginx" else []
                for settings, flags in (("given", ["--size", size, *told]), ("inferred", [])):
                    seconds, peak = process(TRACEKIT, "advise", log, *flags)
                    figures = f"{ingest:.1f}", f"{seconds:.1f}", times(seconds / ingest), f"{peak:,.0f}"
                    row(server, f"{urls:,}", settings, *figures)
        raw_files.monitor(log, LINES, 1_000_000)
        ingest = process(TRACEKIT, "ingest", log, "-o", folder / "a.trace", "--force")[0]
        seconds, peak = process(TRACEKIT, "advise", log, "--size", "64MiB")
        row("Redis", "1M keys", "given", f"{ingest:.1f}", f"{seconds:.1f}", times(seconds / ingest), f"{peak:,.0f}")


if __name__ == "__main__":
    main()
