"""What plots show, against closed forms; their options; and phase portraits."""

import io
import math
from itertools import combinations

import numpy as np
import pytest
from matplotlib import pyplot
from matplotlib.backend_bases import FigureManagerBase
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.text import Text

import eibif
from eibif import InputError, Model
from eibif.cli import main

# Cycles of radius sqrt(a), with the angular frequency w + a.
HOPF = Model(
    {"x": "(a - R)*x - (w + R)*y", "y": "(a - R)*y + (w + R)*x"},
    {"a": -1, "w": 2},
    definitions={"R": "x^2 + y^2"},
    outputs={"total": "x + y"},
)


@pytest.fixture(scope="module")
def hopf():
    return eibif.diagram(HOPF, {"a": (-1, 1)})


def labels(ax):
    return ax.get_legend_handles_labels()[1]


def drawn(ax, label):
    """The lines that look like this entry of the legend."""

    def look(line):
        return line.get_color(), line.get_linestyle(), line.get_linewidth(), line.get_marker()

    key = ax.get_legend_handles_labels()[0][labels(ax).index(label)]
    return [line.get_xydata() for line in ax.lines if line is not key and look(line) == look(key)]


def test_the_frequency_is_zero_at_rest(hopf):
    ax = hopf.plot("frequency")
    (cycles,), (rest,) = drawn(ax, "stable cycle"), drawn(ax, "stable equilibrium")
    assert cycles[:, 1] == pytest.approx((2 + cycles[:, 0]) / (2 * math.pi), rel=1e-6)
    assert not rest[:, 1].any() and "unstable equilibrium" not in labels(ax)


@pytest.mark.parametrize(
    "y, factor", [("total", 2**0.5), ("w*x - 3*y", 13**0.5), ("2*total", 8**0.5)]
)
def test_outputs_and_formulas_show_their_extremes(hopf, y, factor):
    high, low = drawn(hopf.plot(y), "stable cycle")
    assert high[:, 1] == pytest.approx(factor * abs(high[:, 0]) ** 0.5, abs=1e-3)
    assert low[:, 1] == pytest.approx(-high[:, 1], abs=1e-3)


def test_a_formula_reaches_the_attractors_that_no_curve_holds():
    ring = {"x": "(a - R)*x - y", "y": "(a - R)*y + x"}
    steady = {"u": "(1 - S)*u - sqrt(2)*v", "v": "(1 - S)*v + sqrt(2)*u"}
    model = Model(ring | steady, {"a": 1}, definitions={"R": "x^2 + y^2", "S": "u^2 + v^2"})
    ax = eibif.diagram(model, {"a": (0.5, 1)}, effort=0.05).plot("3*x")
    dots = np.vstack([line.get_xydata() for line in ax.lines if line.get_rasterized()])
    assert abs(dots[:, 1]) == pytest.approx(3 * dots[:, 0] ** 0.5, rel=1e-2)


@pytest.mark.parametrize(
    "options, cause",
    [
        ({"y": "totl"}, "total"),
        ({"y": "x +"}, "in x \\+"),
        ({"y": 3}, "text"),
        ({"color": "?"}, "colour"),
    ],
)
def test_bad_options_are_named(hopf, options, cause):
    with pytest.raises(InputError, match=cause):
        hopf.plot(**options)
    assert not pyplot.get_fignums()


def test_two_diagrams_share_axes(hopf):
    other = eibif.diagram(HOPF.with_parameters(w=9), {"a": (-0.5, 2)})
    ax = hopf.plot("frequency", regions=False, legend=False, color="k", label="control")
    assert ax.get_legend() is None and not ax.patches
    other.plot("frequency", ax=ax, regions=False, legend=False, color="r", label="fast")
    assert (
        ax.get_xlim() == (-1, 2) and ax.get_ylim()[0] < 0 and ax.get_ylim()[1] > 11 / (2 * math.pi)
    )
    assert {line.get_color() for line in ax.lines if len(line.get_xdata())} == {"k", "r"}
    ax.plot([0], [1], label="measured")
    entries = [text.get_text() for text in ax.legend().get_texts()]
    assert entries == ["control", "stable equilibrium", "stable cycle", "fast", "measured"]


