"""Reference runs: their models, variations that must not change the answer, and the verdict."""

import json
import re
from pathlib import Path

import numpy as np
import pytest

import eibif

DATA = Path(__file__).parent / "data"
MAX_WARNINGS = 5


def runs_in(file):
    """Each run by name, with its model's entries where it has none of its own."""
    runs = {}
    for model in json.loads((DATA / file).read_text()):
        for i, run in enumerate(model["runs"]):
            merged = {key: model[key] | run.get(key, {}) for key in ("parameters", "start")}
            runs[f"{model['name']}-{i}"] = {"definitions": {}, "bounds": {}} | model | run | merged
    return runs


def diagram_of(run):
    model = eibif.Model(
        run["equations"],
        run["parameters"],
        run["start"],
        bounds=run["bounds"],
        definitions=run["definitions"],
    )
    return eibif.diagram(model, run["vary"])


def substituted(run, replacements):
    def replace(formula):
        return re.sub(r"(?<![\w.])[A-Za-z]\w*", lambda m: replacements.get(m[0], m[0]), formula)

    return run | {
        key: {name: replace(formula) for name, formula in run[key].items()}
        for key in ("equations", "definitions")
    }


def in_other_units(run, factors, shifts):
    """The run for the states X = factor * x + shift."""
    lines = {
        x: (float(f), float(s)) for x, f, s in zip(run["equations"], factors, shifts, strict=True)
    }
    run = substituted(run, {x: f"(({x} - {s!r})/{f!r})" for x, (f, s) in lines.items()})
    return run | {
        "equations": {x: f"{f!r}*({run['equations'][x]})" for x, (f, _) in lines.items()},
        "start": {x: f * run["start"].get(x, 0) + s for x, (f, s) in lines.items()},
        "bounds": {
            x: [None if end is None else lines[x][0] * end + lines[x][1] for end in ends]
            for x, ends in run["bounds"].items()
        },
    }


def wider(run, random):
    """A box ten times as wide. A parameter that kept its sign still does."""
    ((name, (low, high)),) = run["vary"].items()
    extra = 9 * (high - low)
    below = 0 if low >= 0 else extra if high <= 0 else extra * random.random()
    return run | {"vary": {name: [low - below, high + extra - below]}, "within": run["vary"]}


def other_start(run, random):
    start = {x: run["start"].get(x, 0) for x in run["equations"]}
    moved = {x: v * random.uniform(0.5, 2) or random.uniform(0, 0.5) for x, v in start.items()}
    return run | {"start": moved}


def shifted(run, random):
    count = len(run["equations"])
    shifts = random.choice([-1, 1], count) * 10 ** random.uniform(0, 3, count)
    return in_other_units(run, np.ones(count), shifts)


def scaled(run, random):
    count = len(run["equations"])
    return in_other_units(run, 10 ** random.uniform(-4, 4, count), np.zeros(count))


def reordered(run, random):
    names = list(run["equations"])
    order = np.roll(names, random.integers(1, max(2, len(names))))
    return run | {"equations": {str(x): run["equations"][x] for x in order}}


def with_follower(run, random):
    leader, lag = random.choice(list(run["equations"])), 10 ** random.uniform(-1, 1.3)
    return run | {"equations": run["equations"] | {"follower": f"({leader} - follower)/{lag}"}}


def with_gate(run, random):
    """A synapse that acts on nothing, and opens steeply somewhere off the start of its leader."""
    leader, lag = random.choice(list(run["equations"])), 10 ** random.uniform(-1, 1.3)
    start = run["start"].get(leader, 0)
    size = abs(start) or 1
    middle, width = start + size * random.uniform(0.3, 1), size * random.uniform(0.02, 0.05)
    gate = f"(1 + tanh(({leader} - {middle})/{2 * width}))/2 - synapse/{lag}"
    return run | {"equations": run["equations"] | {"synapse": gate}}


VARIATIONS = {
    f.__name__: f
    for f in (wider, other_start, shifted, scaled, reordered, with_follower, with_gate)
}


def check(diagram, run, units=None, coefficients=True):
    """`units` says by what factor a parameter is larger in the diagram than in the run."""

    def gap(point, at):
        values = {k: point.parameters[k] / (units or {}).get(k, 1) for k in at}
        return max(abs(values[k] - x) / max(1, abs(x)) for k, x in at.items())

    for wanted in run.get("points", []):
        found = [p for p in diagram.points if p.kind == wanted["kind"]]
        assert found, wanted
        point = min(found, key=lambda p: gap(p, wanted["at"]))
        assert gap(point, wanted["at"]) <= wanted["tolerance"], (wanted, point)
        for name, value in wanted.get("coefficients", {}).items():
            if coefficients or name == "omega":
                assert point.coefficients[name] == pytest.approx(value, rel=1e-5)
        assert point.criticality == wanted.get("criticality", point.criticality)
        if "period" in wanted:
            assert point.period == pytest.approx(wanted["period"], rel=1e-6)
    box = run.get("within", {}).items()
    inside = [p for p in diagram.points if all(a <= p.parameters[k] <= b for k, (a, b) in box)]
    if "windows_from_period" in run:  # windows in chaos have folds too, but few sites hit them
        inside = [p for p in inside if not (p.orbit and p.period > run["windows_from_period"])]
    for kind in run.get("only", []):
        wanted = [w for w in run.get("points", []) if w["kind"] == kind]
        assert sum(p.kind == kind for p in inside) == len(wanted), inside
    for key, kind in (("not_hopf", "H"), ("not_ns", "NS")):
        for neutral in run.get(key, []):
            assert all(gap(p, neutral["at"]) > 1e-4 for p in diagram.points if p.kind == kind)
    for crossing in run.get("crossings", []):
        curves = [curve for curve in diagram.curves if curve.kind == crossing["kind"]]
        found = [p for curve in curves for p in curve.at(*next(iter(crossing["at"].items())))]
        assert sum(gap(p, crossing["at"]) < 1e-7 for p in found) == 1, crossing
    for wanted in run.get("regions", []):
        region = diagram.region_at(wanted["at"])
        assert region.stable_equilibria == wanted["stable_equilibria"], (wanted, region)
        assert region.stable_cycles == wanted["stable_cycles"], (wanted, region)
        assert region.other == wanted.get("other", region.other), (wanted, region)
        assert region.certain, (wanted, region.notes)


SLOW = {
    "auto_frc-0", "cstr_scalar-1", "freire_circuit-0", "freire_circuit-1", "lorenz84_extended-1",
    "network_reduced-0", "parametron-0", "pendulum_shaken_support-0", "steinmetz_larter-0",
    "steinmetz_larter-1", "voltage_collapse_bounded-0",
}  # fmt: skip


def in_rotation(names, changes):
    """Every pair as test parameters. Each name keeps one change; its others are marked thorough.

    So are all changes of the runs that take several seconds, which are mostly those with chaos.
    """
    return [
        pytest.param(
            name,
            change,
            id=f"{name}-{change}",
            marks=[pytest.mark.thorough] * (name in SLOW or i % len(changes) != j),
        )
        for i, name in enumerate(names)
        for j, change in enumerate(changes)
    ]
