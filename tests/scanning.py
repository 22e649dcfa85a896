"""Lines in every layout, damage for them, and a way to have small inputs read as large ones."""

import json
from contextlib import ExitStack, contextmanager
from functools import partial
from unittest import mock

from helpers import ingested
from hypothesis import strategies as st

from tracekit import TracekitError
from tracekit.parsers.io import blocks
from tracekit.parsers.scanners import found, key_table

KEYS = [
    "7",
    "007",
    "0",
    "-7",
    "1e5",
    "18446744073709551615",
    "18446744073709551616",
    "a",
    "A",
    "key",
    "a" * 40,
    "a" * 41,
]
ODD = [bytes([byte]) for byte in b'"\\ \t,;:[]{}-.0159HeX*?\r\n\0\xe9'] + [
    *(word.encode() for word in ("é", '""', '\\"', "\\u00e9", "\\ud800", "null", " HIT", " HTTP/1.1", "://", "\ufeff"))
]
STAMP = "[01/May/2024:10:00:{:02} +0000]"
COMMANDS = [
    *(
        '"GET" "{}"',
        '"get" "{}"',
        '"SET" "{}" "a\\x00\\"\\\\x" "EX" "9"',
        '"MGET" "{}" "b\\n"',
        '"HSET" "h{}" "f" "12"',
    ),
    *('"PING"', '"SETEX" "{}" "5" "abc"', '"EXISTS" "{}"', '"HGET" "h{}" "f"', '"DEL" "{}"', '"GET" "\\xe9{}"'),
]
EVENTS = [
    "item_get key={}%3A status=found clsid=1 cfd=7 size={}",
    "item_get key={} status=not_found clsid=0 cfd=8 size=0",
    "item_store key={} status=stored cmd=set ttl=30 clsid=1 cfd=8 size={}",
    "deleted key={}%C3%A9 cmd=delete clsid=1 size={} cfd=7",
]
LAYOUTS = {
    "combined": ("web", "", lambda t, k, s: f'1.2.3.4 - bo {STAMP.format(t)} "GET /{k} HTTP/1.1" 200 {s} "-" "a \\"b"'),
    "common": (
        "web",
        "",
        lambda t, k, s: f'h - - {STAMP.format(t)} "GET /{k}" {(200, 304, 206)[t % 3]} {s or "-"} HIT',
    ),
    "virtual host": (
        "web",
        "",
        lambda t, k, s: f'a.b:80 ::1 - - {STAMP.format(t)} "GET {k} HTTP/2" 200 {s} "" "" MISS',
    ),
    "labelled": ("web", "", lambda t, k, s: f"{1_700_000_000 + t}.5|GET|/{k}|status=200|bytes={s}|a.example|-"),
    "squid": ("squid", "", lambda t, k, s: f"{t}.5 {t:6} ::1 TCP_HIT/200 {s} GET /{k} - NONE/- -"),
    "haproxy": (
        "haproxy",
        "",
        lambda t, k, s: f'::1:5 [01/May/2024:10:00:{t:02}.000] f b/s 0/0/1/2/3 200 {s} - - ---- 1/1 0/0 "GET /{k}"',
    ),
    "s3": (
        "s3",
        "",
        lambda t, k, s: (
            f'0f b {STAMP.format(t)} h - 1F REST.GET.{("OBJECT", "ACL")[len(k) > 20]} {k} "GET /" 200 - 5 {s} 2'
        ),
    ),
    "csv": ("csv", "time,key,size\n", lambda t, k, s: f"{t},{k},{s or ''}"),
    "quoted": (
        "csv",
        'A title\n"key";"op";"ttl";"size"\n',
        lambda t, k, s: f'"{k}"; {("get", "set")[t % 3 == 1]} ;{t};"{s}"',
    ),
    "tabs": ("csv", "url\tstatus\tbytes\tdate\n", lambda t, k, s: f"/{k}\t200\t{s}\t2024-05-01T10:00:{t:02}Z"),
    "spaces": ("csv", "time key size\n", lambda t, k, s: f"{t}.5 {k} {s}"),
    "blocks": ("csv", "device,op,offset,length\n", lambda t, k, s: f"{k},{'RW'[t % 3 == 1]},{t * 999},{s}"),
    "twitter": ("twitter", "", lambda t, k, s: f"{t},{k},{len(k)},{s},3,{('get', 'set', 'gets')[t % 3]},{t}"),
    "webcachesim": ("webcachesim", "", lambda t, k, s: f"{t} {k} {s}"),
    "cloudfront": (
        "w3c",
        "#Version: 1.0\n#Fields: date time cs-method cs(Host) cs-uri-stem cs-uri-query sc-status sc-bytes "
        "x-edge-result-type\n",
        lambda t, k, s: f"2024-05-01\t10:00:{t:02}\tGET\ta.example\t/{k}\t{('-', 'v=1')[t % 2]}\t200\t{s or '-'}\tHit",
    ),
    "iis": (
        "w3c",
        "#Fields: date time cs-method cs-uri-stem cs(User-Agent) sc-status sc-bytes\n",
        lambda t, k, s: (
            f'2024-05-01 10:00:{t:02} GET /{k} "a b" 200 {s}'
            + ("\n#Fields: date time cs-method cs(User-Agent) cs-uri-stem sc-status sc-bytes" if s == 1234 else "")
        ),
    ),
    "monitor": (
        "redis",
        "OK\n",
        lambda t, k, s: (
            f"{1_700_000_000 + t}.0{s % 999} [{t % 3 // 2} {('lua', '[::1]:5', 'a:1')[t % 7 % 3]}] "
            + COMMANDS[(t + s) % len(COMMANDS)].format(k)
        ),
    ),
    "watch": (
        "memcached",
        "OK\n",
        lambda t, k, s: f"ts={1_700_000_000 + t}.{s % 999} gid={t} type=" + EVENTS[t % len(EVENTS)].format(k, s),
    ),
    "ibm": ("ibm", "", lambda t, k, s: f"{t} REST.{('GET', 'PUT')[t % 3 == 1]}.OBJECT {k} {s}" + " 0 9" * (t % 2)),
    "msr": (
        "msr",
        "",
        lambda t, k, s: f"{10**17 + t},hm,{t % 2},{('Read', 'Write')[t % 3 == 1]},{t * 999},{s % 9999},7",
    ),
    "logfmt": ("pairs", "", lambda t, k, s: f'time={t}.5 key="{k}" note=[a b]' + (f" size={s}" if s else "")),
    "ltsv": (
        "pairs",
        "",
        lambda t, k, s: f"time:[01/May/2024:10:00:{t:02} +0000]\treq:GET /{k} HTTP/1.1\tstatus:200\tsize:{s}",
    ),
    "lines": ("lines", "", lambda t, k, s: k),
    "json": (
        "jsonl",
        "",
        lambda t, k, s: json.dumps({"time": t + 0.5, "key": int(k) if k == "7" else k, "size": s or None}),
    ),
    "nested": (
        "jsonl",
        "",
        lambda t, k, s: json.dumps(
            {"request": f"GET /{k} HTTP/1.1", "x": [1.5, {}, [True], "\té"], "response": {"status": 200, "bytes": s}},
            separators=(",", ":"),
        ),
    ),
}


