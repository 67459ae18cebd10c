"""Exchanges and changes of sign under which the equations stay the same.

The image of an attractor is an attractor, so each gives a start that chance may not.
"""

import math
from dataclasses import dataclass
from itertools import islice, product

import numpy as np

from continuation.generic import generic_vector
from continuation.model.permutations import generators_of
from continuation.numerics.dense import evaluate
from continuation.records.frame import Frame, Numbers
from continuation.tolerances import SLACK

_MAX_SIGNED = 10  # states, up to which all changes of sign are tried
_MAX_MIRRORS = 8  # of those that are kept: each costs an orbit for every finding


@dataclass(frozen=True, eq=False)
class Symmetry:
    """x -> signs * x[order], half a period of the forcing later if `delayed`."""

    order: np.ndarray
    signs: np.ndarray
    delayed: bool = False

    def images(self, frame: Frame, z: np.ndarray) -> np.ndarray:
        """The images of scaled states (any, n). If `delayed`, they lie half a period later."""
        return frame.scaled(self.signs * frame.unscaled(z)[:, self.order])


def symmetries(frame: Frame, values: Numbers) -> list[Symmetry]:
    """Exchanges that generate all that hold at these values, and some of the changes of sign."""
    same, plus, candidates = np.arange(frame.n), np.ones(frame.n), []
    parameters = frame.system.parameters | frame.named(values)
    exchanges = [Symmetry(order, plus) for order in generators_of(frame.system, parameters)]
    if frame.n <= _MAX_SIGNED:
        for signs in islice(product((1.0, -1.0), repeat=frame.n), 1, None):
            candidates += [
                Symmetry(same, np.array(signs), late) for late in {False, frame.dynamics.forced}
            ]
    if not candidates:
        return exchanges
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
    return exchanges + found[:_MAX_MIRRORS]


def _equal(first: list[float], second: list[float]) -> bool:
    return all(abs(a - b) <= SLACK * abs(b) < math.inf for a, b in zip(first, second, strict=True))
