"""LAPACK for small matrices, without the checks that make numpy's calls five times as slow."""

import numpy as np
from scipy.linalg import lapack


def eigenvalues(matrix: np.ndarray) -> np.ndarray:
    """Of a finite real matrix, as complex numbers."""
    if len(matrix) < 2:
        return matrix.ravel() + 0j
    real, imaginary, _, _, _ = lapack.dgeev(matrix, 0, 0)
    values = real.astype(complex)
    values.imag = imaginary
    return values


def left_vectors(matrix: np.ndarray) -> np.ndarray:
    """All left singular vectors, as columns."""
    return lapack.dgesvd(matrix)[0]


def solve(matrix: np.ndarray, right: np.ndarray) -> np.ndarray:
    """For real or complex systems. Raises LinAlgError if the matrix is exactly singular."""
    routine = lapack.zgesv if "c" in (matrix.dtype.kind, right.dtype.kind) else lapack.dgesv
    _, _, answer, failure = routine(matrix, right)
    if failure:
        raise np.linalg.LinAlgError("singular matrix")
    return answer
