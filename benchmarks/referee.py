"""Count attractors by plain integration. Nothing here comes from eibif.

The integrator is Cash and Karp's pair. A cycle is recognised by the states at the maxima of the
first one, or at whole periods of a forcing, and an equilibrium by Newton's method and its eigenvalues.
"""

import math
from collections import Counter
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
TIMES = A.sum(axis=1)
FIFTH = np.array([37 / 378, 0, 250 / 621, 125 / 594, 0, 512 / 1771])
FOURTH = np.array([2825 / 27648, 0, 18575 / 48384, 13525 / 55296, 277 / 14336, 1 / 4])
PEAKS = 200  # that are kept
STEPS = (3_000, 10_000, 40_000, 150_000, 600_000)  # between two looks
ESCAPED = 1e6  # times the range of the starts


@dataclass(frozen=True)
class Equations:
    """`rates(t, x, p, out)` is compiled by numba. Starts are drawn between `lows` and `highs`."""

    rates: Callable
    lows: tuple[float, ...]
    highs: tuple[float, ...]
    positive: tuple[int, ...] = ()  # states that are drawn on a logarithmic scale
    period: Callable[[np.ndarray], float] = lambda p: math.inf  # of the forcing

    @property
    def sizes(self) -> np.ndarray:
        return np.subtract(self.highs, self.lows)


@cache
def integrator(rates: Callable) -> Callable:
    @numba.njit(error_model="numpy")
    def step(t, x, p, h, slopes, new):
        for stage in range(1, 6):
            for i in range(len(x)):
                new[i] = x[i]
                for k in range(stage):
                    new[i] += h * A[stage, k] * slopes[k, i]
            rates(t + TIMES[stage] * h, new, p, slopes[stage])
        error = 0.0
        for i in range(len(x)):
            new[i], gap = x[i], 0.0
            for k in range(6):
                new[i] += h * FIFTH[k] * slopes[k, i]
                gap += h * (FIFTH[k] - FOURTH[k]) * slopes[k, i]
            error += abs(gap) / (1e-30 + 1e-9 * (abs(x[i]) + abs(new[i] - x[i])))
        return error

    @numba.njit(error_model="numpy")
    def run(x, p, period, steps):
        """Advance x in place. Returns the last peaks, and the range of x over the second half."""
        slopes, new, after = np.empty((6, len(x))), np.empty(len(x)), np.empty(len(x))
        peaks, count, t, h = np.zeros((PEAKS, len(x))), 0, 0.0, 1e-3
        low, high, top = np.full(len(x), np.inf), np.full(len(x), -np.inf), np.empty(len(x))
        rates(t, x, p, slopes[0])
        for k in range(2 * steps):
            if k >= steps and t == 0:
                break
            h = min(h, period / 16, 1e6)
            lands = t + 1.01 * h >= period
            h = period - t if lands else h
            error = step(t, x, p, h, slopes, new)
            if error <= 1:
                rates(t + h, new, p, after)
                is_peak = period == np.inf and slopes[0, 0] > 0 >= after[0]
                early, late = 0.0, h
                for _ in range(28 * is_peak):
                    middle = (early + late) / 2
                    step(t, x, p, middle, slopes, top)
                    rates(t, top, p, slopes[1])
                    early, late = (middle, late) if slopes[1, 0] > 0 else (early, middle)
                for i in range(len(x)):
                    x[i], slopes[0, i] = new[i], after[i]
                    peaks[count % PEAKS, i] = top[i] if is_peak else new[i]
                    if 2 * k > steps:
                        low[i], high[i] = min(low[i], x[i]), max(high[i], x[i])
                count += is_peak or lands
                t = t + h if period < np.inf and not lands else 0.0
            h *= min(4.0, max(0.2, 0.9 * (error + 1e-10) ** -0.2)) if error == error else 0.2
        return peaks, count, low, high

    return run


