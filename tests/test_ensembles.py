"""Orbits in lanes: their twins, their pauses, and what is done about those that never settle."""

import math

import numpy as np
import pytest
from cells import LACTOTROPH

import eibif
from continuation.attractors import fates
from continuation.attractors.fates import Follower
from continuation.attractors.tally import Tally
from continuation.budget import Budget
from continuation.curves.setting import working_frame
from continuation.records.kinds import Fate
from continuation.survey.grids import LineGrid
from continuation.survey.survey import Survey

CIRCLE = {"x": "a*x - y - x*(x^2 + y^2)", "y": "x + a*y - y*(x^2 + y^2)"}
ROSSLER = eibif.Model({"x": "-y - z", "y": "x + 0.2*y", "z": "0.2 + z*(x - c)"}, {"c": 3}, {"x": 1})


def fates_of(model, box, values, states=None, most_steps=100_000):
    """The findings of one orbit at each value of the parameter, and the work that they took."""
    frame = working_frame(model, box, 1e-8, 1.0)
    follower = Follower(frame, Budget(math.inf))
    starts = np.tile(frame.start, (len(values), 1)) if states is None else frame.scaled(states)
    orbits = follower.started(follower.sites(np.reshape(values, (-1, 1))), starts, most_steps)
    return follower.fates(orbits).findings, follower.budget.spent


@pytest.mark.parametrize(
    "follower",
    [
        "x - 3*s",  # explicit steps
        "1e7*(x^3 - s)",  # implicit ones, whose Jacobian changes along the orbit
        "1/(1 + exp(2000*(1.5 - x))) - 3*s",  # a gate whose denominator overflows
        "(2 + x)^2.5 + log(2 + y) - 3*s",
        "abs(x) + max(y, 0) - 3*s",
    ],
)
def test_the_twin_gives_the_exponent_of_a_cycle(follower):
    """The circle attracts at the rate 2a, and the follower more quickly."""
    model = eibif.Model(CIRCLE | {"s": follower}, {"a": 0.3}, {"x": 0.2})
    a = np.linspace(0.1, 0.5, 8)
    findings, _ = fates_of(model, {"a": (0.1, 0.5)}, a)
    assert (findings["fate"] == Fate.CYCLE).all()
    assert findings["exponent"] == pytest.approx(-2 * a, rel=0.1)


def test_the_twin_sees_what_a_jump_does_to_neighbours():
    """Between the jumps these equations are linear and damped, so the stretching is theirs alone.

    It is one of Sprott's chaotic jerk equations, Am. J. Phys. 68 (2000).
    """
    jerk = {"x": "y", "y": "z", "z": "-a*z - y - 1.2*x + 2*sign(x)"}
    findings, _ = fates_of(eibif.Model(jerk, {"a": 0.6}, {"x": 0.1}), {"a": (0.5, 0.7)}, [0.6])
    assert findings["fate"][0] == Fate.CHAOS


def test_a_pause_changes_no_fate(monkeypatch):
    arguments = ROSSLER, {"c": (2, 6)}, [2.5, 3.3, 4.0, 5.3, 5.7]
    whole, _ = fates_of(*arguments)
    monkeypatch.setattr(fates, "_ROUND", 48)
    paused, _ = fates_of(*arguments)
    assert whole["fate"].tolist() == paused["fate"].tolist() == [Fate.CYCLE] * 4 + [Fate.CHAOS]
    assert paused["period"] == pytest.approx(whole["period"], rel=1e-9)


def test_closed_gates_far_below_rest_make_no_continuum():
    findings, _ = fates_of(LACTOTROPH, {"gk": (1, 3)}, [2.0], np.array([[-7700.0, 0.0, 0.0]]))
    assert findings["fate"][0] == Fate.HALTED


