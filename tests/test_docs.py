"""The examples, and every snippet of the manual, run."""

import re
import runpy
import shlex
import shutil
import textwrap
from pathlib import Path

import pytest

import eibif
from eibif.cli import main

ROOT = Path(__file__).parent.parent
PAGES = sorted(
    x.relative_to(ROOT).as_posix() for x in [*ROOT.glob("*.md"), *ROOT.glob("docs/**/*.md")]
)
EXAMPLES = {
    "network_plane.py": {"LPC", "rest + cycle"},
    "recurrent_excitation.py": {"BT", "CP", "GH", "2 rest states"},
    "wilson_cowan.py": {"BT", "CP", "GH", "HOM"},
    "lorenz.py": {"BP", "H-", "HOM", "chaos"},
    "burster.py": {"LPC", "chaos", "rest + cycle"},
    "fast_slow.py": {"LP", "HOM", "rest + cycle"},
    "network_doubling.py": {"PD", "chaos"},
    "rossler.py": {"PD", "LPC", "chaos"},
    "duffing.py": {"PD", "LPC", "BPC", "chaos"},
    "firing_rates.py": set(),
    "basins.py": {"cycle", "rest"},
    "equal_periods.py": set(),
    "delayed_feedback.py": {"H", "LPC", "rest + cycle"},
    "qif_inhibition.py": {"H+", "cycle"},
    "qif_gap_junctions.py": {"H+", "cycle"},
    "qif_plasticity.py": {"LPC", "rest + cycle"},
    "morris_lecar.ode": {"LP", "H-", "LPC", "saddle-node"},
    "predator_prey.toml": {"BT", "HOM", "2 rest states"},
}

WITH_WARNINGS = {
    "delayed_feedback.py",
    "burster.py",
    "network_doubling.py",
    "rossler.py",
    "duffing.py",
}


@pytest.fixture(autouse=True)
def in_a_scratch_folder(tmp_path, monkeypatch):
    shutil.copytree(
        ROOT / "examples", tmp_path / "examples", ignore=shutil.ignore_patterns("pictures")
    )
    monkeypatch.chdir(tmp_path)


def blocks(page, language):
    found = re.findall(rf"```{language}\n(.*?) *```", (ROOT / page).read_text("utf-8"), re.DOTALL)
    return [textwrap.dedent(block) for block in found]


def terms(printed):
    """The cells of the printed tables, and their parts between commas and plus signs."""
    cells = {cell.strip() for cell in re.split(r" {2,}|\n", printed)}
    return cells | {part for cell in cells for part in re.split(r", | \+ | \(", cell)}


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
    assert ("Warnings" in printed) == (name in WITH_WARNINGS)
    assert Path(name).with_suffix(".png").stat().st_size > 10_000


def commands(page):
    lines = "".join(blocks(page, "sh")).splitlines()
    return [shlex.split(line, comments=True)[1:] for line in lines if line.startswith("eibif ")]


@pytest.mark.parametrize("page", [x for x in PAGES if blocks(x, "python") or commands(x)])
def test_snippets(page):
    Path("page.py").write_text("\n".join(blocks(page, "python")), "utf-8")
    assert ("eibif" in runpy.run_path("page.py")) == bool(blocks(page, "python"))
    assert [line for line in commands(page) if main(line)] == []


def test_the_readme_prints_what_it_says(capsys):
    def without_errors(text):
        return re.sub(r"\de-\d\d", "", text).split()

    Path("first.py").write_text(blocks("README.md", "python")[0], "utf-8")
    runpy.run_path("first.py")
    assert without_errors(capsys.readouterr().out) == without_errors(blocks("README.md", "text")[0])


@pytest.mark.parametrize("page", PAGES)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(
        r"\]\(([^)#:]*)#?([^):]*)\)", (ROOT / page).read_text("utf-8")
    ):
        path = (ROOT / page).parent / target if target else ROOT / page
        assert path.exists(), target
        if anchor:
            titles = re.findall(r"^#+ (.*)", path.read_text("utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", x.lower()).replace(" ", "-") for x in titles]


def test_the_glossary_has_every_kind():
    glossary = (ROOT / "docs/glossary.md").read_text("utf-8")
    assert [kind for kind in eibif.Kind if kind.isupper() and f"`{kind}`" not in glossary] == []


def test_the_version_is_the_same_everywhere():
    assert f"\nversion: {eibif.__version__}\n" in (ROOT / "CITATION.cff").read_text("utf-8")
    assert f"\n## {eibif.__version__}\n" in (ROOT / "CHANGELOG.md").read_text("utf-8")


def test_the_toml_sample():
    Path("sample.toml").write_text(blocks("docs/files.md", "toml")[0])
    assert eibif.load_model("sample.toml").parameters == {"I": 0.5, "rate": 0.08}
