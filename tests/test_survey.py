"""The survey of a whole box: what it finds without curves, and what is drawn and saved of it."""

import math

import numpy as np
import pytest
import shapely
from matplotlib.collections import QuadMesh
from scipy.integrate import solve_ivp

import eibif
from continuation.curves.setting import working_frame
from continuation.records.kinds import Fate
from continuation.regions.areas import _lonely_places
from continuation.search.warnings import summarised
from continuation.survey.grids import LineGrid, PlaneGrid
from continuation.survey.survey import Survey

# The cycle has the radius sqrt(a), the period 2 pi / w, and the exponent -2 a.
HOPF = eibif.Model(
    {"x": "a*x - w*y - x*(x^2 + y^2)", "y": "w*x + a*y - y*(x^2 + y^2)"}, {"a": 1, "w": 1}
)
ROSSLER = eibif.Model(
    {"x": "-y - z", "y": "x + 0.2*y", "z": "0.2 + z*(x - c)"}, {"c": 5.7}, {"x": 1, "y": 1}
)


@pytest.fixture(scope="module")
def hopf():
    return eibif.diagram(HOPF, {"a": (-1, 1), "w": (1, 3)})


@pytest.fixture(scope="module")
def rossler():
    return eibif.diagram(ROSSLER, {"c": (2, 6)})


def shading(diagram, name):
    """The two parameters and the value at each pixel of the shaded picture."""
    mesh = [x for x in diagram.plot(shade=name).collections if isinstance(x, QuadMesh)][-1]
    corners = np.asarray(mesh.get_coordinates())
    middles = (corners[1:, 1:] + corners[:-1, :-1]) / 2
    return middles[..., 0], middles[..., 1], mesh.get_array().filled(math.nan)


def test_split_cells_tile_the_square_and_know_their_corners():
    grid, random = PlaneGrid(), np.random.default_rng(0)
    for _ in range(7):
        grid.split(np.unique(random.integers(len(grid.cells), size=9)))
    left, bottom, right, top = grid.bounds.T
    assert ((right - left) * (top - bottom)).sum() == pytest.approx(1)
    assert len(np.unique(grid.shares, axis=0)) == len(grid.shares)
    places = random.uniform(0.01, 0.99, (200, 2))
    corners = grid.shares[grid.around(places)]
    assert ((corners.min(axis=1) <= places) & (places <= corners.max(axis=1))).all()


@pytest.mark.parametrize(
    "name, exact",
    [
        ("period", lambda a, w: 2 * np.pi / w),
        ("1000*frequency", lambda a, w: 1000 * w / (2 * np.pi)),
        ("lyapunov", lambda a, w: -2 * a),
        ("peaks", lambda a, w: 1 + 0 * a),
        ("x^2 + y^2", lambda a, w: a),
    ],
)
def test_shading_agrees_with_the_normal_form(hopf, name, exact):
    a, w, values = shading(hopf, name)
    errors = abs(values / exact(a, w) - 1)[a > 0.2]
    assert np.median(errors) < 0.01
    assert errors.max() < 0.25  # a pixel at the edge has the value of a site half a cell away


def test_the_exponent_of_complex_multipliers():
    """A linear oscillator forgets at half its damping, however it is forced."""
    model = eibif.Model({"x": "v", "v": "-d*v - 4*x + cos(w*t)"}, {"d": 0.5, "w": 1})
    d, _, values = shading(eibif.diagram(model, {"d": (0.5, 1), "w": (2.2, 3.5)}), "lyapunov")
    assert values == pytest.approx(-d / 2, rel=0.02)


def test_rest_has_no_period(hopf):
    a, _, values = shading(hopf, "period")
    assert np.isnan(values[a < -0.05]).all()


def test_an_unknown_shade_is_named(hopf):
    with pytest.raises(eibif.InputError, match="perod"):
        hopf.plot(shade="perod")


def test_the_survey_is_saved(hopf, tmp_path):
    hopf.save(tmp_path / "plane.eibif")
    loaded = eibif.load(tmp_path / "plane.eibif")
    assert loaded.resolution == hopf.resolution <= 1 / 250
    assert np.array_equal(shading(loaded, "period"), shading(hopf, "period"), equal_nan=True)


