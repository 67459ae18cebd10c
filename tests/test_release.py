"""What a release offered keeps working, and what it stored keeps opening. See data/README.md."""

import json
from pathlib import Path

import interface
import pytest

import continuation
import eibif
from eibif.cli.arguments import parser

DATA = Path(__file__).parent / "data"
RELEASES = {
    version: json.loads((DATA / f"interface_{version}.json").read_text())
    for version in ("0.1.0", "0.2.0")
}
SAVED = [f"version1_{name}" for name in ("line", "plane", "forced")]
SAVED += [f"version2_{name}" for name in ("line", "plane", "angle")]


def entries(part):
    """Test parameters: each name in this part of each release, with what was released for it."""
    return [
        pytest.param(name, offered, id=f"{version}-{name}")
        for version, release in RELEASES.items()
        for name, offered in release[part].items()
    ]


def assert_takes(now, released):
    """Every call that the released arguments allowed means the same with the present ones."""
    positional = [a for a in released if a[1] != "KEYWORD_ONLY"]
    fixed = [a for a in positional if not a[1].startswith("VAR")]
    assert [a[:2] for a in now[: len(fixed)]] == [a[:2] for a in fixed]
    present = {name: (kind, default) for name, kind, default in now}
    for name, kind, default in released:
        assert present[name][0] == kind
        assert default is None or present.pop(name)[1] == default
    known = {name for name, _, _ in released}
    for name, (kind, default) in present.items():
        assert name in known or default is not None or kind.startswith("VAR"), name


@pytest.mark.parametrize("version", RELEASES)
def test_names(version):
    assert set(RELEASES[version]["eibif"]) <= set(eibif.__all__)
    assert set(RELEASES[version]["continuation"]) <= set(continuation.__all__)


@pytest.mark.parametrize("name, offered", entries("calls"))
def test_arguments(name, offered):
    assert_takes(interface.arguments(getattr(eibif, name)), offered)


@pytest.mark.parametrize("name, offered", entries("members"))
def test_members(name, offered):
    now = interface.members(getattr(eibif, name))
    for member, released in offered.items():
        if isinstance(released, list):
            assert_takes(now[member], released)
        else:
            assert now[member] == released


@pytest.mark.parametrize("command, offered", entries("flags"))
def test_flags(command, offered):
    now = interface.flags(parser())[command]
    for flag, (count, *released) in offered.items():
        assert now[flag][1:] == released, flag
        # An option that took one value may also stand bare, which was an error.
        assert now[flag][0] == count or (count, now[flag][0]) == (None, "?"), flag
    assert not any(now[flag][-1] for flag in now.keys() - offered.keys())


def test_attributes_of_instances(network_line):
    curve, run = network_line.curves[1], eibif.simulate(network_line.model, 1)
    assert curve.kind == "cycle" and curve.warnings == network_line.warnings == []
    assert all(type(x) is list for x in (curve.solutions, curve.points, network_line.regions))
    assert curve.points[0] is network_line.points[0] and curve.points[0] in curve.solutions
    assert curve.ends[0].point is network_line.points[1]
    assert curve.points[0].orbit.period == curve.points[0].period
    assert type(curve.solutions[1].stability) is type(curve.points[0].note) is str
    assert run.model == network_line.model and run.t[-1] == 1


def assert_holds(now, released):
    """`now` has all that `released` has, to rounding. It may have more keys."""
    if isinstance(released, dict):
        for key, value in released.items():
            assert_holds(now[key], value)
    elif isinstance(released, list):
        for pair in zip(now, released, strict=True):
            assert_holds(*pair)
    else:
        assert now == (pytest.approx(released, rel=1e-12) if type(released) is float else released)


@pytest.mark.parametrize("name", SAVED)
def test_released_files_open_whole(name, tmp_path):
    diagram = eibif.load(DATA / f"{name}.eibif")
    diagram.save(tmp_path / "again.eibif")
    for opened in (diagram, eibif.load(tmp_path / "again.eibif")):
        assert_holds(json.loads(opened.to_json()), json.loads((DATA / f"{name}.json").read_text()))
        assert opened.plot().lines


def test_files_of_version_1_can_be_worked_on():
    line, plane, forced = (
        eibif.load(DATA / f"version1_{name}.eibif") for name in ("line", "plane", "forced")
    )
    (pitchfork,) = [p for p in line.points if p.kind == "BP"]
    branch = eibif.continue_equilibria(pitchfork, line.box)
    assert branch["z"] == pytest.approx(branch["r"] - 1, abs=1e-8)
    assert {p.note for p in line.points if p.kind == "HOM"} == {"saddle"}
    (folds,) = [c for c in plane.curves if c.kind == "LPC"]
    assert folds.at("eta_I", -4)[0].parameters["eta_E"] == pytest.approx(0.4099983845, abs=1e-9)
    assert plane.model == eibif.ei_network() and isinstance(plane.model, eibif.Network)
    (cycle,) = forced.curves[0].at("f", 5**0.5 * 0.999)[:1]
    radius = eibif.simulate(cycle.model, 1, start=cycle)["r"][-1]
    assert radius**2 * (1 + (3 - radius**2) ** 2) == pytest.approx(5 * 0.999**2)
