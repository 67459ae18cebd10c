"""All 21 planes of the network, with their regions checked by the referee at seeded points."""

import itertools
import time

import numpy as np
from common import print_machine, print_table
from families import FAMILIES
from loky import get_reusable_executor
from verdicts import VERDICTS, Judge, random_places

import eibif
from eibif.planes import NETWORK_RANGES

POINTS = 40


def check(pair: tuple[str, str]) -> tuple[list[object], list[str]]:
    network, random = FAMILIES["qif_network"], np.random.default_rng(0)
    model = eibif.ei_network()
    model = eibif.Model(
        model.equations, model.parameters | {"J_EE": 0}, model.start, bounds=model.bounds
    )
    began = time.process_time()
    diagram = eibif.diagram(model, {name: NETWORK_RANGES[name] for name in pair})
    seconds, judge = time.process_time() - began, Judge(diagram, network.equations, random)
    for place in random_places(diagram, POINTS, random):
        judge.by_referee(place)
    verdicts, notes = judge.verdicts, judge.notes
    kinds = " ".join(dict.fromkeys(str(x.kind) for x in [*diagram.curves, *diagram.points]))
    row = [", ".join(pair), f"{seconds:.1f}", kinds, len(diagram.warnings)]
    return [*row, *(verdicts[v] for v in VERDICTS)], [
        f"{pair}: {x}" for x in diagram.warnings + notes
    ]


if __name__ == "__main__":
    print_machine()
    eibif.diagram(eibif.ei_network(), {"J_II": (0, 25)})  # compile once, not in every worker
    results = list(get_reusable_executor().map(check, itertools.combinations(NETWORK_RANGES, 2)))
    header = ["plane", "seconds", "curves and points", "warnings", *VERDICTS]
    print_table(header, [row for row, _ in results])
    print(*(note for _, notes in results for note in notes), sep="\n")
