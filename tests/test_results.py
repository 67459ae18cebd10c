"""Saved diagrams, exports and pictures."""

import csv
import json
import pickle
import tracemalloc
import zipfile
from functools import reduce
from itertools import combinations
from operator import getitem
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib.patches import PathPatch
from matplotlib.text import Text
from normal_forms import bautin, only

import eibif
from continuation.formats.tables import csv_text
from eibif import InputError

VERSION_1 = Path(__file__).parent / "data" / "version1.eibif"


@given(st.floats(-1, 1.5), st.floats(0.1, 1), st.sampled_from(["a", "β", "period", "kind"]))
@settings(max_examples=8)
def test_saving_and_loading_changes_nothing(tmp_path_factory, b, top, name):
    equations = (
        {k: v.subs("a", name) for k, v in bautin().equations.items()}
        if name != "β"
        else {"x": "β - x^2 + b"}
    )
    diagram = eibif.diagram(
        eibif.Model(equations, {name: 0, "b": b}), {name: (-1, top)}, tolerance=1e-7
    )
    path = tmp_path_factory.getbasetemp() / "round.eibif"
    diagram.save(path)
    first, loaded = path.read_bytes(), eibif.load(path)
    assert (loaded.to_json(), str(loaded), loaded.model) == (
        diagram.to_json(),
        str(diagram),
        diagram.model,
    )
    loaded.save(path)
    assert path.read_bytes() == first


def test_a_loaded_plane_works_like_the_original(network_plane, tmp_path):
    network_plane.save(tmp_path / "plane.eibif")
    for loaded in (eibif.load(tmp_path / "plane.eibif"), pickle.loads(pickle.dumps(network_plane))):
        assert isinstance(loaded.model, eibif.Network)
        assert loaded.region_at({"eta_I": -6, "eta_E": 0.5}).label == "rest + cycle"
        folds = eibif.continue_bifurcation(only(loaded.points, "GH"), loaded.box)
        for curve in (folds, only(loaded.curves, "LPC")):
            assert curve.at("eta_I", -4)[0].parameters["eta_E"] == pytest.approx(
                0.4099983845, abs=1e-9
            )
        shaded = [patch for patch in loaded.plot().patches if isinstance(patch, PathPatch)]
        assert len(shaded) == 3


def test_version_1_opens():
    diagram = eibif.load(VERSION_1)
    assert diagram.model == bautin()
    assert [(p.label, round(p.parameters["a"], 9)) for p in diagram.points] == [
        ("LPC", -0.25),
        ("H-", 0),
    ]
    assert [r.label for r in diagram.regions] == ["rest", "rest + cycle", "cycle"]
    assert diagram.points[0].orbit.maximum["x"] == pytest.approx(0.5**0.5)
    curve = eibif.continue_bifurcation(diagram.points[0], {"a": (-1, 1), "b": (0.5, 1.5)})
    assert curve["a"] == pytest.approx(-(curve["b"] ** 2) / 4)


