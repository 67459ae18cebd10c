"""A diagram of each SBML model in a folder, in one rate constant, from 0.2 to 3 times its value.

Usage: python biomodels.py FOLDER [SEED [NAME ...]]. The constant is drawn from the positive parameters
that the rates depend on, other than species and compartments.
"""

import random
import statistics
import sys
import time
from pathlib import Path

import libsbml
from common import print_machine, print_table

import eibif
from continuation.expressions.graph import names_in
from continuation.model.model import system_of

SECONDS, DOUBT = 20, 0.02


def rate_constant(path: Path, model: eibif.Model, seed: str) -> str:
    document, used = libsbml.readSBML(str(path)), set(names_in(system_of(model).structure.rates))
    sbml = document.getModel()
    others = {x.getId() for x in (*sbml.getListOfSpecies(), *sbml.getListOfCompartments())}
    names = [k for k, x in model.parameters.items() if x > 0 and k in used and k not in others]
    return random.Random(f"{seed} {path.stem}").choice(sorted(names))


def measure(path: Path, seed: str) -> tuple[str, float, float, str]:
    """The parameter, the seconds of processor time, the share in doubt, and what was found."""
    began, name = time.process_time(), ""
    try:
        model = eibif.load_model(path)
        value = model.parameters[name := rate_constant(path, model, seed)]
        diagram = eibif.diagram(model, {name: (0.2 * value, 3 * value)})
    except Exception as error:
        return name, time.process_time() - began, 1.0, f"EXCEPTION {error!r:.200}"
    doubtful = [region.outline[0][:, 0] for region in diagram.regions if not region.certain]
    doubt = sum(high - low for low, high in doubtful) / (2.8 * value)
    found = "; ".join(dict.fromkeys(region.description for region in diagram.regions))
    return name, time.process_time() - began, doubt, found


if __name__ == "__main__":
    folder, seed, *chosen = [*sys.argv[1:], "0"] if len(sys.argv) == 2 else sys.argv[1:]
    paths = sorted(Path(folder).rglob("*.xml"))
    print_machine()
    eibif.diagram(eibif.ei_network(), {"J_EI": (0, 30)})  # compile outside the timings
    rows = []
    for path in (p for p in paths if not chosen or any(p.stem.endswith(x) for x in chosen)):
        rows.append(row := measure(path, seed))
        print(f"{path.stem} {row[0]}: {row[1]:.1f} s, {row[2]:.1%} in doubt: {row[3]}", flush=True)
    _, times, doubts, texts = zip(*rows, strict=True)
    print()
    print_table(
        ["models", "exceptions", "median s", "longest s", f"over {SECONDS} s", "under 2% in doubt"],
        [
            [
                len(rows),
                sum(text.startswith("EXCEPTION") for text in texts),
                f"{statistics.median(times):.1f}",
                f"{max(times):.1f}",
                sum(seconds > SECONDS for seconds in times),
                sum(doubt < DOUBT for doubt in doubts),
            ]
        ],
    )
