"""Writes (time, key, size) requests in each format, as its producers do."""

import bz2
import csv
import gzip
import io
import json
import lzma
import struct
import sys
import zipfile
from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import UTC, datetime
from urllib.parse import quote

import lz4.frame
import polars as pl
from hypothesis import strategies as st

if sys.version_info >= (3, 14):
    from compression import zstd
else:
    from backports import zstd

_PRINTABLE = st.characters(exclude_categories=["C", "Z"])
_WORDS = st.text(_PRINTABLE, min_size=1, max_size=8).filter(lambda key: key != "*")
_PATHS = _WORDS.map(lambda key: "/" + key.replace("\\", "\\\\").replace('"', '\\"'))
_ANY_TEXT = st.text(_PRINTABLE | st.sampled_from(' ,;"\n\t'), min_size=1, max_size=8)


@dataclass(frozen=True)
class Writer:
    write: Callable[[list[tuple[int, str, int]]], bytes]
    keys: st.SearchStrategy[str]
    columns: tuple[str, ...] = ("key", "time", "size")
    bad_line: bytes | None = b"?? ??\n"
    options: dict = field(default_factory=dict)
    """What it needs to be told apart."""
    states_zero: bool = True
    """False where a size of 0 says that the record does not give one."""
    key_prefix: str = ""


def _lines(line, header=""):
    return lambda requests: (header + "".join(line(*request) + "\n" for request in requests)).encode()


def _stamp(time, layout):
    return datetime.fromtimestamp(time, UTC).strftime(layout)


def _csv(requests):
    text = io.StringIO()
    csv.writer(text, quoting=csv.QUOTE_NONNUMERIC, lineterminator="\n").writerows([("time", "key", "size"), *requests])
    return text.getvalue().encode()


def _parquet(requests):
    data = io.BytesIO()
    pl.DataFrame(requests, ["time", "key", "size"], orient="row").write_parquet(data)
    return data.getvalue()


def web_line(time, key, size, method="GET", status=200):
    stamp = _stamp(time, "%d/%b/%Y:%H:%M:%S %z")
    return f'10.0.0.1 - - [{stamp}] "{method} {key} HTTP/1.1" {status} {size} "-" "Agent/1"'


def _iso(time):
    return _stamp(time, "%Y-%m-%dT%H:%M:%SZ")


def _http(line, keys=_PATHS, header="", **more):
    return Writer(_lines(line, header), keys, states_zero=False, **more)


def _block(line, prefix):
    return Writer(_lines(line), st.integers(0, 2**40).map(str), ("key", "time"), key_prefix=prefix)


def redis_line(time, *words, database=0):
    def escaped(byte):
        return "\\" + chr(byte) if byte in b'\\"' else chr(byte) if 32 <= byte < 127 else f"\\x{byte:02x}"

    quoted = ('"' + "".join(map(escaped, word if isinstance(word, bytes) else word.encode())) + '"' for word in words)
    return f"{time:.6f} [{database} 10.0.0.1:5] {' '.join(quoted)}"


def lcs_header(version):
    return struct.pack("<QQ", 0x123456789ABCDEF0, version).ljust(8192, b"\0")


