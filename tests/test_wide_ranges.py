"""States that range over many decades, as numbers of cells do."""

import math

import pytest
from scipy.optimize import brentq

import eibif

# Kirschner and Panetta, J. Math. Biol. 37 (1998): effector cells, a tumour and interleukin.
THERAPY = eibif.Model(
    {
        "E": "c*T - 0.03*E + 0.1245*E*L/(2e7 + L) + s",
        "T": "0.18*T*(1 - 1e-9*T) - E*T/(1e5 + T)",
        "L": "5*E*T/(1e3 + T) - 10*L",
    },
    {"c": 5e-5, "s": 0},
    {"E": 1e4, "T": 1e9, "L": 1e3},
    bounds=dict.fromkeys("ETL", (0, None)),
)


def test_a_few_negative_cells_are_outside_the_bounds():
    """The tumour dies out once s/0.03 effector cells outweigh its growth of 0.18 * 1e5."""
    diagram = eibif.diagram(THERAPY, {"s": (0, 1000)})
    assert [region.description for region in diagram.regions] == ["rest", "2 rest states"]
    assert diagram.regions[1].outline[0][0, 0] == pytest.approx(540)


@pytest.mark.parametrize("c", [3e-4, 9e-3])
def test_a_cycle_whose_troughs_underflow_is_neither_heteroclinic_nor_an_escape(c):
    with pytest.warns(eibif.ModelWarning, match="nearer to saddles than doubles can hold"):
        found = eibif.attractors(THERAPY.with_parameters(c=c))
    assert [(x.kind, x.share) for x in found] == [("unsettled", 1.0)]


@pytest.mark.parametrize("start", [3, 1e10])
def test_a_tumour_at_its_carrying_capacity_is_found_from_any_start(start, tmp_path):
    rates = {"T": "T*(1 - T/1e10) - E*T/(1 + T/100)", "E": "s + E*(0.2*T/(1 + (T/30)^2) - 0.5)"}
    model = eibif.Model(
        rates, {"s": 0.1}, {"T": start, "E": 1}, bounds=dict.fromkeys("TE", (0, None))
    )
    eibif.diagram(model, {"s": (0.01, 0.7)}).save(tmp_path / "tumour.eibif")
    diagram = eibif.load(tmp_path / "tumour.eibif")
    assert [region.description for region in diagram.regions] == ["rest + cycle", "2 rest states"]
    for found in (diagram.at({"s": 0.1}), eibif.attractors(model)):
        assert max(x.maximum("T") for x in found) == pytest.approx(1e10)


def test_ignition_to_a_state_fourteen_decades_up_keeps_the_fold_of_the_cold_one():
    """Semenov's reactor folds where T = (1 + 0.03 T)^2."""
    model = eibif.Model({"T": "a*exp(T/(1 + 0.03*T)) - T"}, {"a": 0.1}, {"T": 0})
    diagram = eibif.diagram(model, {"a": (0.01, 1)})
    critical = brentq(lambda x: x - (1 + 0.03 * x) ** 2, 0, 2)
    assert [(point.kind, point.parameters["a"]) for point in diagram.points] == [
        ("LP", pytest.approx(critical * math.exp(-critical / (1 + 0.03 * critical))))
    ]
    assert [region.description for region in diagram.regions] == ["2 rest states", "rest"]


def test_a_reactor_has_no_singular_equilibrium_at_a_negative_temperature():
    reaction = "7.2e10*exp(-8750/T)*c"
    rates = {"c": f"1 - c - {reaction}", "T": f"350 - T + 209*{reaction} + 2.09*(Tc - T)"}
    model = eibif.Model(rates, {"Tc": 300}, {"c": 0.5, "T": 350})
    assert not eibif.diagram(model, {"Tc": (280, 320)}).warnings


def test_phage_that_peak_five_decades_above_their_hopf_point_do_not_escape():
    uptake = "0.7*R/(4 + R)*N"
    rates = {
        "R": f"0.2*(supply - R) - 5e-7*{uptake}",
        "N": f"{uptake} - 0.2*N - 6e-8*N*P",
        "I": "6e-8*N*P - 2.2*I",
        "P": "200*I - 6e-8*N*P - 0.2*P",
    }
    start = {"R": 10, "N": 1e6, "I": 0, "P": 1e3}
    model = eibif.Model(rates, {"supply": 10}, start, bounds=dict.fromkeys(rates, (0, None)))
    diagram = eibif.diagram(model, {"supply": (0.1, 500, "log")})
    assert {r.description for r in diagram.regions if r.certain} == {"rest", "cycle"}


def test_the_upper_state_of_a_switch_is_found_in_a_small_part_of_the_box():
    """After Chickarmane and others, PLoS Comput. Biol. 2 (2006). Switched on, p is four decades higher."""
    rates = {
        "x": "7 + a*p*q/(1 + 0.0007*p*q) - x - 0.05*x*y",
        "y": "7 + 0.2*p*q/(1 + 0.0007*p*q) - y - 0.05*x*y",
        "p": "(0.005*q + 0.1*p*q)/(1 + 0.001*p*q) - p",
        "q": "0.05*x*y - 5*q",
    }
    model = eibif.Model(rates, {"a": 0.2}, (0.01,) * 4, bounds=dict.fromkeys(rates, (0, None)))
    diagram = eibif.diagram(model, {"a": (0.05, 0.286)})
    assert [region.description for region in diagram.regions] == ["rest", "2 rest states"]
    on = eibif.simulate(model.with_parameters(a=0.285), 1000, start=dict.fromkeys(rates, 100)).final
    assert max(x.maximum("p") for x in diagram.at({"a": 0.285})) == pytest.approx(on["p"])


@pytest.mark.parametrize("start", [(0, 1, 1), (1e-9, 1, 1)])
def test_a_cycle_nine_decades_above_the_state_of_rest_does_not_escape(start):
    """The switch s turns on a cycle of the period 2 pi, round an equilibrium that is unstable."""
    growth = "(s - 1 - (x - 3)^2 - (y - 3)^2)"
    rates = {
        "s": "1e-9 + a*s^2/(1 + s^2) - s",
        "x": f"(x - 3)*{growth} - (y - 3)",
        "y": f"(y - 3)*{growth} + (x - 3)",
    }
    diagram = eibif.diagram(eibif.Model(rates, {"a": 4}, start), {"a": (3, 5)}, effort=0.2)
    assert [region.description for region in diagram.regions] == ["rest + cycle"]
    assert [x.period for x in diagram.at({"a": 4}) if x.period] == pytest.approx([2 * math.pi])


def test_a_huge_excursion_from_the_start_does_not_make_a_spiral_pass_for_a_cycle():
    """Norel and Agur's cell cycle, Science 251 (1991). Its focus is stable wherever e > 4.896."""
    rates = {"M": "C*M^2 + e*C - g*M/(M + 1)", "C": "1.2 - M"}
    model = eibif.Model(
        rates, {"e": 3.5, "g": 10}, (0.4, 0.8), bounds=dict.fromkeys("MC", (0, None))
    )
    diagram = eibif.diagram(model, {"e": (0.7, 10.4), "g": (2, 30)}, effort=0.3)
    places = [{"e": e, "g": g} for e in (5.2, 5.4, 5.8, 7) for g in (2.2, 3, 4)]
    assert {diagram.region_at(place).description for place in places} == {"rest"}
