"""Steps, pulses, ramps and clocks in the equations."""

import math

import pytest

import eibif
from eibif import InputError, Model

# FitzHugh-Nagumo has its Hopf points where the trace, 1 - v^2 - 0.064, is zero.
HOPF = [(v + 0.7) / 0.8 - v + v**3 / 3 for v in (-math.sqrt(0.936), math.sqrt(0.936))]


def neuron(current, **parameters):
    equations = {"v": f"v - v^3/3 - w + {current}", "w": "0.08*(v + 0.7 - 0.8*w)"}
    return Model(equations, {"I": 0, "amp": 0.5} | parameters, {"v": -1.2, "w": -0.62})


def hopf_points(model, name):
    curve = eibif.continue_equilibria(model, {name: (0, 2)})
    return [point.parameters[name] for point in curve.points], curve.notes


@pytest.mark.parametrize(
    "stimulus, last",
    [
        ("heaviside(t - 50)", 1),
        ("heaviside(t - 50)*heaviside(150 - t)", 0),
        ("where(t < 5, 0, 2)", 2),
        ("min(t/100, 1)", 1),
        ("1/(1 + exp(50 - t))", 1),
        ("tanh(t - 5) + exp(-(t - 9)^2)", 1),
        ("heaviside(t - 5)*(t - 5)*exp(5 - t)*sin(t)", 0),
        ("t/(1 + t)", 1),
    ],
)
def test_a_stimulus_is_taken_after_its_last_edge(stimulus, last):
    found, notes = hopf_points(neuron(f"I + amp*({stimulus})", amp=0.1), "I")
    assert found == pytest.approx([x - 0.1 * last for x in HOPF], abs=1e-9)
    assert len(notes) == 1 and "at_time" in notes[0]


@pytest.mark.parametrize("stimulus", ["t", "sin(t)", "(mod(t, 10) < 1)"])
def test_a_stimulus_of_amplitude_zero_drops_out(stimulus):
    found, notes = hopf_points(neuron(f"I + amp*{stimulus}", amp=0), "I")
    assert found == pytest.approx(HOPF, abs=1e-9) and "autonomous" in notes[0]


def test_the_amplitude_of_a_pulse_needs_a_moment_inside_it():
    model = neuron("amp*heaviside(t - 50)*heaviside(150 - t)")
    (warning,) = eibif.diagram(model, {"amp": (0, 2)}).warnings
    assert "amp has no effect" in warning and "at_time" in warning
    assert hopf_points(model.at_time(100), "amp") == (pytest.approx(HOPF, abs=1e-9), [])


@pytest.mark.parametrize("stimulus", ["t", "max(0, t - 5)", "log(1 + t)", "(mod(t, 1000) < 1e-3)"])
def test_what_never_settles_is_refused_with_advice(stimulus):
    with pytest.raises(InputError, match="at_time"):
        eibif.diagram(neuron(f"I + amp*{stimulus}"), {"I": (0, 2)})


@pytest.mark.parametrize(
    "equations",
    [
        {"x": "cos(w*t)*heaviside(t - 9) - x"},
        {"x": "cos(p) - x", "p": "w"},
        {"x": "cos(w*s) - x", "s": "1"},
    ],
)
def test_late_waves_and_clocks_are_forcings(equations):
    (cycle,) = eibif.continue_cycles(Model(equations, {"w": 2}), {"w": (1, 3)}).at("w", 2)
    assert cycle.period == pytest.approx(math.pi) and len(cycle.multipliers) == 1
    assert cycle.orbit.maximum["x"] == pytest.approx(5**-0.5, abs=1e-7)
    if "p" in equations:
        assert cycle.orbit([0.3, 7.0])["p"] == pytest.approx([0.6, 14.0])


def test_a_frequency_may_start_at_zero():
    diagram = eibif.diagram(Model({"x": "cos(w*t) - x"}, {"w": 1}), {"w": (0, 2)})
    assert diagram.box == {"w": (0, 2)}
    assert [(r.description, r.certain) for r in diagram.regions] == [
        ("undecided", False),
        ("cycle", True),
    ]


@pytest.mark.parametrize(
    "pulse, area",
    [("heaviside(t - 500)*heaviside(500.001 - t)", 1e-3), ("(mod(t, 97) < 1e-3)", 11e-3)],
)
def test_a_simulation_jumps_no_pulse(pulse, area):
    run = eibif.simulate(Model({"x": pulse}), 1000, sample=250)
    assert run.final["x"] == pytest.approx(area, rel=1e-6)


def test_a_train_of_brief_pulses_has_its_cycle():
    model = Model({"x": "100*(mod(t + 5, 10) < 0.01) - 2*x"}, period=10)
    (cycle,) = eibif.attractors(model)
    assert cycle.kind == "cycle" and cycle.maximum("x") == pytest.approx(
        50 * -math.expm1(-0.02), rel=1e-3
    )


def test_frequencies_may_be_commensurate_only_at_their_values():
    model = Model({"x": "cos(w*t) + cos(u*t) - x"}, {"w": 2, "u": 3})
    assert eibif.attractors(model)[0].period == pytest.approx(2 * math.pi)