_PLAIN_PATHS = st.text("abcAB019/._-?=&%", max_size=8).map("/".__add__)
_LOG = "%d/%b/%Y:%H:%M:%S"
WRITERS = {
    "web": _http(web_line),
    "haproxy": _http(
        lambda time, key, size: (
            f'1.2.3.4:5 [{_stamp(time, _LOG)}.000] f b/s 0/0/1/2/3 200 {size} - - -- 1/1 0/0 "GET {key} HTTP/1.1"'
        ),
        _PLAIN_PATHS,
    ),
    "alb": _http(
        lambda time, key, size: (
            f'h2 {_iso(time)} app/a 1.2.3.4:5 - 0.1 0.1 0.1 200 200 9 {size} "GET {key} HTTP/2.0" "x"'
        )
    ),
    "s3": _http(
        lambda time, key, size: (
            f'0f - [{_stamp(time, _LOG)} +0000] h - 1F REST.GET.OBJECT {key} "GET /k" 200 - - {size or "-"} 2 1'
        )
    ),
    "envoy": _http(
        lambda time, key, size: f'[{_iso(time)}] "GET {key} HTTP/2" 200 - 0 {size} 5 4 "-" "x" "id" "-" "tcp://a"'
    ),
    "bunny": _http(lambda time, key, size: f"MISS|200|{time}|{size}|7|1.2.3.4|-|{key}|DE|x", _PLAIN_PATHS),
    "redis": Writer(_lines(lambda time, key, size: redis_line(time, "GET", key)), _ANY_TEXT, ("key", "time")),
    "memcached": Writer(
        _lines(lambda time, key, size: f"ts={time}.0 gid=1 type=item_get key={quote(key)} status=found size={size}"),
        _ANY_TEXT,
    ),
    "msr": _block(lambda time, key, size: f"{time},hm,1,Read,{int(key) * 4096},512,9", "hm:1:"),
    "spc": _block(lambda time, key, size: f"3,{int(key) * 8},4096,R,{time}.000", "3:"),
    "alibaba": _block(lambda time, key, size: f"3,R,{int(key) * 4096},4096,{time}", "3:"),
    "pairs": Writer(_lines(lambda time, key, size: f'ts={time} note="key=no" key="{key}" size={size}'), _PLAIN_PATHS),
    "keys64": Writer(
        lambda requests: b"".join(struct.pack(">q", int(key)) for _, key, _ in requests),
        st.integers(-(2**63), 2**63 - 1).map(str),
        ("key",),
        None,
        {"format": "keys64"},
    ),
    "w3c": Writer(
        _lines(
            lambda time, key, size: f"{_stamp(time, '%Y-%m-%d %H:%M:%S')} GET {key} - 200 {size}",
            "#Version: 1.0\n#Fields: date time cs-method cs-uri-stem cs-uri-query sc-status sc-bytes\n",
        ),
        _PATHS,
        states_zero=False,
    ),
    "squid": Writer(
        _lines(lambda time, key, size: f"{time}.000     12 10.0.0.1 TCP_MISS/200 {size} GET {key} - NONE/- -"),
        _PATHS,
        states_zero=False,
    ),
    "ibm": Writer(_lines(lambda time, key, size: f"{time} REST.GET.OBJECT {key} {size} 0 {size - 1}"), _WORDS),
    "csv": Writer(_csv, _ANY_TEXT, bad_line=b'1,"unclosed,3\n'),
    "jsonl": Writer(
        _lines(lambda time, key, size: json.dumps({"ts": time, "Key": key, "size": size})),
        _ANY_TEXT,
        bad_line=b'{"Key": "a", "ts\n',
    ),
    "parquet": Writer(_parquet, _ANY_TEXT, bad_line=None),
    "lines": Writer(_lines(lambda time, key, size: key), _WORDS, ("key",), b"\x00\x01\n"),
    "webcachesim": Writer(_lines(lambda time, key, size: f"{time} {key} {size}"), _WORDS),
    "twitter": Writer(_lines(lambda time, key, size: f"{time},{key},0,{size},7,get,0"), _WORDS, states_zero=False),
    "arc": Writer(
        lambda requests: "".join(f"{key} 1 0 {n}\n" for n, (_, key, _) in enumerate(requests)).encode(),
        st.integers(0, 2**64).map(str),
        ("key",),
    ),
    "oracle-general": Writer(
        lambda requests: b"".join(struct.pack("<IQIq", time, int(key), size, -1) for time, key, size in requests),
        st.integers(0, 2**64 - 1).map(str),
        bad_line=None,
        options={"format": "oracle-general"},
    ),
    "cache2k": Writer(
        lambda requests: b"".join(struct.pack(">i", int(key)) for _, key, _ in requests),
        st.integers(-(2**31), 2**31 - 1).map(str),
        ("key",),
        None,
        {"format": "cache2k"},
    ),
    "zeek": Writer(
        _lines(
            lambda time, key, size: f"{time}.000000\t10.0.0.1\t{key}\t{size}",
            "#path\tx\n#fields\tts\tid.orig_h\tkey\tsize\n",
        ),
        _PLAIN_PATHS,
    ),
    "disksim": _block(lambda time, key, size: f"{time} 3 {int(key) * 8} 8 1", "3:"),
    "movielens": Writer(
        _lines(lambda time, key, size: f"7::{key}::4.5::{time}"), st.integers(0, 10**9).map(str), ("key", "time")
    ),
    "vscsi": Writer(
        lambda requests: b"".join(
            struct.pack("<IIIHHQQ", 7, 4096, 1, 0x28, 256, int(key) * 8, time) for time, key, _ in requests
        ),
        st.integers(0, 2**40).map(str),
        ("key", "time"),
        None,
    ),
    "lcs": Writer(
        lambda requests: (
            lcs_header(3)
            + b"".join(struct.pack("<IQqIIq", time, int(key), size, 1, 0, -1) for time, key, size in requests)
        ),
        st.integers(0, 2**64 - 1).map(str),
        bad_line=None,
    ),
    "pattern": Writer(
        _lines(lambda time, key, size: f"at {time} fetched <{key}> of {size}"),
        _WORDS,
        options={"pattern": r"^at (?P<time>\d+) fetched <(?P<key>.*)> of (?P<size>\d+)$"},
    ),
}
SAMPLE = [(1_600_000_000 + n, str(n * n % 17 + 100), n * 10 + 1) for n in range(60)]


def zipped(files):
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return data.getvalue()


def _in_two(compress):
    return lambda data: compress(data[: len(data) // 3]) + compress(data[len(data) // 3 :])


def _long_window(data):
    packer = zstd.ZstdCompressor(options={zstd.CompressionParameter.window_log: 29})
    return packer.compress(data) + packer.flush()


_CODECS = {
    "gzip": gzip.compress,
    "bz2": bz2.compress,
    "xz": lzma.compress,
    "zstd": zstd.compress,
    "lz4": lz4.frame.compress,
}
COMPRESSORS = {
    **_CODECS,
    **{f"two {name} members": _in_two(compress) for name, compress in _CODECS.items()},
    "zstd with a long window": _long_window,
    "zip": lambda data: zipped({"inside": data}),
    "zstd after a skippable frame": lambda data: b"\x50\x2a\x4d\x18\x01\0\0\0!" + zstd.compress(data),
}
