"""Equations with corners and jumps."""

import pytest

import eibif
from eibif import Model


def places(diagram):
    return [(p.kind, p.note, round(p.parameters["a"], 9)) for p in diagram.points]


@pytest.mark.parametrize("slope", [0.01, 1, 100])
def test_a_turn_at_a_corner_is_a_fold_however_sharp(slope, tmp_path):
    model = Model({"x": f"a - 0.25 - {slope}*abs(x - 1)"}, {"a": 0.5}, [2])
    eibif.diagram(model, {"a": (-1, 1)}).save(tmp_path / "d.eibif")
    diagram = eibif.load(tmp_path / "d.eibif")
    assert places(diagram) == [("LP", "at a corner", 0.25)] and not diagram.warnings
    assert [(r.label, r.certain) for r in diagram.regions] == [
        ("no attractor", True),
        ("rest", True),
    ]
    (curve,) = diagram.curves
    found = sorted(p.state["x"] for p in curve.at("a", 0.2501))
    assert found == pytest.approx([1 - 1e-4 / slope, 1 + 1e-4 / slope], abs=1e-9)


def test_a_saturating_unit_has_two_corner_folds_and_their_curves():
    model = Model({"x": "-x + min(1, max(0, w*x + a))"}, {"a": 0, "w": 2})
    line = eibif.diagram(model, {"a": (-2, 1)})
    assert (
        places(line) == [("LP", "at a corner", -1), ("LP", "at a corner", 0)] and not line.warnings
    )
    plane = eibif.diagram(model, {"a": (-2, 1), "w": (0.2, 2.5)})
    upper = next(curve for curve in plane.curves if curve["a"].min() < -1)
    assert upper["a"] == pytest.approx(1 - upper["w"], abs=1e-9)
    region = plane.region_at({"a": -0.5, "w": 2})
    assert region.stable_equilibria == 2 and region.certain


def test_a_closed_branch_of_corners_is_followed_once():
    diagram = eibif.diagram(Model({"x": "1 - abs(x) - abs(a)"}, {"a": 0.3}, [1]), {"a": (-2, 2)})
    assert places(diagram) == [("LP", "at a corner", -1), ("LP", "at a corner", 1)]
    assert len(diagram.curves) == 1 and diagram.region_at({"a": 0.5}).label == "rest"


def test_a_corner_that_nothing_touches_casts_no_doubt():
    model = Model({"x": "y", "y": "(a - x^2)*y - x - max(0, x - 50)"}, {"a": 0})
    diagram = eibif.diagram(model, {"a": (-1, 1)})
    assert places(diagram) == [("H", "", 0)] and not diagram.warnings


def test_a_branch_ends_at_a_jump():
    diagram = eibif.diagram(Model({"x": "a - x + heaviside(x - 0.5)"}, {"a": 0}), {"a": (-1, 1)})
    assert [r.label for r in diagram.regions] == ["rest", "2 rest states", "rest"]
    assert diagram.regions[1].outline[0].ravel() == pytest.approx([-0.5, 0.5], abs=1e-6)


def test_sliding_along_a_jump_is_doubt():
    diagram = eibif.diagram(Model({"x": "a - x - heaviside(x - 0.5)"}, {"a": 0}), {"a": (0, 2)})
    assert not diagram.region_at({"a": 1}).certain and diagram.region_at({"a": 0.2}).certain


def test_an_equilibrium_that_stays_on_a_corner_is_stable_only_if_both_sides_are():
    diagram = eibif.diagram(Model({"x": "-x + a*max(0, -x) - x^3"}, {"a": 0}), {"a": (-3, 0)})
    assert diagram.region_at({"a": -0.5}).label == "rest"
    assert not diagram.region_at({"a": -2}).certain


@pytest.mark.parametrize("start", [{"a": 0, "x": 0}, {"a": -1, "x": 1}], ids=["lower", "upper"])
def test_a_branch_that_starts_on_a_corner_is_whole(start):
    model = eibif.Model({"x": "min(1, max(0, 2*x + a)) - x"}, {"a": start["a"]}, {"x": start["x"]})
    diagram = eibif.diagram(model, {"a": (-2, 1)})
    (curve,) = diagram.curves
    assert sorted(p.parameters["a"] for p in curve.points) == pytest.approx([-1, 0], abs=1e-12)
    assert [r.description for r in diagram.regions] == ["rest", "2 rest states", "rest"]


