"""SBML files. They are written here with libSBML, and checked against closed forms."""

import gzip
import math
import pickle
import sys
import zipfile

import libsbml
import pytest

import eibif
from eibif import InputError


class Sketch:
    """A in a cell of size 2, turning into B at the rate k*A*cell."""

    def __init__(self, level=3, version=2):
        self.document = libsbml.SBMLDocument(level, version)
        self.model = self.document.createModel()
        self.add("Compartment", Id="cell", Size=2, Constant=False)
        self.species("A", InitialAmount=6)
        self.species("B", InitialConcentration=0)
        self.add("Parameter", Id="k", Value=0.5, Constant=True)
        self.reaction = self.add("Reaction", Id="R", Reversible=False)
        self.reaction.setFast(False)
        for side, name in (("Reactant", "A"), ("Product", "B")):
            self.add(side, self.reaction, Species=name, Stoichiometry=1, Constant=True)
        self.law = self.add("KineticLaw", self.reaction, Math="k*A*cell")

    def add(self, kind, parent=None, **attributes):
        element = getattr(parent or self.model, f"create{kind}")()
        for name, value in attributes.items():
            getattr(element, f"set{name}")(
                libsbml.parseL3Formula(value) if name == "Math" else value
            )
        return element

    def species(self, name, **attributes):
        usual = {"HasOnlySubstanceUnits": False, "BoundaryCondition": False, "Constant": False}
        return self.add("Species", Id=name, Compartment="cell", **usual | attributes)

    @property
    def text(self):
        return libsbml.writeSBMLToString(self.document)


@pytest.fixture
def load(tmp_path):
    def load(text, encoding="utf-8"):
        (tmp_path / "m.xml").write_text(getattr(text, "text", text), encoding)
        return eibif.load_model(tmp_path / "m.xml")

    return load


@pytest.mark.parametrize(
    "level, version, encoding", [(2, 4, "utf-8"), (3, 1, "utf-16"), (3, 2, "utf-8-sig")]
)
def test_a_species_is_its_concentration(load, level, version, encoding):
    model = load(Sketch(level, version), encoding)
    run = eibif.simulate(model, 2)
    assert run.final == pytest.approx({"A": 3 / math.e, "B": 3 - 3 / math.e})
    assert run["R"] == pytest.approx(run["A"]) and model.parameters == {"cell": 2, "k": 0.5}
    assert model.bounds["A"] == (0, math.inf)


def test_a_growing_compartment_dilutes_and_amounts_stay_amounts(load):
    sketch = Sketch()
    sketch.add("RateRule", Variable="cell", Math="1")
    sketch.species("C", InitialConcentration=5, BoundaryCondition=True)
    sketch.model.getSpecies("B").setHasOnlySubstanceUnits(True)
    run = eibif.simulate(load(sketch), 2)
    assert run.final == pytest.approx({"A": 6 / math.e / 4, "B": 6 - 6 / math.e, "cell": 4})
    assert run["C"][-1] == pytest.approx(2.5)


def test_functions_rules_local_parameters_and_conversion_factors(load):
    sketch = Sketch()
    sketch.add("FunctionDefinition", Id="twice", Math="lambda(k, 2*k)")
    sketch.add("LocalParameter", sketch.law, Id="k", Value=1.5)
    sketch.add("Parameter", Id="factor", Constant=True)
    sketch.add("InitialAssignment", Symbol="factor", Math="twice(4*k)")
    sketch.add("Parameter", Id="t", Constant=False)
    sketch.add("AssignmentRule", Variable="t", Math="piecewise(rateOf(A), time > 1, log(10, 100))")
    sketch.model.getSpecies("B").setConversionFactor("factor")
    model = load(sketch).with_parameters(k=1, R_k=0.5)
    run = eibif.simulate(model, 2)
    assert run.final["B"] == pytest.approx(8 * (3 - 3 / math.e))
    assert run["t"][[0, -1]] == pytest.approx([2, -1.5 / math.e])


def test_a_diagram_eliminates_the_law(load):
    sketch = Sketch()
    sketch.law.setMath(libsbml.parseL3Formula("cell*(k*A - B)"))
    diagram = eibif.diagram(load(sketch), {"k": (0.1, 10, "log")})
    (curve,) = diagram.curves
    assert curve["A"] == pytest.approx(3 / (1 + curve["k"])) and "A + B is conserved" in str(
        diagram
    )


