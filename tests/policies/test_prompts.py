"""Sizing an LLM server's prefix cache."""

import json
from pathlib import Path

import numpy as np
import pytest
from helpers import run
from models.more_baselines import prefix_lru

import tracekit
from tracekit.engine.workloads import StoredWorkload
from tracekit.store.traces import open_stored

WORTH = {"block_tokens": 16, "token_bytes": "128KiB"}


@pytest.fixture
def prompts(in_empty_folder):
    rng = np.random.default_rng(0)
    made = [[0, *range(100 * chat + 1, 100 * chat + turns)] for chat, turns in rng.integers(1, 20, (300, 2)).tolist()]
    lines = (json.dumps({"timestamp": n, "hash_ids": blocks}) + "\n" for n, blocks in enumerate(made))
    Path("chat.jsonl").write_text("".join(lines))
    return made


def test_from_the_raw_log_and_the_stored_trace(prompts):
    trace = tracekit.ingest("chat.jsonl", "chat.trace")
    expected = [sum(prefix_lru(prompts, size)) for size in (5, 40, 150)]
    for source, options in (("chat.jsonl", {}), (trace, {}), (trace, {"ttl": "1d"})):
        table = tracekit.replay(source, policies="prefix-lru", sizes="5,40,150", **options).table
        assert table["hits"].to_list() == expected
    opens = [place == 0 for prompt in prompts for place in range(len(prompt))]
    assert StoredWorkload(open_stored(trace.path), batch_size=64).prompt_starts(100, 300).tolist() == opens[100:400]


def test_sizes_in_tokens_and_bytes_are_whole_blocks(prompts):
    results = tracekit.replay("chat.jsonl", policies="prefix-lru,lru", sizes="170tokens,1ktokens,0.25GiB", **WORTH)
    sizes = results.table.filter(policy="lru").select("cache_size", "cache_tokens", "cache_bytes").rows()
    assert sizes == [(10, 160, 20 << 20), (62, 992, 124 << 20), (128, 2048, 256 << 20)]
    text = tracekit.report(results, "a.md").read_text()
    for words in ("300 prompts of", "of the prompt blocks with 10 blocks (160 tokens, 20 MiB)", "Blocks reused (%)"):
        assert words in text
    assert "Only prefix-lru knows" in text
    assert "--block-tokens 16 --token-bytes 128KiB" in text


def test_size_takes_prefix_lru_and_speaks_of_tokens(prompts):
    flags = ["chat.jsonl", "--target", "60%", "--block-tokens", 16, "--token-bytes", "128KiB"]
    (found,) = json.loads(run("size", *flags, "--json").stdout)
    size, blocks = found["cache_size"], sum(map(len, prompts))
    assert (found["policy"], found["cache_bytes"]) == ("prefix-lru", size << 21)
    assert sum(prefix_lru(prompts, found["short_size"])) < 0.6 * blocks <= sum(prefix_lru(prompts, size))
    shown = " ".join(run("size", *flags, "--report", "a.pdf").stdout.split())
    assert f"prefix-lru needs {size} blocks ({16 * size} tokens, {2 * size} MiB)" in shown


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"sizes": "1GiB"}, "--block-tokens and --token-bytes"),
        ({"sizes": "9tokens"}, "needs --block-tokens"),
        ({"sizes": "9tokens", "block_tokens": 16}, "no whole block"),
        ({"token_bytes": 9}, "needs --block-tokens"),
        ({"block_tokens": 0}, "from 1 up"),
    ],
)
def test_sizes_that_cannot_become_blocks(prompts, options, message):
    with pytest.raises(tracekit.TracekitError, match=message):
        tracekit.replay("chat.jsonl", policies="prefix-lru", **options)


def test_a_trace_without_prompts_has_no_blocks(zipf_trace):
    with pytest.raises(tracekit.TracekitError, match="has no prompts"):
        tracekit.replay(zipf_trace, policies="lru", sizes="1GiB", **WORTH)
    with pytest.raises(tracekit.TracekitError, match="needs prompts"):
        tracekit.regret(items=9, cache_size=2, policies="prefix-lru")