def in_docker(line, t, stream="stdout"):
    """Docker's own escapes. Some lines come in two pieces, with a line of the other stream between them."""
    other = "stderr" if stream == "stdout" else "stdout"
    pieces = (
        [(line[:9], stream), ("Starting\n" if other == "stderr" else "\n", other), (line[9:] + "\n", stream)]
        if t % 20 == 4
        else [(line + "\n", stream)]
    )
    objects = ({"log": text, "stream": name, "time": f"2024-05-01T10:00:{t:02}.5Z"} for text, name in pieces)
    return "\n".join(json.dumps(each, separators=(",", ":")).replace("/", "\\u002f", 1) for each in objects)


def in_kubernetes(line, t):
    pieces = [("P", line[:9]), ("F", line[9:])] if t % 20 == 4 else [("F", line)]
    return "\n".join(f"2024-05-01T10:00:{t:02}.25Z stdout {tag} {text}" for tag, text in pieces)


def wrapped(layout, envelope):
    name, _, line = LAYOUTS[layout]
    return name, "", lambda t, k, s: envelope(line(t, k, s), t)


LAYOUTS |= {
    "docker": wrapped("combined", in_docker),
    "docker's standard error": wrapped("nested", partial(in_docker, stream="stderr")),
    "kubernetes": wrapped("common", in_kubernetes),
    "kubernetes' time": wrapped("nested", in_kubernetes),
    "syslog": wrapped("haproxy", lambda line, t: f"May  1 10:00:{t:02} web1 haproxy[7]: {line}"),
    "two envelopes": wrapped("json", lambda line, t: in_docker(f"[pod/a/b] {line}", t)),
}
records = st.lists(
    st.tuples(st.integers(0, 59), st.sampled_from(KEYS), st.sampled_from([0, 5, 1234, 10**12])), min_size=6, max_size=20
)
edits = st.lists(st.tuples(st.floats(0.3, 1), st.integers(0, 2), st.sampled_from([b"", *ODD])), max_size=4)


def mutated(content, changes):
    for share, removed, added in changes:
        at = int(share * len(content))
        content = content[:at] + added + content[at + removed :]
    return content


@contextmanager
def compiled(*, collide=False, rows=1 << 18, scans=True):
    """Yields how many lines of each block the scanner read. Unless it `scans`, all go to the general reader."""
    sure, real_hash, real_take = [], key_table._hash, found.Found.take

    def colliding(keys, seed):
        real_hash(keys, seed)
        keys.tags[:] &= 1

    def take(self, block, scanned, *rest):
        taken = scans and real_take(self, block, scanned, *rest)
        sure.append(len(scanned.places) * taken)
        return taken

    with ExitStack() as patches:
        for owner, name, value in (
            (blocks, "LARGE", 0),
            (found, "ROWS", rows),
            (found.Found, "take", take),
            (key_table, "_hash", colliding if collide else real_hash),
        ):
            patches.enter_context(mock.patch.object(owner, name, value))
        yield sure


def outcome(content, **options):
    try:
        rows, metadata = ingested(content, max_bad="100%", **options)
    except TracekitError as error:
        return str(error).split("input")[-1]
    places = [line.split("input")[-1] for line in metadata["lines"].pop("first_malformed")]
    same = ("digest", "lines", "size_kinds", "ticks_per_second", "logged_hits", "writes")
    return rows.rows(), places, len(metadata["notices"]), [metadata[name] for name in same]
