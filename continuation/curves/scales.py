"""The size of each state, found in a way that does not depend on its unit."""

from statistics import median

import numpy as np

from continuation.attractors.roots import equilibria_at, equilibria_from
from continuation.numerics.lapack import eigenvalues
from continuation.problems.field import jacobian_at
from continuation.results.frame import Frame

_SHARES = ((0.52, 0.47), (0.13, 0.83), (0.88, 0.21))  # where in the box to look


def natural_scale(frame: Frame) -> np.ndarray:
    """Powers of two. The frame's own scale serves as a first guess.

    A state's size is that of its equilibria. Where they are zero, or tiny beside the distance over
    which the equations stop being linear, that distance and the couplings decide.
    """
    places = [frame.lows + frame.widths * shares[: frame.k] for shares in _SHARES]
    start = frame.start
    found = [equilibria_from(frame, values.tolist(), start[None]) for values in places]
    if not all(len(z) and (abs(z) > 1e-2 * abs(start)).all() and start.all() for z in found):
        found = [equilibria_at(frame, values.tolist(), decades=4) for values in places]
    nearest = [
        z[abs(np.arcsinh(z) - np.arcsinh(start)).sum(axis=1).argmin()] for z in found if len(z)
    ]
    sizes = abs(start)
    for group in (nearest, [z for roots in found for z in roots]):
        for i, column in enumerate(np.abs(group).T.tolist()):
            nonzero = [x for x in column if x > 1e-11]
            if nonzero and (group is nearest or not sizes[i]):
                sizes[i] = max(median(nonzero), 0.1 * sizes[i])
    values = next((p for p, z in zip(places, found, strict=True) if len(z)), places[0])
    centre = nearest[0] if nearest else start
    if not sizes.any():
        sizes = np.array(
            [_linear_range(frame, centre, axis, values, -30) for axis in np.eye(frame.n)[:8]]
        )
        sizes = np.resize(sizes, frame.n)
    signs = np.cos(1.0 + np.arange(frame.n))
    for _ in range(3):
        jacobian = jacobian_at(frame, centre + 0.3 * sizes * signs, values)
        rate = abs(eigenvalues(jacobian)).max()
        if rate > 0:
            driven = (abs(jacobian) * sizes).max(axis=1) / rate
            sizes = np.where(sizes > 0, np.maximum(sizes, 0.1 * driven), driven)
    sizes = np.where(sizes > 0, sizes, sizes.max() or 1.0)
    sizes *= max(1.0, _linear_range(frame, centre, sizes * signs, values, 3) / 8)
    return 2.0 ** np.round(np.log2(sizes * frame.scale))


def _linear_range(
    frame: Frame, z: np.ndarray, direction: np.ndarray, values: np.ndarray, low: float
) -> float:
    """The multiple of `direction`, at least 2^low, that changes the eigenvalues markedly, or else 0."""

    def spectrum(step: float) -> np.ndarray:
        return np.sort(abs(eigenvalues(jacobian_at(frame, z + step * direction, values))))

    base = spectrum(0.0)

    def changed(power: float) -> bool:
        return any(abs(spectrum(s * 2**power) - base).max() > 0.3 * base[-1] for s in (1, -1))

    high = 30.0
    if base[-1] and changed(low):
        return 2**low
    if not base[-1] or not changed(high):
        return 0.0
    while high - low > 1:
        middle = (low + high) / 2
        low, high = (low, middle) if changed(middle) else (middle, high)
    return 2**high
