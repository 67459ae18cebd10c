"""Simulate the semantic cases of the SBML Test Suite, and compare them with their expected courses.

Usage: python sbml_test_suite.py FOLDER, with files such as 00001-sbml-l3v2.xml, 00001-settings.txt and
00001-results.csv anywhere below it.
"""

import csv
import re
import sys
from collections import Counter
from pathlib import Path

import libsbml
import numpy as np
from common import print_table

import eibif


def column(name: str, run: eibif.Trajectory) -> np.ndarray:
    parameters = run.model.parameters
    return np.full(len(run.t), parameters[name]) if name in parameters else run[name]


def as_asked(
    name: str, run: eibif.Trajectory, sbml: libsbml.Model, amounts: list[str]
) -> np.ndarray:
    """A species as an amount or a concentration, whichever the case compares."""
    values, species = column(name, run), sbml.getSpecies(name)
    if species is None or species.getHasOnlySubstanceUnits() == (name in amounts):
        return values
    if species.getCompartment() not in [*run.model.parameters, *run.keys()]:
        return values  # it has no size, and so no concentrations
    return values * column(species.getCompartment(), run) ** (1 if name in amounts else -1)


def outcome(path: Path) -> str:
    case = path.name.split("-")[0]
    lines = path.with_name(f"{case}-settings.txt").read_text().splitlines()
    settings = {k: v.strip() for k, _, v in (line.partition(":") for line in lines)}
    header, *rows = csv.reader(
        path.with_name(f"{case}-results.csv").read_text().strip().splitlines()
    )
    try:
        model = eibif.load_model(path)
    except eibif.InputError as error:
        feature = re.search(r"([^:]*?)(,.*)? are not supported", str(error))
        return f"refused:{feature[1]}" if feature else f"ERROR {error}"
    first, step = float(settings["start"]), float(settings["duration"]) / int(settings["steps"])
    try:
        run = eibif.simulate(model, first + float(settings["duration"]), sample=step)
    except eibif.BlowUp as error:
        return f"ERROR {error}"
    document, amounts = libsbml.readSBML(str(path)), re.findall(r"\w+", settings["amount"])
    for name, expected in list(zip(header, np.array(rows, float).T, strict=True))[1:]:
        ours = as_asked(name.strip(), run, document.getModel(), amounts)[-len(expected) :]
        allowed = float(settings["absolute"]) + float(settings["relative"]) * abs(expected)
        if not ((abs(ours - expected) <= allowed) | (np.isnan(ours) & np.isnan(expected))).all():
            return f"DIFFERS in {name} by {abs(ours - expected).max():.1e}"
    return "agrees"


if __name__ == "__main__":
    results = {path.name: outcome(path) for path in sorted(Path(sys.argv[1]).rglob("*-sbml-*.xml"))}
    counts = Counter(re.sub(r"^([A-Z]+) .*", r"\1", result) for result in results.values())
    print_table(["outcome", "cases"], [*counts.most_common(), ("**total**", len(results))])
    for name, result in results.items():
        if result != "agrees":
            print(f"{name}: {result}")
