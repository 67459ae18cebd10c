"""A model's flow from one state, advanced in pieces so that Python can interrupt it."""

from collections.abc import Sequence

import numpy as np

from continuation.errors import ComputationError
from continuation.model.structure import Structure
from continuation.simulation.integrate import (
    BLEW_UP,
    PAUSED,
    STEP,
    STIFF_STEPS,
    STIFFNESS,
    Field,
    advance,
)
from continuation.simulation.written_out import step_address
from continuation.tolerances import SOLVE_ROUNDING, VAST

_NO_WAVES = np.empty((0, 4))
_UNDERFLOW = 1e-280
_FIRST_STEP = 1e-6
_HOP = SOLVE_ROUNDING  # of the time: the step that crosses a jump
_TINY = 1e-8  # the most that it may move a state
_MAX_HOPS = 20_000


class BlowUp(ComputationError):
    """The solution leaves all bounds, or the domain of the equations, at `time`."""

    def __init__(self, time: float) -> None:
        super().__init__(time)
        self.time = time

    def __str__(self) -> str:
        return f"the solution blows up, or leaves the equations' domain, at t = {self.time:.9g}"


class Flow:
    """`z` holds the scaled states and, last, the time.

    The states `relative` keep their relative accuracy, however near to zero they come.
    """

    def __init__(
        self,
        structure: Structure,
        constants: np.ndarray,
        z: np.ndarray,
        tolerance: float,
        relative: Sequence[int] = (),
    ) -> None:
        """Start at the scaled state z and time 0. The errors of the `relative` states count however small
        these are.
        """
        plain, full = structure.vector_field(False), structure.vector_field(True)
        step = step_address(structure)
        # Tiny, since a population may recover from very little.
        floors = np.full(len(z), max(1e-7 * tolerance, 1e-14))
        for i in relative:
            floors[i] = _UNDERFLOW
        self.field = Field(
            plain.address, step, full.address, full.pattern, constants, _NO_WAVES, 0, floors
        )
        self.z, self.tolerance = np.concatenate([z, [0.0]]), tolerance
        self.memory = np.array([_FIRST_STEP, 0.0, 0.0])
        self._rates, self._may_jump, self._hops = plain, structure.may_jump, 0
        self._full, self._least_floors = full, floors.copy()
        self.batch = max(10, 200_000 // (len(z) * (1 + len(z) // 4)))

    def through(self, times: np.ndarray, batches: float = np.inf) -> np.ndarray:
        """The rows (z, t) at rising times; fewer if they take more than `batches` of steps."""
        out, done = np.empty((len(times), len(self.z))), 0
        while done < len(times) and batches > 0:
            batches -= 1
            status, written = self._advance(times[done:], self.batch, out[done:])
            done += written
            if status == PAUSED:
                self._allow_for_noise()
        return out[:done]

    def _allow_for_noise(self) -> None:
        """Let each state whose rate is nothing but rounding err by as much as that moves it in a step.

        A velocity at rest is zero only by the cancellation of large forces. Held to a share of its own
        size, it would shorten the steps without end.
        """
        n, (rows, columns) = len(self.z) - 1, self._full.pattern.T
        (values,) = abs(self._full(self.z[None], self.field.constants))
        with np.errstate(all="ignore"):
            noise = SOLVE_ROUNDING * np.bincount(rows, values[n:] * abs(self.z[columns]), n)
            errors = np.where(values[:n] < noise, noise * self.memory[STEP], 0.0)
        self.field.floors[:] = np.maximum(self._least_floors, np.nan_to_num(errors, posinf=0.0))

    def steps(self, count: int, times: np.ndarray) -> np.ndarray:
        """The rows after each of up to `count` steps, which land on `times` and end at the last."""
        out = np.empty((max(count, len(times) + 1), len(self.z)))
        status, written = self._advance(times, 2 * count, out)
        while status == BLEW_UP and len(later := times[times > self.z[-1]]) < len(out) - written:
            status, more = self._advance(
                later, 2 * (len(out) - written), out[written:]
            )  # after a hop
            written += more
        return out[:written]

    def breaks(self, jumps: Sequence[float], duration: float) -> list[float]:
        """Further times on which steps must land, if the rates jump at these. An ODE has none."""
        return []

    @property
    def is_stiff(self) -> bool:
        """Whether implicit steps are being taken."""
        return bool(self.memory[STIFFNESS] >= STIFF_STEPS)

    def _advance(self, times: np.ndarray, steps: int, out: np.ndarray) -> tuple[int, int]:
        status, written = advance(
            self.field, self.z, self.memory, times, self.tolerance, steps, out
        )
        if status == BLEW_UP and not self._hop(times):
            raise BlowUp(float(self.z[-1]))
        return status, written

    def _hop(self, times: np.ndarray) -> bool:
        """Cross a jump of the rates by a tiny Euler step. From a zero, no step is accurate enough."""
        if not self._may_jump or self._hops >= _MAX_HOPS or abs(self.z[:-1]).sum() > VAST:
            return False
        z, field = self.z, self._rates
        step = min([_HOP * max(abs(z[-1]), 1e-6), *((times[times > z[-1]][:1] - z[-1]) / 2)])
        change = step * field(z[None], self.field.constants)[0]
        if not (abs(change) < _TINY * abs(z[:-1]).clip(1.0)).all():
            return False
        self.z += np.append(change, step)
        self.memory[STEP], self._hops = step, self._hops + 1
        return True
