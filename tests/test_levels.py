"""Where a measure of the solutions has a value, on a circle whose radius and period are known."""

import numpy as np
import pytest

import eibif
from eibif import InputError, Model

# The cycle has the radius sqrt(mu), and the angular frequency w + mu.
TWISTED = Model(
    {"x": "(mu - x^2 - y^2)*x - (w + x^2 + y^2)*y", "y": "(mu - x^2 - y^2)*y + (w + x^2 + y^2)*x"},
    {"mu": -1, "w": 1},
)


@pytest.fixture(scope="module")
def line():
    return eibif.diagram(TWISTED, {"mu": (-1, 2)})


@pytest.fixture(scope="module")
def plane():
    return eibif.diagram(TWISTED, {"mu": (-1, 2), "w": (1, 3)})


@pytest.mark.parametrize(
    ("measure", "value", "mu"),
    [
        ("period", 4, np.pi / 2 - 1),
        ("max(x)", 1.2, 1.44),
        ("min(y)", -0.5, 0.25),
        ("mean(x^2)", 0.3, 0.6),
        ("max(x) - min(x)", 2, 1),
    ],
)
def test_on_a_line_a_level_is_a_point(line, measure, value, mu):
    (point,) = line.level(measure, value)
    assert point.parameters["mu"] == pytest.approx(mu, abs=1e-8)


def test_a_level_that_is_not_reached_is_empty(line):
    assert line.level("period", 100) == []


def test_in_a_plane_it_is_a_curve_from_the_hopf_curve_to_the_edge(plane):
    (curve,) = plane.level("period", 2 * np.pi / 2.5)
    assert curve["mu"] + curve["w"] == pytest.approx(2.5, abs=1e-8)
    assert (curve["mu"].min(), curve["mu"].max()) == pytest.approx((0, 1.5), abs=1e-2)
    (point,) = curve.at("mu", 0.7)
    assert point.parameters["w"] == pytest.approx(1.8, abs=1e-8)


def test_such_a_curve_is_drawn_with_its_label(plane):
    (curve,) = plane.level("max(x)", 1)
    assert curve["mu"] == pytest.approx(1, abs=1e-8)
    assert "one" in [text.get_text() for text in curve.plot(ax=plane.plot(), label="one").texts]


def test_an_unknown_name_is_refused(line):
    with pytest.raises(InputError, match="q"):
        line.level("max(q)", 1)
