"""The command line."""

import json
import os
import signal
import subprocess
import sys

import numpy as np
import pytest

import eibif
from eibif.cli import main

COMMAND = [sys.executable, "-m", "eibif"]


@pytest.fixture(autouse=True)
def in_a_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_help_and_version_import_nothing_heavy():
    from importlib.metadata import version

    run = subprocess.run(
        [sys.executable, "-X", "importtime", *COMMAND[1:], "--version"],
        capture_output=True,
        text=True,
    )
    assert run.stdout == f"eibif {version('eibif')}\n"
    assert "numpy" not in run.stderr


def test_figures(tmp_path, capsys, monkeypatch):
    monkeypatch.setattr("eibif.figures.drawing.available_cores", lambda: 2)
    assert main(["figures", "--out", "new/folder"]) == 0
    out = capsys.readouterr()
    assert "12.59738468   12.6" in out.out and out.err == ""
    names = {path.name for path in (tmp_path / "new/folder").iterdir()}
    assert {f"fig{n}.{suffix}" for n in (3, 4, 6, 8) for suffix in ("png", "pdf")} < names
    assert {"fig3a.csv", "fig4b.csv", "fig6.csv", "fig8.csv"} < names


def test_figures_are_drawn_although_the_helper_dies(tmp_path, capsys, monkeypatch):
    monkeypatch.setattr("eibif.figures.drawing.available_cores", lambda: 2)
    monkeypatch.setattr("eibif.figures.drawing.__name__", "eibif.figures.no_such_module")
    assert main(["figures", "3", "6", "8"]) == 0
    assert "-0.5587993117" in capsys.readouterr().out
    assert len(list((tmp_path / "figures").glob("*.pdf"))) == 3


def test_the_other_figures(tmp_path, capsys, monkeypatch):
    monkeypatch.setattr("eibif.figures.grid._SIZE", 4)
    assert main(["figures", "2", "5", "7", "9", "10", "11"]) == 0
    out = capsys.readouterr().out
    assert "84.27093101" in out and "24.152081" in out
    assert len(list((tmp_path / "figures").glob("*.png"))) == 6


def test_diagram_save_and_show(tmp_path, capsys):
    assert (
        main(["diagram", "--vary", "J_EI=0:40", "--set", "J_II=10", "--json", "--save", "d.eibif"])
        == 0
    )
    data = json.loads(capsys.readouterr().out)
    assert data["points"][1]["parameters"]["J_EI"] == pytest.approx(20.3007266797372)
    assert main(["show", "d.eibif", "--plot", "d.svg", "--y", "period", "--csv", "d.csv"]) == 0
    assert "rest + cycle" in capsys.readouterr().out
    assert {path.name for path in tmp_path.iterdir()} == {"d.eibif", "d.svg", "d.csv"}


def test_an_ode_file_ignores_letter_case_and_warns(tmp_path, capsys):
    (tmp_path / "m.ode").write_text("par Iapp=1/2\nx'=iapp-x^2\ninit x=1")
    assert main(["diagram", "m.ode", "--vary", "IAPP=-1:1"]) == 0
    out = capsys.readouterr()
    assert "LP" in out.out and out.err.startswith(
        "eibif: warning: m.ode, line 1: Iapp=1/2 is read as 1"
    )


@pytest.mark.parametrize("neurons", [[], ["--neurons", "500", "--raster", "50"]])
def test_simulate(neurons):
    arguments = [
        "--sine",
        "I=30:130:100",
        "--pulse",
        "E=-0.1:0:50",
        "--csv",
        "run.csv",
        "--plot",
        "run.png",
    ]
    assert main(["simulate", "--duration", "1500", *arguments, *neurons]) == 0
    table = np.genfromtxt("run.csv", delimiter=",", names=True)
    assert table["t"][-1] == 1500
    assert table["r_E"][-1000:].mean() == pytest.approx(0.022, abs=0.003)


