"""Published and independently recomputed diagrams. See data/README.md."""

import json
import re
from itertools import combinations
from pathlib import Path

import numpy as np
import pytest

import eibif

DATA = Path(__file__).parent / "data"
NETWORK = json.loads((DATA / "network_runs.json").read_text())
MODELS = {
    f"{model['name']}-{i}": (model, run)
    for model in json.loads((DATA / "model_runs.json").read_text())
    for i, run in enumerate(model["runs"])
}


def check(diagram, run, units=None, coefficients=True):
    """`units` says by what factor a parameter is larger in the diagram than in the run."""

    def gap(point, at):
        values = {k: point.parameters[k] / (units or {}).get(k, 1) for k in at}
        return max(abs(values[k] - x) / max(1, abs(x)) for k, x in at.items())

    for wanted in run["points"]:
        found = [p for p in diagram.points if p.kind == wanted["kind"]]
        assert found, wanted
        point = min(found, key=lambda p: gap(p, wanted["at"]))
        assert gap(point, wanted["at"]) <= wanted["tolerance"], (wanted, point)
        for name, value in wanted.get("coefficients", {}).items():
            if coefficients or name == "omega":
                assert point.coefficients[name] == pytest.approx(value, rel=1e-5)
        if "period" in wanted:
            assert point.period == pytest.approx(wanted["period"], rel=1e-6)
    for kind in run.get("only", []):
        assert sum(p.kind == kind for p in diagram.points) == sum(
            w["kind"] == kind for w in run["points"]
        )
    for key, kind in (("not_hopf", "H"), ("not_ns", "NS")):
        for neutral in run.get(key, []):
            assert all(gap(p, neutral["at"]) > 1e-4 for p in diagram.points if p.kind == kind)
    for crossing in run.get("crossings", []):
        curves = [curve for curve in diagram.curves if curve.kind == crossing["kind"]]
        found = [p for curve in curves for p in curve.at(*next(iter(crossing["at"].items())))]
        assert sum(gap(p, crossing["at"]) < 1e-7 for p in found) == 1, crossing
    for wanted in run.get("regions", []):
        region = diagram.region_at(wanted["at"])
        assert region.certain
        assert region.stable_equilibria == wanted["stable_equilibria"]
        assert region.stable_cycles == wanted["stable_cycles"]


@pytest.mark.parametrize("run", NETWORK, ids=lambda run: run["name"])
def test_network(run):
    diagram = eibif.diagram(eibif.ei_network(), run["vary"])
    check(diagram, run)
    assert diagram.warnings == []
    for a, b in combinations(diagram.curves, 2):  # no curve twice
        ends = [sorted(list(end.point.parameters.values()) for end in c.ends) for c in (a, b)]
        assert a.kind != b.kind or not np.allclose(*ends, rtol=1e-5)


def variant(model, run, state=1.0, parameter=1.0, shift=0.0):
    """The run with its first state, or its first varied parameter, multiplied by a factor."""
    parameters, start = (
        model["parameters"] | run.get("parameters", {}),
        model["start"] | run.get("start", {}),
    )
    x, p = next(iter(model["equations"])), next(iter(run["vary"]))
    factors = {name: f for name, f in ((x, state), (p, parameter)) if f != 1}
    equations = {
        name: f"{factors.get(name, 1)}*("
        + re.sub(
            r"[A-Za-z]\w*", lambda m: f"({m[0]}/{factors[m[0]]})" if m[0] in factors else m[0], rate
        )
        + ")"
        for name, rate in model["equations"].items()
    }
    box = {
        k: (np.array(r) + shift * (r[1] - r[0])) * factors.get(k, 1) for k, r in run["vary"].items()
    }
    parameters[p] *= parameter
    start[x] *= state
    return eibif.diagram(eibif.Model(equations, parameters, start), box), factors


@pytest.mark.parametrize(
    "change",
    [
        {},
        {"state": 1e3},
        {"state": 1e-3},
        {"parameter": 1e3},
        {"parameter": 1e-3},
        {"shift": 0.013},
    ],
    ids=str,
)
@pytest.mark.parametrize("name", MODELS)
def test_models(name, change):
    diagram, units = variant(*MODELS[name], **change)
    check(diagram, MODELS[name][1], units, coefficients="state" not in change)


def test_the_sharp_cycle_keeps_its_trivial_multiplier():
    box = {"eta_E": (0, 5)}
    cycles = eibif.continue_cycles(
        eibif.continue_equilibria(eibif.ei_network(), box).points[0], box
    )
    assert cycles.ends[1].reason == "box edge"
    assert cycles["eta_E"][-1] == 5
    assert np.ptp([cycles.minimum("r_E")[-1], cycles.maximum("r_E")[-1]]) > 15
    assert max(abs(p.multipliers - 1).min() for p in cycles.solutions[1:]) < 1e-6
