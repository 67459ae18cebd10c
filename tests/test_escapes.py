"""Chaos that ends in an escape is a transient, however long it lasts.

The model is the hyperchaotic one of Chen, Lu, Lü and Yu, Physica A 364 (2006). With the classical Runge-Kutta
method and steps of 0.001, its orbit from (8.1, 10.6, 18.4, -28.4) is unbounded at a = 33, 36 and 39. It
leaves after some 18,000 units of time at the first value, and within 100 at the last.
"""

import numpy as np

import eibif
from continuation.attractors.fates import Follower
from continuation.budget import Budget
from continuation.curves.setting import working_frame
from continuation.records.kinds import Fate

HYPERCHAOTIC = eibif.Model(
    {"x": "a*(y - x) + w", "y": "20*y - x*z", "z": "x*y - 3*z", "w": "1.3*w + x*z"},
    {"a": 36},
    {"x": 8.1, "y": 10.6, "z": 18.4, "w": -28.4},
)
ROSSLER = eibif.Model(
    {"x": "-y - z", "y": "x + 0.2*y", "z": "0.2 + z*(x - c)"}, {"c": 5.7}, {"x": 1, "y": 1, "z": 0}
)


def test_a_line_is_not_certain_of_chaos_that_escapes():
    diagram = eibif.diagram(HYPERCHAOTIC, {"a": (33, 40)}, effort=0.5)
    regions = [diagram.region_at({"a": a}) for a in np.linspace(33.01, 39.99, 100)]
    assert not any(region.certain and region.other for region in regions)
    assert any("to infinity" in note for note in regions[0].notes)
    region = diagram.region_at({"a": 39})
    assert region.certain and region.description == "no attractor"


def test_a_census_lists_no_chaos_that_escapes():
    assert not eibif.attractors(HYPERCHAOTIC)


def test_chaos_that_lasts_stays_certain_although_other_orbits_escape():
    diagram = eibif.diagram(ROSSLER, {"c": (5.6, 5.8)}, effort=0.3)
    region = diagram.region_at({"c": 5.7})
    assert region.certain and region.description == "chaos"


def test_chaos_passes_a_long_trial_as_soon_as_that_is_over():
    """Sooner or later a chaotic orbit closes a loop by chance, which is no sign that it is caught."""
    follower = Follower(working_frame(ROSSLER, {"c": (5, 6)}, 1e-8, 1.0), Budget(np.inf))
    states = follower.frame.scaled(np.linspace((1, 1, 0), (2, 2, 0), 8))
    sites = follower.sites(np.full((8, 1), 5.7))
    findings = follower.fates(follower.started(sites, states, 0, 300_000)).findings
    assert (findings["fate"] == Fate.CHAOS).all() and (findings["steps"] < 330_000).all()
