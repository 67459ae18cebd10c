"""Time integration, stimuli and averaging. The network's values were recomputed without eibif."""

import numpy as np
import pytest
import sympy
from pytest import approx
from scipy.integrate import solve_ivp

import eibif
from eibif import InputError, Model, Pulse, Signal, Sinusoid

DECAY = Model({"x": "u - x"}, {"u": 0}, outputs={"input": "u"})


@pytest.fixture(scope="module")
def cycle(network_line):
    return network_line.curves[1].at("J_EI", 20)[0]


def test_against_dop853(cycle):
    def rates(t, x, drive):
        a, b, c, d = x
        e = 0.5 + b * b - (np.pi * a) ** 2 - 5 * c + drive(t)[0]
        i = -4 + d * d - (np.pi * c) ** 2 + 20 * a - 0.5 * c + drive(t)[1]
        return np.array([0.05 / np.pi + 2 * a * b, e, 0.5 / np.pi + 2 * c * d, i]) / 14

    def wave(t):
        return 30 * np.cos(0.26 * np.pi * t)

    state = list(cycle.state.values())
    for span, drive in (
        ((0, 50.3), lambda t: (0, 0)),
        ((50.3, 120), lambda t: (-0.15, 0)),
        ((120, 200), lambda t: (0, wave(t))),
    ):
        state = solve_ivp(rates, span, state, "DOP853", args=(drive,), rtol=1e-12, atol=1e-13).y[
            :, -1
        ]
    stimuli = {"E": Pulse(-0.15, 50.3, 69.7), "I": Sinusoid(30, 130, 120)}
    run = eibif.simulate(cycle.model, 200, start=cycle, stimuli=stimuli, sample=3)
    assert list(run.final.values()) == approx(state, rel=1e-8)


def test_steps_land_on_a_pulse_far_shorter_than_a_sample():
    run = eibif.simulate(DECAY, 10, stimuli={"u": Pulse(1e6, 7.0, 1e-6)}, sample=10)
    assert run["x"][-1] == approx(1e6 * np.expm1(1e-6) * np.exp(-3), rel=1e-8)


def test_sums_and_functions():
    stimulus = Pulse(2, 1, 1) + (lambda t: t) + Signal(lambda t: float(t >= 2), edges=[2])
    run = eibif.simulate(DECAY, 3, stimuli={"u": stimulus}, sample=0.5)
    assert run["x"][-1] == approx(
        2 * (np.exp(-1) - np.exp(-2)) + 2 + np.exp(-3) + 1 - np.exp(-1), rel=1e-9
    )
    assert list(run["input"]) == [0, 0.5, 3, 3.5, 3, 3.5, 4]
    with pytest.raises(ZeroDivisionError):
        eibif.simulate(DECAY, 3, stimuli={"u": lambda t: 1 / (t < 1)})


def test_a_stiff_problem():
    model = Model({"x": "-1e9*(x - cos(t)) - sin(t)"}, start={"x": 1})
    assert eibif.simulate(model, 100, sample=50).final["x"] == approx(np.cos(100), abs=1e-8)


def test_a_blow_up_is_reported_with_its_time():
    with pytest.raises(eibif.BlowUp) as caught:
        eibif.simulate(Model({"x": "x^2"}, start={"x": 0.5}), 5)
    assert caught.value.time == approx(2, abs=1e-6)


@pytest.mark.parametrize(
    "options, cause",
    [
        ({"duration": -1}, "duration"),
        ({"duration": 1e9, "sample": 1e-6}, "memory"),
        (
            {"duration": 10, "sample": 5, "stimuli": {"I": Sinusoid(1, 130)}},
            "too large for a stimulus",
        ),
        ({"duration": 10, "stimuli": {"X": Pulse(1, 1, 1)}}, "no population or parameter 'X'"),
        ({"duration": 10, "start": {"r_E": -1}}, "r_E"),
    ],
)
def test_bad_input(options, cause):
    with pytest.raises(InputError, match=cause):
        eibif.simulate(eibif.ei_network(), **options)


@pytest.mark.parametrize(
    "population, amplitude, deviation",
    [("I", 30, approx(0.00006, abs=5e-6)), ("I", 20, approx(0.083, abs=5e-4))],
)
def test_stimulating_the_inhibitory_population(cycle, population, amplitude, deviation):
    run = eibif.simulate(
        cycle.model, 10_000, start=cycle, stimuli={population: Sinusoid(amplitude, 130)}
    )
    assert run["r_E"][run.t > 5000].std() == deviation
    assert eibif.response_map([130], [amplitude], transient=5000)[0, 0] == deviation


def test_stimulating_the_excitatory_population_does_not_suppress_the_cycle():
    assert (eibif.response_map([130], [0, 10, 30], population="E")[:, 0] > 0.14).all()
    answer = eibif.threshold(population="E")
    assert answer.amplitude is None and "stays unstable" in answer.reason


