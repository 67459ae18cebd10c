"""Phase responses, and the pulses that stop the network's rhythm."""

import json
import math

import numpy as np
import pytest
from runs import DATA
from scipy.integrate import solve_ivp

import eibif
from eibif import InputError, Model


def cycle_of(model):
    return next(found.point for found in eibif.attractors(model) if found.kind == "cycle")


def test_the_published_response():
    (case,) = (
        c for c in json.loads((DATA / "cycle_runs.json").read_text()) if "phase_response" in c
    )
    wanted, box = case["phase_response"], {"alpha": (0.7, 1.5)}
    (hopf,) = eibif.continue_equilibria(Model(case["equations"], case["parameters"]), box).points
    branch = eibif.continue_cycles(hopf, box)
    (cycle,) = branch.at("alpha", wanted["parameters"]["alpha"])
    for z in (cycle.phase_response(), cycle.phase_response(peak_of="x")):
        assert z.period == pytest.approx(wanted["period"], rel=1e-9)
        for row in wanted["values"]:
            assert z(row["phase"]) == pytest.approx(row["Z"], abs=1e-7)
    assert z.plot("x", "alpha").get_xlabel() == "phase"


def advance(cycle, start, stimuli=None, laps=30):
    """The state of a disturbed orbit after whole periods. Its offset along the flow is the advance."""
    run = eibif.simulate(
        cycle.model, laps * cycle.period, start=start, stimuli=stimuli, tolerance=1e-13
    )
    return np.array(list(run.final.values()))


def test_kicks_and_pulses_on_the_networks_cycle():
    cycle = cycle_of(eibif.ei_network())
    z, size = cycle.phase_response(), 1e-5
    for phase in (0.1, 0.45, 0.8):
        here = {k: float(x) for k, x in cycle.orbit(phase * cycle.period).items()}
        ahead, behind = (
            np.array(list(cycle.orbit(phase * cycle.period + h).values())) for h in (1e-3, -1e-3)
        )
        flow = (ahead - behind) / 2e-3

        def shift(ends):
            return (ends[0] - ends[1]) @ flow / (flow @ flow) / 2  # noqa: B023

        for name in ("v_E", "r_I"):
            ends = [advance(cycle, here | {name: here[name] + x}) for x in (size, -size)]
            assert shift(ends) / size == pytest.approx(z(phase)[name], rel=1e-4)
        ends = [advance(cycle, here, {"E": eibif.Pulse(x, 0, 130)}) for x in (size, -size)]
        assert shift(ends) == pytest.approx(z.to_pulse("E", phase, size, 130), rel=1e-4)


def test_an_angles_response_is_its_inverse_speed():
    z = cycle_of(Model({"th": "1 - cos(th) + (1 + cos(th))*I"}, {"I": 1})).phase_response()
    assert z([0.1, 0.7])["th"] == pytest.approx(0.5)
    assert z.to_pulse("I", 0.3, 1e-3, math.pi) == pytest.approx(1e-3 * math.pi / 2)


def test_only_free_cycles_have_a_phase():
    with pytest.raises(InputError, match="only a cycle"):
        eibif.attractors(Model({"x": "-x"}))[0].point.phase_response()
    with pytest.raises(InputError, match="forcing sets it"):
        cycle_of(Model({"x": "cos(t) - x"})).phase_response()


@pytest.fixture(scope="module")
def pulses():
    return eibif.weakest_pulse(durations=[10, 500], phases=[0, 0.75])


def test_thresholds_are_confirmed_by_another_integrator(pulses):
    def rates(t, y, current):
        r, v, s, w = y
        return np.array([
            0.05 / np.pi + 2 * r * v, 0.5 + current + v * v - (np.pi * r) ** 2 - 5 * s,
            0.5 / np.pi + 2 * s * w, -6 + w * w - (np.pi * s) ** 2 + 20 * r - 0.5 * s,
        ]) / 14  # fmt: skip

    assert np.isfinite(pulses.weakest[0, 1])
    swings = []
    for factor in (0.99, 1.01):
        y, amplitude = (
            list(pulses.cycle.orbit(0.75 * pulses.cycle.period).values()),
            pulses.weakest[0, 1],
        )
        for time, current in ((10, factor * amplitude), (6000, 0), (200, 0)):
            run = solve_ivp(rates, (0, time), y, "DOP853", args=(current,), rtol=1e-9, atol=1e-11)
            y = run.y[:, -1]
        swings.append(np.ptp(run.y[0]))
    assert swings[0] > 0.3 and swings[1] < 0.03
    assert (pulses.negative[1] > -0.15).all()  # so the paper's pulse is more than is needed
    assert "amplitude" in str(pulses) and pulses.plot().get_ylabel() == "duration (ms)"


def test_the_neurons_confirm_a_threshold(pulses):
    (trial,) = pulses.confirm(count=1)
    assert (trial.weaker_stops, trial.stronger_stops) == (False, True)


def test_a_network_that_is_not_bistable_is_refused():
    with pytest.raises(InputError, match="not bistable"):
        eibif.weakest_pulse(eibif.ei_network())