def test_crosscheck(capsys):
    arguments = ["--vary", "J_EI=5:25", "-N", "200", "--points", "2", "--duration", "400"]
    assert main(["crosscheck", *arguments, "--csv", "c.csv", "--plot", "c.png"]) == 0
    table, note = capsys.readouterr().out.split("\n\n")
    assert len(table.splitlines()) == 6 and "quantile rule" in note


@pytest.mark.parametrize(
    "arguments, cause",
    [
        ("diagram --vary J_ei=0:1", "did you mean 'J_EI'"),
        ("diagram --vary J_EI=3:1", "reversed"),
        ("diagram --vary J_EI=1:1", "empty"),
        ("diagram --vary J_EI=1", "expected NAME=LOW:HIGH"),
        ("diagram --vary J_EI=0:1 --vary J_EI=0:2", "twice"),
        ("diagram --vary J_EI=0:1 --set tau=0", "tau must be greater than 0"),
        ("diagram --vary J_EI=0:1 --plot missing/d.png", "cannot write"),
        ("diagram --vary J_EI=0:1 --plot d.doc", "must end in"),
        ("diagram file.ode --vary a=0:1 --save file.ode", "would overwrite the input"),
        ("diagram --vary J_EI=0:1 --csv file.ode", "would overwrite a model"),
        ("diagram --vary J_EI=0:1 --save file.ode", "would overwrite a model"),
        ("simulate --csv file.ode", "would overwrite a model"),
        ("diagram --vary J_EI=0:1 --save -", "only --csv"),
        ("diagram --vary J_EI=0:1 --csv - --json", "cannot both"),
        ("figures --out -", "only --csv"),
        ("figures --out file.ode/below", "cannot write into"),
        ("figures 12", "no figure 12"),
        ("simulate --neurons 0", "number of neurons"),
        ("simulate --raster 5", "only with --neurons"),
        ("simulate file.ode --neurons 5", "no population"),
        ("show file.ode", "not a saved diagram"),
    ],
)
def test_bad_input_gets_one_line_before_any_work(arguments, cause, tmp_path, capsys, monkeypatch):
    (tmp_path / "file.ode").write_text("par a=1\nx'=a-x")
    monkeypatch.setattr("continuation.calls.diagram.working_frame", None)
    assert main(arguments.split()) == 2
    out = capsys.readouterr()
    assert out.out == "" and out.err.count("\n") == 1 and cause in out.err


@pytest.mark.skipif(os.name != "posix", reason="needs a pseudo-terminal")
@pytest.mark.parametrize("extra", [["--neurons", "20000"], ["--sample", "1e7"]])
def test_progress_shows_on_a_terminal_and_ctrl_c_stops_the_run(extra):
    eibif.simulate_neurons(eibif.ei_network(), 1, neurons=1)  # so that the child need not compile
    eibif.simulate(eibif.ei_network(), 1)
    ours, theirs = os.openpty()
    with subprocess.Popen(
        [*COMMAND, "simulate", "--duration", "1e6" if "--neurons" in extra else "1e9", *extra],
        stderr=theirs,
    ) as child:
        os.close(theirs)
        shown = b""
        while b"t = " not in shown:
            shown += os.read(ours, 200)
        child.send_signal(signal.SIGINT)
        assert child.wait(60) == 130
    os.close(ours)


@pytest.mark.parametrize("command", ["diagram --vary J_EI=0:5", "simulate --duration 5"])
def test_csv_to_standard_output(command, tmp_path, capsys):
    assert main([*command.split(), "--csv", "-"]) == 0
    printed = capsys.readouterr().out
    assert list(tmp_path.iterdir()) == []
    assert main([*command.split(), "--csv", "table.csv"]) == 0
    assert printed == (tmp_path / "table.csv").read_text()


def test_all_figures_are_drawn_when_nobody_reads(tmp_path):
    reading, writing = os.pipe()
    os.close(reading)
    run = subprocess.run(
        [*COMMAND, "figures", "2", "6", "5"], stdout=writing, stderr=subprocess.PIPE
    )
    os.close(writing)
    assert (run.returncode, run.stderr) == (0, b"")
    assert {path.stem for path in tmp_path.glob("*/*.png")} == {"fig2", "fig6", "fig5"}
