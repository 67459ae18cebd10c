"""Seeded random planes of four families of models, with their regions checked by the referee.

python random_planes.py [PLANES PER FAMILY] [POINTS PER PLANE] [SEED]
"""

import statistics
import sys
import time
from collections import Counter

import numpy as np
from common import print_machine, print_table
from families import CASES
from loky import get_reusable_executor
from verdicts import VERDICTS, judged

import eibif

PLANES, POINTS, SEED = (*map(int, sys.argv[1:]), *(10, 52, 0)[len(sys.argv) - 1 :])


def random_plane(name: str, number: int) -> tuple[eibif.Model, dict, np.random.Generator]:
    """Two of the parameters, each over most of its range, with the others anywhere in theirs."""
    case, random = CASES[name], np.random.default_rng([SEED, list(CASES).index(name), number])
    box = {}
    for varied in random.choice(list(case.ranges), 2, replace=False).tolist():
        low, high = case.ranges[varied]
        box[varied] = tuple(low + (high - low) * random.uniform([0, 0.75], [0.25, 1]))
    values = {x: random.uniform(*ends) for x, ends in case.ranges.items()}
    return case.model.with_parameters(**values), box, random


def check(job: tuple[str, int]) -> tuple[Counter[str], list[str], float, int]:
    model, box, random = random_plane(*job)
    began = time.process_time()
    diagram = eibif.diagram(model, box)
    seconds = time.process_time() - began
    verdicts, notes = judged(diagram, CASES[job[0]].family, POINTS, random)
    notes += [f"{verdicts['in doubt']} points in doubt"] * bool(verdicts["in doubt"])
    return verdicts, [f"{job}: {note}" for note in notes], seconds, len(diagram.warnings)


if __name__ == "__main__":
    print_machine()
    eibif.diagram(eibif.ei_network(), {"J_II": (0, 25)})  # compile once, not in every worker
    rows, total, remarks = [], Counter[str](), []
    for name in CASES:
        results = list(get_reusable_executor().map(check, [(name, k) for k in range(PLANES)]))
        verdicts, notes, seconds, warnings = zip(*results, strict=True)
        counts = sum(verdicts, Counter[str]())
        total, remarks = total + counts, [*remarks, *(note for plane in notes for note in plane)]
        timing = f"{statistics.median(seconds):.1f}, at most {max(seconds):.1f}"
        rows.append([name, timing, max(warnings), *(counts[verdict] for verdict in VERDICTS)])
    rows.append(["**total**", "", "", *(total[verdict] for verdict in VERDICTS)])
    print_table(["family", "median seconds", "most warnings", *VERDICTS], rows)
    print(*remarks, sep="\n")
