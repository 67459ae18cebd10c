"""Regions against direct integration by a method that shares no code with eibif."""

import numba
import numpy as np
import pytest

import eibif


@numba.njit
def rates(x, p):
    r_e, v_e, r_i, v_i = x
    delta_e, eta_e, delta_i, eta_i, j_ei, j_ie, j_ii, _ = p
    return (
        delta_e / np.pi + 2 * r_e * v_e,
        eta_e + v_e**2 - (np.pi * r_e) ** 2 - j_ie * r_i,
        delta_i / np.pi + 2 * r_i * v_i,
        eta_i + v_i**2 - (np.pi * r_i) ** 2 + j_ei * r_e - j_ii * r_i,
    )


@numba.njit
def moved(x, k, h):
    return x[0] + h * k[0], x[1] + h * k[1], x[2] + h * k[2], x[3] + h * k[3]


@numba.njit
def final_swing(x, p):
    """The range of r_E over the last 40 of 3000 membrane times, by the classical Runge-Kutta method."""
    low, high, t = np.inf, 0.0, 0.0
    while t < 3000:
        h = 0.1 / (2 + abs(x[1]) + abs(x[3]) + np.pi * (x[0] + x[2]))
        t += h
        a = rates(x, p)
        b = rates(moved(x, a, h / 2), p)
        c = rates(moved(x, b, h / 2), p)
        d = rates(moved(x, c, h), p)
        x = moved(moved(moved(moved(x, a, h / 6), b, h / 3), c, h / 3), d, h / 6)
        if t > 2960:
            low, high = min(low, x[0]), max(high, x[0])
    return high - low


def attractors(model):
    rest = np.array(list(model.fixed_points()[0].values()))
    starts = [rest * 1.01, *((r, -0.3, 0.05, -2) for r in (0.01, 0.05, 0.3, 0.7, 1.5))]
    p = tuple(model.parameters.values())
    swings = sorted(final_swing(tuple(map(float, x)), p) for x in starts)
    cycles = [swing for swing in swings if swing > 1e-3]
    return int(swings[0] < 1e-3), int(np.sum(np.diff(np.log([1e-9, *cycles])) > 0.03))


@pytest.mark.parametrize(
    "box",
    [
        {"J_IE": (0, 10), "J_EI": (0, 40)},
        {"J_II": (0, 30), "J_EI": (0, 40)},
        {"eta_I": (-10, 2), "eta_E": (0, 2)},
    ],
    ids=lambda box: "-".join(box),
)
def test_the_papers_planes_agree_with_integration(box):
    model, random = eibif.ei_network(), np.random.default_rng(1)
    diagram, (low, high), seen = eibif.diagram(model, box), np.transpose(list(box.values())), []
    around = 0.01 * np.array([(i, j) for i in (0, -1, 1) for j in (0, -1, 1)])
    while len(seen) < 100:
        shares = np.clip(random.random(2) + around, 0, 1)
        places = [dict(zip(box, low + (high - low) * share, strict=True)) for share in shares]
        region, *others = map(diagram.region_at, places)
        if all(other is region for other in others):
            counts = region.stable_equilibria, region.stable_cycles
            assert attractors(model.with_parameters(**places[0])) == counts, places[0]
            seen.append(region.label)
    assert {"rest", "cycle", "rest + cycle"} <= set(seen)


def test_two_stable_cycles_coexist_in_a_corner_of_fig_4a():
    at = {"J_IE": 1.0, "J_EI": 38.6}
    diagram = eibif.diagram(eibif.ei_network(), {"J_IE": (0, 10), "J_EI": (0, 40)})
    assert diagram.region_at(at).label == "2 cycles"
    assert attractors(eibif.ei_network(**at)) == (0, 2)


def test_a_closed_branch_of_cycles_is_found_without_a_hopf_point():
    diagram = eibif.diagram(eibif.ei_network(J_II=20), {"J_IE": (0, 10)})
    assert [p.kind for p in diagram.points] == ["LPC", "LPC"]
    assert diagram.curves[-1].ends[0].reason == "closed loop"
    assert [r.label for r in diagram.regions] == ["rest", "rest + cycle", "rest"]
    assert attractors(eibif.ei_network(J_II=20, J_IE=3.2)) == (1, 1)


def test_chaos_is_reported_as_other():
    lorenz = eibif.Model({"x": "10*(y - x)", "y": "r*x - y - x*z", "z": "x*y - 8/3*z"}, {"r": 5})
    diagram = eibif.diagram(lorenz, {"r": (0, 30)})
    assert diagram.region_at({"r": 10}).label == "2 rest states"
    assert diagram.region_at({"r": 24.5}).label == "2 rest states + other"  # from 24.06 to 24.74
    assert diagram.region_at({"r": 28}).label == "other"
    assert diagram.region_at({"r": 28}).description == "chaos"


def test_a_sliver_without_a_site_is_not_certain_to_have_no_attractor():
    """One rest state ends at a = 0 and the other begins at 1e-6. No orbit is run in so thin a gap."""
    model = eibif.Model({"x": "-((x - 3)^2 + a)*((x + 3)^2 - a + 1e-6)"}, {"a": 0.3}, {"x": 0.3})
    diagram = eibif.diagram(model, {"a": (-1, 1.3)})
    assert [point.kind for point in diagram.points] == ["LP", "LP"]
    assert diagram.region_at({"a": 5e-7}).description == "undecided"
    assert diagram.region_at({"a": 0.5}).certain


def test_the_narrow_network_doubles_its_period_into_chaos():
    diagram = eibif.diagram(
        eibif.ei_network(Delta_E=0.01, Delta_I=0.1), {"eta_I": (-1, 1)}, doublings=2
    )
    assert {p.kind for p in diagram.points} - {"HOM"} == {"H", "LPC", "PD"}
    assert diagram.region_at({"eta_I": -0.3496}).label == "cycle"  # whose laps part only in a spike
    before, after = (
        [p for c in diagram.curves for p in c.at("eta_I", x) if p.stable] for x in (-0.42, -0.41)
    )
    assert after[0].period / before[0].period == pytest.approx(2, abs=0.1)
    assert diagram.region_at({"eta_I": -0.39}).label == "cycle"
    assert diagram.region_at({"eta_I": -0.3}).other
    assert any("doublings=2" in warning for warning in diagram.warnings)
