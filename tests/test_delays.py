"""Delay equations, against their characteristic equations and their solutions by the method of steps."""

import numpy as np
import pytest
from scipy.special import lambertw

import eibif
from eibif import InputError, Model

LINEAR = Model({"x": "-x(t - tau)"}, {"tau": 1}, start={"x": 1})
CUBIC = Model({"x": "a*x + b*x(t - tau) - x^3"}, {"a": -0.5, "b": -1, "tau": 1}, start={"x": 0.1})


@pytest.fixture(scope="module")
def hutchinson():
    model = Model({"x": "r*x*(1 - x(t - 1))"}, {"r": 1}, start={"x": 0.9}, bounds={"x": (0, None)})
    return eibif.diagram(model, {"r": (0.5, 2)})


def test_hutchinsons_hopf_point_is_within_its_error_of_half_pi(hutchinson):
    (point,) = hutchinson.points
    assert point.label == "H+"
    assert abs(point.parameters["r"] - np.pi / 2) <= max(2 * point.error, 1e-12) < 1e-7
    assert list(point.state) == ["x"]


def test_only_true_eigenvalues_are_shown(hutchinson):
    (point,) = hutchinson.points
    roots = np.array([lambertw(-np.pi / 2, k) for k in range(-9, 9)])
    assert len(point.eigenvalues) >= 2
    assert all(abs(roots - value).min() < 1e-3 for value in point.eigenvalues)


def test_a_cycle_has_the_period_of_the_simulated_equation(hutchinson):
    (cycle,) = hutchinson.at({"r": 1.8})
    run = eibif.simulate(hutchinson.model.with_parameters(r=1.8), 300, sample=0.001)
    x = run["x"] - 1
    i = np.flatnonzero((x[:-1] < 0) & (x[1:] >= 0))[-2:]
    crossings = run.t[i] + 0.001 * x[i] / (x[i] - x[i + 1])
    assert cycle.period == pytest.approx(np.diff(crossings)[0], rel=1e-6)


def test_a_diagram_with_a_delay_is_saved_and_shown(hutchinson, tmp_path):
    hutchinson.save(tmp_path / "d.eibif")
    again = eibif.load(tmp_path / "d.eibif")
    assert again.table(full=True) == hutchinson.table(full=True)
    assert again.at({"r": 1.8})[0].period == pytest.approx(4.183533856, rel=1e-7)
    again.plot()
    again.to_html(tmp_path / "d.html")
    assert "_past" not in (tmp_path / "d.html").read_text()


def test_the_hopf_curve_has_its_closed_form():
    d = eibif.diagram(CUBIC, {"a": (-1, 0.4), "b": (-2.6, -1)})
    (curve,) = [curve for curve in d.curves if curve.kind == "H"]
    a, b = curve["a"], curve["b"]
    assert np.ptp(a) == pytest.approx(1.4)
    assert np.sqrt(b**2 - a**2) == pytest.approx(np.arccos(-a / b), abs=1e-8)


def test_a_delay_can_be_varied_from_zero():
    (point,) = eibif.diagram(CUBIC, {"tau": (0, 3)}).points
    assert point.parameters["tau"] == pytest.approx(np.arccos(-0.5) / 0.75**0.5, abs=1e-8)


def test_a_delay_of_zero_gives_the_diagram_of_the_ordinary_equation():
    equations = {"x": "a - (b + 1)*x + x^2*y", "y": "b*x - x^2*y"}
    parameters, start = {"a": 1, "b": 1, "tau": 0}, {"x": 1, "y": 1}
    plain = eibif.diagram(Model(equations, parameters, start=start), {"b": (1, 3)})
    equations["y"] = "b*x(t - tau) - x^2*y"
    delayed = eibif.diagram(Model(equations, parameters, start=start), {"b": (1, 3)})
    assert [p.parameters["b"] for p in delayed.points] == pytest.approx([2], abs=1e-9)
    assert [r.description for r in delayed.regions] == [r.description for r in plain.regions]


def test_a_constant_past_gives_the_polynomials_of_the_method_of_steps():
    run = eibif.simulate(LINEAR, 3, sample=1)
    assert run["x"] == pytest.approx([1, 0, -1 / 2, -1 / 6], abs=1e-12)


def test_a_history_that_solves_the_equation_is_continued():
    model = LINEAR.with_parameters(tau=np.pi / 2)
    run = eibif.simulate(model, 20, history=lambda t: {"x": np.cos(t)})
    assert run["x"] == pytest.approx(np.cos(run.t), abs=1e-6)


def test_the_delay_of_an_xppaut_file_is_read(tmp_path):
    (tmp_path / "m.ode").write_text("par tau=1\nx'=-delay(x,tau)\ninit x=1\n@ delay=2\ndone\n")
    with pytest.warns(eibif.ModelWarning, match="the past is the start"):
        model = eibif.load_model(tmp_path / "m.ode")
    assert model.delays == LINEAR.delays
    assert eibif.simulate(model, 2, sample=1)["x"][-1] == pytest.approx(-1 / 2)


def test_the_neurons_of_a_delayed_population_fire_at_the_rate_of_its_mean_field():
    equations = {"r": "0.5/pi + 2*r*v", "v": "v^2 + 4 - pi^2*r^2 - 3*r(t - 1)"}
    model = Model(equations, start={"r": 0.9, "v": -0.5})
    neurons, field = eibif.simulate_neurons(model, 4, neurons=20_000), eibif.simulate(model, 4)
    undelayed = eibif.simulate(Model({**equations, "v": equations["v"][:-7]}, start=model.start), 4)
    gaps = [
        abs(np.interp(neurons.t, x.t, x["r"]) - neurons["r"]).mean() for x in (field, undelayed)
    ]
    assert gaps[0] < 0.02 < gaps[1] / 3


@pytest.mark.parametrize(
    ("rate", "cause"),
    [
        ("-x(t - x)", "state-dependent"),
        ("-x(t + 1)", "negative"),
        ("-x(t - t/2)", "time"),
    ],
)
def test_other_kinds_of_delay_are_refused_by_name(rate, cause):
    with pytest.raises(InputError, match=cause):
        eibif.simulate(Model({"x": rate}), 1)


def test_a_delay_from_zero_and_the_fast_roots_of_a_repeller_leave_no_doubt():
    """Nicholson's blowflies. The empty state has Hopf points of ever longer waves, and repels throughout."""
    rate = "-0.175*N + 8*N(t - tau)*exp(-N(t - tau))"
    model = eibif.Model({"N": rate}, {"tau": 5}, {"N": 1}, bounds={"N": (0, None)})
    rest, cycle = eibif.diagram(model, {"tau": (0, 7)}).regions
    assert (rest.description, cycle.description) == ("rest", "cycle")
    gain = 0.175 * (np.log(8 / 0.175) - 1)
    onset = np.arccos(-0.175 / gain) / np.sqrt(gain**2 - 0.175**2)
    assert rest.outline[0][1, 0] == pytest.approx(onset, abs=1e-8)


def test_a_forced_torus_counts_once():
    """A return map of 2,000 periods shows one closed curve."""
    model = eibif.Model({"h": "-tanh(3*h(t - 0.59)) + cos(2*pi*t)"}, {}, {"h": 0.1})
    assert [attractor.kind for attractor in eibif.attractors(model)] == ["torus"]
