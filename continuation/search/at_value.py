"""Every attractor at one set of parameter values."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from continuation.attractors.census import UNDECIDED, Census
from continuation.attractors.cycles import solved_exactly
from continuation.attractors.roots import as_record, equilibria_at
from continuation.attractors.starts import initial_states
from continuation.attractors.symmetry import symmetries, with_images
from continuation.budget import Budget
from continuation.curves.kernels import FOR_CENSUSES
from continuation.curves.revisit import solutions_at
from continuation.curves.scales import first_scaling, natural_scaling
from continuation.curves.setting import narrow_frame
from continuation.errors import ComputationError, InputError, positive
from continuation.interrupts import interruptible
from continuation.model.model import Model, system_of
from continuation.model.working import working_model
from continuation.numerics.precompile import prepare
from continuation.results.attractor import Attractor
from continuation.results.branch import Branch
from continuation.results.frame import Frame, check_options
from continuation.results.kinds import CONNECTING, AttractorKind
from continuation.results.motion import Motion
from continuation.results.record import Record
from continuation.search.size import check_size

_WORK = 20_000
_ROUNDS = 8  # of the starts that a census on a line has
_UNDECIDED = 6  # starts, after which more would only cost the same again
_ENDURANCE, _MEASURED = 450_000, 400_000  # steps: that chaos must last, and that give its exponents
_OFF_HINT = 1e-4  # in scaled states: a hint may lie on an unstable solution
_NEIGHBOURS = 3  # of a diagram's curves and attractors, the nearest states of each serve as starts


@interruptible
def attractors(model: Model, *, tolerance: float = 1e-8, effort: float = 1.0) -> list[Attractor]:
    """Every attractor that integration finds at the model's parameters, the most often reached first.

    >>> model = Model({"x": "x - x^3"})
    >>> sorted((a.kind, round(a.maximum("x"), 8)) for a in attractors(model))
    [('rest', -1.0), ('rest', 1.0)]

    Args:
        model: the equations, their parameters, and a start around which the others scatter.
        tolerance: the accuracy of equilibria and cycles.
        effort: a factor on the number of starts and on the work that is allowed.

    Returns:
        The attractors, and last one of the kind "unsettled" if some orbits did not decide. Orbits
        that escape belong to none, so the shares may add up to less than 1.

    Raises:
        InputError: if the model is too large, or depends on t without a period.
    """
    frame = frame_at_parameters(model, tolerance, effort)
    (value,), model = frame.lows, working_model(model, {})[0]
    return [
        Attractor(_of_model(motion, model), share)
        for motion, share in _census(frame, value, [], [])
    ]


def frame_at_parameters(model: Model, tolerance: float, effort: float) -> Frame:
    """For work on a user's model with nothing varied. Raises as `attractors` does."""
    system, options = system_of(model), check_options(tolerance, effort)
    check_size(system.structure, options[1])
    prepare(FOR_CENSUSES)
    model = working_model(model, {})[0]
    frame = narrow_frame(model, first_scaling(system_of(model)), *options)
    if frame.forced:
        positive(frame.forcing_period(frame.lows), "the forcing period")
    return frame.rescaled(natural_scaling(frame))


def attractors_in(
    frame: Frame, curves: Sequence[Branch], sampled: Sequence[Motion], place: Mapping[str, float]
) -> list[Attractor]:
    """The same at a place in a diagram, helped by its curves and by the attractors that it has met."""
    line, solutions, hints = helpers_at(frame, curves, sampled, place)
    found = _census(line, place[frame.names[0]], solutions, hints)
    return [Attractor(motion, share) for motion, share in found]


def helpers_at(
    frame: Frame, curves: Sequence[Branch], sampled: Sequence[Motion], place: Mapping[str, float]
) -> tuple[Frame, list[Record], list[np.ndarray]]:
    """The line through the place, the stable solutions that curves give there, and starts nearby."""
    name, *others = frame.names
    line = frame.within({name: frame.box[name]}, **{other: place[other] for other in others})
    if line.forced:
        positive(frame.forcing_period([place[x] for x in frame.names]), "the forcing period")
    values, solutions = [place[name] for name in frame.names], []
    for curve in curves if frame.k == 1 else ():
        with suppress(ComputationError, InputError):  # then integration must find it alone
            solutions += [
                r for r in solutions_at(curve, 0, values[0]) if r.stable and r.kind == curve.kind
            ]
    groups: list[Sequence[Record | Motion]] = [
        sampled,
        *(c.records for c in curves if c.kind not in CONNECTING),
    ]
    hints = []
    for group in groups:
        gaps = [abs((frame.values(item) - np.array(values)) / frame.widths).max() for item in group]
        count = _NEIGHBOURS if group is sampled else 1
        hints += [frame.scaled(group[i].x) for i in np.argsort(gaps, kind="stable")[:count]]
    return line, solutions, hints


def surveyed(
    frame: Frame, value: float, solutions: list[Record], hints: list[np.ndarray], rounds: int,
    undecided: tuple[int, int],
) -> tuple[Census, int]:  # fmt: skip
    """A census from so many rounds of the usual starts, and then from beside the hints.

    Each of the two parts ends at its number of `undecided` orbits. Also returns how many fates
    belong to the first.
    """
    roots = [as_record(frame, z, [value]) for z in equilibria_at(frame, [value], hints)]
    rests = [root for root in roots if root.stable and not frame.forced]
    census, random = Census(frame, value, solutions + rests), np.random.default_rng(0)
    for _ in range(rounds):
        cycles = [record for record in census.solutions if record.profile]
        census.take(initial_states(frame, value, roots, cycles, random), undecided[0])
    counted = len(census.fates)
    census.take([z + _OFF_HINT * random.standard_normal(frame.n) for z in hints], undecided[1])
    return census, counted


def _census(
    frame: Frame, value: float, solutions: list[Record], hints: list[np.ndarray]
) -> list[tuple[Motion, float]]:
    """Each attractor, with the share of the scattered starts that reach it."""
    frame.budget = Budget(_WORK * frame.effort)
    limits = _UNDECIDED, 2 * _UNDECIDED
    census, counted = surveyed(frame, value, solutions, hints, _ROUNDS, limits)
    with_images(census, symmetries(frame, value), [])
    frame.budget = Budget(_WORK * frame.effort)  # for the measures, whatever the search has taken
    for motion in census.motions:
        if motion.kind == AttractorKind.CHAOS:
            census.endures(motion, _ENDURANCE)
    fates, found = census.fates[:counted], []
    for record in census.solutions:
        exact = (solved_exactly(frame, record) or record).from_peak()
        found.append((census.measured(exact), sum(fate.solution is record for fate in fates)))
    for motion in census.motions:
        better = (
            motion
            if motion.kind == AttractorKind.HETEROCLINIC
            else census.remeasured(motion, _MEASURED)
        )
        found.append((better, sum(fate.motion is motion for fate in fates)))
    found.sort(key=lambda pair: -pair[1])
    if undecided := [fate for fate in census.fates if fate.outcome in UNDECIDED]:
        count = sum(fate.outcome in UNDECIDED for fate in fates)
        found.append((census.remeasured(census.describe(undecided[0]), _MEASURED), count))
    return [(motion, count / max(1, counted)) for motion, count in found]


def _of_model(motion: Motion, model: Model) -> Motion:
    """The attractor as one of the model itself, in which nothing is varied."""
    record = motion.record and replace(motion.record, model=model, varied={}, slope=())
    return replace(motion, model=model, varied={}, record=record)
