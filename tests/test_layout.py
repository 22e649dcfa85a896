"""The shape of the source, beyond the order of its folders that import-linter checks."""

import ast
from collections import Counter
from graphlib import TopologicalSorter

from helpers import ROOT

FILES = {
    ".".join(["tracekit", *file.relative_to(ROOT).with_suffix("").parts[top == "tracekit" :]]).removesuffix(
        ".__init__"
    ): file
    for top in ("tracekit", "parsers", "reports", "synth")
    for file in (ROOT / top).rglob("*.py")
}
NODES = {module: list(ast.walk(ast.parse(file.read_text()))) for module, file in FILES.items()}


def imported_by(module):
    """Inside functions and for type checkers too."""
    package = module.split(".")[: None if FILES[module].name == "__init__.py" else -1]
    for node in NODES[module]:
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            start = package[: len(package) + 1 - node.level] if node.level else []
            base = ".".join([*start, *filter(None, [node.module])])
            yield from (name if (name := f"{base}.{alias.name}") in FILES else base for alias in node.names)


def test_no_files_import_each_other_in_a_circle():
    graph = {module: set(imported_by(module)) & FILES.keys() for module in FILES}
    assert "tracekit.parsers.scanners.lines" in graph["tracekit.parsers.io.text"]  # That one is inside a function.
    assert len(list(TopologicalSorter(graph).static_order())) == len(FILES)


def test_no_class_name_is_used_twice():
    names = Counter(node.name for nodes in NODES.values() for node in nodes if isinstance(node, ast.ClassDef))
    assert [name for name, count in names.items() if count > 1] == []


def test_no_folder_but_the_policies_is_crowded():
    counts = Counter(file.parent for file in FILES.values())
    assert [folder.name for folder, count in counts.items() if count > 20] == ["policies"]


def test_the_tests_mirror_the_layers():
    layers = {module.split(".")[1] for module in FILES if module.count(".") > 1}
    assert {layer for layer in layers if not any((ROOT / "tests" / layer).glob("test_*.py"))} == set()