def equilibrium(model: Equations, p: np.ndarray, x: np.ndarray) -> tuple[np.ndarray, bool] | None:
    """The equilibrium next to x, and whether it is stable."""

    def rates(x: np.ndarray) -> np.ndarray:
        model.rates(0.0, x, p, out := np.empty(len(x)))
        return out

    if model.period(p) < math.inf:
        return None
    found = root(rates, x, tol=1e-12)
    if not abs(found.fun).max() < 1e-10 or (found.x[list(model.positive)] < -1e-9).any():
        return None
    shifts = np.diag(1e-7 * model.sizes)
    columns = [(rates(found.x + d) - rates(found.x - d)) / (2 * d.sum()) for d in shifts]
    if not np.isfinite(columns).all():
        return None
    return found.x, bool(np.linalg.eigvals(np.transpose(columns)).real.max() < 0)


def fate(model: Equations, p: np.ndarray, x: np.ndarray) -> tuple[str, np.ndarray]:
    """What becomes of the orbit from x, with a state that tells its attractor from others.

    That is "rest", "cycle", "escaped", "undecided", or "other" for a torus or chaos.
    """
    run, x, period = integrator(model.rates), x.copy(), model.period(p)
    for steps in STEPS:
        ring, count, low, high = run(x, p, period, steps)
        peaks = ring[np.arange(max(0, count - PEAKS + 1), count) % PEAKS] / model.sizes
        if not (abs(x) < ESCAPED * model.sizes).all():
            return "escaped", x
        size, nearest = ((high - low) / model.sizes).max(), equilibrium(model, p, x)
        if nearest and (abs(nearest[0] - x) < 1e-6 * model.sizes).all():
            if nearest[1]:
                return "rest", nearest[0]
            continue  # the peaks of rounding errors at a saddle are no cycle
        gaps = [np.ptp(peaks[::-lap][:4], axis=0).max() for lap in range(1, len(peaks) // 3)]
        if min(gaps, default=1.0) < 1e-7 * size + 1e-12:
            lap = 1 + np.argmax(np.array(gaps) < 1e-4 * size + 1e-12)
            later, earlier = peaks[[-1, -1 - lap]][:, list(model.positive)]
            if (later > (1 + 1e-5) * earlier).any():
                continue  # a population that is too rare to show in the gaps is invading
            return "cycle", max(peaks[-lap:], key=lambda peak: peak[0]) * model.sizes
    # An orbit that nearly repeats may only be slow to converge.
    return "other" if gaps and min(gaps) > 1e-3 * size else "undecided", x


def attractors(
    model: Equations, p: np.ndarray, random: np.random.Generator, count: int, hints: np.ndarray
) -> Counter[str]:
    """How many of each fate the orbits from so many random starts, and from the `hints`, have.

    Only equilibria and cycles are told apart. Any other fate counts once.
    """
    positive = list(model.positive)
    starts = random.uniform(model.lows, model.highs, (count, len(model.lows)))
    for i in positive:
        decades = np.log([model.lows[i], model.highs[i]])
        starts[::2, i] = np.exp(random.uniform(*decades, len(starts[::2])))
    found: list[tuple[str, np.ndarray]] = []

    def note(kind: str, x: np.ndarray) -> bool:
        reach = 2e-4 * model.sizes if kind in ("rest", "unstable", "cycle") else math.inf
        is_new = not any(k == kind and not (abs(x - y) > reach).any() for k, y in found)
        found.extend([(kind, x)] * is_new)
        return is_new

    def pushed(x: np.ndarray, push: float) -> np.ndarray:
        x = x + push * model.sizes * random.standard_normal(len(x))
        x[positive] = abs(x[positive])
        return x

    beside = [pushed(x, 1e-6) for x in hints]
    for x, stable in filter(None, (equilibrium(model, p, start) for start in starts)):
        if note("rest" if stable else "unstable", x) and not stable:
            beside += [pushed(x, push) for push in 10 ** random.uniform(-3.5, -1, count // 6)]
    for start in [*beside, *starts]:
        note(*fate(model, p, start))
    return Counter(kind for kind, _ in found if kind not in ("unstable", "escaped"))
