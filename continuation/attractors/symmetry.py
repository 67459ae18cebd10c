"""Exchanges and changes of sign under which the equations stay the same.

The image of an attractor is an attractor, so each gives a start that chance may not.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import islice, product

import numpy as np

from continuation.generic import generic_vector
from continuation.numerics.dense import evaluate
from continuation.problems.field import jacobians_at, rates_at
from continuation.records.frame import Frame, Numbers
from continuation.tolerances import SLACK

_MAX_SIGNED, _MAX_EXCHANGED = 10, 40  # states, up to which all candidates are tried
_MAX_SYMMETRIES, _MAX_TRIALS = 8, 5000


@dataclass(frozen=True)
class Symmetry:
    """x -> signs * x[order], half a period of the forcing later if `delayed`."""

    order: np.ndarray
    signs: np.ndarray
    delayed: bool = False

    def images(self, frame: Frame, z: np.ndarray) -> np.ndarray:
        """The images of scaled states (any, n). If `delayed`, they lie half a period later."""
        return frame.scaled(self.signs * frame.unscaled(z)[:, self.order])


def symmetries(frame: Frame, values: Numbers) -> list[Symmetry]:
    """Some of those that hold at these values, without the identity."""
    same, plus = np.arange(frame.n), np.ones(frame.n)
    candidates = [Symmetry(order, plus) for order in islice(_exchanges(frame, values), 50)]
    if frame.n <= _MAX_SIGNED:
        for signs in islice(product((1.0, -1.0), repeat=frame.n), 1, None):
            candidates += [
                Symmetry(same, np.array(signs), late) for late in {False, frame.dynamics.forced}
            ]
    if not candidates:
        return []
    period = frame.forcing_period(values) if frame.dynamics.forced else 0.0
    x, t = frame.unscaled(frame.start + generic_vector(frame.n) / 3), 0.37 * period
    images = frame.scaled(np.array([x, *(s.signs * x[s.order] for s in candidates)]))
    times = [t, *(t + s.delayed * period / 2 for s in candidates)]
    field, inputs = frame.structure.vector_field(False), np.column_stack([images, times])
    own, *others = (
        evaluate(field.address, inputs, frame.constants_at(values), frame.n) * frame.scale
    )
    pairs = zip(candidates, others, strict=True)
    found = [s for s, rates in pairs if _equal(rates.tolist(), (s.signs * own[s.order]).tolist())]
    return found[:_MAX_SYMMETRIES]


def _equal(first: list[float], second: list[float]) -> bool:
    return all(abs(a - b) <= SLACK * abs(b) < math.inf for a, b in zip(first, second, strict=True))


def _exchanges(frame: Frame, values: Numbers) -> Iterator[np.ndarray]:
    """The permutations that keep the rates and the Jacobian where all states are equal."""
    if frame.n > _MAX_EXCHANGED:
        return
    z = frame.scaled(np.full((1, frame.n), 0.371))
    rates = (rates_at(frame, z, values)[0] * frame.scale).tolist()
    jacobian = jacobians_at(frame, z, values)[0] * frame.scale[:, None] / frame.scale
    rows, columns = jacobian.tolist(), jacobian.T.tolist()

    def traits(i: int, others: Sequence[int]) -> list[float]:
        return [rates[i], *(rows[i][j] for j in others), *(columns[i][j] for j in others)]

    pending: list[list[int]] = [[]]
    for _ in range(_MAX_TRIALS):
        if not pending:
            return
        order = pending.pop()
        i = len(order)
        if i == frame.n and order != sorted(order):
            yield np.array(order)
        for j in (j for j in range(frame.n) if i < frame.n and j not in order):
            if _equal(traits(j, [*order, j]), traits(i, range(i + 1))):
                pending.append([*order, j])
