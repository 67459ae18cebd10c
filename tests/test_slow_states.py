"""Orbits under a state that is far slower than their loops, as a slow gate or a rare invader is."""

import math

import numpy as np
import pytest

import eibif
from continuation.attractors.fates import Follower
from continuation.attractors.orbit import STATE
from continuation.budget import Budget
from continuation.curves.setting import working_frame
from continuation.records.kinds import Fate


def circle(level):
    """A cycle with the period 2 pi, whose squared radius is this formula."""
    return {"x": f"x*({level} - x^2 - y^2) - y", "y": f"y*({level} - x^2 - y^2) + x"}


def ending(model, start, most_steps):
    """The finding of the one orbit from this state, and the state at which it ends."""
    frame = working_frame(model, {"a": (0.5, 1.5)}, 1e-8, 1.0)
    follower = Follower(frame, Budget(math.inf))
    orbit = follower.started(follower.sites(np.ones((1, 1))), frame.scaled(start)[None], most_steps)
    findings, vectors = follower.fates(orbit)
    return findings[0], frame.unscaled(vectors[0, STATE])


@pytest.mark.parametrize("rate", [1e-4, 2e-5])
def test_a_slow_state_that_has_far_to_go_costs_few_steps(rate):
    """Plain integration would take some 20 / rate steps for each factor e."""
    model = eibif.Model(circle("s") | {"s": f"{rate}*(a - s)"}, {"a": 1}, {"x": 1, "s": 1})
    finding, (x, y, s) = ending(model, np.array([1.0, 0.0, 12.0]), 12_000)
    assert finding["fate"] == Fate.CYCLE
    assert [s, x**2 + y**2, finding["period"]] == pytest.approx([1, 1, 2 * math.pi], rel=1e-2)


def test_a_very_rare_invader_arrives_in_few_steps():
    """Plain integration would take 44,000 turns."""
    model = eibif.Model(circle("1") | {"z": "1e-4*z*(a - z)"}, {"a": 1}, {"x": 1, "z": 1})
    finding, (_, _, z) = ending(model, np.array([1.0, 0.0, 1e-12]), 24_000)
    assert finding["fate"] == Fate.CYCLE
    assert z == pytest.approx(1, rel=1e-2)


def test_leaps_skip_none_of_the_levels_of_a_slow_state():
    levels = "(z - 1)*(z - 1.2)*(z - 1.4)*(z - 1.6)*(z - 1.8)"
    model = eibif.Model(circle("1") | {"z": f"1e-6*x - 0.03*{levels}"}, {}, {"x": 1, "z": 1})
    found = sorted(cycle.maximum("z") for cycle in eibif.attractors(model))
    assert found == pytest.approx([1, 1.4, 1.8], abs=1e-5)


def test_a_spring_that_hardens_slowly_is_certain_of_its_two_cycles():
    equations = {"x": "y", "y": "-0.2*y - x - s*x^3 + f*cos(1.3*t)", "s": "1e-4*(1 + x^2 - s)"}
    diagram = eibif.diagram(eibif.Model(equations, {"f": 1}, {"s": 1}), {"f": (0.05, 1.5)})
    low, high = sorted(point.parameters["f"] for point in diagram.points if point.kind == "LPC")
    values = np.linspace(0.06, 1.49, 400)
    regions = [diagram.region_at({"f": f}) for f in values]
    assert [r.stable_cycles for r in regions] == [1 + (low < f < high) for f in values]
    assert np.mean([region.certain for region in regions]) > 0.99


def test_a_burst_of_more_steps_than_the_survey_allows_an_orbit_leaves_no_doubt():
    """Hindmarsh and Rose's neuron has some 200 spikes in each burst here."""
    rates = {"x": "y - x^3 + 3*x^2 - z + I", "y": "1 - 5*x^2 - y", "z": "4e-5*(4*(x + 1.6) - z)"}
    model = eibif.Model(rates, {"I": 2}, (-1.6, -12, 0))
    diagram = eibif.diagram(model, {"I": (2, 2.4)}, effort=0.2)
    assert [region.description for region in diagram.regions] == ["cycle"]
