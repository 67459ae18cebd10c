"""All 21 planes of the network, with their regions checked by integration at seeded points."""

import itertools
import sys
import time

import numpy as np
from common import print_machine, print_table
from integration_check import attractors
from loky import get_reusable_executor

import eibif
from eibif.planes import NETWORK_RANGES

POINTS = int(sys.argv[1]) if len(sys.argv) > 1 else 40
MARGIN = 0.01  # of the box: how far from any boundary a point must be


def check(pair: tuple[str, str]) -> tuple[list[object], list[str]]:
    model, box = eibif.ei_network(), {name: NETWORK_RANGES[name] for name in pair}
    began = time.perf_counter()
    diagram = eibif.diagram(model, box)
    seconds, random = time.perf_counter() - began, np.random.default_rng(0)
    low, high = np.transpose(list(box.values()))
    around = MARGIN * np.array([(0, 0), *itertools.product((-1, 0, 1), repeat=2)])
    agree = doubted = checked = 0
    notes = [f"{pair}: {warning}" for warning in diagram.warnings]
    while checked < POINTS:
        shares = np.clip(random.random(2) + around, 0, 1)
        places = [
            dict(zip(pair, np.clip(low + (high - low) * s, low, high).tolist(), strict=True))
            for s in shares
        ]
        region, *others = (diagram.region_at(place) for place in places)
        if all(other is region for other in others):
            checked += 1
            seen = attractors(model.with_parameters(**places[0]), random)
            same = seen == (region.stable_equilibria, region.stable_cycles, region.other)
            agree, doubted = agree + same, doubted + (not same and not region.certain)
            if not same:
                notes.append(f"{places[0]}: the diagram says {region.label}, integration {seen}")
    kinds = " ".join(dict.fromkeys(str(x.kind) for x in [*diagram.curves, *diagram.points]))
    cut = sum(not end.complete for curve in diagram.curves for end in curve.ends)
    row = [", ".join(pair), f"{seconds:.1f}", kinds, cut, len(diagram.warnings), agree, doubted]
    return [*row, POINTS - agree - doubted], notes


if __name__ == "__main__":
    print_machine()
    eibif.diagram(eibif.ei_network(), {"J_II": (0, 25)})  # compile once, not in every worker
    results = list(get_reusable_executor().map(check, itertools.combinations(NETWORK_RANGES, 2)))
    header = ["plane", "seconds", "curves and points", "cut ends", "warnings"]
    print_table([*header, "agree", "differ, in doubt", "differ"], [row for row, _ in results])
    print(*(note for _, notes in results for note in notes), sep="\n")
