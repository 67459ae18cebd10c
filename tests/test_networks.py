"""Indexed and complex equations, symmetric networks, and networks with many rest states."""

import numpy as np
import pytest

import eibif
from eibif import InputError, Model

NODES, COUPLING = 5, 0.1
LINE = {"eta": (-10, 0)}


def bistable(coupling, size, **parameters):
    """Nodes of Montbrió, Pazó and Roxin, each of which is bistable at eta = -5."""
    equations = {
        "r[i]": "1/pi + 2*r[i]*v[i]",
        "v[i]": f"v[i]^2 + eta - pi^2*r[i]^2 + 15*r[i] + {coupling}",
    }
    start, bounds = {"r": 0.01, "v": -1}, {"r": (0, None)}
    return Model(equations, {"eta": -5, **parameters}, start=start, bounds=bounds, size=size)


def places(d, name):
    return sorted((round(point.parameters[name], 7), str(point.kind)) for point in d.points)


@pytest.fixture(scope="module")
def ring():
    rate = "(mu + 1j)*z[i] - abs(z[i])^2*z[i] + K*(z[i+1] - 2*z[i] + z[i-1])"
    model = Model({"z[i]": rate}, {"mu": -0.1, "K": COUPLING}, size=NODES, complex=["z"])
    return eibif.diagram(model, {"mu": (-0.1, 0.6)})


def onset(wave):
    return 2 * COUPLING * (1 - np.cos(2 * np.pi * wave / NODES))


def test_a_ring_of_stuart_landau_oscillators_has_a_hopf_point_for_each_wave(ring):
    found = sorted(point.parameters["mu"] for point in ring.points if point.kind == "H")
    assert found == pytest.approx([onset(0), onset(1), onset(2)], abs=1e-8)


def test_its_stable_waves_have_their_amplitudes_and_patterns(ring):
    attractors = sorted(ring.at({"mu": 0.55}), key=lambda attractor: attractor.pattern)
    assert [attractor.pattern for attractor in attractors] == ["in phase", "wave", "wave"]
    for attractor, wave in zip(attractors, (0, 1, 1), strict=True):
        assert attractor.period == pytest.approx(2 * np.pi, rel=1e-7)
        assert attractor.maximum("re(z[2])") ** 2 == pytest.approx(0.55 - onset(wave), rel=1e-6)
    assert "wave" in ring.table()
    assert "uniform" in ring.table()


def test_such_a_diagram_is_saved_whole(ring, tmp_path):
    ring.save(tmp_path / "ring.eibif")
    again = eibif.load(tmp_path / "ring.eibif")
    assert again.table(full=True) == ring.table(full=True)
    assert again.points[0].state["z"].shape == (NODES,)


def test_an_indexed_model_has_the_points_of_its_written_out_twin():
    weights = [[0, 0.4], [0.9, 0]]
    indexed = bistable("sum(j, W[i,j]*r[j])", 2, W=weights)
    equations = {f"r{i}": f"1/pi + 2*r{i}*v{i}" for i in (0, 1)} | {
        f"v{i}": f"v{i}^2 + eta - pi^2*r{i}^2 + 15*r{i} + {weights[i][1 - i]}*r{1 - i}"
        for i in (0, 1)
    }
    start = {"r0": 0.01, "r1": 0.01, "v0": -1, "v1": -1}
    twin = Model(equations, {"eta": -5}, start=start, bounds={"r0": (0, None), "r1": (0, None)})
    found = places(eibif.diagram(indexed, LINE), "eta")
    assert len(found) >= 6
    assert found == places(eibif.diagram(twin, LINE), "eta")


def test_a_complex_model_has_the_points_of_its_real_twin():
    """Bautin's normal form, whose cycles fold at mu = -1/4."""
    model = Model({"z": "(mu + 1j + abs(z)^2 - abs(z)^4)*z"}, {"mu": -1}, complex=["z"])
    assert places(eibif.diagram(model, {"mu": (-1, 1)}), "mu") == [(-0.25, "LPC"), (0, "H")]


def test_a_bound_on_a_formula_keeps_solutions_out():
    model = Model({"z": "a + 1j*a - z"}, {"a": 0}, complex=["z"]).with_bounds(**{"abs(z)": (0, 1)})
    (curve,) = eibif.diagram(model, {"a": (0, 2)}).curves
    assert curve["a"].max() == pytest.approx(0.5**0.5, abs=1e-7)


def test_one_entry_of_a_vector_can_be_varied():
    model = Model({"x[i]": "c[i] - x[i]^2"}, {"c": [1, 2, 3]}, start={"x": 1}, size=3)
    d = eibif.diagram(model.with_bounds(x=(-0.5, None)), {"c[1]": (-1, 1)})
    (fold,) = d.points
    assert fold.parameters["c[1]"] == pytest.approx(0, abs=1e-9)
    assert fold.state["x"] == pytest.approx([1, 0, 3**0.5], abs=1e-6)


