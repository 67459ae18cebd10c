"""States that die out together or nearly so, and orbits that come very near to an invariant subspace."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import eibif
from continuation.curves.setting import working_frame

VIRUS = {"x": "x*(1 - x/k) - x*v", "y": "x*v - y", "v": "5*(y - v)"}
SEIR = {"S": "0.02*(1 - S) - b*S*I", "E": "b*S*I - 40*E", "I": "40*E - 70*I"}


@pytest.mark.parametrize(
    ("equations", "box", "populations"),
    [
        (VIRUS, {"k": (1, 300)}, ["x", "y", "v"]),
        (SEIR, {"b": (0, 500)}, ["E", "I"]),
        (SEIR, {"b": (-1, 500)}, []),
        ({"x": "10*(y - x)", "y": "x*(r - z) - y", "z": "x*y - 3*z"}, {"r": (1e3, 1e4)}, []),
        ({"x": "v", "v": "x - x^3 - c*v"}, {"c": (0, 1)}, []),
    ],
)
def test_only_states_that_stay_positive_die_out_together(equations, box, populations):
    model = eibif.Model(equations, dict.fromkeys(box, 1), dict.fromkeys(equations, 0.1))
    frame = working_frame(model, box, 1e-8, 1.0)
    assert [frame.model.states[i] for i in frame.populations] == populations


def test_outbreaks_between_which_cells_and_virus_fall_by_a_hundred_decades():
    model = eibif.Model(VIRUS, {"k": 3}, {"x": 1, "y": 0.1, "v": 0.1})
    diagram = eibif.diagram(model, {"k": (0.5, 300)})
    assert [point.kind for point in diagram.points] == ["BP", "H"]
    assert [region.description for region in diagram.regions] == ["rest", "cycle"]
    assert not diagram.warnings

    def in_logarithms(t, logs):
        x, y, v = np.minimum(logs, 10)
        return 1 - np.exp(x) / 250 - np.exp(v), np.exp(x + v - y) - 1, 5 * (np.exp(y - v) - 1)

    def recovery(t, logs):
        return logs[0]

    recovery.direction = 1
    run = solve_ivp(
        in_logarithms, (0, 4000), [0, 0, 0], "DOP853", rtol=1e-11, atol=1e-11, events=recovery
    )
    (cycle,) = diagram.at({"k": 250})
    assert cycle.period == pytest.approx(np.diff(run.t_events[0])[-1], rel=1e-6)
    assert cycle.minimum("v") < 1e-100


def test_a_trickle_of_immigrants_sets_the_troughs_and_makes_no_folds():
    rates = {"x": "x*(1 - x/k) - x*y/(1 + x) + 1e-18", "y": "y*(x/(1 + x) - 0.2) + 1e-18"}
    model = eibif.Model(rates, {"k": 3}, {"x": 1, "y": 1}, bounds=dict.fromkeys("xy", (0, None)))
    diagram = eibif.diagram(model, {"k": (1, 25)})
    assert [point.kind for point in diagram.points] == ["H"] and not diagram.warnings
    (cycle,) = diagram.at({"k": 25})
    assert cycle.minimum("x") == pytest.approx(1e-18 / (cycle.maximum("y") - 1), rel=0.2)


def test_ivlevs_response_keeps_its_digits_for_rare_plankton():
    """The model of Franks, Wroblewski and Flierl, Mar. Biol. 91 (1986)."""
    grazing, uptake = "1.5*Z*(1 - exp(-P))", "2*N*P/(1 + N)"
    rates = {
        "N": f"-{uptake} + 0.1*P + 0.2*Z + 0.3*{grazing}",
        "P": f"{uptake} - 0.1*P - {grazing}",
        "Z": f"0.7*{grazing} - 0.2*Z",
    }
    model = eibif.Model(
        rates, {}, {"N": 1.6, "P": 0.3, "Z": 0.1}, bounds=dict.fromkeys("NPZ", (0, None))
    )
    diagram = eibif.diagram(model, {"N_total": (1, 20)})
    assert [(r.description, r.certain) for r in diagram.regions] == [
        ("rest", True),
        ("cycle", True),
    ]
    assert 0 < diagram.at({"N_total": 19})[0].minimum("P") < 1e-20


@pytest.mark.parametrize("capacity", [45, 90])
def test_rabies_that_underflows_between_outbreaks_neither_escapes_nor_gets_a_period(capacity):
    """The foxes of Anderson, Jackson, May and Smith, Nature 289 (1981)."""
    crowding = "0.5*(X + I + Y)/k"
    rates = {
        "X": f"X*(0.5 - {crowding} - 79.69*Y)",
        "I": f"79.69*X*Y - (13.5 + {crowding})*I",
        "Y": f"13*I - (73.5 + {crowding})*Y",
    }
    model = eibif.Model(rates, {"k": capacity}, {"X": 2, "I": 0, "Y": 0.01})
    with pytest.warns(eibif.ModelWarning, match="nearer to saddles than doubles can hold"):
        (found,) = eibif.attractors(model)
    assert found.kind == "unsettled" and found.share > 0.5


def test_a_cycle_that_repels_out_of_its_plane_is_no_attractor():
    """Moore and Greitzer's surge, with other origins, so that the stall j grows from the level -22.2.

    On their way to the cycle, orbits shrink onto that level down to rounding, and so do their twins.
    """
    rates = {
        "f": "-p - 0.09*(4*f - 809)^3 + (6*f - 1213.5)*(-0.09*j - 1.818) - 23.62",
        "p": "(f - 202 - 0.57234*(p + 24.1)/((p + 24.1)^2 + 0.001)^0.25)/(4*b^2)",
        "j": "(0.9*j + 19.98)*(-j/4 - (4*f - 809)^2 - 4.55)",
    }
    start = {"f": 202.207, "p": -23.759, "j": -21.855}
    model = eibif.Model(rates, {"b": 0.7}, start, bounds={"j": (-22.2, None)})
    diagram = eibif.diagram(model, {"b": (0.1, 1.2)})
    (branching,) = [point.parameters["b"] for point in diagram.points if point.kind == "BPC"]
    assert [region.description for region in diagram.regions] == ["rest", "rest + cycle"]
    assert diagram.regions[1].outline[0][0, 0] == pytest.approx(branching)