def test_hopf_curves_are_drawn_by_their_criticality(network_plane):
    ax, (turn,) = network_plane.plot(), [p.parameters["eta_I"] for p in network_plane.points]
    (safe,) = drawn(ax, "H$^+$, supercritical Hopf")
    (sudden,) = drawn(ax, "H$^-$, subcritical Hopf")
    assert [safe[:, 0].min(), sudden[:, 0].max()] == pytest.approx([turn, turn])
    assert "II: rest + cycle" in labels(ax)


def test_a_fold_curve_is_bold_up_to_its_takens_point_and_no_farther():
    model = Model({"x": "y", "y": "a + b*y + x^2 - x*y"}, {"a": -1, "b": -1}, {"x": -1})
    fold = eibif.continue_equilibria(model, {"a": (-1, 1)}).points[-1]
    ax = eibif.continue_bifurcation(fold, {"a": (-1, 1), "b": (-2, 1)}).plot()
    (bold,) = drawn(ax, "LP, fold")
    assert bold[:, 1].max() == pytest.approx(
        0, abs=1e-7
    ) and "thin: no attractor changes" in labels(ax)


@pytest.mark.parametrize("layout", [None, "constrained"])
def test_nothing_is_cut_off_or_overlaps_on_a_shared_figure(network_line, layout):
    figure = Figure(figsize=(9, 2.6), layout=layout)
    left, right = (network_line.plot(ax=ax) for ax in figure.subplots(1, 2))
    FigureCanvasAgg(figure).draw()
    first, second = (ax.get_legend().get_window_extent() for ax in (left, right))
    assert not first.overlaps(right.bbox) and second.x1 <= figure.bbox.x1
    numerals = [text for text in right.texts if set(text.get_text()) == {"I"}]
    assert len(numerals) == 3 and len({text.get_position()[1] for text in numerals}) == 1
    boxes = [Text.get_window_extent(text) for text in right.texts]
    assert not any(a.overlaps(b) for a, b in combinations(boxes, 2))


def test_a_pdf_embeds_true_type(hopf):
    with pyplot.rc_context({"pdf.fonttype": 3}):
        hopf.plot(ax=Figure().subplots()).figure.savefig(pdf := io.BytesIO(), format="pdf")
    assert b"/FontFile2" in pdf.getvalue() and b"/Type3" not in pdf.getvalue()


def test_a_portrait_of_a_double_well():
    ax = eibif.plot_portrait(
        Model({"x": "y", "y": "x - x^3"}, start={"x": 0.1}), "y", "x", xlim=(-1, 1)
    )
    assert ax.get_xlim() == (-1, 1) and drawn(ax, "saddle")[0] == pytest.approx(np.zeros((1, 2)))
    assert sorted(drawn(ax, "not hyperbolic")[0][:, 1]) == pytest.approx([-1, 1])
    for name in ("stable manifold", "unstable manifold"):
        y, x = np.vstack(drawn(ax, name)).T
        assert abs(y**2 - x**2 + x**4 / 2).max() < 1e-6 and np.ptp(x) == pytest.approx(8**0.5, 1e-3)
    assert abs(np.vstack(drawn(ax, "$x$ nullcline"))[:, 0]).max() < 1e-12
    x = np.vstack(drawn(ax, "$y$ nullcline"))[:, 1]
    assert abs(x - x**3).max() < 1e-3 and len(ax.collections) == 1


def test_a_portrait_has_the_unstable_cycle_between_two_attractors():
    rates = {"x": "g*x - y", "y": "g*y + x"}
    model = Model(rates, definitions={"g": "-(R - 1)*(R - 4)/4", "R": "x^2 + y^2"})
    ax = eibif.plot_portrait(model, "x", "y")
    for name, radius in (("unstable cycle", 1), ("stable cycle", 2)):
        (cycle,) = drawn(ax, name)
        assert np.hypot(*cycle.T) == pytest.approx(radius, rel=1e-5)
    run = eibif.simulate(model, 20, start={"x": 1.1, "y": 0})
    path = run.plot_phase_plane("x", "y", ax=ax, label="orbit").lines[-1].get_xydata()
    assert (path == np.column_stack([run["x"], run["y"]])).all() and "stable focus" in labels(ax)


