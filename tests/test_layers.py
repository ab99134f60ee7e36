"""Imports point one way, run in no circle, and stand where a reader sees them."""

import ast
from graphlib import TopologicalSorter
from importlib.util import resolve_name
from pathlib import Path

import pytest

import leofast

# From the top down. Packages of one layer do not import each other, and the `_` modules lie below all.
LAYERS = [
    {"__main__"},
    {"cli"},
    {"paper"},
    {"studies"},
    {"reports", "scenario"},
    {"readers", "reference"},
    {"planning"},
    {"radio"},
    {"orbits"},
]
STUB_ONLY = "leofast._core._baseline"  # Its stub has types that the extension module lacks.


def sources():
    """Return the text of each module but the package's own, which only lists what is public."""
    root = Path(leofast.__file__).parent
    texts = {
        ".".join(path.relative_to(root.parent).with_suffix("").parts): path.read_text(encoding="utf-8")
        for path in root.rglob("*.py")
    }
    return {name: text for name, text in texts.items() if name != "leofast.__init__"}


def imports(node, package, hidden=False):
    """Yield what is imported as a dotted name, and whether from within a function or under TYPE_CHECKING."""
    match node:
        case ast.Import(names):
            yield from ((alias.name, hidden) for alias in names)
        case ast.ImportFrom(module, names, level):
            origin = resolve_name("." * level + (module or ""), package)
            yield from ((f"{origin}.{alias.name}", hidden) for alias in names)
        case ast.Call(ast.Attribute(attr="import_module") | ast.Name("import_module"), [ast.Constant(name), *_]):
            yield resolve_name(name, package), False  # The one way to load a heavy module of ours late.
        case ast.FunctionDef():
            hidden = True
        case ast.If(test) if "TYPE_CHECKING" in ast.unparse(test):
            hidden = True
    for child in ast.iter_child_nodes(node):
        yield from imports(child, package, hidden)


def depth(part):
    if part.startswith("_") and part != "__main__":
        return len(LAYERS)
    return [part in layer for layer in LAYERS].index(True)


def faults(texts):
    graph = {name.removesuffix(".__init__"): set() for name in texts}
    for name, text in texts.items():
        module, own = name.removesuffix(".__init__"), name.split(".")[1]
        for target, hidden in imports(ast.parse(text), name.rpartition(".")[0]):
            top, part, *_ = *target.split("."), None
            if top != "leofast" or target.startswith(STUB_ONLY):
                continue
            if hidden:
                yield f"{module} hides its import of {target}"
            if not any(known.split(".")[1] == part for known in graph):
                yield f"{module} imports the whole package"
            elif part != own and depth(part) <= depth(own) and depth(part) < len(LAYERS):
                yield f"{module} imports {target}, which is not below it"
            origin = target if target in graph else target.rpartition(".")[0]
            if origin in graph and origin != module:
                graph[module].add(origin)
    try:
        TopologicalSorter(graph).prepare()
    except ValueError as circle:
        yield f"a circle: {' < '.join(circle.args[1])}"


def test_the_package_keeps_its_layers():
    assert list(faults(sources())) == []


@pytest.mark.parametrize(
    ("text", "fault"),
    [
        ("from leofast.studies import runs", "not below"),
        ("from ..scenario.world import World", "not below"),
        ("import importlib\ndef late(): importlib.import_module('leofast.studies.runs')", "not below"),
        ("def late():\n    from leofast.radio import channel", "hides"),
        ("if TYPE_CHECKING:\n    import leofast.radio.channel", "hides"),
        ("from leofast import Scenario", "whole package"),
        ("from leofast.reports.other import name", "circle"),
    ],
)
def test_each_kind_of_fault_is_found(text, fault):
    texts = dict.fromkeys(["leofast.studies.runs", "leofast.scenario.world", "leofast.radio.channel"], "")
    texts["leofast.reports.other"] = "from leofast.reports import new"
    (found,) = faults(texts | {"leofast.reports.new": text})
    assert fault in found
