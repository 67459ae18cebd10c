"""Eigenvalues that keep their digits, and verdicts from them."""

import math

import numpy as np
from scipy import linalg

from continuation.numerics.lapack import eigenvalues
from continuation.problems.growth import (
    CLEAR,
    EIGENVALUE_ROUNDING,
    is_drowned,
    largest_entry,
    verdict_on,
)
from continuation.records.kinds import Stability
from continuation.stepper.solution import NOTHING, STABILITIES
from continuation.tolerances import TINY


def spectrum_with_noise(
    jacobian: np.ndarray, rough: np.ndarray = NOTHING
) -> tuple[np.ndarray, float]:
    """The eigenvalues, and the error of those that are nearest to the imaginary axis.

    The QR method's error goes with the largest entry, and may drown the slow rates of a stiff
    system. Two-sided Rayleigh quotients then restore them to the rounding of the entries that they
    depend on. `rough` is the QR method's result, if that is known.
    """
    values = rough if len(rough) and not math.isnan(rough[0].real) else eigenvalues(jacobian)
    noise = EIGENVALUE_ROUNDING * largest_entry(np.ascontiguousarray(jacobian), len(jacobian))
    if not is_drowned(values, noise):
        return values, noise
    values, left, right = linalg.eig(jacobian, left=True)
    overlaps = (left.conj() * right).sum(axis=0)
    with np.errstate(all="ignore"):
        quotients = (left.conj() * (jacobian @ right)).sum(axis=0) / overlaps
        errors = (
            EIGENVALUE_ROUNDING
            * (abs(left) * (abs(jacobian) @ abs(right))).sum(axis=0)
            / abs(overlaps)
        )
    better = errors < noise
    errors = np.where(better, errors, noise)
    values = np.where(better, quotients, values)
    doubtful = abs(values.real) <= max(CLEAR * errors.min(), abs(values.real).min())
    return values, float(errors[doubtful].max()) + TINY


def verdict(growth: list[float], noise: float) -> Stability:
    """The stability that falling growth rates imply, if they are known to within `noise`."""
    return STABILITIES[verdict_on(growth[0], noise)] if growth else Stability.STABLE
