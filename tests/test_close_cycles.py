"""Cycles that lie nearer to each other than the survey's rough orbits can tell."""

import numpy as np
import pytest

import eibif
from continuation.records.identity import ClosedOrbit, covers


def offset_oscillator(forced):
    """Here p = u + w, where u oscillates and w' = a w - 10^4 w^3. So for a > 0 there are two cycles.

    They are mirror images, and at most 0.01 apart.
    """
    own = {"u": "u - b*v - u*(u^2 + v^2)", "v": "b*u + v - v*(u^2 + v^2)"}
    equations = {"u": "2*cos(b*t) - u"} if forced else own
    equations["p"] = f"{equations['u']} + a*(p - u) - 1e4*(p - u)^3"
    return eibif.Model(equations, {"a": 0.1, "b": 1}, dict.fromkeys(equations, 1.0) | {"p": 1.1})


@pytest.mark.parametrize("forced", [False, True])
def test_a_line_has_both_mirror_images_from_their_pitchfork_on(forced):
    regions = eibif.diagram(offset_oscillator(forced), {"a": (-0.1, 0.2)}).regions
    one, two = (region for region in regions if region.certain)
    assert (one.description, two.description) == ("cycle", "2 cycles")
    assert one.outline[0].max() == pytest.approx(0, abs=1e-8) and 0 <= two.outline[0].min() < 1e-4


@pytest.mark.parametrize("forced", [False, True])
def test_a_plane_has_both_mirror_images_from_their_pitchfork_on(forced):
    box = {"a": (-0.1, 0.2), "b": (1, 1.5)}
    diagram = eibif.diagram(offset_oscillator(forced), box, effort=0.3)
    for a in (-0.05, -0.01, 0.01, 0.03, 0.1, 0.19):
        found = {diagram.region_at({"a": a, "b": b}).description for b in (1.1, 1.27, 1.4)}
        assert found == {"2 cycles" if a > 0 else "cycle"}


def test_a_small_subharmonic_counts_beside_the_cycle_that_it_winds_round():
    """Lorenz's model of 1984. The cycle of period 12.77 keeps near to that of period 4.23."""
    equations = {"x": "(f - x)/4 - y^2 - z^2", "y": "x*y - 4*x*z - y + g", "z": "4*x*y + x*z - z"}
    model = eibif.Model(equations, {"f": 5.304, "g": 0.51}, (0.6, 0.8, -0.7))
    diagram = eibif.diagram(model, {"g": (0.5, 0.53)})
    assert diagram.region_at({"g": 0.51}).stable_cycles == len(diagram.at({"g": 0.51})) == 4


@pytest.mark.parametrize("forcing", [2 * np.pi, np.inf])
def test_a_least_period_closes(forcing):
    """An orbit runs four times through ten loops. The last five are like the first, but for one of them.

    Its first fifth has eight loops. Those hold all the others, and yet they do not close.
    """
    t = np.linspace(0, 80 * np.pi, 8001)
    bump = 0.1 * np.exp(-(((t % (20 * np.pi)) - 13 * np.pi) ** 2))
    radius = 1 + 0.3 * np.cos(t / 5) + bump
    rows = np.column_stack([radius * np.cos(t), radius * np.sin(t), 0.3 * np.sin(t / 5), t])
    assert covers(ClosedOrbit(rows, np.ones(3), forcing, 1e-3, 0.0)) == 4


def test_a_cycle_that_is_hardly_damped_is_listed_once():
    """Selkov's oscillator, within 1e-4 of its Hopf point."""
    equations = {"x": "-x + 0.1*y + x^2*y", "y": "b - 0.1*y - x^2*y"}
    hopf = np.sqrt(0.4 - np.sqrt(0.2) / 2)
    model = eibif.Model(equations, {"b": 0.5}, (0.8, 0.8))
    diagram = eibif.diagram(model, {"b": (hopf - 1e-3, hopf + 1e-3)})
    for b in hopf + np.array([2e-5, 3e-5, 5e-5, 1e-4]):
        assert [attractor.kind for attractor in diagram.at({"b": b})] == ["cycle"]


def test_a_slow_departure_from_a_doubling_is_no_torus():
    """Volumes shrink everywhere in this forced plane, so it has no torus."""
    equations = {"x": "y", "y": "-0.2*y - x^3 - x*(1 + 0.67*cos(w*t))"}
    model = eibif.Model(equations, {"w": 2.2}, (0.5, 0))
    (doubling,) = (p for p in eibif.diagram(model, {"w": (2.2, 2.3)}).points if p.kind == "PD")
    w = doubling.parameters["w"]
    regions = eibif.diagram(model, {"w": (w - 3e-4, w + 2e-4)}).regions
    assert {region.description for region in regions if region.certain} == {"cycle", "2 cycles"}


def test_each_of_two_close_images_has_its_basin():
    """The sign of w = p - u never changes."""
    model = offset_oscillator(True).with_parameters(a=0.01)
    found = eibif.basins(model, {"u": (-1, 1), "p": (-1.01, 0.99)}, pixels=20)
    assert found.shares == pytest.approx([0.525, 0.475])
    assert found.at({"u": -0.5, "p": 0.5}) is not found.at({"u": 0.5, "p": -0.5})
