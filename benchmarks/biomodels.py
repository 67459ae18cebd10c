"""A diagram of each SBML model in a folder, in one rate constant, from 0.2 to 3 times its value.

Usage: python biomodels.py FOLDER [SEED [NAME ...]]. The constant is drawn from the positive parameters
that the rates depend on, other than species and compartments. Each diagram is held against that of a
part of its box, whose search has other sizes and other starts.
"""

import random
import statistics
import sys
import time
from pathlib import Path

import libsbml
import numpy as np
from common import print_machine, print_table
from verdicts import claim_at, random_places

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


def disagreement(diagram: eibif.Diagram, seed: str) -> float:
    """The share of a random third of the box in which its own diagram is certain of something else."""
    ((name, (low, high)),), draws = diagram.box.items(), np.random.default_rng([*seed.encode()])
    first = draws.uniform(low, high - (high - low) / 3)
    part = eibif.diagram(diagram.model, {name: (first, first + (high - low) / 3)})
    claims = [(claim_at(diagram, x), claim_at(part, x)) for x in random_places(part, 200, draws)]
    return statistics.fmean(None not in pair and pair[0] != pair[1] for pair in claims)


def measure(path: Path, seed: str) -> tuple[str, float, float, float, str]:
    """The parameter, the seconds of processor time, the shares in doubt and in dispute, and the regions."""
    began, name = time.process_time(), ""
    try:
        model = eibif.load_model(path)
        value = model.parameters[name := rate_constant(path, model, seed)]
        diagram = eibif.diagram(model, {name: (0.2 * value, 3 * value)})
    except Exception as error:
        return name, time.process_time() - began, 1.0, 0.0, f"EXCEPTION {error!r:.200}"
    doubtful = [region.outline[0][:, 0] for region in diagram.regions if not region.certain]
    doubt = sum(high - low for low, high in doubtful) / (2.8 * value)
    found = "; ".join(dict.fromkeys(region.description for region in diagram.regions))
    seconds = time.process_time() - began
    return name, seconds, doubt, disagreement(diagram, f"{seed} {path.stem}"), found


if __name__ == "__main__":
    folder, seed, *chosen = [*sys.argv[1:], "0"] if len(sys.argv) == 2 else sys.argv[1:]
    paths = sorted(Path(folder).rglob("*.xml"))
    print_machine()
    eibif.diagram(eibif.ei_network(), {"J_EI": (0, 30)})  # compile outside the timings
    rows = []
    for path in (p for p in paths if not chosen or any(p.stem.endswith(x) for x in chosen)):
        rows.append(row := measure(path, seed))
        print(
            path.stem,
            "{}: {:.1f} s, {:.1%} in doubt, {:.1%} in dispute: {}".format(*row),
            flush=True,
        )
    _, times, doubts, disputes, texts = zip(*rows, strict=True)
    print()
    print_table(
        [
            "models",
            "exceptions",
            "median s",
            "longest s",
            f"over {SECONDS} s",
            "under 2% in doubt",
            "at odds with a part",
        ],
        [
            [
                len(rows),
                sum(text.startswith("EXCEPTION") for text in texts),
                f"{statistics.median(times):.1f}",
                f"{max(times):.1f}",
                sum(seconds > SECONDS for seconds in times),
                sum(doubt < DOUBT for doubt in doubts),
                sum(dispute > 0 for dispute in disputes),
            ]
        ],
    )
