"""The quick way for most orbits of a census: in a kernel, to a stable solution that is known already.

An orbit that gets to none is left to the looks, which follow it again from its start.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from continuation.attractors.basin import CAPTURED, EARLIER, Basin
from continuation.attractors.course import FOREVER, work_of
from continuation.attractors.cycles import flow_from
from continuation.cores import on_all_cores
from continuation.numerics.basis import POINTS
from continuation.numerics.integrate import ARRIVED, BLEW_UP, Field, advance
from continuation.numerics.kernel import kernel
from continuation.numerics.nearest import distances
from continuation.numerics.shapes import Cube, Indices, Matrix, Vector
from continuation.results.frame import Frame
from continuation.results.record import Record
from continuation.simulation.flow import new_memory

_STRIDE, _MOST_STRIDES = 64, 300  # steps between two tests; and tests
# The chase ends once the orbit has come no nearer, by this factor, for so many tests.
_NEARER, _PATIENCE = 0.8, 24
_STAY = 2  # earlier tests at which a captured orbit was near already, and so did not just pass by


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
    targets, flow = _targets(frame, basins), flow_from(frame, value, starts[0])

    def follow(start: np.ndarray) -> Catch:
        z, memory = np.concatenate([start, [0.0]]), new_memory()
        captor = pursue(flow.field, z, memory, flow.tolerance, targets)
        return Catch(basins[captor].record if captor >= 0 else None, z[:-1], work_of(frame, memory))

    return on_all_cores(follow, starts)


def _targets(frame: Frame, basins: Sequence[Basin]) -> Targets:
    records = [basin.record for basin in basins]
    grids = [r.profile.grid if r.profile else r.x + np.zeros((1, POINTS, 1)) for r in records]
    return Targets(
        frame.scaled(np.concatenate(grids)),
        np.cumsum([0, *map(len, grids)], dtype=np.int64),
        np.array([basin.weights for basin in basins]) * frame.scale,
    )


@kernel
def pursue(field: Field, z: Vector, memory: Vector, tolerance: float, targets: Targets) -> int:
    """Advance z = (states, t) in place. Returns the number of the target that captures it, or -1."""
    n, starts = len(z) - 1, targets.starts
    end, row = np.empty(1), np.empty((1, n + 1))
    end[0] = FOREVER
    neighbour, stay, nearest, waited = -1, 0, math.inf, 0
    for _ in range(_MOST_STRIDES):
        status = advance(field, z, memory, end, tolerance, _STRIDE, row)[0]
        if status == BLEW_UP:
            break
        target, gap = -1, math.inf
        for k in range(len(starts) - 1):
            grid = targets.grids[starts[k] : starts[k + 1]]
            distance = distances(grid, z[:n].reshape(1, n), targets.weights[k])[0]
            if distance < gap:
                target, gap = k, distance
        stay = stay if target == neighbour else 0
        if gap < CAPTURED and (stay >= _STAY or status == ARRIVED):
            return target
        neighbour, stay, waited = target, stay + 1 if gap < EARLIER else 0, waited + 1
        if gap < _NEARER * nearest:
            nearest, waited = gap, 0
        if waited > _PATIENCE or status == ARRIVED:
            break
    return -1