def test_an_island_of_cycles_that_touches_no_edge_gets_its_curve():
    """The cycles have r^2 = 1 +- sqrt(0.04 - a^2 - b^2), and so fold on a circle. Rest stays stable."""
    rate = "(0.04 - a^2 - b^2 - (x^2 + y^2 - 1)^2)"
    model = eibif.Model({"x": f"{rate}*x - y", "y": f"x + {rate}*y"}, {"a": 0, "b": 0})
    diagram = eibif.diagram(model, {"a": (-1.3, 0.5), "b": (-0.4, 1.4)})
    (folds,) = diagram.curves
    assert folds.kind == "LPC"
    assert np.hypot(folds["a"], folds["b"]) == pytest.approx(0.2, abs=1e-7)
    assert sorted(region.label for region in diagram.regions) == ["rest", "rest + cycle"]


def test_a_window_in_chaos_gets_its_bounds(rossler):
    """The window of period three opens at a fold. Its place is from multiple shooting to 1e-9."""
    folds = [point.parameters["c"] for point in rossler.points if point.kind == "LPC"]
    assert min(abs(np.array(folds) - 5.185085784465666)) < 1e-7
    assert [rossler.region_at({"c": c}).description for c in (5.15, 5.25, 5.7)] == [
        "chaos",
        "cycle",
        "chaos",
    ]


def test_a_window_that_one_site_has_met_does_not_stay_in_doubt(rossler):
    """Each would leave a cell of 0.1% in doubt, and the sites meet several."""
    doubt = sum(np.ptp(region.outline[0]) for region in rossler.regions if not region.certain)
    assert doubt / np.ptp(rossler.box["c"]) < 0.002


def test_at_and_region_at_agree(rossler):
    for c in np.random.default_rng(1).uniform(2, 6, 8):
        region, found = rossler.region_at({"c": c}), rossler.at({"c": c})
        assert not region.certain or region.description == " + ".join(x.kind for x in found)


def test_the_orbit_diagram_has_no_blank_stretch(rossler):
    ax = rossler.plot("x", regions=False)
    drawn = [line.get_xdata() for line in ax.lines if line.get_linestyle() == "None"]
    drawn += [collection.get_offsets()[:, 0] for collection in ax.collections]
    assert np.histogram(np.concatenate(drawn), 40, (4.3, 5.15))[0].min() > 0


def test_every_site_keeps_both_wells():
    model = eibif.Model({"x": "v", "v": "-d*v + x - x^3 + 0.25*cos(1.22*t)"}, {"d": 0.3})
    assert [region.label for region in eibif.diagram(model, {"d": (0.3, 0.43)}).regions] == [
        "2 cycles"
    ]


def test_a_thin_face_gets_sites_along_its_length():
    band = shapely.Polygon([(0, 0.3), (1, 0.6), (1, 0.6001), (0, 0.3001)])
    places = np.array(_lonely_places(band, np.empty((0, 2))))
    assert shapely.contains_xy(band, places).all()
    assert np.diff(np.sort([0, *places[:, 0], 1])).max() < 0.2


def test_a_slow_drift_beside_a_doubling_is_no_crowd_of_cycles():
    """Just below the doubling of the zero solution, the amplitude dies away by 1e-4 in a period."""
    equations = {"x": "y", "y": "-0.16*y - x^3 - x*(1 + depth*cos(2.152*t))"}
    diagram = eibif.diagram(
        eibif.Model(equations, {"depth": 0.5}, {"x": 1}), {"depth": (0.45, 0.6)}
    )
    assert max(region.stable_cycles for region in diagram.regions if region.certain) == 2


def test_a_resonance_round_a_cycle_is_found_though_nearly_all_starts_go_to_rest():
    """Lorenz's model of 1984. At f = 4.3, the cycle of the resonance has some 2% of the starts."""
    equations = {
        "x": "(f - x)/4 - y^2 - z^2",
        "y": "1.16388 + x*y - 4*x*z - y",
        "z": "4*x*y + x*z - z",
    }
    diagram = eibif.diagram(eibif.Model(equations, {"f": 4}, {"x": 1}), {"f": (3.8, 4.6)})
    assert diagram.region_at({"f": 4.3}).description == "rest + 2 cycles"


