"""TOML and XPPAUT files. The expected values of formulas are those that XPPAUT 6.11 gives."""

import cProfile
import gc
import pstats
import warnings

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import eibif
from continuation.model.structure import shared_structure
from eibif import InputError, ModelWarning, load_model

TOML = """# Müller's oscillator
[equations]
x = "y"
y = "-x + μ*f(x)*y - c"

[definitions]
"f(u)" = "1 - u^2"

[parameters]
"μ" = -0.5
c = "1/4"

[start]
x = -1
"""
ODE = """# Müller's oscillator
PAR mu=-0.5, c=.25
f(u)=1-u^2
dX/dt=y
y'=-x+Mu*f(x)*y \\ the rest of this line is dropped
  -c
init x=-1
@ total=50
done
Prose may follow, (even) with = signs.
"""


@pytest.fixture
def read(tmp_path):
    def read(content, suffix=".ode"):
        path = tmp_path / f"model{suffix}"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return load_model(path)

    return read


def test_both_formats_give_the_model(read):
    for model, x, mu in ((read(TOML, ".toml"), "x", "μ"), (read(ODE), "X", "mu")):
        expected = {x: "y", "y": f"-{x} + {mu}*(1 - {x}^2)*y - c"}
        assert model == eibif.Model(expected, {mu: -0.5, "c": 0.25}, {x: -1})


@pytest.mark.parametrize("text, suffix", [(TOML.replace("μ", "µ"), ".toml"), (ODE, ".ode")])
@pytest.mark.parametrize(
    "save",
    [
        lambda t: t.encode("utf-8-sig"),
        lambda t: t.encode("utf-16"),
        lambda t: t.encode("utf-16-be"),
        lambda t: t.encode("cp1252"),
        lambda t: t.replace("\n", "\r\n"),
        lambda t: t.replace("\n", "\r"),
        lambda t: t.replace("-", "\u2212"),
        lambda t: t.replace("=", " \t= ").replace("\n", " \n\t"),
        lambda t: t.replace(" ", "\u00a0").replace("^2", "²"),
        lambda t: t.replace('"µ"', "µ").replace('"f(u)"', "f(u)").replace('"y"', "“y”"),
    ],
)
def test_files_as_people_save_them(read, text, suffix, save):
    assert read(save(text), suffix) == read(text, suffix)


@pytest.mark.filterwarnings("ignore::eibif.ModelWarning")
@pytest.mark.parametrize(
    "formula, value",
    [
        ("-2^2", -4), ("2^3^2", 64), ("3>1+1", 2), ("2*3>4", 0), ("-1<0", 0), ("1 0", 10),
        ("heav(0)", 1), ("sign(0)", 0), ("mod(-1,3)", 2), ("flr(-1.5)", -2), ("LOG(exp(2))", 2),
        ("1|0&0", 1), ("2*if(1>2)then(5)else(7)+1", 15), ("not(3)", 0), ("2**3", 8),
    ],
)  # fmt: skip
def test_formulas_follow_xppaut(read, formula, value):
    assert read(f"x'={formula}").equations["x"] == value


def test_declarations(read):
    model = read(
        "p a=2 b\nn k=3\n!c=a*k\np = 5\ng(t,a)=t*a\nx'=g(c,p)+b\ninit x=1\nx(0)=4\naux p=p+x"
    )
    assert (model.parameters, model.start) == ({"a": 2, "b": 0}, {"x": 4})
    assert eibif.simulate(model.with_parameters(a=1), 1)["p"][-1] == pytest.approx(24)


def test_arrays(read):
    model = read(
        "x0'=0\nx[1..2]'=x[j-1]+[j]\n%[1..2]\nu[j]'=x[j]\nv[j]'=u[3-j]\n%\ninit x[1..2]=[j*2]"
    )
    assert {k: str(v) for k, v in model.equations.items()} == {
        "x0": "0", "x1": "x0 + 1", "x2": "x1 + 2", "u1": "x1", "v1": "u2", "u2": "x2", "v2": "u1",
    }  # fmt: skip
    assert model.start["x2"] == 4


@pytest.mark.parametrize(
    "line, doubt",
    [
        ("par a=1/2", "read as 1"),
        ("x(0)=a", "read as 0"),
        ("par a=1 # b=2", "b=2 counts"),
        ("y'=x>1+2", "compares"),
        ("u=w\nw=1", "stale"),
    ],
)
def test_likely_mistakes_get_a_warning(read, line, doubt):
    with pytest.warns(ModelWarning, match=f"model.ode, line 2: .*{doubt}"):
        read(f"x'=-x\n{line}")


@pytest.mark.parametrize(
    "line, cause",
    [
        ("y'=del_shft(x,0,1)", "delays"), ("wiener w\ny'=w", "noise"), ("global 1 x-1 {x=0}", "resets"),
        ("y(t+1)=y", "maps"), ("@ meth=disc", "maps"), ("y'=ran(1)", "random"), ("0=x-y", "algebraic"),
        ("u(t)=int{x}", "integral"), ("table f f.tab", "not a file"), ("#include more.ode", "included"),
        ("par X=1", "letter case"), ("par a=1,5", "decimal comma"), ("y'=z", "no state or parameter 'z'"),
        ("y[1..999999999999]'=1", "limit"), ("y'=9^9^9^9^9", "not a finite"), ("y'=(x", "expected"),
    ],
)  # fmt: skip
def test_ode_refusals_name_the_line_and_the_cause(read, line, cause):
    with pytest.raises(InputError, match=f"model.ode, line 2: .*{cause}"):
        read(f"x'=-x\n{line}")


