"""Delay equations by the method of steps: Dormand and Prince's method, with its continuous extension.

Each step leaves a *piece*, the row (t0, h, r1, ..., r5), where each r holds all states and

    z(t0 + theta h) = r1 + theta (r2 + (1 - theta) (r3 + theta (r4 + (1 - theta) r5)))

(Hairer, Nørsett and Wanner, Solving Ordinary Differential Equations I, sections II.6 and II.17). Delayed
values are read from the pieces, and given to the equations as constants. No step is longer than a delay.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from continuation.compiler.jit import call, helper
from continuation.compiler.kernel import kernel
from continuation.compiler.lanes import clear
from continuation.compiler.shapes import Indices, Matrix, Vector
from continuation.expressions.delays import set_apart
from continuation.expressions.graph import substitute, values_of
from continuation.model.structure import shared_structure
from continuation.model.system import System
from continuation.numerics.dense import padded
from continuation.simulation.dormand_prince import (
    CONTINUOUS,
    STAGES,
    STRETCH,
    TIMES,
    combine,
    step_factor,
)
from continuation.simulation.flow import BlowUp, Flow
from continuation.simulation.integrate import STEP, Field, drive
from continuation.tolerances import ROUNDING

_INSIDE = 1e-6  # of a step: its end reads the piece on its own side of a jump
_HISTORY_PIECES = 512  # that stand for a history; a smooth one is then right to rounding
_ORDER = 5  # of the method: a jump that has passed through so many delays is too smooth to matter
_MOST_BREAKS = 2000  # on which steps land; the step control must find any later ones


class Past(NamedTuple):
    """Where the delayed values come from, and where they go."""

    sources: Indices  # the number of each one's state
    delays: Vector
    scales: Vector  # of those states
    first: int  # the place of the first among the constants


@helper
def _recall(
    past: Past, pieces: np.ndarray, time: float, side: float, constants: np.ndarray
) -> None:
    """Write the delayed values at this time. Where pieces meet, that for the time `side` counts."""
    n = (pieces.shape[1] - 2) // 5
    for k in range(len(past.sources)):
        low, high = 0, len(pieces)
        while high - low > 1:
            middle = (low + high) // 2
            low, high = (
                (middle, high) if pieces[middle, 0] <= side - past.delays[k] else (low, middle)
            )
        theta, value = (time - past.delays[k] - pieces[low, 0]) / pieces[low, 1], 0.0
        for term in range(4, -1, -1):
            value = (
                pieces[low, 2 + term * n + past.sources[k]]
                + (1 - theta if term % 2 else theta) * value
            )
        constants[past.first + k] = value * past.scales[k]


@kernel
def advance_delayed(
    field: Field, past: Past, pieces: Matrix, count: int, z: Vector, memory: Vector, end: float,
    tolerance: float,
) -> int:  # fmt: skip
    """Integrate z = (states, t) in place towards `end`, until it is there or the `pieces` are full.

    The first `count` pieces are the past. Returns how many there are now, or -1 if the solution blows up.
    """
    n, constants, longest = len(z) - 1, np.empty(len(field.constants)), end - z[-1]
    for k in range(len(constants)):
        constants[k] = field.constants[k]
    for delay in past.delays:
        longest = min(longest, delay / STRETCH)
    work = np.empty((STAGES + 3, padded(n + 1)))
    clear(work)
    here, ahead, error = work[-1], work[-2], work[-3]
    while z[n] < end and count < len(pieces):
        h = min(memory[STEP], longest)
        lands = end - z[n] <= STRETCH * h
        h = end - z[n] if lands else h
        for i in range(n):
            here[i] = ahead[i] = z[i]
        for stage in range(STAGES):
            if stage:
                combine(here, 1.0, h, work, stage, ahead)
            ahead[n] = z[n] + TIMES[stage] * h
            side = z[n] + min(max(TIMES[stage], _INSIDE), 1 - _INSIDE) * h
            drive(field.constants, field.waves, field.callback, ahead[: n + 1], constants)
            _recall(past, pieces[:count], ahead[n], side, constants)
            call(field.plain, 1, ahead, constants, work[stage])
        combine(here, 0.0, h, work, STAGES, error)
        norm = ROUNDING
        for i in range(n):
            norm += (
                error[i] / (field.floors[i] + tolerance * max(abs(z[i]), abs(ahead[i])))
            ) ** 2 / n
        factor = step_factor(norm if norm < 1 / ROUNDING else 1 / ROUNDING)
        memory[STEP] = memory[STEP] if lands and factor >= 1 else h * factor
        if norm <= 1:
            _keep(work, z, ahead, h, pieces[count])
            count, z[n] = count + 1, end if lands else z[n] + h
        elif memory[STEP] < ROUNDING * (abs(z[n]) + longest):
            return -1
    return count


@helper
def _keep(slopes: np.ndarray, z: np.ndarray, new: np.ndarray, h: float, piece: np.ndarray) -> None:
    """Write the piece of the step from z to `new`, and move the states of z there."""
    n = len(z) - 1
    piece[0], piece[1] = z[n], h
    for i in range(n):
        change, last = new[i] - z[i], 0.0
        bend = h * slopes[0, i] - change
        for stage in range(STAGES):
            last += h * CONTINUOUS[stage] * slopes[stage, i]
        terms = z[i], change, bend, change - h * slopes[STAGES - 1, i] - bend, last
        for term in range(5):
            piece[2 + term * n + i] = terms[term]
        z[i] = new[i]


def _basis(theta: np.ndarray) -> np.ndarray:
    """The factors (any, 5) of r1 to r5."""
    return np.cumprod([np.ones_like(theta), theta, 1 - theta, theta, 1 - theta], axis=0).T


class DelayedFlow(Flow):
    """The flow of a model with delays, from the state x and the `history` before it.

    That gives the states (any, n) at an array of times. `longest` is the greatest delay that is going to
    be asked for by `at`, if that is to work on the whole run.
    """

    def __init__(
        self, system: System, x: np.ndarray, scale: np.ndarray, tolerance: float,
        history: Callable[[np.ndarray], np.ndarray], longest: float | None = None,
        relative: Sequence[int] = (),
    ) -> None:  # fmt: skip
        """Turn the delayed terms into constants of the equations, and fit the first pieces to the
        history.
        """
        structure, states = system.structure, system.structure.states
        terms = structure.delayed
        lags = dict(
            zip(terms, values_of([x.args[1] for x in terms], system.parameters), strict=True)
        )
        rates, standing = set_apart(
            substitute(structure.rates, {x: x.args[0] for x in terms if not lags[x]})
        )
        names = (*structure.parameters, *(name.value for name in standing))
        values = [*system.parameters.values(), *[0.0] * len(standing)]
        constants = np.concatenate([values, scale, 1 / scale, 0 * scale])
        undelayed = shared_structure(states, names, tuple(rates), None)
        super().__init__(undelayed, constants, x / scale, tolerance, relative)
        sources = np.array([states.index(x.args[0].value) for x in standing.values()], np.int64)
        delays = np.array([lags[term] for term in standing.values()], float)
        self._past = Past(sources, delays, scale[sources], len(system.parameters))
        self._reach, self._keeps_all = max([*delays, longest or 0.0]) or 1.0, longest is not None
        # The nodes lie inside each piece, so that the history may jump at its ends, as it may at time 0.
        nodes, width = (np.arange(5) + 0.5) / 5, self._reach / _HISTORY_PIECES
        begins = width * np.arange(-_HISTORY_PIECES, 0)
        samples = (
            history((begins[:, None] + width * nodes).ravel()).reshape(len(begins), 5, -1) / scale
        )
        coefficients = np.linalg.solve(_basis(nodes), samples).reshape(len(begins), -1)
        self._pieces = np.column_stack([begins, np.full(len(begins), width), coefficients])

    def breaks(self, jumps: Sequence[float], duration: float) -> list[float]:
        """The times at which the start and these jumps of the rates leave a low derivative discontinuous."""
        found = level = np.array([0.0, *jumps])
        for _ in range(_ORDER):
            level = np.unique(np.add.outer(level, self._past.delays))
            level = level[level < duration][: max(0, _MOST_BREAKS - len(found))]
            found = np.union1d(found, level)
        return found[np.diff(found, prepend=0.0) > _ORDER * ROUNDING * duration].tolist()

    def through(self, times: np.ndarray, batches: float = np.inf) -> np.ndarray:
        """The rows (z, t) at rising times; fewer if they take more than one batch of steps."""
        old = self._pieces
        if not self._keeps_all:
            old = old[max(0, int(np.searchsorted(old[:, 0], self.z[-1] - self._reach)) - 1) :]
        pieces = np.empty((len(old) + max(self.batch, len(old)), old.shape[1]))
        pieces[: len(old)] = old
        count = advance_delayed(
            self.field, self._past, pieces, len(old), self.z, self.memory, times[-1], self.tolerance
        )
        if count < 0:
            raise BlowUp(float(self.z[-1]))
        self._pieces, reached = pieces[:count], times[times <= self.z[-1]]
        return np.column_stack([self.at(reached), reached])

    def at(self, times: np.ndarray) -> np.ndarray:
        """The scaled states (any, n) at times that have passed."""
        pieces = self._pieces[(np.searchsorted(self._pieces[:, 0], times, "right") - 1).clip(0)]
        terms = pieces[:, 2:].reshape(len(times), 5, len(self.z) - 1)
        return np.einsum("tk,tkn->tn", _basis((times - pieces[:, 0]) / pieces[:, 1]), terms)
