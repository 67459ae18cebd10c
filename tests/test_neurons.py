"""The finite network. Its periods and deviations were computed independently of eibif."""

import numpy as np
import pytest
from pytest import approx

import eibif
from eibif import Pulse, Sinusoid, simulate_neurons

UNCOUPLED = {"J_EI": 0, "J_IE": 0, "J_II": 0}


@pytest.fixture(scope="module")
def cycle(network_line):
    return network_line.curves[1].at("J_EI", 20)[0]


def period(run):
    rate = run["r_E"]
    rises = run.t[1:][(rate[:-1] < 0.3) & (rate[1:] >= 0.3) & (run.t[1:] > 400)]
    return np.diff(rises[np.append(True, np.diff(rises) > 40)]).mean()


@pytest.mark.parametrize("eta", [0.5, 300.0, 1e6, 3e8])
def test_an_uncoupled_neuron_fires_at_its_exact_rate(eta):
    """At the largest excitability it fires several times in every step."""
    duration = 1400 / np.sqrt(eta) * 10
    run = simulate_neurons(
        eibif.ei_network(eta_E=eta, **UNCOUPLED),
        duration,
        neurons=1,
        start={"v_E": 0},
        raster=1,
        step=0.007,
    )
    times, gap = run.raster["E"][0], np.pi * 14 / np.sqrt(eta)
    assert times == approx(gap * (0.5 + np.arange(int(duration / gap + 0.5))), abs=0.00351)
    assert run["spikes_E"][1:].mean() == approx(np.sqrt(eta) / np.pi, rel=3e-3)
    assert len(run.raster["I"][0]) == 0


@pytest.mark.parametrize("potential", [1e300, -1e300, 2000.0])
@pytest.mark.parametrize("eta", [-4.0, -1e8])
def test_infinite_potentials_and_extreme_inhibition(potential, eta):
    model = eibif.ei_network(eta_I=eta, **UNCOUPLED)
    run = simulate_neurons(
        model, 140, neurons=1, start={"v_I": min(max(potential, -1e90), 1e90)}, raster=1
    )
    assert run.final["v_I"] == approx(-np.sqrt(-eta))
    assert len(run.raster["I"][0]) == (potential > np.sqrt(-eta))


def test_the_start_matches_the_mean_field_state(cycle):
    state = cycle.orbit(31.0)
    run = simulate_neurons(cycle.model, 30, neurons=20_000, start=state)
    assert [run[name][0] for name in state] == approx(list(state.values()), abs=1e-9)
    assert run["r_E"] == approx(cycle.orbit(31.0 + run.t)["r_E"], abs=0.02)


def test_the_two_methods_converge_to_each_other(cycle):
    """From between two volleys: within one, Euler's first-order kicks leave their error at once."""
    start = cycle.orbit(0.75 * cycle.period)

    def gap(step):
        runs = [
            simulate_neurons(
                cycle.model, 70, neurons=2000, start=start, method=m, step=step, sample=0.7
            )
            for m in ("exact", "euler")
        ]
        return abs(runs[0]["r_E"] - runs[1]["r_E"]).mean()

    gaps = np.array([gap(step) for step in (0.07, 0.035, 0.014, 0.007)])
    assert (gaps[1:] < gaps[:-1] / 2).all()
    assert gaps[-1] < 2e-4


def test_the_period_approaches_the_mean_fields(cycle):
    runs = [
        simulate_neurons(cycle.model, 2000, neurons=n, start=cycle)
        for n in (500, 2000, 8000, 32000)
    ]
    assert [period(run) for run in runs] == approx([78.0, 80.9, 82.5, 83.4], abs=0.3)
    assert [run["r_E"][run.t > 400].std() for run in runs] == approx(
        [0.179, 0.164, 0.157, 0.154], abs=0.004
    )


def test_both_protocols_suppress_the_oscillation(cycle):
    run = simulate_neurons(cycle.model, 3000, start=cycle, stimuli={"I": Sinusoid(30, 130, 500)})
    assert run["r_E"][run.t < 500].std() > 0.14
    assert run["r_E"][run.t > 2000].std() < 0.01
    assert run["r_E"][run.t > 2000].mean() == approx(0.0221, abs=5e-4)
    model = eibif.ei_network(eta_I=-6)
    run = simulate_neurons(model, 3000, start=cycle, stimuli={"E": Pulse(-0.15, 500, 500)})
    assert run["r_E"][run.t > 2000].std() < 0.03 < 0.14 < run["r_E"][run.t < 500].std()
    assert simulate_neurons(model, 3000, start=cycle)["r_E"][-2000:].std() > 0.14


def test_random_excitabilities_follow_the_seed():
    runs = [
        simulate_neurons(
            eibif.ei_network(), 50, neurons=99, excitabilities="random", seed=s, raster=[3, 98]
        )
        for s in (1, 1, 2)
    ]
    assert list(runs[0]["r_E"]) == list(runs[1]["r_E"]) != list(runs[2]["r_E"])
    assert 98 in set(runs[0].raster["E"][1]) <= {3, 98}


def test_one_long_sample_counts_the_same_spikes(cycle):
    fine, coarse = (simulate_neurons(cycle.model, 140, start=cycle, sample=s) for s in (0.7, 140))
    assert coarse.final == fine.final
    assert coarse["spikes_E"][1] == approx(fine["spikes_E"][1:].mean())


@pytest.mark.parametrize(
    "options, cause",
    [
        ({"neurons": 0}, "number of neurons"),
        ({"neurons": 10**13}, "memory"),
        ({"duration": -5}, "duration"),
        ({"duration": 1e13}, "memory"),
        ({"step": 0.5, "stimuli": {"I": Sinusoid(30, 130)}}, "too large for the stimulus"),
        ({"method": "Euler"}, "did you mean 'euler'"),
        ({"raster": [2000]}, "no neuron 2000"),
    ],
)
def test_bad_input(options, cause):
    with pytest.raises(eibif.InputError, match=cause):
        simulate_neurons(eibif.ei_network(), **{"duration": 10} | options)


def test_the_crosscheck_shows_bistability():
    check = eibif.crosscheck(eibif.ei_network(), {"J_EI": (0, 30)}, points=3)
    assert [(run.start, run.reached) for run in check.runs] == [
        (x, x) for x in ("rest", "rest", "cycle", "cycle")
    ]
    assert check.runs[1].value == check.runs[2].value
    for run in check.runs:
        assert run.measured["mean"] == approx(run.expected["mean"], rel=0.1)
    assert check.runs[-1].measured["period"] == approx(check.runs[-1].expected["period"], rel=0.06)
    assert "reached" in str(check)
    assert len(check.plot().get_legend().get_texts()) == 9


def test_the_extrapolated_neurons_agree_with_the_mean_field():
    check = eibif.crosscheck(eibif.ei_network(), {"J_EI": (19, 21)}, points=1, extrapolate=True)
    (run,) = check.runs
    assert run.measured["maximum"] > 1.08 * run.expected["maximum"]
    assert run.limit["period"] == pytest.approx(run.expected["period"], rel=0.01)
    assert run.limit["maximum"] == pytest.approx(run.expected["maximum"], rel=0.02)
    assert run.verdict == "agrees" and "quantile rule" in str(check)
