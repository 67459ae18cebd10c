"""Count attractors by plain integration. Nothing here comes from eibif.

The integrator is Cash and Karp's pair. A cycle is recognised by the states at the maxima of the
first one, and an equilibrium by Newton's method and its eigenvalues.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

import numba
import numpy as np
from scipy.optimize import root

A = np.array([
    [0, 0, 0, 0, 0],
    [1 / 5, 0, 0, 0, 0],
    [3 / 40, 9 / 40, 0, 0, 0],
    [3 / 10, -9 / 10, 6 / 5, 0, 0],
    [-11 / 54, 5 / 2, -70 / 27, 35 / 27, 0],
    [1631 / 55296, 175 / 512, 575 / 13824, 44275 / 110592, 253 / 4096],
])  # fmt: skip
FIFTH = np.array([37 / 378, 0, 250 / 621, 125 / 594, 0, 512 / 1771])
FOURTH = np.array([2825 / 27648, 0, 18575 / 48384, 13525 / 55296, 277 / 14336, 1 / 4])
PEAKS = 40  # that are kept
STEPS = (3_000, 10_000, 40_000, 150_000, 600_000, 2_000_000)  # between two looks


@dataclass(frozen=True)
class Family:
    """`rates(x, p, out)` is compiled by numba. Starts are drawn between `lows` and `highs`."""

    rates: Callable
    lows: tuple[float, ...]
    highs: tuple[float, ...]
    positive: tuple[int, ...] = ()  # states that are drawn on a logarithmic scale

    @property
    def sizes(self) -> np.ndarray:
        return np.subtract(self.highs, self.lows)


@cache
def integrator(rates: Callable) -> Callable:
    @numba.njit
    def step(x, p, h, slopes, new):
        for stage in range(1, 6):
            for i in range(len(x)):
                new[i] = x[i]
                for k in range(stage):
                    new[i] += h * A[stage, k] * slopes[k, i]
            rates(new, p, slopes[stage])
        error = 0.0
        for i in range(len(x)):
            new[i], gap = x[i], 0.0
            for k in range(6):
                new[i] += h * FIFTH[k] * slopes[k, i]
                gap += h * (FIFTH[k] - FOURTH[k]) * slopes[k, i]
            error = max(error, abs(gap) / (1e-14 + 1e-9 * abs(x[i])))
        return error

    @numba.njit
    def run(x, p, steps):
        """Advance x in place. Returns the last peaks, and the range of x over the second half."""
        slopes, new, after = np.empty((6, len(x))), np.empty(len(x)), np.empty(len(x))
        peaks, count, h = np.zeros((PEAKS, len(x))), 0, 1e-3
        low, high, top = np.full(len(x), np.inf), np.full(len(x), -np.inf), np.empty(len(x))
        rates(x, p, slopes[0])
        for k in range(steps):
            error = step(x, p, h, slopes, new)
            if error <= 1:
                rates(new, p, after)
                if slopes[0, 0] > 0 >= after[0]:
                    early, late = 0.0, h
                    for _ in range(24):
                        step(x, p, (early + late) / 2, slopes, top)
                        rates(top, p, slopes[1])
                        middle = (early + late) / 2
                        early, late = (middle, late) if slopes[1, 0] > 0 else (early, middle)
                    peaks[count % PEAKS], count = top, count + 1
                for i in range(len(x)):
                    x[i], slopes[0, i] = new[i], after[i]
                    if 2 * k > steps:
                        low[i], high[i] = min(low[i], x[i]), max(high[i], x[i])
            h *= min(4.0, max(0.2, 0.9 * (error + 1e-10) ** -0.2)) if error == error else 0.2
        return peaks[np.arange(max(0, count - PEAKS), count) % PEAKS], high - low

    return run


def equilibrium(family: Family, p: np.ndarray, x: np.ndarray) -> tuple[np.ndarray, bool] | None:
    """The equilibrium next to x, and whether it is stable."""

    def rates(x: np.ndarray) -> np.ndarray:
        family.rates(x, p, out := np.empty(len(x)))
        return out

    found = root(rates, x, tol=1e-12)
    if not abs(found.fun).max() < 1e-10 or (found.x[list(family.positive)] < -1e-9).any():
        return None
    shifts = np.diag(1e-7 * family.sizes)
    columns = [(rates(found.x + d) - rates(found.x - d)) / (2 * d.sum()) for d in shifts]
    return found.x, bool(np.linalg.eigvals(np.transpose(columns)).real.max() < 0)


def fate(family: Family, p: np.ndarray, x: np.ndarray) -> tuple[str, np.ndarray]:
    """One of "rest", "cycle" and "undecided", with a state that tells the attractor from others."""
    run, x = integrator(family.rates), x.copy()
    for steps in STEPS:
        peaks, swing = run(x, p, steps)
        size, nearest = (swing / family.sizes).max(), equilibrium(family, p, x)
        if nearest and (abs(nearest[0] - x) < 1e-6 * family.sizes).all():
            if nearest[1]:
                return "rest", nearest[0]
            continue  # the peaks of rounding errors at a saddle are no cycle
        for lap in range(1, min(17, (len(peaks) + 1) // 2)):
            if (np.ptp(peaks[::-lap][:6], axis=0) / family.sizes).max() < 1e-7 * size:
                return "cycle", max(peaks[-lap:], key=lambda peak: peak[0])
    return "undecided", x


def attractors(
    family: Family, p: np.ndarray, random: np.random.Generator, count: int
) -> tuple[int, int] | None:
    """The numbers of stable equilibria and cycles, or None if some orbit has not settled."""
    starts = random.uniform(family.lows, family.highs, (count, len(family.lows)))
    for i in family.positive:
        starts[::2, i] = np.exp(
            random.uniform(*np.log([family.lows[i], family.highs[i]]), len(starts[::2]))
        )
    found: list[tuple[str, np.ndarray]] = []

    def note(kind: str, x: np.ndarray) -> bool:
        new = not any(k == kind and (abs(x - y) < 2e-4 * family.sizes).all() for k, y in found)
        found.extend([(kind, x)] * new)
        return new

    beside = []
    for x, stable in filter(None, (equilibrium(family, p, start) for start in starts)):
        if note("rest" if stable else "unstable", x) and not stable:
            for push in 10 ** random.uniform(-3.5, -1, (count // 6, 1)) * family.sizes:
                beside.append(x + push * random.standard_normal(len(x)))
                beside[-1][list(family.positive)] = abs(beside[-1][list(family.positive)])
    for start in [*beside, *starts]:
        kind, x = fate(family, p, start)
        if kind == "undecided":
            return None
        note(kind, x)
    kinds = [kind for kind, _ in found]
    return kinds.count("rest"), kinds.count("cycle")
