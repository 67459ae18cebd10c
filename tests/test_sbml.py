"""SBML files. They are written here with libSBML, and checked against closed forms."""

import math
import sys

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
        (lambda s: s.law.setMath(libsbml.parseL3Formula("delay(A, 1)")), "delays"),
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
