"""Bursts, tori, chaos and heteroclinic cycles: at one parameter value, and along a line."""

import csv
import json
import math
import re

import numpy as np
import pytest
from matplotlib.figure import Figure
from runs import MAX_WARNINGS, check, diagram_of, runs_in
from scipy.integrate import solve_ivp

import eibif
from eibif.cli import main

RUNS = runs_in("attractor_runs.json")
LORENZ = eibif.Model(
    {"x": "10*(y - x)", "y": "x*(rho - z) - y", "z": "x*y - 8/3*z"}, parameters={"rho": 28}
)


def oscillators(first="1", second="1"):
    """Two uncoupled Hopf normal forms with these growth rates, and an irrational frequency ratio."""
    return {
        "x": f"{first}*x - y - x*(x^2 + y^2)",
        "y": f"x + {first}*y - y*(x^2 + y^2)",
        "u": f"{second}*u - sqrt(2)*v - u*(u^2 + v^2)",
        "v": f"sqrt(2)*u + {second}*v - v*(u^2 + v^2)",
    }


def doubt(diagram):
    ((low, high),) = diagram.box.values()
    return sum(np.ptp(r.outline[0]) for r in diagram.regions if not r.certain) / (high - low)


@pytest.fixture(scope="module")
def burster():
    return diagram_of(RUNS["burster_no_attractor-0"])


@pytest.fixture(scope="module")
def lorenz():
    return eibif.diagram(LORENZ, {"rho": (0, 30)})


@pytest.mark.parametrize("name", RUNS)
def test_reference_runs(name, request):
    hindmarsh_rose = name.startswith("burster")
    diagram = request.getfixturevalue("burster") if hindmarsh_rose else diagram_of(RUNS[name])
    check(diagram, RUNS[name])
    assert len(diagram.warnings) <= MAX_WARNINGS


@pytest.mark.parametrize(
    "current, spikes, period",  # by LSODA; see the run's `truth`
    [
        (1.33, 5, 580.7),
        (1.7, 7, 484.75),
        (2, 9, 430.8),
        (2.4, 12, 437.2),
        (2.8, 16, 478.9),
        (3, 18, 504.4),
        (3.7, 1, 27.40),
    ],
)
def test_spikes_per_burst(burster, current, spikes, period):
    (found,) = burster.at({"I": current})
    assert (found.kind, found.peaks("x")) == ("cycle", spikes)
    assert found.period == pytest.approx(period, abs=0.051)


def test_a_state_that_has_decayed_has_no_peaks_and_hides_no_branch():
    """What is left of u and v is rounding, with many wiggles. The circle is a simple cycle."""
    circle = {"x": "x*(1 - x^2 - y^2) - y", "y": "y*(1 - x^2 - y^2) + x"}
    focus = {"u": "(a - u^2 - v^2)*u - 7.3*v", "v": "(a - u^2 - v^2)*v + 7.3*u"}
    model = eibif.Model(circle | focus, {"a": -0.3}, {"x": 1, "u": 0.1})
    (cycle,) = eibif.attractors(model)
    assert [cycle.peaks(name) for name in "xyuv"] == [1, 1, 0, 0]
    points = eibif.diagram(model, {"a": (-1, 0.05)}).points
    assert [p.parameters["a"] for p in points if p.kind == "NS"] == pytest.approx([0], abs=1e-8)


def test_a_slow_way_to_a_doubled_burst_is_no_torus():
    """Just past the doubling two exponents are all but zero. scipy shows the alternation growing."""
    run = RUNS["two_hindmarsh_rose-0"]
    model = eibif.Model(run["equations"], run["parameters"] | {"k": 0.481664}, run["start"])
    kinds = {attractor.kind for attractor in eibif.attractors(model, effort=0.5)}
    assert "cycle" in kinds and "torus" not in kinds


def test_a_doubled_canard_makes_no_branch_point():
    """These equations have no symmetry, and so no cycles that cross."""
    rates = {"x": "y - x^3 + 3*x^2 - z + I", "y": "1 - 5*x^2 - y", "z": "0.005*(4*(x + 1.6) - z)"}
    model = eibif.Model(rates, {"I": 2}, {"x": -1.6, "y": -12, "z": 2})
    assert {p.kind for p in eibif.diagram(model, {"I": (1.9, 2.4)}).points} == {"LPC", "PD"}


