"""The critical normal forms of cycles.

This is the periodic normalisation of Kuznetsov, Govaerts, Doedel and Dhooge, SIAM J. Numer. Anal. 43
(2005). The orbit beside the cycle is x(s) + w v(s) + ..., where v has the mean square 1 in the user's
units, and the coefficients are those of w' in the model's own time.
"""

import math
from itertools import product
from typing import NamedTuple

import numpy as np

from continuation.compiler.native import Function, compile_function
from continuation.expressions.derivatives import directional
from continuation.expressions.graph import TIME, symbols
from continuation.numerics.basis import SLOPES
from continuation.numerics.periodic_linear import LinearFlow
from continuation.numerics.piecewise import node_times
from continuation.records.frame import Frame, Numbers
from continuation.records.profile import Profile


class Coefficient(NamedTuple):
    name: str
    value: float
    scaled: float  # in the engine's units, with the period as that of time


class OrbitExpansion:
    """The equations to third order along a scaled orbit, with its period as the unit of time."""

    def __init__(self, frame: Frame, values: Numbers, orbit: Profile) -> None:
        """Evaluate the rates and their Jacobians at all nodes of the orbit, in time that is scaled by the
        period.
        """
        self.frame, self.orbit, n = frame, orbit, frame.n
        self._constants, self._units = (
            frame.constants_at(values),
            frame.slopes(orbit.grid) * frame.is_measured,
        )
        self._places = np.column_stack(
            [orbit.grid.reshape(-1, n), node_times(orbit.mesh) * orbit.period]
        )
        field = frame.structure.vector_field(True)
        rows = field(self._places, self._constants) * orbit.period
        matrices = np.zeros((len(rows), n, n))
        matrices[:, field.pattern[:, 0], field.pattern[:, 1]] = rows[:, n:]
        self.matrices = matrices.reshape(*orbit.grid.shape, n)
        self.rates = rows[:, :n].reshape(orbit.grid.shape)
        self.flow = LinearFlow(orbit.mesh, self.matrices)
        self._shifts = [self.rates] if frame.dynamics.has_free_phase else []

    def fold(self) -> Coefficient:
        """b in w' = b w^2. v has no part along the flow, and points to larger orbits."""
        flow, rates, sigma = self.flow, self.rates, 0.0
        v = flow.null_function(self._shifts)
        if self.frame.dynamics.forced:
            v = v * np.sign(v[0, 0, abs((v * self._units)[0, 0]).argmax()])
        else:  # v' = A v + sigma f
            v = v - rates * (self._mean(rates, v) / self._mean(rates, rates)).real
            v = v * np.sign(self._mean(self.orbit.grid - self.orbit.mean, v).real)
            slopes = np.einsum("ik,jka->jia", SLOPES, v) / flow.steps[:, None, None]
            sigma = (flow.mean(rates, slopes - flow.times(v)) / flow.mean(rates, rates)).real
        forcing = self._form(v, v) / 2 + sigma * (flow.times(v) + sigma * rates)
        return self._coefficient("b", flow.solve(forcing, [*self._shifts, v])[1][-1], v, 1)

    def doubling(self) -> Coefficient:
        """c in w' = c w^3, where v changes sign over one period."""
        flow, v = self.flow, self.flow.null_function(sign=-1.0)
        h, shift = flow.solve(self._form(v, v), self._shifts)
        forcing = self._form(v, v, v) + 3 * self._form(v, h) - 3 * shift.sum() * flow.times(v)
        return self._coefficient("c", flow.solve(forcing / 6, [v], sign=-1.0)[1][0], v, 2)

    def torus(self, theta: float) -> Coefficient:
        """The real part d of the coefficient in w' = i omega w + d w |w|^2, for x + w v + conj(w v)."""
        flow, v = self.flow, self.flow.null_function(theta=theta)
        h20 = flow.solve(self._form(v, v), theta=2 * theta)[0]
        h11, shift = flow.solve(self._form(v, v.conj()).real, self._shifts)
        forcing = self._form(v, v, v.conj()) + 2 * self._form(h11, v) + self._form(h20, v.conj())
        forcing = forcing / 2 - shift.sum() * flow.times(v)
        return self._coefficient("d", flow.solve(forcing, [v], theta=theta)[1][0], v, 2)

    def _coefficient(self, name: str, scaled: complex, v: np.ndarray, power: int) -> Coefficient:
        """From its value for a v of any size, with which it grows by this power."""
        size = abs(self._mean(v, v)) ** 0.5
        return Coefficient(
            name, float(scaled.real / size**power / self.orbit.period), float(scaled.real)
        )

    def _mean(self, a: np.ndarray, b: np.ndarray) -> complex:
        """The inner product in the user's units."""
        return self.flow.mean(a * self._units, b * self._units)

    def _form(self, *vectors: np.ndarray) -> np.ndarray:
        """The derivative of the vector field in these directions, which may be complex."""
        function = _multilinear(self.frame, len(vectors))
        parts = [[(1, v.real), (1j, v.imag)][: 1 + np.iscomplexobj(v)] for v in vectors]
        total = np.zeros(self.rates.shape)
        for choice in product(*parts):
            inputs = np.hstack([self._places, *(v.reshape(-1, self.frame.n) for _, v in choice)])
            value = function(inputs, self._constants).reshape(total.shape)
            total = total + math.prod(factor for factor, _ in choice) * value
        return total * self.orbit.period


def _multilinear(frame: Frame, order: int) -> Function:
    """Of the inputs (z, t, v1, v2, ...)."""

    def build() -> Function:
        values, inputs = structure.scaled_rates, [*structure.z, TIME]
        for k in range(order):
            vector = symbols(f"v{k}.", frame.n)
            values = directional(values, dict(zip(structure.z, vector, strict=True)))
            inputs += vector
        return compile_function(values, inputs, structure.constants)

    structure = frame.structure
    return structure.compiled(("multilinear in time", order), build)
