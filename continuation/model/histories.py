"""The recent past of a state as a polynomial, whose coefficients obey ordinary differential equations.

On s in [-1, 1], the past u(s, t) = x(t - L (1 - s)/2) obeys u_t = (2/L) u_s with u(1, t) = x(t). The
Legendre tau method (Ito and Teglas, SIAM J. Control Optim. 24, 1986) keeps its first M coefficients
as states. The value at s = -1 then answers x = exp(lambda t) with the (M, M) Padé approximant of
exp(-lambda L). That is of order 2M, where collocation on Chebyshev nodes is of order M, and it has the
modulus 1 at every frequency. The coefficients are turned by an orthogonal matrix into states w for which

    L w' = T w + b x e_1,     x(t - L) = (-1)^M x + c w_1,

with a tridiagonal T.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre

from continuation.expressions.graph import ONE, Node, dot, names_in, number, values_of
from continuation.tolerances import ROUNDING


class Basis(NamedTuple):
    """The constants of the method of one degree M."""

    matrix: np.ndarray  # T, (M, M)
    inflow: float  # b
    coefficients: np.ndarray  # (M + 1, M + 1): from (w, x) to the Legendre coefficients of u
    steady: np.ndarray  # w, where x has always been 1

    def reading(self, share: float) -> np.ndarray:
        """The row that gives x(t - share L) from (w, x)."""
        return legendre.legval(1 - 2 * share, self.coefficients)

    def response(self, s: np.ndarray, share: float) -> np.ndarray:
        """What the method makes of exp(-share s), for an array of s = lambda L."""
        # (s - T) w = b e_1, by the ratios of each entry of w to the one before.
        below = np.append(self.inflow, np.diag(self.matrix, -1))
        ratios, pivot = np.empty((len(below), len(s)), complex), np.zeros(len(s), complex)
        for k in reversed(range(len(below))):
            ratios[k] = below[k] / (s + pivot - self.matrix[k, k] + ROUNDING)
            pivot = below[k] * ratios[k]
        row = self.reading(share)
        return row[:-1] @ ratios.cumprod(axis=0) + row[-1]

    def projection(self) -> tuple[np.ndarray, np.ndarray]:
        """Shares of L, and the matrix that gives w from the values of x at so much earlier times."""
        size = len(self.matrix)
        nodes, weights = legendre.leggauss(2 * size)
        own = legendre.legvander(nodes, size - 1).T * weights * (np.arange(size)[:, None] + 0.5)
        return (1 - nodes) / 2, np.linalg.solve(self.coefficients[:-1, :-1], own)


@cache
def basis_of(degree: int) -> Basis:
    """Build the tau method's matrix from the derivatives of Legendre's polynomials, and make it
    tridiagonal.
    """
    from scipy.linalg import hessenberg

    norms = np.sqrt(2 * np.arange(degree) + 1.0)
    # From the orthonormal coefficients and x to all Legendre coefficients. The last makes u(1) = x.
    whole = np.diag(np.append(norms, 1.0))
    whole[-1, :-1] = -norms
    rates = 2 * legendre.legder(whole) / norms[:, None]
    bordered = np.vstack([np.zeros(degree + 1), np.roll(rates, 1, axis=1)])
    reduced, turn = hessenberg(bordered, calc_q=True)
    below, turn = np.diag(reduced, -1), turn[1:, 1:]
    matrix = np.diag(below[1:], -1) - np.diag(below[1:], 1)
    matrix[0, 0] = reduced[1, 1]
    whole[:, :-1] = whole[:, :-1] @ turn
    is_steady = np.arange(degree) % 2 != degree % 2  # the others are zero, but for rounding
    return Basis(matrix, float(below[0]), whole, turn[0] * is_steady)


@dataclass(frozen=True)
class History:
    """The states of a working model that carry one delayed term."""

    source: int  # the number of the state that is delayed
    first: int  # that of the first of these states
    degree: int  # how many they are
    delay: Node
    length: Node  # of the past that they hold: the delay itself, unless that gets very short

    @property
    def states(self) -> slice:
        return slice(self.first, self.first + self.degree)

    @property
    def basis(self) -> Basis:
        return basis_of(self.degree)

    def spans(self, parameters: Mapping[str, float]) -> tuple[float, float]:
        """The delay and the length at these values of the working model's parameters."""
        used = {name: parameters[name] for name in names_in([self.delay, self.length])}
        delay, length = values_of([self.delay, self.length], used)
        return delay, length

    def errors(
        self, rates: np.ndarray, parameters: Mapping[str, float], degree: int = 0
    ) -> np.ndarray:
        """For each complex rate, the relative error in the delayed value of exp(rate t).

        That is with this history's own degree, unless another is given.
        """
        delay, length = self.spans(parameters)
        with np.errstate(all="ignore"):
            response = basis_of(degree or self.degree).response(rates * length, delay / length)
            return np.nan_to_num(abs(response * np.exp(rates * delay) - 1), nan=np.inf)

    def rates(self, w: list[Node], x: Node) -> list[Node]:
        """Those of its states w, when the source is x."""
        rates = [dot(w, [*map(number, row)]) for row in self.basis.matrix]
        rates[0] += x * self.basis.inflow
        return [rate * (ONE / self.length) for rate in rates]

    def value(self, w: list[Node], x: Node) -> Node:
        """The formula that stands for the delayed term."""
        if self.length is self.delay:
            return w[0] * self.basis.reading(1.0).item(0) + x * (-1) ** self.degree
        s = ONE - self.delay / self.length * 2
        polynomials = [ONE, s]
        for k in range(1, self.degree):
            polynomials.append((s * polynomials[-1] * (2 * k + 1) - polynomials[-2] * k) / (k + 1))
        row = [dot(polynomials, [*map(number, column)]) for column in self.basis.coefficients.T]
        return dot([*w, x], row)