def test_damaged_and_newer_files(tmp_path):
    data, path = VERSION_1.read_bytes(), tmp_path / "bad.eibif"
    flips = [
        data[:i] + bytes([data[i] ^ 16]) + data[i + 1 :]
        for i in range(200, len(data) - 200, len(data) // 9)
    ]
    for content in (b"", b"text", data[: len(data) // 2], *flips):
        path.write_bytes(content)
        with pytest.raises(InputError, match="damaged"):
            eibif.load(path)
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("diagram.json", '{"format": "eibif", "version": 4}')
    with pytest.raises(InputError, match="version 4.*upgrade"):
        eibif.load(path)


def rewritten(path, edit=lambda description: None, numbers=None, method=zipfile.ZIP_DEFLATED):
    with zipfile.ZipFile(VERSION_1) as old, zipfile.ZipFile(path, "w", method) as new:
        description = json.loads(old.read("diagram.json"))
        edit(description)
        new.writestr("diagram.json", json.dumps(description))
        new.writestr("numbers.f64", numbers or old.read("numbers.f64"))
    return path


def test_a_file_that_inflates_is_refused_first(tmp_path):
    path = rewritten(tmp_path / "large.eibif", numbers=bytes(260_000_000))
    tracemalloc.start()
    with pytest.raises(InputError, match="260 MB, and the limit is 256 MB"):
        eibif.load(path)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 10_000_000
    with pytest.raises(InputError, match="another method"):
        eibif.load(rewritten(path, method=zipfile.ZIP_BZIP2))


def places(data, path=()):
    """The path to every value of JSON data, with only the first entry of each list."""
    yield path
    keys = (
        data if isinstance(data, dict) else range(min(1, len(data))) if type(data) is list else ()
    )
    for key in keys:
        yield from places(data[key], (*path, key))


@pytest.mark.parametrize("value", [[], {}, None, "=cmd", -1, 10**9, {"=cmd": "1"}], ids=repr)
def test_an_edited_file_is_refused_or_works(value, tmp_path):
    with zipfile.ZipFile(VERSION_1) as archive:
        everywhere = list(places(json.loads(archive.read("diagram.json"))))[1:]
    refused = 0
    for *way, last in everywhere:

        def edit(description, way=way, last=last):
            reduce(getitem, way, description)[last] = value

        try:
            diagram = eibif.load(rewritten(tmp_path / "edited.eibif", edit))
        except InputError:
            refused += 1
            continue
        diagram.to_csv(tmp_path / "edited.csv")
        assert "=cmd" not in (tmp_path / "edited.csv").read_text()
        assert str(diagram) and diagram.to_json() and all(len(curve) for curve in diagram.curves)
    assert refused > len(everywhere) / 2


def test_text_in_a_csv_file_is_never_a_formula():
    assert csv_text({"@a": ["=cmd", "H-"], "b": [-1.5, np.nan]}) == "'@a,b\n'=cmd,-1.5\nH-,\n"


def test_a_failed_write_leaves_the_old_file(network_line, tmp_path, monkeypatch):
    def full(_):
        raise OSError(28, "No space left on device")

    (tmp_path / "kept.eibif").write_text("old")
    monkeypatch.setattr("os.fsync", full)
    with pytest.raises(InputError, match="No space left"):
        network_line.save(tmp_path / "kept.eibif")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


def test_exports_keep_full_precision(network_line, tmp_path):
    curve = network_line.curves[1]
    curve.to_csv(tmp_path / "curve.csv")
    rows = list(csv.DictReader((tmp_path / "curve.csv").read_text().splitlines()))
    assert [float(row["r_E_max"]) for row in rows] == list(curve.maximum("r_E"))
    assert list(curve.to_dataframe()["J_EI"]) == list(curve["J_EI"])
    data = json.loads(network_line.to_json())
    assert [p["parameters"] for p in data["points"]] == [p.parameters for p in network_line.points]
    assert "<td" in network_line._repr_html_() and "0 &lt; J_EI" in network_line._repr_html_()


def test_users_names_stay_text(tmp_path):
    model = eibif.Model({"kind": "_a__β - kind"}, {"_a__β": 0})
    diagram = eibif.diagram(model, {"_a__β": (0, 1)})
    diagram.to_csv(tmp_path / "names.csv")
    assert (
        (tmp_path / "names.csv").read_text("utf-8-sig").startswith("curve,kind_,label,_a__β,kind,")
    )
    ax = diagram.plot()
    ax.figure.canvas.draw()
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("_a__β", "kind")
    with pytest.raises(InputError, match="not a name"):
        eibif.Model({"=cmd()": "1"})


def test_diagrams_follow_the_papers_conventions(network_line, network_plane):
    ax = network_line.plot()
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("$J_{EI}$", "$r_{E}$")
    looks = {(line.get_color(), line.get_linestyle()) for line in ax.lines[:-1]}
    assert looks == {("#1748c4", "-"), ("#d42020", "--")}
    for axes, names in ((ax, {"LPC", "H$^-$"}), (network_plane.plot(), {"GH"})):
        axes.figure.canvas.draw()
        assert {text.get_text() for text in axes.texts} == names | {"I", "II", "III"}
        boxes = [Text.get_window_extent(text) for text in axes.texts] + [
            axes.get_legend().get_window_extent()
        ]
        assert not any(a.overlaps(b) for a, b in combinations(boxes, 2))


def test_pictures_of_one_solution(network_line):
    fold, hopf = network_line.points
    assert fold.plot_orbit("r_E").lines[0].get_ydata().max() == pytest.approx(
        fold.orbit.maximum["r_E"], rel=1e-3
    )
    loop = fold.plot_phase_plane("r_E", "r_I").lines[0].get_xydata()
    assert loop[0] == pytest.approx(loop[-1])
    assert len(hopf.plot_spectrum().lines[-2].get_xdata()) == 4
    assert fold.plot_spectrum().get_xlabel() == r"Re $\mu$"
    periods = np.concatenate([line.get_ydata() for line in network_line.plot("period").lines])
    assert np.isclose(periods, 90.7385763).any()
    with pytest.raises(InputError, match="no orbit"):
        hopf.plot_orbit()
