"""The quick way for most orbits of a census: in a kernel, to a stable solution that is known already.

The orbits set out abreast, in the processor's lanes. Those that are stiff, and the last ones, go on
alone on all cores. An orbit that gets to no solution is left to the looks, which follow it again from
its start.
"""

import math
from collections.abc import Sequence
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from continuation.attractors.basin import CAPTURED, EARLIER, Basin
from continuation.attractors.course import FOREVER, work_of
from continuation.attractors.cycles import flow_from
from continuation.cores import on_all_cores
from continuation.numerics.abreast import advance_abreast
from continuation.numerics.integrate import ARRIVED, BLEW_UP, EXPLICIT, STEP, Field, advance
from continuation.numerics.kernel import kernel, routine
from continuation.numerics.lanes import LANES
from continuation.numerics.nearest import distances
from continuation.numerics.shapes import Cube, Indices, Matrix, Vector
from continuation.results.frame import Frame
from continuation.results.record import Record

_STRIDE, _MOST_STRIDES = 64, 300  # steps between two tests; and tests
# The chase ends once the orbit has come no nearer, by this factor, for so many tests.
_NEARER, _PATIENCE = 0.8, 24
_STAY = 2  # earlier tests at which a captured orbit was near already, and so did not just pass by
_FEWEST_ABREAST = 2  # orbits: one alone is as quick by itself

# What is noted of an orbit: the number of its captor, or else one of the next two; its nearest target,
# for how many tests that has been near, and the least distance so far; the tests since then, and in all.
_CAPTOR, _NEIGHBOUR, _STAYED, _NEAREST, _WAITED, _TESTS = range(6)
_CHASED, _LOST = -1, -2
_FIRST_NOTES = np.array([_CHASED, -1, 0, math.inf, 0, 0], float)


class Targets(NamedTuple):
    """Stable solutions in scaled states. An equilibrium is an orbit of one interval."""

    grids: Cube  # one after the other
    starts: Indices  # where each begins, and the last one ends
    weights: Matrix  # of each one's distance


class Catch(NamedTuple):
    solution: Record | None
    z: np.ndarray  # where the orbit was last
    work: float


def chase(
    frame: Frame, value: float, basins: Sequence[Basin], starts: Sequence[np.ndarray]
) -> list[Catch]:
    """What becomes of each scaled start. The caller charges the work."""
    if frame.forced or not basins or not starts:
        return [Catch(None, z, 0.0) for z in starts]
    targets, flow, count = _targets(frame, basins), flow_from(frame, value, starts[0]), len(starts)
    rows = np.zeros((count, frame.n + 1))
    rows[:, :-1] = starts
    memories, notes = flow.memory[None].repeat(count, 0), _FIRST_NOTES[None].repeat(count, 0)

    def follow_abreast(part: slice) -> None:
        address, field = frame.structure.rates_in_lanes(LANES).address, flow.field
        own = rows[part], memories[part], notes[part]
        pursue_abreast(address, field.constants, field.floors, flow.tolerance, *targets, *own)

    def follow(i: int) -> None:
        pursue(flow.field, flow.tolerance, *targets, rows[i], memories[i], notes[i])

    firsts = range(0, count - _FEWEST_ABREAST + 1, LANES)
    on_all_cores(follow_abreast, [slice(first, first + LANES) for first in firsts])
    on_all_cores(follow, [i for i, noted in enumerate(notes.tolist()) if noted[_CAPTOR] == _CHASED])
    captors = [basins[int(k)].record if k >= 0 else None for k in notes[:, _CAPTOR].tolist()]
    works = [work_of(frame, memory) for memory in memories.tolist()]
    return list(map(Catch, captors, rows[:, :-1], works))


def _targets(frame: Frame, basins: Sequence[Basin]) -> Targets:
    grids = [basin.grid for basin in basins]
    return Targets(
        frame.scaled(np.concatenate(grids)),
        np.array([0, *accumulate(map(len, grids))], np.int64),
        np.array([basin.weights for basin in basins]) * frame.scale,
    )


@kernel
def pursue(
    field: Field, tolerance: float, grids: Cube, starts: Indices, weights: Matrix, z: Vector,
    memory: Vector, notes: Vector,
) -> None:  # fmt: skip
    """Advance z = (states, t) in place, until one of the Targets has captured it or it is lost."""
    end, row = np.empty(1), np.empty((1, len(z)))
    end[0] = FOREVER
    while notes[_CAPTOR] == _CHASED:
        status = advance(field, z, memory, end, tolerance, _STRIDE, row)[0]
        if status == BLEW_UP:
            notes[_CAPTOR] = _LOST
        else:
            _test(Targets(grids, starts, weights), z, status == ARRIVED, notes)


@kernel
def pursue_abreast(
    address: int, constants: Vector, floors: Vector, tolerance: float, grids: Cube, starts: Indices,
    weights: Matrix, rows: Matrix, memories: Matrix, notes: Matrix,
) -> None:  # fmt: skip
    """The same for up to LANES orbits, while enough of them are left that take explicit steps well."""
    count, n = len(rows), rows.shape[1] - 1
    orbits, is_abreast = np.empty((n + 1, LANES)), np.empty(count, np.bool_)
    for lane in range(LANES):
        own = min(lane, count - 1)
        is_abreast[own] = True
        for i in range(n + 1):
            orbits[i, lane] = rows[own, i] if i < n else memories[own, STEP]
    left = count
    while left >= _FEWEST_ABREAST:
        troubles, left = advance_abreast(address, constants, floors, tolerance, _STRIDE, orbits), 0
        for lane in range(count):
            if not is_abreast[lane]:
                continue
            for i in range(n):
                rows[lane, i] = orbits[i, lane]
            memories[lane, STEP] = orbits[n, lane]
            memories[lane, EXPLICIT] += _STRIDE
            _test(Targets(grids, starts, weights), rows[lane], False, notes[lane])
            # Next to an equilibrium, every orbit is stiff.
            goes_well = 2 * troubles[lane] < _STRIDE or notes[lane, _STAYED] > 0
            is_abreast[lane] = notes[lane, _CAPTOR] == _CHASED and goes_well
            left += is_abreast[lane]


@routine
def _test(targets: Targets, z: Vector, at_rest: bool, notes: Vector) -> None:
    """Note where the orbit is, and whether that decides its fate."""
    n, starts, target, gap = len(z) - 1, targets.starts, -1, math.inf
    for k in range(len(starts) - 1):
        grid = targets.grids[starts[k] : starts[k + 1]]
        distance = distances(grid, z[:n].reshape(1, n), targets.weights[k])[0]
        if distance < gap:
            target, gap = k, distance
    stayed = notes[_STAYED] if target == notes[_NEIGHBOUR] else 0.0
    notes[_NEIGHBOUR], notes[_STAYED] = target, stayed + 1 if gap < EARLIER else 0.0
    notes[_WAITED], notes[_TESTS] = notes[_WAITED] + 1, notes[_TESTS] + 1
    if gap < _NEARER * notes[_NEAREST]:
        notes[_NEAREST], notes[_WAITED] = gap, 0.0
    if gap < CAPTURED and (stayed >= _STAY or at_rest):
        notes[_CAPTOR] = target
    elif at_rest or notes[_WAITED] > _PATIENCE or notes[_TESTS] == _MOST_STRIDES:
        notes[_CAPTOR] = _LOST
