"""The same requests in an nginx format of random fields, in a random order."""

import random
import re
from dataclasses import dataclass
from datetime import UTC, datetime

from hypothesis import strategies as st

START = 1_750_000_000
AGENTS = ("curl/8.1", "Mozilla/5.0 (X11; Linux x86_64) Gecko/20100101 Firefox/130.0", "A bot 2 (+http://bot.example/)")


def _address(rng):
    return f"192.0.2.{rng.randrange(256)}"


# Fields that play no role, though each looks like one that does.
DECOYS = {
    "$remote_addr": _address,
    "$upstream_addr": lambda rng: f"10.0.0.{rng.randrange(3)}:80",
    '"$http_x_forwarded_for"': lambda rng: ", ".join(_address(rng) for _ in range(rng.randint(1, 3))),
    "$remote_user": lambda rng: rng.choice(["-", "-", "bob", "john.doe"]),
    "$request_time": lambda rng: f"{rng.random():.3f}",
    "rt=$upstream_response_time": lambda rng: f"{rng.random():.3f}",
    "$elapsed_ms": lambda rng: rng.randrange(1000),
    "$elapsed_us": lambda rng: rng.randrange(10**6),
    "$request_id": lambda rng: f"{rng.getrandbits(128):032x}",
    "$transaction": lambda rng: rng.randrange(10**9, 2 * 10**9),
    "$request_length": lambda rng: rng.randrange(190, 520),
    "$connection_requests": lambda rng: rng.randint(1, 3),
    "$remote_port": lambda rng: rng.randrange(30_000, 60_000),
    "$server_port": lambda rng: 443,
    "$ssl_protocol": lambda rng: "TLSv1.3",
    '"$http_referer"': lambda rng: rng.choice(["-", "https://elsewhere.example/page"]),
    '"$http_user_agent"': lambda rng: rng.choice(AGENTS),
    "$http_user_agent": lambda rng: rng.choice(AGENTS),
}
SEPARATORS = (" ", " ", " ", "\t", "|", " | ")
TIMES = ("[$time_local]", "$time_local", "$time_iso8601", "[$time_iso8601]", "$msec")
REQUESTS = (('"$request"',), ("$request",), ("$request_method", "$request_uri"), ("$request_method", '"$request_uri"'))


@dataclass(frozen=True)
class Log:
    format: str
    text: str
    requests: list[tuple[str, int, int]]
    """The key, the time and the size of each that is kept."""
    hits: int | None


def written(fields, separator, length, seed):
    rng, format = random.Random(seed), separator.join(fields)
    hosts = ["www.example.com", "shop.example.org"] if "$host" in format else [""]
    objects = [(rng.choice(hosts), rng.choice([f"/a{n}", f"/b/{n}.png?v=2"])) for n in range(rng.randint(1, length))]
    sizes = {each: round(10 ** rng.uniform(2, 7)) for each in objects}
    lines, kept, hits, time = [], [], 0, START
    for number in range(length):
        (host, target), time = (asked := rng.choice(objects)), time + rng.randrange(5)
        method, status = rng.choice([("GET", 200)] * 8 + [("POST", 200), ("GET", 404)]) if number else ("GET", 200)
        is_kept, word = (method, status) == ("GET", 200), rng.choice(["HIT", "MISS"])
        date = datetime.fromtimestamp(time, UTC)
        values = {
            "time_local": date.strftime("%d/%b/%Y:%H:%M:%S %z"),
            "time_iso8601": date.isoformat(),
            "msec": f"{time}.000",
            "request": f"{method} {target} HTTP/1.1",
            "request_method": method,
            "request_uri": target,
            "host": host,
            "status": status,
            "body_bytes_sent": sizes[asked] if is_kept else 153,
            "upstream_cache_status": word,
        } | {re.search(r"\$(\w+)", field)[1]: draw(rng) for field, draw in DECOYS.items()}
        lines.append(re.sub(r"\$(\w+)", lambda found, values=values: str(values[found[1]]), format) + "\n")
        kept += [(host + target, time, sizes[asked])] * is_kept
        hits += is_kept and word == "HIT"
    return Log(format, "".join(lines), kept, hits if "$upstream_cache_status" in format else None)


@st.composite
def logs(draw, lengths=(1, 3, 9, 9, 40, 200)):
    needed = [draw(st.sampled_from(TIMES)), *draw(st.sampled_from(REQUESTS)), "$status", "$body_bytes_sent"]
    optional = draw(st.lists(st.sampled_from(["$host", "$upstream_cache_status"]), unique=True))
    decoys = draw(st.lists(st.sampled_from(list(DECOYS)), max_size=6, unique=True))
    fields = draw(st.permutations(needed + optional + decoys))
    separator = draw(st.sampled_from(SEPARATORS))
    return written(fields, separator, draw(st.sampled_from(lengths)), draw(st.integers(0, 2**32)))
