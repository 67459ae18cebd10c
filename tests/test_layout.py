"""Imports run one way, and the public names are all there."""

import ast
from pathlib import Path

import continuation
import eibif

LAYERS = [
    {"errors", "progress"},
    {"model", "numerics"},
    {"results"},
    {"stepper", "simulation"},
    {"problems"},
    {"diagrams"},
    {"plot", "formats"},
    {"sweeps"},
]
LEVEL = {name: level for level, names in enumerate(LAYERS) for name in names}


def test_imports_run_one_way():
    """Only the convenience methods of results, such as `plot` and `save`, reach up, when called."""
    root = Path(continuation.__file__).parent
    for path in root.glob("*/*.py"):
        tree, own = ast.parse(path.read_text("utf-8")), path.parent.name
        for node in ast.walk(tree):
            package, _, rest = (getattr(node, "module", None) or "").partition(".")
            assert package != "eibif", path
            if package == "continuation" and (other := rest.split(".")[0]) != own:
                convenience = node not in tree.body and other in ("plot", "formats")
                assert LEVEL[other] < LEVEL[own] or convenience, (path, other)


def test_every_public_name_resolves():
    assert set(continuation.__all__) < set(eibif.__all__)
    for name in eibif.__all__:
        assert getattr(eibif, name).__name__ == name
        assert getattr(eibif, name).__doc__