def test_four_bistable_nodes_have_sixteen_rest_states():
    model = bistable("0.5*(r[i+1] + r[i-1])", 4)
    highs = {tuple(a.point.state["r"] > 0.5) for a in eibif.attractors(model)}
    assert len(highs) == 16
    region = eibif.diagram(model, LINE).region_at({"eta": -5})
    assert (region.stable_equilibria, region.certain) == (16, True)


def test_a_list_that_cannot_be_complete_says_so():
    model = Model({"x[i]": "x[i] - x[i]^3 + 0.01*x[i+1]"}, size=12)
    with pytest.warns(eibif.ModelWarning, match="may be incomplete"):
        assert len(eibif.attractors(model)) > 100


def test_a_diagram_with_too_many_rest_states_says_so_and_has_the_homogeneous_folds():
    d = eibif.diagram(bistable("0.5*(r[i+1] + r[i-1])", 16), LINE)
    alone = eibif.diagram(bistable("r[i]", 1), LINE)
    assert any("too many rest states" in warning for warning in d.warnings)
    assert not d.region_at({"eta": -5}).certain
    assert set(places(alone, "eta")) <= set(places(d, "eta"))


def test_a_family_is_simulated_as_an_array():
    model = Model({"x[i]": "-k[i]*x[i]"}, {"k": [1, 2, 3]}, start={"x": 1}, size=3)
    run = eibif.simulate(model, 1)
    assert run["x"][-1] == pytest.approx(np.exp([-1, -2, -3]), rel=1e-6)


def test_a_matrix_may_stand_in_a_csv_file(tmp_path):
    (tmp_path / "w.csv").write_text("0,2\n3,0\n")
    text = 'size = 2\n[equations]\n"x[i]" = "1 - sum(j, W[i,j]*x[j])"\n[parameters]\nW = "w.csv"\n'
    (tmp_path / "net.toml").write_text(text)
    assert eibif.load_model(tmp_path / "net.toml").parameters["W[1,0]"] == 3


@pytest.mark.parametrize(
    ("equations", "parameters", "options", "cause"),
    [
        ({"x[i]": "c[i] - x[i]"}, {"c": [1, 2]}, {"size": 3}, "c"),
        ({"x[i]": "W[i] - x[i]"}, {"W": np.eye(3)}, {"size": 3}, "W"),
        ({"z": "i*z"}, {}, {"complex": ["z"]}, "1j"),
    ],
)
def test_what_does_not_fit_is_named(equations, parameters, options, cause):
    with pytest.raises(InputError, match=cause):
        Model(equations, parameters, **options)


def test_the_hopf_curves_of_its_waves_lie_where_the_closed_form_has_them(ring):
    hopf = max((p for p in ring.points if p.kind == "H"), key=lambda p: p.parameters["mu"])
    curve = eibif.continue_bifurcation(hopf, {"mu": (0.05, 0.6), "K": (0.01, 1)})
    assert len(curve) > 3 and all(end.complete for end in curve.ends)
    assert curve["mu"] == pytest.approx(onset(2) / COUPLING * curve["K"], abs=1e-8)


def test_a_triple_branch_point_is_exact_and_has_its_curve():
    """Differences between the nodes grow where s = cosh(x)^2."""
    rate = "mu - x[i] - sum(j, tanh(x[j])) + s*tanh(x[i])"
    model = Model({"x[i]": rate}, {"mu": 3, "s": 1.5}, {"x": 1}, size=4)
    (point,) = eibif.continue_equilibria(model, {"mu": (1, 3)}).points
    x = np.arccosh(np.sqrt(1.5))
    assert point.parameters["mu"] == pytest.approx(x + 2.5 * np.tanh(x), abs=1e-10)
    curve = eibif.continue_bifurcation(point, {"mu": (-3, 3), "s": (0.5, 2)})
    assert curve["s"] == pytest.approx(np.cosh(curve["x[0]"]) ** 2, abs=1e-8)
    assert curve["mu"].min() < -2 and curve["mu"].max() > 2


def test_a_fast_reaction_in_molar_units_hides_no_asymmetry():
    """An acid and a base differ only in their feeds, which at a size of 1 are 1e-11 of their reaction."""
    equations = {"h": "0.01*(1e-3 - h) - 1e6*h*b", "b": "0.01*(feed - b) - 1e6*h*b"}
    model = eibif.Model(equations, {"feed": 5e-4}, {"h": 1e-4, "b": 1e-6})
    diagram = eibif.diagram(model, {"feed": (1e-4, 2e-3)})
    assert all(region.certain for region in diagram.regions)
    for curve in diagram.curves:
        assert curve["h"] - curve["b"] == pytest.approx(1e-3 - curve["feed"], abs=1e-10)


def test_rates_that_have_no_value_at_positive_states_are_not_taken_for_symmetric():
    equations = {"u": "-6/(1 + (-v)^h) - u", "v": "-5/(1 + (-u)^h) - v"}
    diagram = eibif.diagram(eibif.Model(equations, {"h": 2.5}, (-5, -9)), {"h": (2.2, 3.8)})
    assert [region.description for region in diagram.regions] == ["2 rest states"]
    assert "family" not in str(diagram)
