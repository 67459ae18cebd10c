"""Published and independently recomputed diagrams. See data/README.md."""

import json
from itertools import combinations

import numpy as np
import pytest
from runs import (
    DATA,
    MAX_WARNINGS,
    check,
    diagram_of,
    in_other_units,
    in_rotation,
    runs_in,
    substituted,
)

import eibif

NETWORK = json.loads((DATA / "network_runs.json").read_text())
MODELS = runs_in("model_runs.json")
CHANGES = [
    {"state": 1e3},
    {"state": 1e-3},
    {"parameter": 1e3},
    {"parameter": 1e-3},
    {"shift": 0.013},
]
TRUST = runs_in("trust_runs.json") | runs_in("written_runs.json")


@pytest.mark.parametrize("run", NETWORK, ids=lambda run: run["name"])
def test_network(run):
    diagram = eibif.diagram(eibif.ei_network(), run["vary"])
    check(diagram, run)
    assert diagram.warnings == []
    for a, b in combinations(diagram.curves, 2):  # no curve twice
        ends = [sorted(list(end.point.parameters.values()) for end in c.ends) for c in (a, b)]
        assert a.kind != b.kind or not np.allclose(*ends, rtol=1e-5)


@pytest.mark.parametrize("name", MODELS | TRUST)
def test_models(name):
    run = (MODELS | TRUST)[name]
    diagram = diagram_of(run)
    check(diagram, run)
    assert len(diagram.warnings) <= run.get("max_warnings", MAX_WARNINGS)


@pytest.mark.parametrize("name, change", in_rotation(MODELS, CHANGES))
def test_models_in_other_units(name, change):
    """The first state, or the first varied parameter, is multiplied by a factor; or the box moves."""
    run, factor, shift = MODELS[name], change.get("parameter", 1), change.get("shift", 0)
    first, ones = next(iter(run["vary"])), np.ones(len(run["equations"]))
    run = in_other_units(run, np.append(change.get("state", 1), ones[1:]), 0 * ones)
    run = substituted(run, {first: f"({first}/{factor})"})
    run["parameters"] = run["parameters"] | {first: run["parameters"][first] * factor}
    run["vary"] = {k: np.array(r, float) + shift * np.ptp(r) for k, r in run["vary"].items()}
    run["vary"][first] *= factor
    check(diagram_of(run), run, {first: factor}, coefficients="state" not in change)


@pytest.mark.parametrize("box", [(1, 3), (1.02, 3.03)])
def test_a_stiff_canard_is_followed_whole_although_its_multipliers_jump_with_the_mesh(box):
    diagram = diagram_of((MODELS | TRUST)["oregonator_wolfram-0"] | {"vary": {"f": box}})
    (cycles,) = [curve for curve in diagram.curves if curve.kind == "cycle"]
    assert {end.reason for end in cycles.ends} == {"bifurcation", "box edge"}


def test_the_sharp_cycle_keeps_its_trivial_multiplier():
    box = {"eta_E": (0, 5)}
    cycles = eibif.continue_cycles(
        eibif.continue_equilibria(eibif.ei_network(), box).points[0], box
    )
    assert cycles.ends[1].reason == "box edge"
    assert cycles["eta_E"][-1] == 5
    assert np.ptp([cycles.minimum("r_E")[-1], cycles.maximum("r_E")[-1]]) > 15
    assert max(abs(p.multipliers - 1).min() for p in cycles.solutions[1:]) < 1e-6