def test_implicit_steps_make_no_heteroclinic_cycle_of_a_slow_passage():
    """The plateau drifts past a saddle-focus. A quick follower changes nothing but the method."""
    plain = LACTOTROPH.with_parameters(gk=0.8)
    stiff = eibif.Model(plain.equations | {"s": "1000*(v - s)"}, {"gk": 0.8}, plain.start)
    (cycle,), found = eibif.attractors(plain), eibif.attractors(stiff)
    assert [attractor.kind for attractor in found] == ["cycle"]
    assert found[0].maximum("v") == pytest.approx(cycle.maximum("v"), abs=0.01)


def test_a_burst_that_is_run_through_twice_is_not_cut_into_four():
    """A quarter of that time holds a whole burst of two spikes, and with it most of the steps."""
    burster = {"x": "y - x^3 + 3*x^2 + I - z", "y": "1 - 5*x^2 - y", "z": "0.006*(4*(x + 1.6) - z)"}
    model = eibif.Model(burster, {"I": 1.8}, {"x": -1})
    (cycle,) = eibif.attractors(model)
    frame = working_frame(model, {"I": (1, 4)}, 1e-8, 1.0)
    tally = Tally(Follower(frame, Budget(math.inf)), 10**5)
    sites = tally.add_sites(np.full((64, 1), 1.8))
    course = eibif.simulate(cycle.model, cycle.period)
    states = np.column_stack([course[name] for name in burster])
    found = tally.follow(
        sites, frame.scaled(states[np.linspace(0, len(states) - 1, 64).astype(int)])
    )
    for name in ("period", "laps", "steps"):
        found.findings[name] *= 2
    tally.record(found)
    assert tally.found.findings["period"] == pytest.approx(cycle.period, rel=1e-3)


def test_an_orbit_that_slides_along_a_hidden_jump_is_given_up_soon():
    rate = "-2.34 - 1.89*x + k/(1 + k*exp(-3*x/(x + 1)))"
    model, start = eibif.Model({"x": rate}, {"k": 37.7}, {"x": 0}), np.array([[-1.001]])
    (short, little), (long, much) = (
        fates_of(model, {"k": (30, 40)}, [37.7], start, steps) for steps in (10**5, 10**6)
    )
    assert short["fate"][0] == long["fate"][0] == Fate.UNSETTLED
    assert much == little


def test_a_site_with_a_slow_orbit_is_busy_until_that_ends():
    """Weak chaos takes ten thousand steps to show, and this cycle a few hundred."""
    frame = working_frame(ROSSLER, {"c": (2, 4.3)}, 1e-8, 1.0)
    survey = Survey(frame, grid := LineGrid(), 5000)
    grid.add(np.array([[0.02], [0.99]]))
    survey.visit(1)
    assert survey.busy.tolist() == [False, True]
    survey.settle()
    assert not survey.busy.any()
    assert survey.tally.counts[:, [Fate.CYCLE, Fate.CHAOS]].tolist() == [[1, 0], [0, 1]]


def test_coexisting_cycles_are_in_doubt_if_few_orbits_have_looked_for_more():
    cycles = "(1 - x^2 - y^2)*(4 - x^2 - y^2)*(9 - x^2 - y^2)*(1 + a)/20"
    rings = eibif.Model({"x": f"x*{cycles} - y", "y": f"y*{cycles} + x"}, {"a": 0}, {"x": 0.5})
    region = eibif.diagram(rings, {"a": (0, 1)}, effort=0.004).region_at({"a": 0.5})
    assert region.description == "2 cycles?"
    assert any("too few orbits" in note for note in region.notes)
    region = eibif.diagram(rings, {"a": (0, 1)}, effort=0.03).region_at({"a": 0.5})
    assert region.description == "2 cycles"


def test_a_slow_spiral_beside_a_generalised_hopf_point_is_no_crowd_of_cycles():
    """The rest state of the network is damped by 7e-4 in a turn here, and its other modes far more."""
    model = eibif.ei_network(J_EI=37.58080781)
    frame = working_frame(model, {"J_II": (0, 45)}, 1e-8, 1.0)
    survey = Survey(frame, grid := LineGrid(), 10**5)
    grid.add(np.array([[41.79128906 / 45]]))
    survey.visit(600)
    survey.settle()
    assert survey.tally.counts[0, Fate.CYCLE] == 0
