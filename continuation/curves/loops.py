"""Where a curve of folds carries a saddle-node loop, and the non-central loops at which that ends.

The orbit that leaves a saddle-node along its centre manifold is integrated. If it comes back on the
attracting side of that manifold, there is a loop, and the fold is a SNIC. On the border, it comes back
along the strong stable manifold.
"""

import math
from dataclasses import replace
from itertools import pairwise

import numpy as np
from scipy import linalg

from continuation.problems.equilibria.fold import Folds
from continuation.problems.field import jacobian_at, rates_at
from continuation.results.frame import Frame
from continuation.results.kinds import Kind, Limit
from continuation.results.record import Record
from continuation.simulation.flow import BlowUp, Flow
from continuation.stepper.contract import FAILURES

_LEAVES = 3e-3  # the scaled distance from which the orbit starts; the way out contracts its error
_AWAY, _BACK = 10 * _LEAVES, 1e-2  # it has left beyond the first; and returned within this share
_DECAY = 22.0  # the logarithm by which the stable directions shrink before the side is read
_STEPS, _ROUGH, _EXACT = 1500, 1e-6, 1e-12  # of the integration, and its two tolerances
_FINER = 20  # times as many steps at the second
_STEPS_PER_WORK = 2000
_MAX_TRIALS, _ON_BORDER = 60, 1e-6  # of the search for the border; the side's size there
_FOREVER = 1e25


def with_loops(frame: Frame, records: list[Record]) -> list[Record]:
    """The records of a curve of folds, marked where they carry a loop, with NCH points between."""
    if frame.n == 1 or frame.forced:
        return records
    sides = {r: _side(frame, r, _ROUGH) for r in records if r.kind == Kind.LP and not r.limit}
    marked = [replace(r, limit=Limit.LOOP) if sides.get(r, 1.0) < 0 else r for r in records]
    for i, (a, b) in reversed(list(enumerate(pairwise(records)))):
        if a in sides and b in sides and (sides[a] < 0) != (sides[b] < 0):
            marked[i + 1 : i + 1] = filter(None, [_noncentral(frame, a, b)])
    return marked


def _side(frame: Frame, fold: Record, tolerance: float) -> float:
    """The centre coordinate once the orbit has come back: negative for a loop. Infinite if it does not."""
    z, values = frame.scaled(fold.x), frame.values(fold)
    try:
        growth, left, right = linalg.eig(jacobian_at(frame, z, values), left=True)
    except (ValueError, linalg.LinAlgError):
        return math.inf
    centre = int(abs(growth).argmin())
    others, q, p = np.delete(growth.real, centre), right[:, centre].real, left[:, centre].real
    if not (others.max() < 0 or others.min() > 0) or not p @ q:
        return math.inf
    direction = -np.sign(others[0])  # of time: a loop that repels is followed backwards
    q = q / abs(q / abs(z).clip(1.0)).max()
    p = p / (p @ q)
    outward = np.sign(
        direction * p @ rates_at(frame, z + _LEAVES * np.array([q, -q]), values).sum(0)
    )
    constants = frame.constants_at(values)
    constants[-2 * frame.n : -frame.n] *= (
        direction  # the reciprocal scales are factors on the rates
    )
    flow = Flow(frame.structure, constants, z + outward * _LEAVES * q, tolerance)
    steps = _STEPS * (1 if tolerance == _ROUGH else _FINER)
    try:
        reach = _return(frame, flow, z, steps)
        if reach is None:
            return math.inf
        rows = flow.steps(steps, flow.z[-1:] + _DECAY / abs(others).min())
    except BlowUp:
        return math.inf
    course = outward * (rows[:, :-1] - z) @ p
    return float(min(course[-1], reach) if course.max() < reach else reach)


def _return(frame: Frame, flow: Flow, z: np.ndarray, steps: int) -> float | None:
    """Take the flow to where it is first back beside z, and give the size of its excursion."""
    farthest = 0.0
    for _ in range(10):
        rows = flow.steps(steps // 10, np.array([_FOREVER]))
        frame.budget.spend(len(rows) * frame.n / _STEPS_PER_WORK)
        gaps = (abs(rows[:, :-1] - z) / abs(z).clip(1.0)).max(axis=1, initial=0.0)
        reach = np.maximum.accumulate(np.append(farthest, gaps))[1:]
        back = np.flatnonzero((reach > _AWAY) & (gaps < _BACK * reach))
        if len(back):
            flow.z[:-1], flow.z[-1] = rows[back[0], :-1], 0.0
            flow.memory[0] = rows[back[0], -1] * 1e-12 + 1e-9
            return float(reach[back[0]])
        if not len(rows) or flow.z[-1] >= _FOREVER:
            break
        farthest = reach[-1]
    return None


def _noncentral(frame: Frame, a: Record, b: Record) -> Record | None:
    """Between two folds, by bisection and then by the secant. None if the loop ends otherwise."""
    problem = Folds(frame)
    first = problem.guess(a)
    chord = problem.guess(b, first).u - first.u

    def at(share: float) -> tuple[Record, float]:
        solution = problem.correct(first.u + share * chord, first.weights * chord, 15)
        if solution is None:
            raise ArithmeticError
        record = problem.record(problem.inspect(solution))
        return record, _side(frame, record, _EXACT)

    try:
        low, high, (record, below), (_, above) = 0.0, 1.0, at(0.0), at(1.0)
        for trial in range(_MAX_TRIALS if (below < 0) != (above < 0) else 0):
            smooth = max(abs(below), abs(above)) < _BACK and trial % 3 < 2
            share = low + (high - low) * (below / (below - above) if smooth else 0.5)
            record, side = at(share)
            if (side < 0) == (below < 0):
                low, below = share, side
            else:
                high, above = share, side
            slope = abs(above - below) / (high - low + 1e-300)
            miss = (
                (abs(side) + 100 * _EXACT)
                / slope
                * abs(chord[-2:] / abs(first.u[-2:]).clip(1.0)).max()
            )
            if smooth and abs(side) < _ON_BORDER and miss < frame.tolerance / 10:
                return replace(record, kind=Kind.NCH, error=record.error + 2 * miss)
            if high - low < 1e-9 or (high - low < 1e-4 and math.isinf(max(below, above))):
                break
    except FAILURES:
        pass
    return None
