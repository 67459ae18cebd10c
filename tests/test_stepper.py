"""The compiled loop beside Python, large models, and work on several cores."""

import threading

import numpy as np
import pytest

import eibif
from continuation import cores
from continuation.attractors import fates
from continuation.problems.cycles.cycle import Cycles
from continuation.problems.equilibria import equilibrium
from continuation.problems.equilibria.equilibrium import Equilibria
from continuation.simulation import written_out
from continuation.stepper.loop import Run

BOX = {"J_II": (0, 25)}


def branches():
    rest = eibif.continue_equilibria(eibif.ei_network(), BOX)
    return rest, eibif.continue_cycles(rest.points[0], BOX)


def test_the_loop_takes_the_same_steps_alone_as_with_python_attending(monkeypatch):
    attend, attended = Run._attend, []
    monkeypatch.setattr(Run, "_attend", lambda *given: attended.append(1) or attend(*given))
    alone = branches()
    assert len(attended) < sum(map(len, alone)) / 5
    monkeypatch.setattr(Equilibria, "attended", True)
    monkeypatch.setattr(Cycles, "attended", True)
    for first, second in zip(alone, branches(), strict=True):
        assert first["J_II"] == pytest.approx(second["J_II"], abs=1e-9)
        assert list(first["stability"]) == list(second["stability"])


def test_an_examined_model_is_not_taken_for_another():
    model = eibif.Model({"x": "a - (x/k)^2"}, {"a": 1, "k": 1}, {"x": 1})
    for k in (1, 1e6, 1):
        curve = eibif.continue_equilibria(model.with_parameters(k=k), {"a": (-1, 1)})
        assert curve["x"].max() == pytest.approx(k) and len(curve) < 100


def test_single_eigenvalues_lead_to_the_hopf_points_of_a_large_model(monkeypatch):
    """A chain of foci, of which number i grows at the rate a^3 - i."""
    equations = {}
    for i in range(32):
        rate, drive = f"(a^3 - {i} - x{i}^2 - y{i}^2)", f" + x{i - 1}" * bool(i)
        equations[f"x{i}"] = f"{rate}*x{i} - {i + 1}*y{i}{drive}"
        equations[f"y{i}"] = f"{rate}*y{i} + {i + 1}*x{i}"
    foresee, shares = equilibrium.crossing_share, []
    monkeypatch.setattr(
        equilibrium, "crossing_share", lambda *given: shares.append(foresee(*given)) or shares[-1]
    )
    points = eibif.continue_equilibria(eibif.Model(equations, {"a": 0.5}), {"a": (0.5, 1.7)}).points
    assert [p.parameters["a"] for p in points] == pytest.approx(np.cbrt([1, 2, 3, 4]), abs=1e-9)
    assert [p.coefficients["omega"] for p in points] == pytest.approx([2, 3, 4, 5])
    assert sum(share is not None for share in shares) >= 4


def test_a_census_is_the_same_on_any_number_of_cores(monkeypatch):
    model = eibif.Model({"x": "10*(y - x)", "y": "x*(24.4 - z) - y", "z": "x*y - 8/3*z"})
    follow, threads, found = fates.follow, set(), []
    monkeypatch.setattr(
        fates, "follow", lambda *given: threads.add(threading.current_thread()) or follow(*given)
    )
    for count in (1, 3):
        for module in (cores, fates):
            monkeypatch.setattr(module, "available_cores", lambda count=count: count)
        attractors = eibif.attractors(model, effort=0.5)
        found.append([(a.kind, a.share, a.lyapunov, a.maximum("x")) for a in attractors])
        assert (len(threads) > 1) == (count > 1)
    assert found[0] == found[1] and len(found[0]) > 1


@pytest.mark.parametrize("longest", [0, 1000], ids=["stage by stage", "written out"])
def test_both_forms_of_the_explicit_step_follow_a_closed_form(longest, monkeypatch):
    monkeypatch.setattr(written_out, "_LONGEST", longest)
    model = eibif.Model({"x": "x*cos(t)", "y": "x*cos(t)"}, {}, {"x": 1, "y": 0})
    run = eibif.simulate(model, 20, tolerance=1e-10)
    assert run["x"] == pytest.approx(np.exp(np.sin(run.t)), rel=1e-8)
    assert run["y"] == pytest.approx(np.exp(np.sin(run.t)) - 1, abs=1e-8)
