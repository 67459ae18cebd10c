"""Test functions and verdicts from eigenvalues and multipliers.

The tests are the growth rates in falling order. Each is continuous along a curve and changes sign
exactly where the number of unstable directions changes, so a neutral saddle is never an event, and
eigenvalues that cross together are not lost.
"""

import numpy as np
from scipy import linalg

from continuation.numerics.lapack import eigenvalues, left_vectors
from continuation.results.kinds import Stability
from continuation.stepper.solution import Solution

ROUNDING = 2e-14  # of an eigenvalue, relative to the Jacobian's largest entry
_CLEAR = 1e4  # times its error: a growth rate whose sign and size are beyond doubt
_STIFF = 1e6  # a system with an eigenvalue below so many times that error has lost its slow digits
_OFF_AXIS = 1e-8  # a real part below this share of the modulus has no reliable sign


def spectrum_with_noise(jacobian: np.ndarray) -> tuple[np.ndarray, float]:
    """The eigenvalues, and the error of those that are nearest to the imaginary axis.

    The QR method's error goes with the largest entry, and may drown the slow rates of a stiff
    system. Two-sided Rayleigh quotients then restore them to the rounding of the entries that they
    depend on.
    """
    values, noise = eigenvalues(jacobian), ROUNDING * float(abs(jacobian).max())
    slowest = min(map(abs, values.real.tolist()))
    if len(values) < 2 or slowest > _CLEAR * noise or not abs(values).min() < _STIFF * noise:
        return values, noise
    values, left, right = linalg.eig(jacobian, left=True)
    overlaps = (left.conj() * right).sum(axis=0)
    with np.errstate(all="ignore"):
        quotients = (left.conj() * (jacobian @ right)).sum(axis=0) / overlaps
        errors = ROUNDING * (abs(left) * (abs(jacobian) @ abs(right))).sum(axis=0) / abs(overlaps)
    better = errors < noise
    errors = np.where(better, errors, noise)
    values = np.where(better, quotients, values)
    doubtful = abs(values.real) <= max(_CLEAR * errors.min(), abs(values.real).min())
    return values, float(errors[doubtful].max()) + 1e-300


def verdict(growth: list[float], noise: float) -> Stability:
    """The stability that falling growth rates imply, if they are known to within `noise`."""
    if not growth or growth[0] < -noise:
        return Stability.STABLE
    return Stability.UNSTABLE if growth[0] > noise else Stability.UNKNOWN


def without(spectrum: np.ndarray, *critical: complex) -> np.ndarray:
    """The spectrum less the one value nearest to each critical value."""
    values = spectrum.tolist()
    for target in critical:
        if values:
            values.remove(min(values, key=lambda value: abs(value - target)))
    return np.array(values)


def complement(jacobian: np.ndarray, basis: np.ndarray) -> np.ndarray:
    """The eigenvalues that remain once the invariant subspace with this basis is split off."""
    if basis.shape[0] == basis.shape[1]:
        return np.empty(0)
    others = left_vectors(basis)[:, basis.shape[1] :]
    return eigenvalues(others.T @ jacobian @ others)


def exchanged(a: Solution, b: Solution, multipliers: bool) -> bool:
    """Whether one unstable value has gone and another has come between a and b."""
    if a.stability != Stability.UNSTABLE or b.stability != Stability.UNSTABLE:
        return False
    pairs = [abs(v) > 1 if multipliers else v.real > 0 for v in a.noncritical.tolist() if v.imag]
    if all(pairs) or not any(pairs):  # it takes a complex pair on each side
        return False
    before, after = a.noncritical.astype(complex), b.noncritical.astype(complex)
    if multipliers:
        # The unit disc goes to the left half plane, and infinity stays in reach.
        before, after = ((m - 1) / (m + 1 + 1e-12) for m in (before, after))
    gaps = abs(before[:, None] - after)
    partners = gaps.argmin(axis=1)
    mutual = gaps.argmin(axis=0)[partners] == np.arange(len(before))
    growth, later = before.real, after.real[partners]
    clear = np.minimum(abs(growth), abs(later)) > _OFF_AXIS * abs(before)
    flips = growth[mutual & clear & (growth * later < 0) & (before.imag != 0)]
    return bool((flips > 0).any() and (flips < 0).any())
