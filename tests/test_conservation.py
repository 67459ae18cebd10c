"""Conservation laws, frozen states and bounds."""

import pickle

import numpy as np
import pytest

import eibif
from eibif import InputError, Model

DIMER = Model({"A": "-2*k*A^2 + 2*B", "B": "k*A^2 - B"}, {"k": 1}, {"A": 1, "B": 1})
SIR = Model(
    {
        "S": "u*(S + I + R) - u*S - B*S*I/(S + I + R)",
        "I": "B*S*I/(S + I + R) - (u + g)*I",
        "R": "g*I - u*R",
    },
    {"u": 0.02, "B": 0.5, "g": 0.2},
    {"S": 999, "I": 1},
)


def laws(model):
    return {name: (str(law), law.total) for name, law in model.conserved.items()}


def test_laws_are_in_small_whole_numbers_and_count_molecules():
    assert laws(DIMER) == {"A_total": ("A + 2*B", 3)}
    enzyme = {"C": "a*E*S - 2*C", "E": "2*C - a*E*S", "S": "C - a*E*S", "P": "C"}
    found = laws(Model(enzyme, {"a": 0.137}, {"E": 1, "S": 5}))
    assert found == {"E_total": ("C + E", 1), "S_total": ("C + S + P", 5)}


def test_only_what_the_terms_show_is_a_law():
    assert not Model({"x": "y - x", "y": "x - y - 1e-17*y"}).conserved
    assert not Model({"x": "y - x^3", "y": "x - y^3"}, start=[1, 1]).conserved  # x = y is invariant
    leaky = Model({"x": "y - x - d*x", "y": "x - y"}, {"d": 0}, [1, 1])
    assert leaky.conserved and not eibif.continue_equilibria(leaky, {"d": (0.1, 1)}).notes


def test_results_show_every_state_and_the_total_can_be_varied(tmp_path):
    diagram = eibif.diagram(DIMER.with_bounds(A=(0, None), B=(0, None)), {"A_total": (0.5, 10)})
    diagram.save(tmp_path / "d.eibif")
    for d in (diagram, eibif.load(tmp_path / "d.eibif"), pickle.loads(pickle.dumps(diagram))):
        (curve,) = d.curves
        assert curve["A"] == pytest.approx((np.sqrt(1 + 8 * curve["A_total"]) - 1) / 4)
        assert curve["B"] == pytest.approx(curve["A"] ** 2)
        (point,) = curve.at("A_total", 10)
        assert point.eigenvalues == pytest.approx([-9])
        assert point.model.conserved["A_total"].total == pytest.approx(10)
        assert d.model == diagram.model and d.model.states == ("A", "B")
        assert "A + 2*B is conserved" in d.notes[0] and d.notes[0] in str(d)
        assert {"A", "B", "A_total"} <= set(d.to_dataframe())
        assert d.at({"A_total": 10})[0].maximum("B") == pytest.approx(4)


def test_setting_a_total_moves_the_start_and_keeps_its_signs():
    start = DIMER.with_parameters(A_total=0.5).start
    assert start["A"] + 2 * start["B"] == pytest.approx(0.5) and min(start.values()) >= 0
    assert DIMER.parameters == {"k": 1}


def test_bounds_hold_for_the_eliminated_state():
    model = Model({"x": "a - x", "y": "x - a"}, {"a": 1}, {"x": 1, "y": 4}, bounds={"y": (2, None)})
    end = eibif.continue_equilibria(model, {"a": (0, 9)}).ends[1]
    assert end.reason == "state bound" and end.point.state == pytest.approx({"x": 3, "y": 2})


def test_a_point_goes_on_in_the_plane_of_a_total():
    (point,) = eibif.diagram(SIR, {"B": (0.05, 1)}).points
    curve = eibif.continue_bifurcation(point, {"B": (0.05, 1), "S_total": (10, 2000)})
    assert curve["B"] == pytest.approx(0.22) and curve["S"] == pytest.approx(curve["S_total"])


def test_a_law_follows_a_varied_volume():
    model = Model({"a": "(b - a)/V", "b": "a - b"}, {"V": 2}, {"a": 3, "b": 0})
    assert laws(model) == {"a_total": ("2*a + b", 6)}
    curve = eibif.continue_equilibria(model, {"V": (1, 5)})
    assert curve["a"] == pytest.approx(curve["b"]) and curve.at("V", 2)[0].state[
        "a"
    ] == pytest.approx(2)


def test_a_waste_product_is_left_out():
    diagram = eibif.diagram(Model({"W": "x", "x": "a - x^2"}, {"a": 1}, {"x": 1}), {"a": (-1, 1)})
    (fold,) = diagram.points
    assert (
        fold.kind == "LP" and np.isnan(fold.state["W"]) and "W acts on nothing" in diagram.notes[0]
    )
    assert diagram.plot().get_ylabel() == "$x$"


@pytest.mark.parametrize("by_hand", [False, True])
def test_a_frozen_state_is_a_parameter(by_hand):
    model = Model({"x": "z - 0.5 - x^2", "z": "0.01*x" if by_hand else "0"}, start=[1, 1])
    model = model.freeze("z") if by_hand else model
    (fold,) = eibif.diagram(model, {"z": (0, 2)}).points
    assert fold.parameters["z"] == pytest.approx(0.5, abs=1e-10)
    assert eibif.simulate(model.with_parameters(z=4.5), 30).final["x"] == pytest.approx(2)


def test_negative_branches_get_one_note():
    free = eibif.diagram(SIR, {"B": (0.05, 1)})
    bounded = eibif.diagram(SIR.with_bounds(**dict.fromkeys("SIR", (0, None))), {"B": (0.05, 1)})
    assert [sum("--nonnegative" in note for note in d.notes) for d in (free, bounded)] == [1, 0]
    assert min(curve["I"].min() for curve in bounded.curves) > -1e-5


def test_what_is_no_parameter_is_told_what_it_is():
    model = Model({"x": "m - x"}, {"a": 1}, definitions={"m": "2*a"})
    with pytest.raises(InputError, match="x is a state.*freeze"):
        eibif.diagram(model, {"x": (0, 1)})
    with pytest.raises(InputError, match="m is a derived quantity"):
        eibif.diagram(model, {"m": (0, 1)})
