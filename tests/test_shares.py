"""Replicator equations, whose shares come as near to 1 as to 0."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.special import expit

import eibif

UNIT = {"x": (0, 1), "n": (0, 1)}
FEEDBACK = "n*(1 - n)*(3*x - 1)/2"
PAYOFF = "((1 - n)*(a*x + 1 - x) - n*(1 + x))"
# The saddles' ratio at the four corners of the square multiplies to a / 2.
GAMES = {
    "factored": {"x": f"x*(1 - x)*{PAYOFF}", "n": FEEDBACK},
    "against the mean": {"x": f"x*({PAYOFF} - x*{PAYOFF})", "n": "(n - n^2)*(3*x - 1)/2"},
    "both strategies": {"x": f"x*y*{PAYOFF}", "y": f"-x*y*{PAYOFF}", "n": FEEDBACK},
}


def game(form, a):
    start = {name: {"x": 0.4, "y": 0.6, "n": 0.5}[name] for name in GAMES[form]}
    return eibif.Model(GAMES[form], {"a": a}, start, bounds=UNIT)


@pytest.mark.parametrize("form", GAMES)
def test_rounding_makes_no_cycle_of_an_oscillating_tragedy_of_the_commons(form):
    assert [found.kind for found in eibif.attractors(game(form, 2.2))] == ["heteroclinic"]
    (rest,) = eibif.attractors(game(form, 1))
    assert (rest.maximum("x"), rest.maximum("n")) == pytest.approx((1 / 3, 3 / 7))
    assert len(rest.point.eigenvalues) == 2


def test_a_line_has_the_heteroclinic_cycle_wherever_it_attracts():
    diagram = eibif.diagram(game("factored", 3), {"a": (-1, 4)})
    certain = [region for region in diagram.regions if region.certain]
    assert {region.description for region in certain} == {"rest", "heteroclinic"}
    for region in certain:
        assert (region.inside["a"] > 2) == (region.description == "heteroclinic")
    assert all(diagram.region_at({"a": a}).certain for a in (1.9, 2.5, 3, 3.9))


@pytest.mark.parametrize(("loss", "kinds"), [(0.8, {"rest"}), (1.3, {"heteroclinic"})])
def test_the_third_share_of_rock_paper_scissors_may_be_left_unwritten(loss, kinds):
    mean = "(1 - loss)*(x*y + (x + y)*(1 - x - y))"
    rates = {"x": f"x*(1 - x - y - loss*y - {mean})", "y": f"y*(x - loss*(1 - x - y) - {mean})"}
    bounds = {"x": (0, 1), "y": (0, 1), "x + y": (0, 1)}
    model = eibif.Model(rates, {"loss": loss}, {"x": 0.5, "y": 0.3}, bounds=bounds)
    assert {found.kind for found in eibif.attractors(model)} == kinds


def lake(rate, by_name=""):
    """People who spare a lake once it is polluted. A factor of another name hides their share."""
    equations = {
        "P": "0.3*(1 - x) + 0.02 - 0.6*P + P^2/(1 + P^2)",
        "x": f"rate*x*(1 - x{by_name})*(P - c + 0.1*(2*x - 1))",
    }
    return eibif.Model(equations, {"rate": rate, "c": 0.6}, {"P": 0.5, "x": 0.5})


def test_a_cycle_on_which_all_but_1e_20_agree_has_the_period_that_the_log_odds_give():
    def rates(t, state):
        p, x = state[0], expit(state[1])
        return 0.3 * (1 - x) + 0.02 - 0.6 * p + p**2 / (1 + p**2), 60 * (
            p - 0.6 + 0.1 * (2 * x - 1)
        )

    def crossing(t, state):
        return state[1]

    crossing.direction = 1
    run = solve_ivp(rates, (0, 600), [0.5, 0], "DOP853", rtol=1e-11, atol=1e-11, events=crossing)
    assert run.y[1, run.t > 300].max() > np.log(1e20)
    (cycle,) = eibif.attractors(lake(60).with_bounds(x=(0, 1)))
    assert cycle.period == pytest.approx(np.diff(run.t_events[0])[-1], rel=1e-7)
    branch = eibif.continue_cycles(cycle.point, {"c": (0.59, 0.61)})
    assert {end.reason for end in branch.ends} == {"box edge"}


def test_the_remainder_changes_neither_normal_forms_nor_the_phase_response():
    carried, plain = (lake(0.2, factor) for factor in ("", " + 1e-13*P"))
    hopfs = [
        next(p for p in eibif.diagram(model, {"c": (0.3, 0.7)}).points if p.kind == "H")
        for model in (carried, plain)
    ]
    assert hopfs[0].coefficients == pytest.approx(hopfs[1].coefficients, rel=1e-7)
    cycles = [eibif.attractors(model)[0].point for model in (carried, plain)]
    assert cycles[0].multipliers == pytest.approx(cycles[1].multipliers, abs=1e-7)
    responses = [cycle.phase_response()(np.array([0.1, 0.6])) for cycle in cycles]
    for name in ("P", "x"):
        assert responses[0][name] == pytest.approx(responses[1][name], rel=1e-5)


def test_a_saved_diagram_keeps_its_remainders(tmp_path):
    diagram = eibif.diagram(lake(0.2), {"c": (0.3, 1)})
    diagram.save(tmp_path / "lake.eibif")
    loaded = eibif.load(tmp_path / "lake.eibif")
    assert loaded.table() == diagram.table()
    assert len(loaded.at({"c": 0.6})[0].point.multipliers) == 2


@pytest.mark.parametrize("lag", [1.22, 1.25, 1.3])
def test_rounding_makes_no_cycle_of_slow_switching_between_clusters(lag):
    """Four phase oscillators of Hansel, Mato and Meunier, Phys. Rev. E 48 (1993), relative to the first.

    They switch ever more slowly between states of two clusters, whose planes lie across the axes.
    """
    phases = ["0", "p1", "p2", "p3"]
    pulls = [
        " + ".join(f"sin(2*({a} - {b}))/16 - sin({a} - {b} + lag)/4" for b in phases)
        for a in phases
    ]
    rates = {phases[i]: f"{pulls[i]} - ({pulls[0]})" for i in (1, 2, 3)}
    with pytest.warns(eibif.ModelWarning, match="nearer to saddles than doubles can hold"):
        found = eibif.attractors(eibif.Model(rates, {"lag": lag}, {"p1": 0.5, "p2": 2, "p3": 4}))
    assert "heteroclinic" in {x.kind for x in found} <= {"heteroclinic", "unsettled"}
