"""Just past a cascade of doublings, chaos is thin and weak. It is neither a transient nor a cycle."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import eibif
from continuation.attractors.census import Census
from continuation.records.kinds import Fate
from continuation.search.at_value import frame_at_parameters

BURSTER = eibif.Model(
    {
        "v": "4.02461 - 8*(v + 80) - 20*(v - 60)/(1 + exp((-20 - v)/15)) - (9*n + g*m)*(v + 90)",
        "n": "(1/(1 + exp((-25 - v)/5)) - n)/0.152",
        "m": "(1/(1 + exp((-20 - v)/5)) - m)/17.35748",
    },
    {"g": 3.61},
    {"v": -41.286, "n": 0.323, "m": 0.088},
)


def tumour(t, state):
    x, y, z = state
    return (
        x * (1 - x) - 0.9845042 * x * y - 2.5 * x * z,
        0.6 * y * (1 - y) - 1.5 * x * y,
        4.67995 * x * z / (x + 1) - 0.2 * x * z - 0.40319 * z,
    )


def food_chain(t, state):
    x, y, z = state
    grazed, hunted = 5 * x * y / (1 + 2.5318346 * x), 0.1 * y * z / (1 + 2 * y)
    return x * (1 - x) - grazed, grazed - hunted - 0.4 * y, hunted - 0.01034 * z


@pytest.mark.parametrize("g", [3.595, 3.61])
def test_chaotic_spiking_beside_rest_is_not_pushed_out_of_its_basin(g):
    found = {x.kind: x for x in eibif.attractors(BURSTER.with_parameters(g=g))}
    assert sorted(found) == ["chaos", "rest"]
    plain = eibif.simulate(found["chaos"].model, 50_000)
    assert plain["v"][-1000:].max() > -40


def test_a_line_has_that_chaos_between_the_cascade_and_the_crisis():
    diagram = eibif.diagram(BURSTER, {"g": (2.12867, 7.50082)})
    descriptions = [diagram.region_at({"g": g}).description for g in (3.59, 3.615, 3.64)]
    assert descriptions == ["rest + cycle", "rest + chaos", "rest"]


@pytest.mark.parametrize(
    ("rates", "start"),
    [
        (tumour, (0.11524742, 0.06656501, 0.09343696)),
        (food_chain, (0.6417757, 0.2137656, 10.96984)),
    ],
)
def test_weak_chaos_that_shadows_a_cycle_for_a_while_is_still_chaos(rates, start):
    found = eibif.attractors(eibif.Model.from_function(rates, dict(zip("xyz", start, strict=True))))
    (chaos,) = [x for x in found if x.kind == "chaos"]
    state, time = np.array([*chaos.model.start.values()]), 12 / chaos.lyapunov[0]
    ends = [
        solve_ivp(rates, (0, time), state * shift, "DOP853", rtol=1e-10, atol=1e-20).y[:, -1]
        for shift in (1, 1 + 1e-8)
    ]
    assert abs(ends[1] / ends[0] - 1).max() > 1e-5


def test_chaos_that_all_orbits_first_took_for_a_torus_is_listed():
    rossler = eibif.Model({"x": "-y - z", "y": "x + y/5", "z": "1/5 + z*(x - 5.7)"}, {}, (1, 1, 0))
    frame = frame_at_parameters(rossler, 1e-8, 1.0)
    census = Census(frame, frame.lows[0], [], np.empty((0, 3)))
    fates = census._fates.findings["fate"]
    fates[fates == Fate.CHAOS] = Fate.TORUS
    assert [motion.kind for motion, _ in census.attractors()] == ["chaos"]
