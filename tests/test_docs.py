"""The examples, and every snippet of the manual, run."""

import re
import runpy
import shlex
import shutil
from pathlib import Path

import pytest

import eibif
from eibif.cli import main

ROOT = Path(__file__).parent.parent
EXAMPLES = {
    "network_plane.py": {"LPC", "rest + cycle"},
    "recurrent_excitation.py": {"BT", "CP", "GH", "2 rest states"},
    "wilson_cowan.py": {"BT", "CP", "GH", "HOM"},
    "lorenz.py": {"BP", "H-", "HOM", "chaos"},
    "burster.py": {"PD", "chaos", "rest + cycle"},
    "fast_slow.py": {"LP", "HOM", "rest + cycle"},
    "network_doubling.py": {"PD", "chaos"},
    "morris_lecar.ode": {"LP", "H-", "LPC", "saddle-node"},
    "predator_prey.toml": {"BT", "HOM", "2 rest states"},
}


@pytest.fixture(autouse=True)
def in_a_scratch_folder(tmp_path, monkeypatch):
    shutil.copytree(
        ROOT / "examples", tmp_path / "examples", ignore=shutil.ignore_patterns("pictures")
    )
    monkeypatch.chdir(tmp_path)


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (ROOT / page).read_text("utf-8"), re.DOTALL)


def terms(printed):
    """The cells of the printed tables, and their parts between commas and plus signs."""
    cells = {cell.strip() for cell in re.split(r" {2,}|\n", printed)}
    return cells | {part for cell in cells for part in re.split(r", | \+ ", cell)}


def test_a_term_is_not_found_inside_another():
    found = terms("  LPC  12.5\n  II  rest + cycle  0 < a < 1")
    assert {"LPC", "rest + cycle", "cycle"} <= found and "LP" not in found


@pytest.mark.parametrize("name", EXAMPLES)
def test_examples(name, capsys, monkeypatch):
    monkeypatch.chdir("examples")
    if name.endswith(".py"):
        runpy.run_path(name)
    else:
        assert main(re.search(r"eibif (diagram .*)", Path(name).read_text())[1].split()) == 0
    printed = capsys.readouterr().out
    assert EXAMPLES[name] <= terms(printed)
    assert ("Warnings" in printed) == (name in ("burster.py", "network_doubling.py"))
    assert Path(name).with_suffix(".png").stat().st_size > 10_000


@pytest.mark.parametrize(
    "page",
    ["README.md", "docs/tutorial.md", "docs/network.md", "docs/models.md", "docs/interface.md"],
)
def test_python_snippets(page):
    Path("page.py").write_text("\n".join(blocks(page, "python")), "utf-8")
    assert "eibif" in runpy.run_path("page.py")


def test_commands():
    lines = "".join(blocks("docs/commands.md", "sh")).splitlines()
    assert [main(shlex.split(line, comments=True)[1:]) for line in lines] == [0] * 13


def test_the_toml_sample():
    Path("sample.toml").write_text(blocks("docs/files.md", "toml")[0])
    assert eibif.load_model("sample.toml").parameters == {"I": 0.5, "rate": 0.08}
