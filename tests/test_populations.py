"""Neurons behind any QIF mean field: their recognition, and their agreement with it."""

import numpy as np
import pytest
from pytest import approx

import eibif
from eibif import InputError, Model, Pulse, simulate_neurons
from eibif.cli import main
from eibif.micro import neurons

RATE = "delta/pi + 2*r*v"
POSITIVE = {"r": (0, None)}
INHIBITION = Model(
    {"r": RATE, "v": "v^2 + 1 - (pi*r)^2 - J*s", "s": "(r - s)/tau"},
    {"delta": 0.075, "J": 5, "tau": 1},
    {"r": 0.1, "v": -1, "s": 0.1},
    bounds=POSITIVE,
)
GAPS = Model(
    {"r": f"{RATE} - g*r", "v": "v^2 + 1 - (pi*r)^2"},
    {"delta": 1, "g": 3},
    {"r": 0.3},
    bounds=POSITIVE,
)
PLASTICITY = Model(
    {
        "r": RATE,
        "v": "v^2 + eta - (pi*r)^2 + J*u*x*r",
        "x": "(1 - x)/10 - u*x*r",
        "u": "(0.1 - u)/75 + 0.1*(1 - u)*r",
    },
    {"delta": 0.5, "eta": -1.7, "J": 30},
    {"r": 0.1, "v": -1, "x": 0.7, "u": 0.4},
    bounds=POSITIVE,
)
CONDUCTANCE = Model(
    {"r": f"{RATE} - g*r", "v": "v^2 + eta - (pi*r)^2 + g*(-5 - v)", "g": "(3*r - g)/0.5"},
    {"delta": 0.3, "eta": 10},
    {"r": 0.3, "g": 1},
    bounds=POSITIVE,
)
# In mV, ms and Hz, with adaptation.
IZHIKEVICH = Model(
    {
        "R": "1000*k*D/(pi*C^2) + R*(k*(2*V + 100) - s)/C",
        "V": "(k*(V + 60)*(V + 40) - (pi*C*R/1000)^2/k - w + I - s*V)/C",
        "w": "0.03*(-2*(V + 60) - w) + 0.01*R",
        "s": "-s/6 + 0.005*R",
    },
    {"k": 0.7, "C": 100, "D": 5, "I": 60},
    {"R": 10, "V": -55},
)


def test_the_papers_populations_in_words():
    excitatory, inhibitory = found = eibif.populations(eibif.ei_network())
    assert (excitatory.name, excitatory.rate, excitatory.potential) == ("E", "r_E", "v_E")
    measures = inhibitory.time_constant, inhibitory.width, inhibitory.centre, inhibitory.rate_unit
    assert measures == approx((14, 0.5, -4, 1 / 14))
    assert "input J_EI*r_E - J_II*r_I" in str(found) and not found.near_misses


def test_gap_junctions_and_units_are_read():
    (coupled,), (physical,) = eibif.populations(GAPS), eibif.populations(IZHIKEVICH)
    assert (coupled.conductance, coupled.input) == ("g", "g*v")
    assert physical.rate_unit == approx(1e-3)


@pytest.mark.parametrize(
    "equations, cause",
    [
        ({"r": "1 + 2*r*v + v", "v": "v^2 - r^2"}, "v in r' is neither"),
        ({"r": "1 + r*v", "v": "v^2 - r^2"}, "is not twice that of v\\^2"),
        ({"r": "1 + 2*r*v", "v": "v^2 + r^2"}, "factor of r\\^2 in v', 1, is not below"),
        ({"r": "2*r*v", "v": "v^2 - r^2"}, "constant term of r', 0, is not above"),
        ({"r": "v", "v": "-r"}, "no pair of its states"),
    ],
)
def test_a_model_without_a_population_is_refused_with_the_cause(equations, cause):
    model = Model(equations, {"a": 1})
    assert eibif.populations(model) == []
    for call in (
        lambda: simulate_neurons(model, 1),
        lambda: eibif.crosscheck(model, {"a": (0, 1)}),
    ):
        with pytest.raises(InputError, match=f"no population.*{cause}"):
            call()


@pytest.mark.parametrize(
    "model, duration",
    [(INHIBITION, 6), (GAPS, 4), (PLASTICITY, 6), (CONDUCTANCE, 3), (IZHIKEVICH, 150)],
)
def test_many_neurons_follow_the_mean_field(model, duration):
    stimuli = {"I": Pulse(40, 20, 60)} if "I" in model.parameters else {}
    small, run = (
        simulate_neurons(model, duration, neurons=n, stimuli=stimuli) for n in (5000, 20_000)
    )
    field = eibif.simulate(model, duration, stimuli=stimuli, sample=run.t[1])
    for name in model.states:
        before, after = (abs(x[name] - field[name]).mean() for x in (small, run))
        # It falls as 1/sqrt(N), down to the error of the step.
        assert after < max(0.65 * before, 0.005 * np.ptp(field[name])), name
    rate = model.states[0]
    assert run[f"spikes_{rate}"][1:].mean() == approx(field[rate].mean(), rel=0.05)


