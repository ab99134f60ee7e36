"""Imports point one way, run in no circle, and stand where a reader sees them."""

import ast
from graphlib import TopologicalSorter
from importlib.util import resolve_name
from pathlib import Path

import pytest

import leofast
from leofast._moved import _MOVED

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
# The same within a folder. Its modules and subfolders are all listed, and its own __init__.py lies above them.
INNER_LAYERS = {
    "planning": [{"scheduler", "capacity"}, {"planner"}, {"algorithms", "lookahead", "saving"}, {"scoring"}, {"model"}],
    "scenario": [{"advice", "scenario"}, {"presets", "simulation"}, {"configuration"}],
    "studies": [{"monte_carlo"}, {"runs", "resuming"}, {"own_functions", "parallel"}],
}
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


def depth(part, layers):
    if part == "__init__":
        return -1
    if part.startswith("_") and part != "__main__":
        return len(layers)
    return [part in layer for layer in layers].index(True)


def may_import(importer, imported, layers=LAYERS):
    """Judge two dotted names, split into their parts, by the first parts in which they differ."""
    own, other = importer[0], imported[0]
    if own != other:
        return depth(other, layers) > depth(own, layers) or depth(other, layers) == len(layers)
    if layers is not LAYERS or own not in INNER_LAYERS:
        return True
    return may_import(importer[1:], imported[1:] or ["__init__"], INNER_LAYERS[own])


def faults(texts):
    graph = {name.removesuffix(".__init__"): set() for name in texts}
    for name, text in texts.items():
        module = name.removesuffix(".__init__")
        for target, hidden in imports(ast.parse(text), name.rpartition(".")[0]):
            top, part, *_ = *target.split("."), None
            if top != "leofast" or target.startswith(STUB_ONLY):
                continue
            if hidden:
                yield f"{module} hides its import of {target}"
            origin = target if target in graph else target.rpartition(".")[0]
            if not any(known.split(".")[1] == part for known in graph):
                yield f"{module} imports the whole package"
            elif not may_import(name.split(".")[1:], origin.split(".")[1:]):
                yield f"{module} imports {target}, which is not below it"
            if origin in _MOVED:
                yield f"{module} imports {origin}, which is only kept for old pickles"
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
        ("from ..scenario.simulation.world import World", "not below"),
        ("import importlib\ndef late(): importlib.import_module('leofast.studies.runs')", "not below"),
        ("def late():\n    from leofast.radio import channel", "hides"),
        ("if TYPE_CHECKING:\n    import leofast.radio.channel", "hides"),
        ("from leofast import Scenario", "whole package"),
        ("from leofast.reports.other import name", "circle"),
        ("from leofast.planning.plan import Plan", "old pickles"),
    ],
)
def test_each_kind_of_fault_is_found(text, fault):
    texts = dict.fromkeys(["leofast.studies.runs", "leofast.scenario.simulation.world", "leofast.radio.channel"], "")
    texts["leofast.planning.model.plan"] = ""
    texts["leofast.reports.other"] = "from leofast.reports import new"
    (found,) = faults(texts | {"leofast.reports.new": text})
    assert fault in found


@pytest.mark.parametrize(
    ("importer", "imported", "allowed"),
    [
        ("planning.scoring.metrics", "planning.model.frame", True),
        ("planning.model.frame", "planning.model.plan", True),
        ("planning.model.frame", "planning.scoring.metrics", False),
        ("planning.saving.archive", "planning.lookahead.horizon", False),
        ("planning.algorithms.shedding", "planning", False),
        ("scenario.configuration.settings", "scenario.simulation.world", False),
        ("studies.parallel.cluster", "studies.runs", False),
    ],
)
def test_subfolders_are_ordered_too(importer, imported, allowed):
    texts = {f"leofast.{imported}": "", f"leofast.{importer}": f"from leofast.{imported} import name"}
    assert ["not below" in fault for fault in faults(texts)] == [True] * (not allowed)


def test_no_module_takes_a_name_that_old_pickles_use():
    modules = {name.removesuffix(".__init__") for name in sources()}
    assert not modules & _MOVED.keys() and set(_MOVED.values()) <= modules