@pytest.mark.parametrize(
    "old, new, message",
    [
        ("- c", "- cc", "line 4: no state or parameter 'cc'; did you mean 'c'"),
        ("[start]", "[strat]", "line 13: no table 'strat'; did you mean 'start'"),
        ("-0.5", "-0,5", "line 10: .*decimal point"),
        ('"y"', "y", "line 3: .*quotes"),
        ("x = -1", "z = -1", "line 14: no state 'z'"),
        ("u^2", "u^", "line 7: expected"),
        ("-0.5", "nan", "line 10: μ must be finite"),
    ],
)
def test_toml_errors_name_the_line_and_the_cause(read, old, new, message):
    with pytest.raises(InputError, match=f"model.toml, {message}"):
        read(TOML.replace(old, new), ".toml")


def test_unusable_files(read, tmp_path):
    for content, cause in (
        (b"#" * 3_000_000, "larger than the limit"),
        (b"x'=1\0 and more", "not a text file"),
        (b"", "no differential"),
    ):
        with pytest.raises(InputError, match=cause):
            read(content)
    with pytest.raises(InputError, match="cannot read"):
        load_model(tmp_path / "missing.toml")


@given(
    st.sampled_from([(ODE, ".ode"), (TOML, ".toml")]),
    st.integers(0, 150),
    st.integers(0, 6),
    st.text("xy=[]%.,'\"()\n\\!@0-9 ", max_size=6),
)
@settings(max_examples=400)
def test_damaged_files_only_ever_raise_our_error(tmp_path_factory, sample, at, length, insert):
    path = tmp_path_factory.getbasetemp() / f"damaged{sample[1]}"
    path.write_bytes((sample[0][:at] + insert + sample[0][at + length :]).encode())
    with warnings.catch_warnings(action="ignore"):
        try:
            assert load_model(path).states
        except InputError as error:
            assert "damaged" in str(error)


LARGE = {
    "fixed": lambda n: ["q0=x", *(f"q{i + 1}=sin(q{i})+a" for i in range(n)), f"x'=q{n}-x"],
    "derived": lambda n: ["!q0=a", *(f"!q{i + 1}=q{i}+a" for i in range(n)), f"x'=q{n}-x"],
    "waves": lambda n: ["q0=x", *(f"q{i + 1}=q{i}+cos({i + 1}*t)" for i in range(n)), f"x'=q{n}"],
    "outputs": lambda n: [*(f"aux q=x+{i}" for i in range(n)), "x'=a-x"],
}


@pytest.mark.parametrize("kind", LARGE)
def test_loading_takes_linear_work(read, kind):
    def calls(size):
        # Freeing the graphs of earlier models would be counted, with one call for each node.
        shared_structure.cache_clear()
        gc.collect()
        with cProfile.Profile() as profile:
            read("\n".join(["par a=1", *LARGE[kind](size)]))
        return pstats.Stats(profile).total_calls

    assert calls(800) < 4.5 * calls(200)


@pytest.mark.parametrize(
    "lines, cause",
    [
        (LARGE["fixed"](19_990), "operations"),
        (["x0'=a-x0", "x[1..999]'=x[j-1]-x[j]"], "1,000 equations"),
        (
            ["f0(u)=sin(u)", *(f"f{i + 1}(u)=f{i}(f{i}(u))" for i in range(12)), "x'=a-f12(x)"],
            "operations",
        ),
    ],
)
def test_a_model_too_large_for_a_diagram_is_refused_at_once(read, lines, cause):
    with pytest.raises(InputError, match=f"{cause}.*continue_equilibria"):
        eibif.diagram(read("\n".join(["par a=1", *lines])), {"a": (0, 1)})


def written(tmp_path, name, text):
    (tmp_path / name).write_text(text)
    return eibif.load_model(tmp_path / name)


def test_a_state_may_be_called_d2(tmp_path):
    model = written(tmp_path, "m.ode", "par a=1\nd1'=a-d1\nd2'=d1-d2\n")
    assert model == eibif.Model({"d1": "a - d1", "d2": "d1 - d2"}, {"a": 1})
    with pytest.raises(eibif.InputError, match="not a first derivative"):
        eibif.Model({"d2x/dt2": "-x"})


def test_xppaut_ignores_the_arguments_of_a_derivative(tmp_path):
    model = written(tmp_path, "m.ode", "x'(x,y)=1-x\ny'(x,y)=x-y\n")
    assert model == eibif.Model({"x": "1 - x", "y": "x - y"})


def test_xppaut_takes_a_name_with_a_slash_before_a_quotient(tmp_path):
    with pytest.warns(eibif.ModelWarning, match="a/b is called a_b"):
        model = written(tmp_path, "m.ode", "x'=A/b+a/b2-x\npar a=6,a/b=2,b2=3\n")
    assert eibif.simulate(model, 50).final["x"] == pytest.approx(4)


def test_toml_takes_a_title_and_derivatives_without_quotes(tmp_path):
    text = 'title = "A spring"\n[equations]\nx\' = "y"\ndy/dt = "-x"\n'
    assert written(tmp_path, "m.toml", text) == eibif.Model({"x": "y", "y": "-x"})
    with pytest.raises(eibif.InputError, match="line 4"):
        written(tmp_path, "m.toml", text.replace("-x", "-z"))


@pytest.mark.parametrize("table", ["parameters", "definitions", "start"])
def test_a_setting_below_a_table_is_refused(tmp_path, table):
    text = f'[equations]\nx = "sin(t) - x"\n[{table}]\nat_time = 3\n'
    with pytest.raises(eibif.InputError, match="line 4: at_time belongs above the first table"):
        written(tmp_path, "m.toml", text)


def test_a_parameter_may_have_the_name_of_a_setting(tmp_path):
    text = '[equations]\nx = "sin(t/period) - x"\n[parameters]\nperiod = 3\n'
    assert written(tmp_path, "m.toml", text).parameters == {"period": 3}