def test_little_of_a_burster_is_in_doubt(burster):
    assert doubt(burster) < 0.05


def test_a_stiff_burster_with_over_a_hundred_spikes():
    """A calcium current, a fast and a slow potassium current, after Sherman's minimal beta cell."""
    model = eibif.Model(
        {
            "V": "(-3.6*(V - 25)/(1 + exp((-20 - V)/12)) - (10*n + 4*s)*(V + 75))/20",
            "n": "0.85*(1/(1 + exp((-16 - V)/5.6)) - n)/20",
            "s": "(1/(1 + exp((Vs - V)/10)) - s)/2e6",
        },
        {"Vs": -40.5},
        {"V": -60, "n": 0, "s": 0.18},
    )

    def rates(t, y):
        v, n, s = y
        calcium = 3.6 * (v - 25) / (1 + math.exp((-20 - v) / 12))
        return [
            -(calcium + (10 * n + 4 * s) * (v + 75)) / 20,
            0.85 * (1 / (1 + math.exp((-16 - v) / 5.6)) - n) / 20,
            (1 / (1 + math.exp((-40.5 - v) / 10)) - s) / 2e6,
        ]

    def spike(t, y):
        return y[0] + 35

    spike.direction = 1
    run = solve_ivp(rates, (0, 6e5), [-60, 0, 0.18], "LSODA", rtol=1e-10, atol=1e-12, events=spike)
    (times,) = run.t_events
    before, last = (
        np.flatnonzero(np.diff(times) > 15_000)[-2:] + 1
    )  # the first spikes of two bursts

    diagram = eibif.diagram(model, {"Vs": (-48, -36)})
    (found,) = diagram.at({"Vs": -40.5})
    assert found.peaks("V") == last - before > 100
    assert found.period == pytest.approx(times[last] - times[before], rel=1e-4)
    assert diagram.region_at({"Vs": -40.5}).label == "cycle"
    assert doubt(diagram) < 0.05


def test_the_exponents_of_the_lorenz_attractor():
    (found,) = eibif.attractors(LORENZ)
    first, second, third = found.lyapunov
    assert (found.kind, found.share, found.period, found.point) == ("chaos", 1, None, None)
    assert (first, third) == pytest.approx((0.906, -14.57), rel=0.02)
    assert abs(second) < 0.02 * first


def test_the_onset_of_chaos_has_only_the_digits_that_are_known(lorenz):
    region = lorenz.region_at({"rho": 24.4})
    assert (region.description, region.label) == ("2 rest states + chaos", "2 rest states + other")
    assert abs(region.outline[0][0, 0] - 24.06) < region.uncertainty[0] < 1
    assert re.search(r"~24(\.[01])? < rho < 24.7368421", str(lorenz))
    assert lorenz.warnings == [] and all(region.certain for region in lorenz.regions)


def test_transient_chaos_is_no_attractor():
    assert [a.kind for a in eibif.attractors(LORENZ.with_parameters(rho=23))] == ["rest"] * 2


def test_an_exact_torus():
    (found,) = eibif.attractors(eibif.Model(oscillators()))
    assert found.kind == "torus"
    assert found.lyapunov == pytest.approx((0, 0, -2, -2), abs=1e-2)
    assert (found.minimum("u"), found.maximum("x")) == pytest.approx((-1, 1), abs=1e-3)


def test_a_weakly_damped_cycle_with_stiff_followers_is_no_torus():
    equations = {
        "x": "5e-5*x*(p - x^2 - y^2) - w",
        "y": "5e-5*y*(p - x^2 - y^2) + x",
        "w": "1e9*(y - w)*(2 + x^2)",
        "q": "1e9*(1 - q*(1.5 + sin(3*x)))",
    }
    model = eibif.Model(equations, {"p": 1}, dict.fromkeys(equations, 0.7))
    regions = eibif.diagram(model, {"p": (0.5, 2)}).regions
    assert {region.description for region in regions if region.certain} == {"cycle"}


def test_a_torus_lies_past_its_bifurcation():
    diagram = eibif.diagram(eibif.Model(oscillators(second="a"), {"a": 0}), {"a": (-1, 1)})
    assert [region.description for region in diagram.regions if region.certain] == [
        "cycle",
        "torus",
    ]
    assert diagram.regions[0].outline[0][1, 0] == pytest.approx(0, abs=1e-8)
    assert doubt(diagram) < 0.01  # where the torus attracts too weakly to be told