def test_the_pulse_stops_the_cycle_at_every_phase():
    model = eibif.ei_network(eta_I=-6)
    (cycle,) = [
        p
        for c in eibif.diagram(model, {"eta_I": (-7, -5)}).curves
        for p in c.at("eta_I", -6)
        if p.stable and p.orbit
    ]
    assert cycle.period == approx(80.2952, abs=1e-4)
    for phase in range(8):
        stimuli = {"E": Pulse(-0.15, 500 + phase * cycle.period / 8, 500)}
        assert (
            np.ptp(eibif.simulate(model, 20_000, start=cycle, stimuli=stimuli)["r_E"][-200:]) < 1e-4
        )


@pytest.mark.parametrize("population", "EI")
def test_averaging_raises_eta_by_half_the_squared_swing(population):
    averaged, free = eibif.averaged_network(population=population), eibif.ei_network().equations
    a, nu, tau = sympy.symbols("a nu tau")
    for name, rate in averaged.equations.items():
        rise = (1000 * a / (2 * sympy.pi * nu * tau)) ** 2 / 2 * int(name == f"v_{population}")
        at = averaged.parameters | averaged.start
        assert float((tau * (rate - free[name]) - rise).subs(at)) == approx(0, abs=1e-13)
        if rise:
            assert float(rise.subs(at)) - 4 == approx(-0.5587993117, abs=1e-10)


THRESHOLDS = [
    (130, 24.70395386, 24.15208100),
    (60, 11.40182486, 10.64429705),
    (30, 5.70091243, 6.03206990),
]


@pytest.mark.parametrize("frequency, averaged, exact", THRESHOLDS)
def test_thresholds(frequency, averaged, exact):
    assert eibif.threshold(frequency=frequency).amplitude == approx(averaged, abs=1e-8)
    hopf = eibif.diagram(eibif.averaged_network(frequency=frequency), {"a": (0, 40)}).points[-1]
    assert hopf.parameters["a"] == approx(averaged, abs=1e-8)
    branch = eibif.continue_cycles(eibif.stimulated_network(frequency=frequency), {"a": (1, 40)})
    assert branch.points[-1].parameters["a"] == approx(exact, abs=1e-6)


def test_the_exact_boundary_passes_through_all_three():
    (curve,) = eibif.stability_boundary((28, 150), (0, 40))
    for frequency, _, exact in THRESHOLDS:
        assert [p.parameters["a"] for p in curve.at("nu", frequency)] == approx([exact], abs=1e-6)


def test_a_network_at_rest_needs_no_stimulus():
    assert eibif.threshold(eibif.ei_network(J_EI=5)).amplitude == 0


@pytest.mark.parametrize("start", [1e-120, 1e-310])
def test_a_run_can_begin_where_another_has_died_away(start):
    run = eibif.simulate(DECAY.with_parameters(u=2), 3, start={"x": start})
    assert run.final["x"] == approx(2 * (1 - np.exp(-3)), rel=1e-9)


def test_a_minute_start_keeps_its_relative_accuracy():
    run = eibif.simulate(Model({"x": "x*(1 - x)"}, {}, {"x": 1e-60}), 60 * np.log(10))
    assert run.final["x"] == approx(0.5, rel=1e-6)


def test_a_minute_start_keeps_its_relative_accuracy_under_a_delay():
    """The equation is linear, so its solution is in proportion to its start."""
    model = Model({"x": "x(t - 1)"}, {}, {"x": 1})
    usual, minute = (eibif.simulate(model, 20, start={"x": x}, sample=20) for x in (1, 1e-60))
    assert 1e60 * minute.final["x"] == approx(usual.final["x"], rel=1e-8)


def test_a_velocity_that_is_zero_by_cancellation_does_not_stall_the_steps():
    """Its start is so small that the rounding of the forces is far above a share of that."""
    model = Model({"x": "v", "v": "1625/(1 + exp(3 - 0.5*x)) - 200*v - 1e4*x"}, {}, (1e-10, 1e-10))
    x = eibif.simulate(model, 1e6).final["x"]
    assert 1e4 * x == approx(1625 / (1 + np.exp(3 - 0.5 * x)), rel=1e-9)


def test_long_implicit_steps_do_not_hold_an_orbit_on_an_unstable_focus():
    """A slow drift takes m from -1 to 1. At the end, the stable cycle has the radius 1."""
    equations = {
        "x": "m*(x - 1) - y - (x - 1)*u",
        "y": "x - 1 + m*y - y*u",
        "u": "300*((x - 1)^2 + y^2 - u)",
        "m": "0.002*(1 - m)",
    }
    run = eibif.simulate(Model(equations, {}, {"x": 1.1, "m": -1}), 4000, sample=200)
    assert run["u"][-1] == approx(1, rel=1e-2)