def test_thin_windows_do_not_use_up_the_work_that_finds_a_wide_one():
    """In Lorenz's model of 1984, bisecting the many thin windows could take all of the survey's budget."""
    equations = {
        "x": "f/4 - x/4 - y^2 - z^2",
        "y": "1.04351 + x*y - 4*x*z - y",
        "z": "4*x*y + x*z - z",
    }
    model = eibif.Model(equations, {"f": 4.22929}, {"x": -0.992, "y": 1.868, "z": 0.954})
    diagram, place = eibif.diagram(model, {"f": (3.54526, 6.51468)}), {"f": 4.44}

    def rates(_, state):
        x, y, z = state
        return [
            4.44 / 4 - x / 4 - y * y - z * z,
            1.04351 + x * y - 4 * x * z - y,
            4 * x * y + x * z - z,
        ]

    periods = []
    for attractor in (x for x in diagram.at(place) if x.kind == "cycle"):
        start, span = [*attractor.model.start.values()], (0, 50 * attractor.period)
        end = solve_ivp(rates, span, start, "DOP853", rtol=1e-10, atol=1e-12).y[:, -1]
        assert end == pytest.approx(start, abs=1e-4)
        periods.append(round(attractor.period, 1))
    assert sorted(periods) == [1.5, 4.2]
    assert diagram.region_at(place).stable_cycles == 2


@pytest.mark.parametrize("work, is_cut_short", [(150, True), (10**5, False)])
def test_a_search_that_the_budget_ends_while_it_finds_more_says_so(work, is_cut_short):
    """A stable cycle lies at every radius of (2 k + 1) / 20, so a few orbits cannot meet them all."""
    growth = "a*sin(20*pi*sqrt(x^2 + y^2))/(1 + x^2 + y^2) - max(0, x^2 + y^2 - 4)"
    rings = eibif.Model({"x": f"x*({growth}) - y", "y": f"y*({growth}) + x"}, {"a": 0.1}, {"x": 1})
    frame, grid = working_frame(rings, {"a": (0.1, 0.2)}, 1e-8, 1.0), LineGrid()
    survey = Survey(frame, grid, work)
    grid.add(np.array([[0.4], [0.6]]))
    survey.visit(1)
    known = survey.tally.counts[0, Fate.CYCLE]
    while survey.look_again(64, 0.5):
        survey.settle()
    assert survey.tally.counts[0, Fate.CYCLE] > known
    warnings, _ = summarised(frame, [], [], [], survey.was_still_finding)
    assert any("were still finding more" in warning for warning in warnings) == is_cut_short


def test_further_orbits_go_to_the_sites_that_lack_them():
    """The stable cycles have the radii 1, 3 and 5. A site whose budget is spent gets no further orbits."""
    growth = "a*sin(pi*min(sqrt(x^2 + y^2), 5.5))/(1 + x^2 + y^2)"
    rings = eibif.Model({"x": f"x*{growth} - y", "y": f"y*{growth} + x"}, {"a": 1}, {"x": 1})
    survey = Survey(working_frame(rings, {"a": (1, 2)}, 1e-8, 1.0), grid := LineGrid(), 10**5)
    grid.add(np.array([[0.2], [0.5], [0.8]]))
    survey.visit(0)
    before = np.bincount(survey.fresh_sites)
    assert survey.look_among(np.array([2]), 100)
    survey.settle()
    assert (np.bincount(survey.fresh_sites) - before).tolist() == [0, 0, 100]
    assert survey.tally.counts[:, Fate.CYCLE].tolist() == [3, 3, 3]
    survey.budget.spend(survey.budget.left)
    assert not survey.look_among(np.array([2]), 100)


def test_a_line_whose_fresh_starts_add_nothing_has_no_such_warning():
    cycles = "(1 - x^2 - y^2)*(4 - x^2 - y^2)*(9 - x^2 - y^2)*(1 + a)/20"
    rings = eibif.Model({"x": f"x*{cycles} - y", "y": f"y*{cycles} + x"}, {"a": 0}, {"x": 0.5})
    diagram = eibif.diagram(rings, {"a": (0, 1)})
    assert [region.description for region in diagram.regions] == ["2 cycles"]
    assert not diagram.warnings


