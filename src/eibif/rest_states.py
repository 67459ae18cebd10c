"""The network's rest states, from the polynomial that is left when three states are eliminated."""

from collections.abc import Mapping
from functools import cache
from typing import Any

import numpy as np

from continuation.numerics.lapack import eigenvalues
from eibif.network import DEFAULTS, ei_network

_NAMES = tuple(DEFAULTS)
_NEARLY_REAL = 0.2  # the largest share of a root's imaginary part


@cache
def eliminated() -> Any:
    """The polynomial in r_E, in sympy: the resultant of two balances in (r_E, r_I)."""
    import sympy

    equations = ei_network().equations
    r_e, v_e, r_i, v_i = sympy.symbols("r_E v_E r_I v_I")
    # Each rate's equation is linear in its potential.
    potentials = {
        v: -equations[r.name].subs(v, 0) / equations[r.name].diff(v)
        for r, v in ((r_e, v_e), (r_i, v_i))
    }
    excitatory, inhibitory = (
        sympy.Poly(equations[v.name].subs(potentials).as_numer_denom()[0], r_i, r_e).primitive()[1]
        for v in (v_e, v_i)
    )
    # The first is linear in r_I, a + b r_I, so the resultant is the second at -a/b times b^4.
    (b, a), terms = (sympy.Poly(p.as_expr(), r_i).all_coeffs() for p in (excitatory, inhibitory))
    symbols = [r_e, *sympy.symbols(_NAMES), sympy.pi]
    a, b, *terms = (sympy.Poly(term, *symbols) for term in (a, b, *terms))
    resultant: Any = sum(c * (-a) ** (4 - k) * b**k for k, c in enumerate(terms))
    return sympy.Poly(resultant.as_expr(), r_e)


def _coefficients(parameters: Mapping[str, float]) -> list[np.ndarray]:
    """The polynomial and both balances in numbers, for which c[i, j] multiplies r_E^i r_I^j.

    At rest v = -Delta / (2 pi r). A balance is its population's equation for v, times r^2.
    """
    p, excitatory, inhibitory = parameters, np.zeros((5, 2)), np.zeros((2, 5))
    excitatory[::2, 0] = (p["Delta_E"] / (2 * np.pi)) ** 2, p["eta_E"], -(np.pi**2)
    inhibitory[0, ::2] = (p["Delta_I"] / (2 * np.pi)) ** 2, p["eta_I"], -(np.pi**2)
    excitatory[2, 1], inhibitory[1, 2], inhibitory[0, 3] = -p["J_IE"], p["J_EI"], -p["J_II"]
    (a, b), resultant, power = excitatory.T, inhibitory[:, 4], np.ones(1)
    for j in (3, 2, 1, 0):  # by Horner's rule at r_I = -a / b, times b^4
        power = np.convolve(power, b)
        resultant = np.convolve(resultant, -a) + np.convolve(power, inhibitory[:, j])
    return [resultant[:-1, None], excitatory, inhibitory]


def _positive_roots(coefficients: np.ndarray) -> list[float]:
    """The real parts of the roots near the positive axis, each once. The coefficients rise in order."""
    companion = np.eye(len(coefficients) - 1, k=-1)
    companion[:, -1] = -coefficients[:-1] / coefficients[-1]
    roots = eigenvalues(companion).tolist()
    return sorted(root.real for root in roots if 0 <= root.imag < _NEARLY_REAL * root.real)


def _states(rates: np.ndarray, parameters: Mapping[str, float]) -> np.ndarray:
    widths = np.array([parameters["Delta_E"], parameters["Delta_I"]])
    states = rates.repeat(2, axis=1)
    states[:, 1::2] = widths / (-2 * np.pi * rates)
    return states


def candidates(parameters: Mapping[str, float]) -> np.ndarray:
    """States (any, 4) that include a close guess of every physical rest state.

    As J_IE goes to 0, the roots meet in fours and rounding scatters them off the real axis. So
    nearly real roots count too, and r_I comes from the balance that does not divide by J_IE.
    """
    polynomial, _, inhibitory = _coefficients(parameters)
    powers, rates = np.arange(len(inhibitory)), []
    for r_e in _positive_roots(polynomial[:, 0]):
        rates += [(r_e, r_i) for r_i in _positive_roots(r_e**powers @ inhibitory)]
    return _states(np.reshape(rates, (-1, 2)), parameters)


def rest_states(parameters: Mapping[str, float]) -> list[list[float]]:
    """The candidates, corrected by Newton's method on the two balances, each once."""
    balances, found = _coefficients(parameters)[1:], list[np.ndarray]()
    for rates in candidates(parameters)[:, ::2]:
        for _ in range(60):  # in the rates' logarithms, so that they stay positive
            system = np.array([_linearised(balance, rates) for balance in balances])
            step = np.linalg.lstsq(system[:, 1:], -system[:, 0])[0]
            rates = rates * np.exp(np.clip(step, -0.5, 0.5))
            if abs(step).max() < 1e-10:
                solved = abs(system[:, 0]).max() < 1e-9
                if solved and not any(np.allclose(rates, known, 1e-7, 0) for known in found):
                    found.append(rates)
                break
    return _states(np.reshape(sorted(found, key=tuple), (-1, 2)), parameters).tolist()


def _linearised(coefficients: np.ndarray, rates: np.ndarray) -> np.ndarray:
    """A balance and its derivatives by log r_E and log r_I, relative to the size of its terms."""
    i, j = np.indices(coefficients.shape)
    terms = coefficients * rates[0] ** i * rates[1] ** j
    return np.array([terms.sum(), (i * terms).sum(), (j * terms).sum()]) / abs(terms).sum()