def lienard(ramp, offset=0.0, a=0.8):
    """A weak focus, round which negative damping sets in at y = 1 and ends at y = 2."""
    friction = f"0.05*y - a*{ramp.format('y - 1')} + 2*{ramp.format('y - 2')}"
    return Model(
        {"u": "y", "v": f"{offset} - u - ({friction})"},
        {"a": a},
        {"u": offset + 0.1, "v": offset},
        definitions={"y": f"v - {offset}"},
    )


CORNER, STEEP = "max(0, {})", "log(1 + exp(20*({})))/20"


def test_a_cycle_that_two_curves_hold_across_a_corner_counts_once():
    regions = eibif.diagram(lienard(CORNER, a=0.5), {"a": (0, 1)}).regions
    assert [region.description for region in regions if region.certain] == ["rest", "rest + cycle"]


@pytest.mark.parametrize("ramp", [CORNER, STEEP])
def test_a_cycle_is_no_rest_because_most_of_it_lies_where_the_equations_are_linear(ramp):
    """Far from the origin, its swing is small beside the states. All these starts lie round it."""
    plane = {"u": (31.5, 34), "v": (32, 33)}
    basins = eibif.basins(lienard(ramp, offset=30.0, a=0.3), plane, pixels=20)
    assert (basins.attractors[0].kind, basins.shares[0]) == ("cycle", 1.0)


def test_no_push_from_a_weak_focus_throws_an_orbit_off_the_cycle_round_it():
    """This threshold-linear network has a small cycle, which leaves the linear cell only briefly."""
    model = Model(
        {
            "x": "max(0, a + b*y - 1.04*z) - x",
            "y": "max(0, 0.636 - 1.256*x - 1.101*z) - y",
            "z": "max(0, 0.475 - 0.465*x - 1.311*y) - z",
        },
        {"a": 1.237, "b": -1.267},
        {"x": 1.0, "y": 0.5, "z": 0.125},
    )
    diagram = eibif.diagram(model, {"a": (0.2, 1.5), "b": (-2, -0.3)}, effort=0.5)
    periods = [attractor.period for attractor in diagram.at({"a": 0.51784, "b": -0.82882})]
    assert periods[0] == pytest.approx(26.763737, abs=1e-3)  # by scipy's DOP853


def test_a_branch_that_cannot_leave_a_corner_is_no_loop():
    """Chua's circuit rests anywhere between its corners if the inner slope is -1, just beyond the box."""
    model = Model(
        {"x": "a*(y - x - f)", "y": "x - y + z", "z": "-b*y"},
        {"a": 6.0464, "b": 15.194, "inner": -1.0964, "outer": -0.7724},
        {"x": 0.3, "y": 0.2, "z": 0.5},
        definitions={"f": "outer*x + (inner - outer)*(abs(x + 1) - abs(x - 1))/2"},
    )
    diagram = eibif.diagram(model, {"inner": (-1.3, -1.05)})
    assert [region.description for region in diagram.regions] == ["2 rest states"]
    assert len(diagram.curves) == 3 and not diagram.warnings


def test_a_root_on_the_negative_side_of_a_jump_is_no_rest():
    """Loladze, Kuang and Elser's grazer, Bull. Math. Biol. 62 (2000). Without algae it dies at the rate d,
    but for a negative trace of them the other argument of `min` counts, and can balance that.
    """
    model = Model(
        {
            "x": "1.2*x*(1 - x/min(K, (P - 0.03*y)/0.0038)) - eaten",
            "y": "0.8*min(1, (P - 0.03*y)/(0.03*x))*eaten - d*y",
        },
        {"K": 0.3, "P": 0.025, "d": 0.25},
        {"x": 0.5, "y": 0.25},
        definitions={"eaten": "0.81*x*y/(0.25 + x)"},
        bounds={"x": (0, None), "y": (0, None)},
    )
    diagram = eibif.diagram(model, {"K": (0.2, 0.5)})
    assert [region.description for region in diagram.regions] == ["rest"]
    (attractor,) = diagram.at({"K": 0.4})
    assert attractor.maximum("x") == pytest.approx(0.25 * 0.25 / (0.8 * 0.81 - 0.25))


@pytest.mark.parametrize("rate", ["-1 - min(x, 2) - exp(-2*x)", "-1 - max(x, 2) + sqrt(x + 1)/10"])
def test_an_orbit_that_blows_up_has_escaped_although_its_equation_has_a_corner(rate):
    (region,) = eibif.diagram(Model({"x": f"a + {rate}"}, {"a": 0}, [1]), {"a": (-1, 0.5)}).regions
    assert region.certain and region.description == "no attractor"
