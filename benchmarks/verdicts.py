"""Compare a plane's regions with the referee."""

from collections import Counter

import numpy as np
from referee import Family, attractors

import eibif

STARTS = (12, 200)  # a disagreement is looked into again, since a basin may be small
VERDICTS = ("agree", "wrong", "in doubt", "referee undecided")


def judged(
    diagram: eibif.Diagram, family: Family, points: int, random: np.random.Generator
) -> tuple[Counter[str], list[str]]:
    """The verdicts at points that lie evenly in the box, boundaries or not, and the odd ones."""
    verdicts, notes = Counter[str](), []
    for values in random.uniform(*np.transpose(list(diagram.box.values())), (points, 2)).tolist():
        place = dict(zip(diagram.box, values, strict=True))
        region, p = (
            diagram.region_at(place),
            np.array([*(diagram.model.parameters | place).values()]),
        )
        if not region.certain:
            verdicts["in doubt"] += 1
            continue
        for count in STARTS:
            seen = attractors(family, p, random, count)
            if seen in (None, (region.stable_equilibria, region.stable_cycles)):
                verdicts["agree" if seen else "referee undecided"] += 1
                break
        else:
            verdicts["wrong"] += 1
            notes.append(f"{place}: the diagram says {region.label}, the referee {seen}")
    return verdicts, notes