def test_a_pole_is_no_nullcline_and_an_angle_stays_in_its_window():
    model = Model({"x": "(1 - x)/(x + 0.503)", "y": "-y"}, start={"x": 1.5})
    ax = eibif.plot_portrait(model, "x", "y", xlim=(-2, 2))
    assert np.vstack(drawn(ax, "$x$ nullcline"))[:, 0] == pytest.approx(1, abs=1e-3)
    ax = eibif.plot_portrait(Model({"th": "w", "w": "0.8 - 0.3*w - sin(th)"}), "th", "w")
    (rotation,) = drawn(ax, "stable cycle")
    assert np.nanmax(abs(rotation[:, 0])) <= math.pi and np.nanmax(abs(np.diff(rotation[:, 0]))) < 1


def test_a_larger_model_is_projected():
    ax = eibif.plot_portrait(eibif.ei_network(J_EI=14), "r_E", "r_I")
    assert labels(ax) == ["stable cycle", "stable focus"] and not ax.collections


@pytest.mark.parametrize(
    "names, options, cause",
    [("xx", {}, "different"), ("xa", {}, "parameter"), ("xy", {"ylim": (1, 0)}, "reversed")],
)
def test_a_portrait_refuses_bad_input(names, options, cause):
    with pytest.raises(InputError, match=cause):
        eibif.plot_portrait(HOPF, *names, **options)


def test_the_bare_command_prints_the_help(capsys):
    assert main([]) == 0 and "diagram" in capsys.readouterr().out


def test_bare_plot_opens_a_window_where_there_is_one(monkeypatch, capsys):
    class Window(FigureManagerBase):
        @classmethod
        def pyplot_show(cls, block=None):
            shown.append((capsys.readouterr().out, pyplot.gcf().axes[0].get_ylabel()))

    command, shown = ["diagram", "--vary", "J_EI=0:30", "--y", "1000*frequency", "--plot"], []
    assert main(command) == 2 and "give --plot a file" in capsys.readouterr().err
    monkeypatch.setattr(FigureCanvasAgg, "manager_class", Window)
    monkeypatch.setattr(pyplot, "show", Window.pyplot_show)
    assert main(command) == 0
    ((printed, label),) = shown
    assert "Regions" in printed and label == "1000*frequency"


def heights(ax):
    return np.concatenate([np.asarray(line.get_ydata(), float) for line in ax.lines])


def test_unstable_solutions_and_points_can_be_left_out():
    d = eibif.diagram(Model({"x": "a - x^2"}, {"a": 1}), {"a": (-1, 1)})
    assert np.nanmin(heights(d.plot())) == pytest.approx(-1)
    ax = d.plot(unstable=False, points=False, linewidth=3)
    assert np.nanmin(heights(ax)) > -1e-6
    assert "LP" not in {text.get_text() for text in ax.texts}
    assert {line.get_linewidth() for line in ax.lines if len(line.get_xdata()) > 1} == {3}


def test_the_default_axis_is_a_state_that_moves():
    d = eibif.diagram(Model({"idle": "-idle", "x": "a - x + idle"}, {"a": 1}), {"a": (0, 1)})
    assert d.plot().get_ylabel() == "$x$"


def test_the_axis_fits_what_attracts():
    d = eibif.diagram(Model({"x": "(x - a)*(x - 100)"}, {"a": 0.5}), {"a": (0, 1)})
    assert len(d.curves) == 2
    assert d.plot().get_ylim()[1] < 3


def test_states_of_unlike_sizes_get_panels():
    model = Model({"v": "-100*c", "c": "v/100"}, start={"v": 50})
    assert len(eibif.simulate(model, 10).plot().figure.axes) >= 2
