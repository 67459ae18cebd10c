"""Cycles on which a population nearly dies out, against integration of its logarithm."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import eibif

# Rosenzweig and MacArthur's model has at most one cycle (Cheng, SIAM J. Math. Anal. 12, 1981).
PREDATION = eibif.Model(
    {"N": "0.8*N*(1 - N/K) - 2.5*N*P/(N + 1)", "P": "1.25*N*P/(N + 1) - 0.4*P"},
    {"K": 15},
    {"N": 0.5, "P": 0.5},
)
EPIDEMIC = eibif.Model(
    {
        "S": "0.02*(1 - S) - b*(1 + e*cos(2*pi*t))*S*I",
        "I": "b*(1 + e*cos(2*pi*t))*S*I - 100.02*I",
    },
    {"b": 1200, "e": 0.1},
    {"S": 0.08, "I": 1e-4},
)


def in_logarithms(capacity, start, duration):
    def rates(_, logs):
        prey, predators = np.exp(logs)
        return [
            0.8 * (1 - prey / capacity) - 2.5 * predators / (prey + 1),
            1.25 * prey / (prey + 1) - 0.4,
        ]

    return solve_ivp(
        rates, (0, duration), np.log(start), "DOP853", rtol=1e-12, atol=1e-12, dense_output=True
    )


@pytest.fixture(scope="module")
def predation():
    return eibif.diagram(PREDATION, {"K": (1, 30)})


def cycle_at(diagram, capacity):
    (cycle,) = (p for c in diagram.curves if c.kind == "cycle" for p in c.at("K", capacity))
    return cycle


def test_the_one_cycle_is_followed_through_the_whole_box(predation):
    (branch,) = (curve for curve in predation.curves if curve.kind == "cycle")
    assert [end.reason for end in branch.ends] == ["bifurcation", "box edge"]
    assert [region.description for region in predation.regions] == ["rest", "cycle"]
    assert not predation.warnings
    assert len(predation.curves) == 4  # the equilibria without predators are still there


@pytest.mark.parametrize("capacity", [8.8, 11, 29])
def test_the_orbit_has_its_digits_however_low_it_falls(predation, capacity):
    cycle = cycle_at(predation, capacity)
    times = np.linspace(0, cycle.period, 50)
    orbit = np.array([*cycle.orbit(times).values()])
    exact = in_logarithms(capacity, orbit[:, 0], cycle.period).sol(times)
    assert np.log(orbit) == pytest.approx(exact, abs=1e-3)
    assert exact[:, -1] == pytest.approx(exact[:, 0], abs=1e-6)


def test_a_saved_diagram_and_a_census_have_the_same_orbit(predation, tmp_path):
    predation.save(tmp_path / "d.eibif")
    cycle, again = (cycle_at(d, 25) for d in (predation, eibif.load(tmp_path / "d.eibif")))
    assert 0 < cycle.orbit.minimum["N"] < 1e-25
    assert again.orbit.minimum == pytest.approx(cycle.orbit.minimum, rel=1e-6, abs=0)
    (attractor,) = eibif.attractors(PREDATION.with_parameters(K=25))
    assert attractor.period == pytest.approx(cycle.period, rel=1e-8)


def test_the_phase_response_is_in_the_users_states(predation):
    """Its product with the flow is 1 all along the orbit."""
    cycle = cycle_at(predation, 15)
    times = np.linspace(0, cycle.period, 20)
    (prey, predators), response = (
        cycle.orbit(times).values(),
        cycle.phase_response()(times / cycle.period),
    )
    eaten = prey * predators / (prey + 1)
    flow = 0.8 * prey * (1 - prey / 15) - 2.5 * eaten, 1.25 * eaten - 0.4 * predators
    product = response["N"] * flow[0] + response["P"] * flow[1]
    assert product == pytest.approx(1, rel=1e-3)


def test_a_curve_of_doublings_goes_on_where_an_epidemic_all_but_ends():
    line = eibif.diagram(EPIDEMIC, {"e": (0.3, 0.5)}, doublings=0)
    rarest = min((p for p in line.points if p.kind == "PD"), key=lambda p: p.orbit.minimum["I"])
    curve = eibif.continue_bifurcation(rarest, {"e": (0.2, 0.6), "b": (900, 1300)})
    assert [end.reason for end in curve.ends] == ["box edge"] * 2
    for point in curve.solutions[:: len(curve) // 3]:
        b, e = point.parameters["b"], point.parameters["e"]

        def rates(t, y, b=b, e=e):
            contact = b * (1 + e * np.cos(2 * np.pi * t)) * y[0]
            return [0.02 * (1 - y[0]) - contact * np.exp(y[1]), contact - 100.02]

        start = [point.state["S"], np.log(point.state["I"])]
        end = solve_ivp(rates, (0, point.period), start, "DOP853", rtol=1e-11, atol=1e-12).y[:, -1]
        assert end == pytest.approx(start, abs=1e-3) and point.orbit.minimum["I"] < 1e-12


def invaded(capacity, box):
    """The invader V lives on the prey, and so invades a cycle on which the prey's mean is above m."""
    equations = {
        "N": "0.8*N*(1 - N/K) - 2.5*N*P/(N + 1) - N*V",
        "P": "1.25*N*P/(N + 1) - 0.4*P",
        "V": "V*(N - m)",
    }
    model = eibif.Model(equations, {"m": 3, "K": capacity}, {"N": 1, "P": 1, "V": 1})
    return eibif.diagram(model.with_bounds(V=(0, None)), {"m": box}, effort=0.3)


@pytest.mark.parametrize("capacity, box", [(5, (1.3, 2)), (6, (1.6, 3)), (9, (2.45, 3))])
def test_a_cycle_is_invaded_where_the_invaders_mean_growth_is_zero(capacity, box):
    """On the last of these cycles, the invader rises and falls by over 30 decades in each period."""
    diagram = invaded(capacity, box)
    (invasion,) = diagram.points
    times = 400 + invasion.period * np.arange(20_000) / 20_000
    prey = np.exp(in_logarithms(capacity, [1, 1], times[-1]).sol(times)[0])
    assert invasion.kind == "BPC"
    assert invasion.parameters["m"] == pytest.approx(prey.mean(), rel=1e-8)
    ends = [end for curve in diagram.curves if curve.kind == "cycle" for end in curve.ends]
    assert sorted(end.reason for end in ends) == ["box edge"] * 3 + ["state bound"]