@pytest.mark.parametrize("method, accuracy", [("exact", 1e-3), ("euler", 5e-3)])
def test_one_neuron_with_a_conductance_fires_at_its_exact_period(method, accuracy):
    """V' = V^2 - g V + 5 has the period pi/sqrt(5 - g^2/4)."""
    equations = {"r": "1 + 2*r*v - g*r", "v": "v^2 - g*v + 5 - r^2", "g": "2 - g"}
    run = simulate_neurons(Model(equations, start={"g": 2}), 20, neurons=1, raster=1, method=method)
    assert np.diff(run.raster["r"][0]) == approx(np.pi / 2, rel=accuracy)


def test_the_exact_step_is_of_first_order_since_spikes_act_one_step_late():
    """Without coupling its error is rounding. With it, the error halves with the step."""

    def errors(model):
        steps = (0.01, 0.005, 0.0025, 0.0001)
        *runs, limit = (simulate_neurons(model, 8, step=h, sample=0.1)["r"] for h in steps)
        return np.array([abs(run - limit).mean() for run in runs])

    coupled = errors(INHIBITION)
    assert np.log2(coupled[:-1] / coupled[1:]) == approx(1, abs=0.15)
    assert errors(INHIBITION.with_parameters(J=0)).max() < 1e-10


def verdicts(model, box, duration):
    check = eibif.crosscheck(model, box, points=1, duration=duration, extrapolate=True)
    return {(run.start, run.verdict) for run in check.runs}


@pytest.mark.parametrize(
    "model, box, duration, start",
    [
        (INHIBITION, {"tau": (0.04, 0.06)}, 60, "rest"),
        (INHIBITION, {"tau": (0.9, 1.1)}, 60, "cycle"),
        (GAPS, {"g": (0.9, 1.1)}, 20, "rest"),
        (GAPS, {"g": (2.9, 3.1)}, 40, "cycle"),
        (PLASTICITY, {"eta": (-2.1, -1.9)}, 100, "rest"),
        (PLASTICITY, {"eta": (-1.3, -1.1)}, 200, "cycle"),
        (CONDUCTANCE, {"eta": (0.9, 1.1)}, 20, "rest"),
        (CONDUCTANCE, {"eta": (9, 11)}, 20, "cycle"),
    ],
)
def test_the_limit_agrees_at_rest_and_on_the_cycle(model, box, duration, start):
    assert verdicts(model, box, duration) == {(start, "agrees")}


def test_a_falsified_mean_field_differs(monkeypatch):
    """The diagram is of a mean field whose drive is a fifth too strong for the neurons."""
    false = Model(GAPS.equations | {"v": "v^2 + 1.2 - (pi*r)^2"}, GAPS.parameters, bounds=POSITIVE)

    def true_neurons(model, *arguments, **options):
        return simulate_neurons(GAPS.with_parameters(**model.parameters), *arguments, **options)

    monkeypatch.setattr(neurons, "simulate_neurons", true_neurons)
    assert verdicts(false, {"g": (0, 4)}, 50) == {("rest", "differs"), ("cycle", "differs")}


def test_the_rate_is_chosen_and_the_neurons_themselves_take_no_stimulus():
    network = eibif.ei_network()
    check = eibif.crosscheck(network, {"J_EI": (1, 2)}, points=1, duration=200, rate="r_I")
    assert check.runs[0].expected["mean"] == approx(
        network.with_parameters(J_EI=1.5).fixed_points()[0]["r_I"]
    )
    with pytest.raises(InputError, match="delta sets the neurons' width"):
        simulate_neurons(GAPS, 1, stimuli={"delta": Pulse(1, 0, 1)})


def test_a_file_on_the_command_line(tmp_path, capsys):
    path = tmp_path / "gaps.toml"
    path.write_text(
        '[equations]\nr = "1/pi + 2*r*v - g*r"\nv = "v^2 + 1 - (pi*r)^2"\n'
        "[parameters]\ng = 1\n[start]\nr = 0.3\n[bounds]\nr = [0, inf]"
    )
    options = ["--vary", "g=0:1", "--points", "1", "--duration", "10", "--rate", "r"]
    assert main(["crosscheck", str(path), *options]) == 0
    assert main(["simulate", str(path), "-N", "100", "--duration", "5"]) == 0
    printed = capsys.readouterr().out
    assert "r of 2000 neurons" in printed and "spikes_r" in printed
