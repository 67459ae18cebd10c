"""A point's true error is within its `error`, for each kind, in tight and in wide boxes."""

import numpy as np
import pytest
from normal_forms import twisted, with_cycle

import eibif
from eibif import Model

# Each model has its bifurcation at p = 0, or at p = q = 0, where p and q are functions of the
# parameters a and b that vanish at these values.
A, B = 0.3 * 2**0.5, 0.1 * np.pi
P, Q = f"(exp(a - {A!r}) - 1)", f"sinh(b - {B!r})"
ROTATION = {"x": "g*x - y", "y": "x + g*y"}
TORUS = "(a + b - u^2 - v^2)"


def model(equations, start=None, **definitions):
    return Model(equations, {"a": 0.2, "b": 0.2}, start, definitions={"p": P, "q": Q} | definitions)


def unfolded(base):
    """A model of normal_forms.py, whose bifurcation at a + b = 0 is moved to p = 0."""
    equations = {
        x: str(rate).replace("a", "p").replace("b", "0") for x, rate in base.equations.items()
    }
    return model(equations, base.start)


LINES = {
    "LP": model({"x": "-p - (x - 0.7)^2", "y": "x - 3*y"}, {"x": 1}),
    "BP": model({"x": "(x - a)*(p - x + a)", "y": "x - 3*y"}),
    "H": model(ROTATION, g="p - x^2 - y^2"),
    "LPC": model(ROTATION, g="p - (x^2 + y^2 - 0.5)^2"),
    "PD": unfolded(twisted()),
    "NS": unfolded(with_cycle({"u": f"{TORUS}*u - 0.31*v", "v": f"0.31*u + {TORUS}*v"}, a=0, b=0)),
    "BPC": unfolded(with_cycle({"u": "u*(a - u + x/2)"}, a=0)),
    "HOM": model({"x": "y", "y": "x - x^2 - y*(y^2/2 - x^2/2 + x^3/3 - p)"}, {"x": 1}),
}
PLANES = {
    "CP": model({"x": "p + q*x - x^3"}),
    "BT": model({"x": "y", "y": "p + q*x + x^2 - x*y"}),
    "GH": model(ROTATION, g="p + q*(x^2 + y^2) - (x^2 + y^2)^2"),
    "ZH": model({"z": "p + z^2 + x^2 + y^2"} | ROTATION, {"z": -1}, g="q - z - 0.5*z^2"),
    "HH": model(
        ROTATION | {"u": "h*u - 1.7*v", "v": "1.7*u + h*v"},
        g="p - x^2 - y^2 - 2*(u^2 + v^2)",
        h="q - 3*(x^2 + y^2) - u^2 - v^2",
    ),
}


@pytest.mark.parametrize("tolerance", [1e-5, 1e-8])
@pytest.mark.parametrize("box", [(0.1, 0.7), (-40, 1.3)], ids=["tight", "wide"])
@pytest.mark.parametrize("kind", LINES)
def test_points_in_one_parameter(kind, box, tolerance):
    diagram = eibif.diagram(LINES[kind], {"a": box}, tolerance=tolerance)
    point = min(
        (p for p in diagram.points if p.kind == kind), key=lambda p: abs(p.parameters["a"] - A)
    )
    assert abs(point.parameters["a"] - A) <= point.error <= 10 * tolerance


@pytest.mark.parametrize("low", [0.1, -20], ids=["tight", "wide"])
@pytest.mark.parametrize("kind", PLANES)
def test_points_in_two_parameters(kind, low):
    host = "LP" if kind in ("CP", "BT") else "H"
    near = PLANES[kind].with_parameters(b=B + (0.1 if kind == "CP" else -0.1))
    seed = next(p for p in eibif.diagram(near, {"a": (0.1, 0.7)}).points if p.kind == host)
    curve = eibif.continue_bifurcation(seed, {"a": (low, 0.7), "b": (low / 5, 0.6)})
    (point,) = [p for p in curve.points if p.kind == kind]
    miss = max(abs(point.parameters["a"] - A), abs(point.parameters["b"] - B))
    assert miss <= point.error <= 1e-8


@pytest.mark.parametrize("top", [2, 1e2, 1e4, 1e6])
def test_hopf_points_in_ever_wider_boxes(top):
    selkov = Model({"x": "-x + a*y + x^2*y", "y": "b - a*y - x^2*y"}, {"a": 0.1, "b": 0.5})
    diagram = eibif.diagram(selkov, {"b": (1e-4, top)})
    exact = np.sqrt(0.4 + np.array([-0.5, 0.5]) * 0.2**0.5)
    for point, value in zip(diagram.points, exact, strict=True):
        assert abs(point.parameters["b"] - value) <= point.error <= 1e-8
    assert [region.label for region in diagram.regions] == ["rest", "cycle", "rest"]