@pytest.mark.parametrize(
    "change, feature",
    [
        (lambda s: s.add("Event", UseValuesFromTriggerTime=True), "events"),
        (lambda s: s.add("AlgebraicRule", Math="A - B"), "algebraic rules"),
        (lambda s: s.law.setMath(libsbml.parseL3Formula("delay(A, A)")), "state-dependent delays"),
        (lambda s: s.law.setMath(libsbml.parseL3Formula("R")), "depends on itself"),
        (lambda s: s.law.setMath(libsbml.parseL3Formula("q")), "'q' is used but not declared"),
        (lambda s: s.model.getParameter("k").unsetValue(), "'k' has no value"),
    ],
)
def test_refusals_name_the_feature(load, change, feature):
    change(sketch := Sketch())
    with pytest.raises(InputError, match=f"m.xml.*{feature}"):
        load(sketch)


@pytest.mark.parametrize(
    "old, new, cause",
    [
        ("<sbml", '<!DOCTYPE sbml [<!ENTITY e SYSTEM "other.txt">]><sbml', "entities"),
        ("<sbml", '<sbml xmlns:c="http://www.sbml.org/sbml/level3/version1/comp/version1" c:required="true"', "comp"),  # noqa: E501
        ("<ci> A </ci>", "<apply><minus/>" * 5000 + "<ci>A</ci>" + "</apply>" * 5000, "nest deeper"),
        ("</sbml>", "", "not valid XML"),
        ("<model>", "<model>" + " " * 2_000_000, "larger than the limit"),
    ],
    ids=["entity", "package", "deep", "cut", "large"],
)  # fmt: skip
def test_files_are_screened(load, old, new, cause):
    with pytest.raises(InputError, match=cause):
        load(Sketch().text.replace(old, new))


def test_without_the_extra_the_error_names_it(load, monkeypatch):
    text = Sketch().text
    monkeypatch.setitem(sys.modules, "libsbml", None)
    with pytest.raises(InputError, match=r"\[sbml\]"):
        load(text)


def switch():
    """A + B starts at `total`. The rest states have k A (0.05 + B^2) = B."""
    sketch = Sketch()
    sketch.add("Parameter", Id="total", Value=1, Constant=True)
    sketch.add("InitialAssignment", Symbol="A", Math="total")
    sketch.law.setMath(libsbml.parseL3Formula("cell*(k*A*(0.05 + B^2) - B)"))
    return sketch


def test_an_initial_assignment_follows_its_parameters_until_the_start_is_set(load):
    model = load(switch())
    assert model.with_parameters(total=3).start == {"A": 3, "B": 0}
    assert pickle.loads(pickle.dumps(model)).with_parameters(total=3).start["A"] == 3
    assert model.with_start(A=5).with_parameters(total=3).start["A"] == 5
    assert load(Sketch()).with_parameters(cell=3).start["A"] == 2  # the amount is 6


def test_a_conserved_total_follows_the_parameter_that_assigns_it(load, tmp_path):
    diagram = eibif.diagram(load(switch()), {"total": (1, 8)})
    branch = max(diagram.curves, key=len)
    assert branch["A"] + branch["B"] == pytest.approx(branch["total"])
    assert [point.kind for point in diagram.points] == ["LP", "LP"]
    for fold in diagram.points:  # total = B + 2 B / (0.05 + B^2) is stationary in B
        b = fold.state["B"]
        assert 2 * (b**2 - 0.05) == pytest.approx((0.05 + b**2) ** 2)
    diagram.save(tmp_path / "d.eibif")
    assert eibif.load(tmp_path / "d.eibif").model.with_parameters(total=4).start["A"] == 4


def test_the_total_still_follows_from_a_point_of_another_diagram(load):
    model = load(switch()).with_parameters(total=3)
    fold = eibif.diagram(model, {"k": (0.1, 2)}).points[0]
    curve = eibif.continue_bifurcation(fold, {"k": (0.1, 2), "total": (2, 5)})
    assert curve["A"] + curve["B"] == pytest.approx(curve["total"]) and len(curve) > 5


def test_a_species_with_a_rate_rule_may_be_negative(load):
    sketch = Sketch()
    sketch.species("C", InitialConcentration=0)
    sketch.add("RateRule", Variable="C", Math="-1 - C")
    model = load(sketch)
    assert "C" not in model.bounds and model.bounds["A"][0] == 0


