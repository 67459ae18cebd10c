"""Random diagrams of textbook models, judged by the referee and by eibif's agreement with itself.

    python zoo.py SEED [--runs 200] [--only FAMILY or NUMBER ...]

Run k takes the families in turn, and every fifth is a plane. It draws its parameters, its start and
its box from the seed and k alone, so any one run can be repeated.
"""

import argparse
import os
import statistics
import time
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context
from typing import NamedTuple

import numpy as np
from common import print_machine, print_table
from families import FAMILIES, Family
from points import VERDICTS as ON_POINTS
from verdicts import VERDICTS, Judge, random_places

import eibif

PLANE_EVERY = 5
REFEREED, CENSUSES, COMPARED = 10, 3, 100  # places in each run
POINTS = 6  # in each run
LEAST_WIDTH = 0.4  # of a parameter's range


class Outcome(NamedTuple):
    title: str
    dimension: int
    seconds: float
    doubt: float  # the share of the box
    verdicts: Counter[str]
    notes: list[str]


def family_of(number: int) -> str:
    return sorted(FAMILIES)[number % len(FAMILIES)]


def part_of(ends: tuple[float, float], random: np.random.Generator) -> tuple[float, float]:
    width = (ends[1] - ends[0]) * random.uniform(LEAST_WIDTH, 1)
    low = random.uniform(ends[0], ends[1] - width)
    return round(low, 5), round(low + width, 5)


def drawn(family: Family, dimension: int, random: np.random.Generator) -> tuple[eibif.Model, dict]:
    """A model and a box. Parameters that are held lie up to halfway from the usual to any value."""
    parameters = family.defaults
    for name, ends in family.ranges.items():
        parameters[name] = round((parameters[name] + random.uniform(*ends)) / 2, 5)
    start = {name: round(random.uniform(*ends), 3) for name, ends in family.states.items()}
    names = random.permutation(list(family.ranges))[:dimension].tolist()
    return family.model(parameters, start), {x: part_of(family.ranges[x], random) for x in names}


def run(seed: int, number: int) -> Outcome:
    random, family = np.random.default_rng([seed, number]), FAMILIES[family_of(number)]
    model, box = drawn(family, 2 if (seed + number) % PLANE_EVERY == 0 else 1, random)
    began = time.process_time()
    diagram = eibif.diagram(model, box)
    seconds, judge = time.process_time() - began, Judge(diagram, family.equations, random)
    places = random_places(diagram, 1000, random)
    doubt = statistics.fmean(not diagram.region_at(place).certain for place in places)
    for place in places[:REFEREED]:
        judge.by_referee(place)
    for place in places[-CENSUSES:]:
        judge.by_census(place)
    # A line is held against a part of itself. A plane is held against a part, or a line across it.
    part, held = {name: part_of(ends, random) for name, ends in box.items()}, {}
    if len(box) == 2 and random.random() < 2 / 3:
        name, ends = part.popitem()
        held = {name: random.uniform(*ends)}
    other = eibif.diagram(model.with_parameters(**held), part)
    for place in random_places(other, COMPARED, random):
        judge.by_diagram(other, place | held)
    judge.by_points(POINTS)
    judge.by_points_of(other)
    title = f"{number} {family_of(number)} {box}"
    return Outcome(title, len(box), seconds, doubt, judge.verdicts, judge.notes)


def guarded(seed: int, number: int) -> Outcome:
    """An exception counts as a wrong answer, and does not end the other runs."""
    try:
        return run(seed, number)
    except Exception as error:
        return Outcome(f"{number} {family_of(number)}", 1, 0, 1, Counter(wrong=1), [repr(error)])


def summary(name: str, outcomes: list[Outcome]) -> list[object]:
    verdicts = sum((outcome.verdicts for outcome in outcomes), Counter[str]())
    return [
        name,
        len(outcomes),
        sum(outcome.verdicts["wrong"] > 0 for outcome in outcomes),
        f"{statistics.median(outcome.doubt for outcome in outcomes):.1%}",
        f"{statistics.median(outcome.seconds for outcome in outcomes):.1f}",
        *(verdicts[verdict] for verdict in VERDICTS),
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("seed", type=int)
    parser.add_argument("--runs", type=int, default=200)
    parser.add_argument("--only", nargs="+", default=[])
    options, outcomes = parser.parse_args(), []
    numbers = [
        k
        for k in range(options.runs)
        if not options.only or {str(k), family_of(k)} & {*options.only}
    ]
    os.environ["OMP_NUM_THREADS"] = "1"  # each worker keeps to one core
    with ProcessPoolExecutor(mp_context=get_context("spawn")) as pool:
        for outcome in pool.map(partial(guarded, options.seed), numbers):
            outcomes.append(outcome)
            wrong = f", {len(outcome.notes)} WRONG" * bool(outcome.notes)
            heading = (
                f"{outcome.title}: {outcome.seconds:.1f} s, {outcome.doubt:.1%} in doubt{wrong}"
            )
            print(heading, *outcome.notes[:2], sep="\n    ", flush=True)
    print_machine()
    kinds = {"lines": 1, "planes": 2}
    groups = {name: [x for x in outcomes if x.dimension == k] for name, k in kinds.items()}
    print_table(
        ["", "runs", "with a wrong place", "median doubt", "median s", *VERDICTS],
        [summary(name, group) for name, group in groups.items() if group],
    )
    print_table(ON_POINTS, [[sum(x.verdicts[verdict] for x in outcomes) for verdict in ON_POINTS]])


if __name__ == "__main__":
    main()
