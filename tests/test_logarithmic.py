"""Ranges of many decades."""

import json

import numpy as np
import pytest

import eibif
from eibif import InputError, Model

# The origin is unstable, with a cycle round it, for k between 1e-9 and 1e-2.
WINDOW = Model({"x": "y", "y": "(log(k/1e-9)*log(b/k)/20 - x^2)*y - x"}, {"k": 1, "b": 1e-2})
BOX = {"k": (1e-12, 1e2, "log")}


@pytest.fixture(scope="module")
def line(tmp_path_factory):
    path = tmp_path_factory.mktemp("log") / "d.eibif"
    eibif.diagram(WINDOW, BOX).save(path)
    return eibif.load(path)


def test_points_and_regions_are_relatively_accurate(line):
    assert [p.parameters["k"] for p in line.points] == pytest.approx([1e-9, 1e-2], rel=1e-9, abs=0)
    assert all(p.error < 1e-8 for p in line.points) and not line.warnings
    assert [line.region_at({"k": k}).label for k in (1e-10, 1e-8, 1)] == ["rest", "cycle", "rest"]
    assert line.box == BOX and json.loads(line.to_json())["box"] == {"k": [1e-12, 100, "log"]}
    assert line.curves[0]["k"][[0, -1]].tolist() == [1e-12, 1e2]
    assert line.curves[1].at("k", 1e-6)[0].parameters["k"] == pytest.approx(1e-6, rel=1e-13, abs=0)
    assert line.at({"k": 1e-6})[0].model.parameters["k"] == pytest.approx(1e-6, rel=1e-13, abs=0)
    assert line.plot().get_xscale() == "log" and "1e-09 < k < 0.01" in str(line)


def test_a_point_goes_on_in_another_kind_of_range(line):
    curve = eibif.continue_bifurcation(line.points[1], {"k": (1e-3, 1), "b": (1e-4, 10, "log")})
    assert curve["k"] == pytest.approx(curve["b"], rel=1e-9)


def test_a_logarithmic_plane():
    box = {"a": (1e-4, 1e2, "log"), "b": (1e-3, 1, "log")}
    plane = eibif.diagram(Model({"x": "log(a/b^2) - x^2"}, {"a": 1, "b": 0.1}, [1]), box)
    (fold,) = plane.curves
    assert fold["a"] == pytest.approx(fold["b"] ** 2, rel=1e-9)
    for b in np.geomspace(0.02, 1, 5):
        assert [
            plane.region_at({"a": f * b * b, "b": b}).stable_equilibria for f in (0.9, 1.1)
        ] == [0, 1]
    assert plane.plot().get_yscale() == "log"


@pytest.mark.parametrize("span, cause", [((0, 1, "log"), "positive"), ((1, 2, "ln"), "'log'")])
def test_bad_ranges(span, cause):
    with pytest.raises(InputError, match=cause):
        eibif.diagram(WINDOW, {"k": span})