def test_a_parameter_named_t_is_not_time(load):
    sketch = Sketch()
    sketch.add("Parameter", Id="t", Value=3, Constant=True)
    sketch.law.setMath(libsbml.parseL3Formula("cell*(t + sin(time))"))
    assert str(load(sketch).equations["B"].simplify()) == "t + sin(t_)"


def twice_ruled(sketch):
    sketch.add("Parameter", Id="p", Value=1, Constant=False)
    sketch.add("RateRule", Variable="p", Math="1")
    sketch.add("AssignmentRule", Variable="p", Math="2")


@pytest.mark.parametrize(
    "change, cause",
    [
        (lambda s: s.add("Parameter", Id="A", Value=1, Constant=True), "'A' is the id of two"),
        (lambda s: s.add("RateRule", Variable="A", Math="1"), "both a rule and a reaction"),
        (lambda s: s.add("RateRule", Variable="k", Math="1"), "constant, but a rule"),
        (lambda s: s.model.getSpecies("A").setConstant(True), "constant, but a reaction"),
        (twice_ruled, "two rules"),
        (lambda s: s.model.getCompartment("cell").unsetSize(), "'cell' has no size"),
        (lambda s: s.reaction.getReactant(0).unsetStoichiometry(), "stoichiometry of 'A'"),
        (lambda s: s.model.getSpecies("A").unsetBoundaryCondition(), "not valid SBML"),
    ],
)
def test_a_file_whose_meaning_is_open_is_refused(load, change, cause):
    change(sketch := Sketch())
    with pytest.raises(InputError, match=rf"line \d+.*{cause}"):
        load(sketch)


@pytest.mark.parametrize(
    "old, new",
    [
        (' reversible="false"', ""),
        (' value="0.5" constant="true"', ' value="0.5"'),
        ('<parameter id="k"', '<parameter metaid="1 2" sboTerm="none" units="furlong" id="k"'),
        ("<listOfCompartments>", "<notes>plain words</notes><listOfCompartments>"),
        ("</listOfCompartments>", '<compartment id="idle" constant="true"/></listOfCompartments>'),
    ],
)
def test_a_harmless_breach_of_the_specification_is_not(load, old, new):
    text = Sketch().text
    assert old in text and load(text.replace(old, new)).equations == load(text).equations


def omex(path, **models):
    entries = "".join(
        f'<content location="./{name}.xml" master="{str(name == "main").lower()}" '
        'format="http://identifiers.org/combine.specifications/sbml.level-3"/>'
        for name in models
    )
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("manifest.xml", f"<omexManifest>{entries}</omexManifest>")
        for name, text in models.items():
            archive.writestr(f"{name}.xml", text)
    return path


def test_compressed_files_and_archives_open(load, tmp_path):
    text, path = Sketch().text, tmp_path / "m.xml.gz"
    path.write_bytes(gzip.compress(text.encode()))
    assert eibif.load_model(path) == load(text)
    assert eibif.load_model(omex(tmp_path / "a.omex", only=text)) == load(text)
    assert eibif.load_model(omex(tmp_path / "b.omex", other=switch().text, main=text)) == load(text)
    with pytest.raises(InputError, match=r"several models \(one.xml, two.xml\)"):
        eibif.load_model(omex(tmp_path / "c.omex", one=text, two=text))


@pytest.mark.parametrize(
    "name, data, cause",
    [
        ("m.xml.gz", gzip.compress(b" " * 3_000_000), "larger than the limit"),
        ("m.xml.gz", gzip.compress(b"<sbml/>")[:-9], "cannot unpack"),
        ("m.omex", b"no archive", "cannot unpack"),
        ("m.ant", b"", "Antimony file to SBML"),
        ("m.m", b"", "MatCont"),
        ("m.f90", b"", "AUTO"),
    ],
    ids=range(6),
)
def test_other_files_get_advice(tmp_path, name, data, cause):
    (tmp_path / name).write_bytes(data)
    with pytest.raises(InputError, match=cause):
        eibif.load_model(tmp_path / name)


def test_a_constant_delay_is_read(load):
    sketch = Sketch()
    sketch.law.setMath(libsbml.parseL3Formula("cell*k*delay(A, 1)"))
    model = load(sketch)
    assert list(model.delays.values()) == [1]
    assert eibif.simulate(model, 2).final["A"] == pytest.approx(3 * (1 - 1 + 1 / 8))
