import json
from pathlib import Path

import pytest
from helpers import ROOT, run

import tracekit

EXAMPLES = ROOT / "docs" / "examples"
HEAD = "from tracekit.plugin import *\n"


def plugin(source, name="mine.py"):
    Path(name).write_text(HEAD + source)
    return name


def simple(name, body):
    return f"@policy({name!r})\nclass Mine:\n  def __init__(self, setup): pass\n  def request(self, item): {body}\n"


def test_the_examples_run_beside_the_built_in_policies(zipf_trace):
    table = tracekit.replay(
        zipf_trace, policies="lru,two-segments:protected=0,two-segments", sizes=20, plugins=[EXAMPLES / "segmented.py"]
    ).table
    assert table["hits"][0] == table["hits"][1] < table["hits"][2]
    trace = tracekit.make_trace(list("abacab"), "a.trace")
    table = tracekit.replay(trace, sizes=2, plugins=[EXAMPLES / "flushing.py"]).table
    assert table.filter(policy="flush-when-full")["hits"].item() == 1
    assert "lfu-lite" in table["policy"]
    table = tracekit.regret(
        items=50,
        cache_size=5,
        requests=2000,
        policies="two-segments,flush-when-full",
        plugins=sorted(EXAMPLES.glob("*.py")),
    ).table
    segmented, flushing = table.filter(t=2000)["regret"]
    assert 0 < segmented < flushing


@pytest.mark.parametrize(
    ("source", "message"),
    [
        (simple("all", "return False"), "'all' in mine.py is taken"),
        (simple("x", "return False") + simple("x", "return True").replace("Mine", "Other"), "taken"),
        (simple("a:b", "return False"), "letters, digits and hyphens"),
        ("", "declares no policy"),
        ("def (", "SyntaxError"),
        ("1 / 0", r"ZeroDivisionError.*mine.py, line 2"),
    ],
)
def test_a_plugin_that_cannot_load(zipf_trace, source, message):
    with pytest.raises(tracekit.TracekitError, match=message):
        tracekit.replay(zipf_trace, plugins=[plugin(source)])


@pytest.mark.parametrize("name", ["slru", "nginx", "genie", "servers"])
def test_a_plugin_hides_a_built_in_of_its_name(zipf_trace, caplog, name):
    mine = {"policies": [name], "plugins": [plugin(simple(name, "return True"))]}
    results = tracekit.replay(zipf_trace, sizes=5, **mine)
    assert results.table.select("hits", "plugin").row(0) == (5000, "mine.py")
    assert f"{name} is the plug-in in mine.py, which hides the built-in" in caplog.text
    assert f"{name} is the plug-in in mine.py." in tracekit.report(results, "a.md").read_text()
    assert tracekit.regret(items=9, cache_size=2, requests=99, **mine).table["regret"][-1] < 0


def test_a_checkpoint_of_a_built_in_is_not_taken_for_the_plugins(zipf_trace):
    common = {"policies": "slru,x", "sizes": 5, "output": "a.results", "force": True}
    broken = plugin(simple("x", "raise ValueError"), "broken.py")
    built_in = tracekit.replay(zipf_trace, plugins=[broken], **common).table
    assert list(Path(".a.results.partial/kept").iterdir())
    mine = tracekit.replay(zipf_trace, plugins=[broken, plugin(simple("slru", "return True"))], **common).table
    assert (built_in["plugin"].item(), mine["hits"].item()) == (None, 5000)


def test_a_plugin_lasts_for_one_call(zipf_trace):
    for answer, hits in ((True, 5000), (False, 0)):
        assert (
            tracekit.replay(zipf_trace, policies="x", sizes=1, plugins=[plugin(simple("x", f"return {answer}"))])
            .table["hits"]
            .item()
            == hits
        )
    assert "x" not in tracekit.list_policies()["name"]


@pytest.mark.parametrize(
    ("source", "message"),
    [
        (simple("x", "pass"), "must return True or False"),
        (simple("x", "raise SystemExit"), "SystemExit"),
        ("@kernel\ndef f(s, r, h): h[len(h)] = True\n@policy('x')\ndef x(setup): return Cache(f, 0)", "IndexError"),
    ],
)
def test_a_faulty_plugin_fails_alone(zipf_trace, source, message):
    results = tracekit.replay(zipf_trace, policies="x,lru", sizes=5, plugins=[plugin(source)])
    assert results.table["policy"].to_list() == ["lru"]
    assert message in results.failures[0]


def test_a_failure_is_named_everywhere_and_the_status_is_1(zipf_trace):
    file = plugin(simple("broken", "print('chatter'); raise ValueError('no *luck*')"))
    common = ["--policies", "broken,lru", "--plugin", file, "--json"]
    done = run("replay", zipf_trace.path, *common, "-o", "a.results", "--report", "a.md", status=1)
    assert {row["policy"] for row in json.loads(done.stdout)} == {"lru"}
    assert "broken on zipf failed in 5 simulations: ValueError: no *luck* (mine.py, line 5)" in done.stderr
    assert "broken on zipf failed" in Path("a.md").read_text()
    assert tracekit.open_results("a.results").failures
    assert "broken failed" in run("regret", "--items", 9, "--cache-size", 2, "--requests", 9, *common, status=1).stderr
    assert (
        "failed"
        in run(
            "replay", zipf_trace.path, "--policies", "broken", "--plugin", file, "--report", "b.pdf", status=1
        ).stdout
    )


def test_a_plugin_is_not_taken_for_a_built_in_by_its_words(zipf_trace):
    names = ("refresh", "window", "mu_c")
    source = simple("pfoo-l", "return item < 9").replace(
        "')", f"', parameters=[Parameter(name, 5) for name in {names}])"
    )
    options = {"policies": "pfoo-l,fifo", "plugins": [plugin(source)]}
    all_results = [
        tracekit.replay(zipf_trace, sizes=5, **options),
        tracekit.size(zipf_trace, target="1%", **options),
        tracekit.regret(items=20, cache_size=2, requests=50, runs=2, **options),
    ]
    text = tracekit.report(all_results, "a.md").read_text()
    assert text.count("pfoo-l is the plug-in in mine.py") >= 3
    assert [words for words in ("bandit", "cut-off", "refresh", "window", "was told", "bound") if words in text] == []
    assert all_results[0].table.select("refresh", "window").row(0) == (5, 5)
