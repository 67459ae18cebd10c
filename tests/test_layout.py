"""Imports run one way, and the public names are all there and documented."""

import ast
import graphlib
import inspect
from pathlib import Path

import pytest

import continuation
import eibif

ROOT = Path(continuation.__file__).parent
LAYERS = [
    {"cores", "errors", "generic", "interrupts", "typesetting", "values"},
    {"budget", "entry", "progress", "tolerances"},
    {"expressions"},
    {"compiler"},
    {"model"},
    {"numerics"},
    {"records"},
    {"stepper", "simulation"},
    {"problems"},
    {"attractors"},
    {"survey"},
    {"curves"},
    {"regions"},
    {"search"},
    {"results"},
    {"plot", "formats"},
    {"calls"},
    {"sweeps"},
]
LEVEL = {name: level for level, names in enumerate(LAYERS) for name in names}


def imports(source, package):
    """Each module that the source may import, and whether it does so only inside a function."""
    tree = ast.parse(source)
    functions = [node for node in ast.walk(tree) if isinstance(node, ast.FunctionDef)]
    late = {node for function in functions for node in ast.walk(function)}
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from ((alias.name, node in late) for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            base = (
                package.split(".")[: len(package.split(".")) + 1 - node.level] if node.level else []
            )
            module = ".".join([*base, *filter(None, [node.module])])
            yield from ((f"{module}.{alias.name}", node in late) for alias in node.names)


def faults(source, package):
    """The imports that a file in this package of the engine must not have."""
    own = package.split(".")[1]
    for module, late in imports(source, package):
        top, other, *_ = [*module.split("."), ""]
        if top == "eibif":
            yield module
        is_exempt = top != "continuation" or other == own or (late and own == "results")
        if not is_exempt and LEVEL.get(other, len(LAYERS)) >= LEVEL[own]:
            yield module


def modules():
    for path in sorted(ROOT.rglob("*.py")):
        if path != ROOT / "__init__.py":
            yield (
                ".".join(path.relative_to(ROOT.parent).with_suffix("").parts),
                path.read_text("utf-8"),
            )


@pytest.mark.parametrize(
    "line",
    [
        "import eibif",
        "import numpy, continuation.search.line as line",
        "import continuation",
        "from continuation import search",
        "from continuation import diagram",
        "from ..search import line",
        "def f():\n    from continuation.plot.style import axes",
    ],
)
def test_every_form_of_import_is_seen(line):
    assert list(faults(line, "continuation.stepper"))


def test_imports_run_down_the_layers():
    """Only results reach up, from methods such as `plot` and `save`, when those are called."""
    for name, source in modules():
        package = name.rpartition(".")[0] if name.count(".") > 1 else name
        assert list(faults(source, package)) == [], name


def test_there_is_no_import_circle():
    sources, graph = dict(modules()), {}
    for name, source in sources.items():
        found = imports(source, name.rpartition(".")[0])
        early = [module for module, late in found if not (late and ".results." in name)]
        graph[name] = {m for module in early for m in (module, module.rpartition(".")[0])} & {
            *sources
        }
    assert len(list(graphlib.TopologicalSorter(graph).static_order())) == len(sources)


def test_every_public_name_resolves_and_is_documented():
    assert set(continuation.__all__) < set(eibif.__all__)
    for name in eibif.__all__:
        public = getattr(eibif, name)
        assert public.__name__ == name and public.__doc__
        if inspect.isfunction(public):
            assert "Raises:" in public.__doc__, name
        for member, value in vars(public).items():
            if not member.startswith("_") and (
                inspect.isfunction(value) or type(value) is property
            ):
                assert value.__doc__, (name, member)