def test_a_cycle_is_handed_on_although_its_like_has_been_tried():
    """The offset y - x rests at 0.1 or at -0.1, under a common swing that is a hundred times as large."""
    equations = {
        "x": "10*cos(t) - x",
        "y": "10*cos(t) - x + a*(y - x + 0.02)*(0.01 - (y - x)^2)",
    }
    frame = working_frame(eibif.Model(equations, {"a": 50}), {"a": (40, 60)}, 1e-8, 1.0)
    survey = Survey(frame, grid := LineGrid(), 10**5)
    grid.add(np.linspace(0.1, 0.9, 12)[:, None])
    survey.visit(0)
    for count, offset in enumerate((0.1, -0.1), start=1):
        start = frame.scaled(np.array([[5, 5 + offset]]))
        survey.runner.launch(survey.tally.started(np.zeros(1, int), start))
        survey.settle()
        assert survey.tally.counts[:, Fate.CYCLE].tolist() == [count] * 12


def test_a_cycle_with_a_tiny_basin_is_found_on_a_line_that_shows_only_rest():
    """In Lorenz's model of 1984, no curve in or near this box leads to the cycle."""
    equations = {
        "x": "-y^2 - z^2 - x/4 + 4.62421/4",
        "y": "x*y - 4*x*z - y + g",
        "z": "4*x*y + x*z - z",
    }
    model = eibif.Model(equations, {"g": 1}, {"x": 1.482, "y": 0.404, "z": 0.753})
    diagram = eibif.diagram(model, {"g": (1.107685, 1.48108)})
    assert diagram.region_at({"g": 1.4}).description == "rest + cycle"
    (cycle,) = [found for found in diagram.at({"g": 1.4}) if found.kind == "cycle"]

    def rates(t, state):
        x, y, z = state
        return [
            -y * y - z * z - x / 4 + 4.62421 / 4,
            x * y - 4 * x * z - y + 1.4,
            4 * x * y + x * z - z,
        ]

    start = [cycle.point.state[name] for name in "xyz"]
    end = solve_ivp(rates, (0, 100 * cycle.period), start, rtol=1e-10, atol=1e-12).y[:, -1]
    assert end == pytest.approx(start, abs=1e-3)


def test_a_higher_effort_goes_to_further_sites_and_not_to_repeats_at_each():
    grid = LineGrid()
    survey = Survey(working_frame(ROSSLER, {"c": (2, 6)}, 1e-8, 4.0), grid, 1000)
    grid.add(np.linspace(0.01, 0.99, 16)[:, None])
    survey.visit(1)
    assert len(survey.fresh_sites) == 16


def test_orbits_from_detours_meet_a_cycle_that_as_many_fresh_ones_mostly_miss():
    """In Lorenz's model of 1984, a cycle of period 7 has 1% of the starts between f = 2.68 and 2.76."""
    equations = {
        "x": "(f - x)/4 - y^2 - z^2",
        "y": "1.06931 + x*y - 4*x*z - y",
        "z": "4*x*y + x*z - z",
    }
    model, finds = eibif.Model(equations, {"f": 2}, {"x": 1}), 0
    for low in np.linspace(1.2, 2.1, 10):
        grid = LineGrid()
        survey = Survey(working_frame(model, {"f": (low, 2.9)}, 1e-8, 1.0), grid, 600)
        grid.add(np.linspace(0.001, 0.999, 64)[:, None])
        survey.visit(3)
        survey.settle()
        survey.retrace_detours(1.0)
        survey.settle()
        finds += (survey.tally.counts[:, Fate.CYCLE] > 1).any()
    assert finds >= 5


def test_a_resonance_that_just_reaches_into_the_box_is_found():
    """By harmonic balance, the large response ends where its damping takes up all of the forcing."""
    equations = {"x": "y", "y": "-x - x^3 - d*y + 0.4*cos(1.85*t)"}
    diagram = eibif.diagram(eibif.Model(equations, {"d": 0.2}), {"d": (0.107, 0.36)})
    (fold,) = diagram.points
    amplitude = math.sqrt(4 / 3 * (1.85**2 - 1))
    assert fold.parameters["d"] == pytest.approx(0.4 / (1.85 * amplitude), rel=0.03)
    assert diagram.region_at({"d": 0.11}).description == "2 cycles"
