"""XPPAUT files as they are published. Each answer is a closed form."""

import json
import math

import pytest
from test_time_in_equations import HOPF

import eibif
from eibif import InputError
from eibif.cli import main

pytestmark = pytest.mark.filterwarnings("ignore::eibif.ModelWarning")
NEURON = "\nv'=v-v^3/3-w+{}\nw'=0.08*(v+0.7-0.8*w)\ninit v=-1.2, w=-0.62"


@pytest.fixture
def read(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def read(text, **options):
        (tmp_path / "m.ode").write_text(text)
        return eibif.load_model("m.ode", **options)

    return read


@pytest.mark.parametrize(
    "text, final",
    [
        ("x'=-x*sum(1,3)of(i')\ninit x=1", [math.exp(-6)]),
        ("2x=x+x\nx'=-x\ninit x=1", [1 / math.e]),
        ("u[0]=1\nu[1..2]'=u[j-1]-u[j]", [1 - 1 / math.e, 1 - 2 / math.e]),
        ("x'=-x\ninit x=1\npar x(0)=1", [1 / math.e]),
        (
            "par a[1]=2\npar a[2]=3\nx[1..2]'=-a[j]*x[j]\ninit x[1..2]=1",
            [math.exp(-2), math.exp(-3)],
        ),
        ("x[1..3]'=-x[j]\ninit x[1...3]=2", [2 / math.e] * 3),
        ("par n=2,a0=1,a1=2,a2=4\nx'=sum(0,n)of(i'*shift(a0,i'))", [10]),
        ("f(k)=shift(u0,k)\nu[0..1]'=1-f([j])", [1 - 1 / math.e] * 2),
        ("table f % 3 0 1 t^2\nx'=f(t)\ny'=f(2)", [0.375, 2.5]),
    ],
)
def test_courses(read, text, final):
    assert list(eibif.simulate(read(text), 1).final.values()) == pytest.approx(final)


@pytest.mark.parametrize(
    "head, current, name",
    [
        ("z'=0", "z", "z"),
        ("wiener xi\npar i=0, sigma=0", "i+sigma*xi", "i"),
        ("par i=0, amp=0, ton=50, toff=150", "i+amp*heav(t-ton)*heav(toff-t)", "i"),
        ("par amp=0.5, ton=50", "amp*heav(t-ton)", "amp"),
        ("number i=0", "i", "i"),
    ],
)
def test_hopf_points(read, head, current, name):
    diagram = eibif.diagram(read(head + NEURON.format(current)), {name: (0, 2)})
    assert [p.parameters[name] for p in diagram.points if p.kind == "H"] == pytest.approx(HOPF)
    assert not diagram.warnings


def test_a_markov_scheme(read):
    model = read("par k=1\nc'=o-k*c\no'=k*c-o-2*o+d\nd'=2*o-d\ninit c=1")
    diagram = eibif.diagram(model, {"k": (0.1, 5)})
    (curve,) = diagram.curves
    assert curve["o"] == pytest.approx(curve["k"] / (1 + 3 * curve["k"]))
    assert [r.label for r in diagram.regions] == ["rest"] and not diagram.points


def test_named_sets(read):
    text = "par a=1\nx'=a-x\nset Fig2 {A=3, x=2, total=50}"
    model = read(text, preset="fig2")
    assert (read(text).parameters, model.parameters, model.start) == ({"a": 1}, {"a": 3}, {"x": 2})
    with pytest.raises(InputError, match="did you mean 'Fig2'"):
        read(text, preset="fig3")


def test_a_table_from_a_file_beside_the_model(read, tmp_path):
    (tmp_path / "f.tab").write_text("3\n0\n2\n1\n0\n4\n")
    (fold,) = eibif.diagram(read("table f f.tab\npar a=1\nx'=a-f(x)"), {"a": (-1, 1)}).points
    assert (fold.note, fold.state["x"]) == ("at a corner", pytest.approx(1))
    with pytest.raises(InputError, match="model's folder"):
        read("table f ../f.tab\nx'=f(x)")


@pytest.mark.parametrize(
    "line, word", [("wiener w", "noise"), ("w=0\nglobal 1 x-1 {x=0}", "events")]
)
def test_noise_and_events_are_left_out_on_request(read, line, word):
    text = f"{line}\npar a=1\nx'=a-x+w"
    with pytest.raises(InputError, match=f"--leave-out {word}"):
        read(text)
    (rest,) = eibif.attractors(read(text, leave_out=[word]))
    assert rest.maximum("x") == pytest.approx(1) and "left out" in rest.notes[0]


def test_the_options_of_the_command_line(read, capsys):
    text = "wiener n\npar a=0,k=1\nx'=k*z*a*heav(5-t)-1-x^2+n\nz'=x\nset on {a=2}"
    read(text, leave_out="noise")
    options = "--preset on --leave-out noise --at-time 1 --start Z=5 --freeze z --bound X=:3 --nonnegative"
    assert main(f"diagram m.ode --vary K=1e-3:10:log {options} --json".split()) == 0
    result = json.loads(capsys.readouterr().out)
    ends = [end["at"]["k"] for end in result["curves"][0]["ends"]]
    assert sorted(ends) == pytest.approx([0.1, 1]) and "the noise is left out" in result["notes"]


@pytest.mark.parametrize(
    "words, advice",
    [("--set a=1 b=2", "--set a=1 --set b=2"), ("--json out.json", "--json > out.json")],
)
def test_slips_on_the_command_line_say_what_to_type(words, advice, capsys):
    with pytest.raises(SystemExit):
        main(f"diagram --vary J_EI=0:30 {words}".split())
    assert advice in capsys.readouterr().err


def test_load_points_to_load_model(read):
    read("x'=-x")
    with pytest.raises(InputError, match="load_model"):
        eibif.load("m.ode")


def test_the_same_options_in_toml(tmp_path):
    text = """at_time = 1
freeze = ["z"]
nonnegative = true
angles = {}
[equations]
"x'" = "z*t - sin(x)"
z = "-z"
"""
    (tmp_path / "m.toml").write_text(text)
    model = eibif.load_model(tmp_path / "m.toml")
    assert (model.parameters, model.bounds, model.angles) == ({"z": 0}, {"x": (0, math.inf)}, {})
    assert str(model.equations["x"]) == "z - sin(x)"
