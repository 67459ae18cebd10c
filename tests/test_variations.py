"""The answer belongs to the equations: not to the box, the start, the units or a passive state."""

import zlib

import numpy as np
import pytest
from runs import VARIATIONS, check, diagram_of, in_rotation, runs_in

import eibif

RUNS = {
    name: run
    for name, run in (runs_in("model_runs.json") | runs_in("trust_runs.json")).items()
    if len(run["vary"]) == 1
}
# A concentration of 4e-10, shifted by 1 or more, keeps six digits at best.
HOPELESS = {("network_reduced-0", "shifted")}


def varied(name, variation, seed=0):
    return VARIATIONS[variation](
        RUNS[name], np.random.default_rng([seed, zlib.crc32(name.encode())])
    )


@pytest.mark.parametrize("name, variation", in_rotation(RUNS, VARIATIONS))
def test_a_variation_keeps_the_answer(name, variation):
    run = varied(name, variation)
    diagram = diagram_of(run)
    if (name, variation) in HOPELESS:
        assert diagram.warnings and not any(region.certain for region in diagram.regions)
    else:
        check(diagram, run, coefficients=variation not in ("scaled", "with_follower", "with_gate"))


def test_a_sharp_cycle_counts_once_wherever_its_branch_is_traced_twice():
    """Its minimum is 1e-4 of its swing, and a mesh resolves it only against the swing."""
    diagram = diagram_of(varied("oregonator_wolfram-0", "shifted", seed=3))
    assert max(region.stable_cycles or 0 for region in diagram.regions) == 1
    assert [point.kind for point in diagram.points] == ["H", "LPC"]


@pytest.mark.parametrize(
    "gate",
    [
        "1/(1 + exp(-v/0.04)) - s/5",  # closed at rest
        "exp(v/0.1) - s",  # a hundred million times as large in a spike
        "0.001*(1/(1 + exp(-v/0.03)) - s)",  # so slow that a loop all but closes wherever it is
    ],
)
def test_a_gate_that_acts_on_nothing_leaves_a_neuron_as_it_is(gate):
    neuron, start = {"v": "v - v^3/3 - w + I", "w": "0.2*(v + 0.7 - 0.8*w)"}, {"v": -1, "w": -0.5}
    plain, gated = (
        eibif.diagram(eibif.Model(equations, {"I": 0}, start), {"I": (0, 0.6)})
        for equations in (neuron, neuron | {"s": gate})
    )
    assert [region.description for region in gated.regions] == ["rest", "rest + cycle", "cycle"]
    assert not gated.warnings
    assert [point.parameters["I"] for point in gated.points] == pytest.approx(
        [point.parameters["I"] for point in plain.points], abs=1e-8
    )


def test_a_follower_with_a_pole_still_runs_off():
    diagram = eibif.diagram(eibif.Model({"x": "1/p - x"}, {"p": 1}), {"p": (-1, 1)})
    reasons = sorted(str(end.reason) for curve in diagram.curves for end in curve.ends)
    assert reasons == ["box edge", "box edge", "unbounded", "unbounded"]


def test_the_leak_of_a_closed_gate_does_not_size_states_that_rest_at_zero():
    run = varied("narrow_window-1", "with_gate")
    check(diagram_of(run), run, coefficients=False)


def test_the_noise_of_a_newborn_cycles_multiplier_is_no_fold():
    run = varied("voltage_collapse_bounded-0", "scaled")
    check(diagram_of(run), run, coefficients=False)
