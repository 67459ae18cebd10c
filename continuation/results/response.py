"""How a cycle's phase answers small kicks."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from continuation.compiler.native import compile_function
from continuation.entry import public_call
from continuation.errors import InputError, finite, positive
from continuation.expressions.derivatives import directional
from continuation.expressions.graph import ONE, TIME, symbol
from continuation.expressions.removable import with_limits
from continuation.model.model import Model, system_of
from continuation.model.timing import LATE
from continuation.numerics.basis import NODES, WEIGHTS
from continuation.numerics.piecewise import node_times
from continuation.records.profile import Profile

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class PhaseResponse:
    """`z(phase)[state]` is the time by which a kick advances the cycle, for each unit of the kick.

    >>> import eibif
    >>> model = eibif.Model({"x": "a*x - y - x*(x^2 + y^2)", "y": "x + a*y - y*(x^2 + y^2)"}, {"a": 4})
    >>> z = eibif.attractors(model)[0].point.phase_response()
    >>> round(float(z(0.25)["x"]), 8)
    -0.5

    The phase runs from 0 to 1 over one period, and may be an array. z . f = 1 at every phase. A kick
    keeps the totals of conservation laws: the states that those eliminate make up for it, and have z = 0.

    Attributes:
        period: of the cycle.
    """

    def __init__(self, model: Model, orbit: Profile, adjoint: Profile, zero: float) -> None:
        self._model, self._orbit, self._adjoint, self._zero = model, orbit, adjoint, zero
        self.period = orbit.period

    @public_call
    def __call__(self, phase: ArrayLike) -> dict[str, np.ndarray]:
        phases = _phases(phase)
        values = self._at(phases.ravel() + self._zero)
        return {x: values[:, i].reshape(phases.shape)[()] for i, x in enumerate(self._model.states)}

    @public_call
    def to_parameter(self, name: str, phase: ArrayLike) -> np.ndarray:
        """The advance for each unit of a brief pulse's area, z . df/dp.

        The name is as in `simulate`'s stimuli. Any other raises InputError.
        """
        phases = _phases(phase)
        return self._to_parameter(name, phases.ravel() + self._zero).reshape(phases.shape)[()]

    @public_call
    def to_pulse(
        self, name: str, phase: ArrayLike, amplitude: float, duration: float
    ) -> np.ndarray:
        """The advance, to first order, by a pulse in a parameter that begins at this phase.

        Raises InputError for an unknown name, or a duration that is not positive.
        """
        first, mesh = _phases(phase) + self._zero, self._adjoint.mesh
        last = first + positive(duration, "the duration") / self.period
        integral = partial(self._integral, name)
        sums = np.append(0.0, np.cumsum(integral(mesh[:-1], mesh[1:])))

        def from_zero(ends: np.ndarray) -> np.ndarray:
            laps, part = np.divmod(ends.ravel(), 1.0)
            j = np.searchsorted(mesh, part, "right").clip(1, len(mesh) - 1) - 1
            return (laps * sums[-1] + sums[j] + integral(mesh[j], part)).reshape(ends.shape)

        return (
            finite(amplitude, "the amplitude") * self.period * (from_zero(last) - from_zero(first))
        )

    def plot(self, *names: str, ax: Axes | None = None) -> Axes:
        """Draw the response to these states or parameters, by default all states, and return the axes."""
        from continuation.plot.solutions import plot_response

        phases = np.sort(np.append((node_times(self._adjoint.mesh) - self._zero) % 1, [0.0, 1.0]))
        states = self(phases)
        columns = {
            x: states[x] if x in states else self.to_parameter(x, phases) for x in names or states
        }
        return plot_response(phases, columns, ax)

    def _at(self, phases: np.ndarray) -> np.ndarray:
        """For a state that is followed by its logarithm, the adjoint holds the response to that."""
        values, rare = self._adjoint.at(phases), list(self._orbit.logarithmic)
        values[:, rare] /= self._orbit.at(phases)[:, rare]
        return values

    def _integral(self, name: str, low: np.ndarray, high: np.ndarray) -> np.ndarray:
        phases = low[:, None] + (high - low)[:, None] * NODES
        return (high - low) * (
            self._to_parameter(name, phases.ravel()).reshape(phases.shape) @ WEIGHTS
        )

    def _to_parameter(self, name: str, phases: np.ndarray) -> np.ndarray:
        system, driven = system_of(self._model), self._model._driven_parameter(name)
        slopes = directional(with_limits(system.structure.rates), {symbol(driven): ONE})
        inputs = [*map(symbol, system.start), TIME]
        function = compile_function(slopes, inputs, [*map(symbol, system.parameters)])
        states = np.nan_to_num(self._orbit.at(phases))
        late = np.full(len(phases), LATE)
        rates = function(np.column_stack([states, late]), list(system.parameters.values()))
        return (rates * self._at(phases)).sum(axis=1)

    def __repr__(self) -> str:
        return f"<PhaseResponse of a cycle of period {self.period:.9g}>"


def _phases(phase: ArrayLike) -> np.ndarray:
    phases = np.asarray(phase, float)
    if not np.isfinite(phases).all():
        raise InputError("the phases must be finite")
    return phases