@pytest.mark.parametrize("rate", ["(-1e-3)", "(-1e-5)"])
def test_a_slow_spiral_is_neither_torus_nor_chaos(rate):
    linear = {"u": f"{rate}*u - sqrt(2)*v", "v": f"sqrt(2)*u + {rate}*v"}
    found = eibif.attractors(eibif.Model(oscillators() | linear, start={"u": 1}))
    assert found and {a.kind for a in found} <= {"cycle", "unsettled"}


def test_a_heteroclinic_cycle():
    run = RUNS["may_leonard-0"]
    model = eibif.Model(run["equations"], {"a": 0.8, "b": 1.4}, run["start"], bounds=run["bounds"])
    (found,) = eibif.attractors(model)
    assert found.kind == "heteroclinic"
    assert (found.minimum("x"), found.maximum("x")) == pytest.approx((0, 1), abs=1e-2)


def test_mirror_images_are_both_found():
    """At rho = 250 the Lorenz equations have two stable cycles, each the image of the other."""
    a, b = eibif.attractors(LORENZ.with_parameters(rho=250))
    assert a.period == pytest.approx(b.period, rel=1e-7)
    assert a.maximum("x") == pytest.approx(-b.minimum("x"), rel=1e-6)
    assert a.share + b.share == pytest.approx(1)


def test_a_sigmoids_flat_tail_holds_no_equilibrium():
    found = eibif.attractors(eibif.Model({"x": "(1 - x)/(1 + exp(-20*x))"}, start={"x": 0.5}))
    assert [a.maximum("x") for a in found if a.kind == "rest"] == pytest.approx([1])


def dots(diagram, y):
    lines = diagram.plot(y, ax=Figure().subplots()).lines
    return np.vstack([line.get_xydata() for line in lines if line.get_rasterized()])


def test_plots_show_what_no_curve_holds(burster, lorenz):
    spikes = dots(burster, "peaks")
    assert spikes[abs(spikes[:, 0] - 2).argmin(), 1] == 9
    exponents = dots(lorenz, "lyapunov")
    assert exponents[:, 0].min() > 23 and np.median(exponents[:, 1]) == pytest.approx(
        0.86, abs=0.08
    )
    assert abs(dots(lorenz, "x")[:, 1]).max() == pytest.approx(19, abs=1.5)


def test_attractors_are_saved_and_exported(burster, tmp_path):
    burster.save(tmp_path / "d.eibif")
    loaded = eibif.load(tmp_path / "d.eibif")
    assert loaded.to_json() == burster.to_json() and str(loaded) == str(burster)
    assert {"cycle", "chaos"} <= {a["kind"] for a in json.loads(loaded.to_json())["attractors"]}
    assert np.array_equal(dots(loaded, "x"), dots(burster, "x"))
    loaded.to_csv(tmp_path / "d.csv", attractors=True)
    with open(tmp_path / "d.csv") as file:
        row = min(csv.DictReader(file), key=lambda row: abs(float(row["I"]) - 2))
    assert (row["kind"], row["x_peaks"]) == ("cycle", "9")


def test_points_in_a_sliver_share_a_row():
    """Folds of cycles at r^2 = 1, 2 and 3, whose parameters lie within 1e-5 of each other."""
    growth = "(a - 1e-5*((x^2 + y^2 - 2)^4/4 - (x^2 + y^2 - 2)^2/2))*1e4"
    model = eibif.Model({"x": f"{growth}*x - y", "y": f"x + {growth}*y"}, {"a": 0})
    diagram = eibif.diagram(model, {"a": (-0.1, 0.1)})
    assert [point.label for point in diagram.points].count("LPC") == 3
    assert "3 folds within 1e-05 of a = " in str(diagram)


def test_the_command(capsys, tmp_path):
    picture = tmp_path / "attractors.png"
    assert main(["attractors", "--set", "J_EI=14", "--json", "--plot", str(picture)]) == 0
    assert sorted(a["kind"] for a in json.loads(capsys.readouterr().out)) == ["cycle", "rest"]
    assert picture.stat().st_size > 10_000
