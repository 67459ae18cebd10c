"""Count the attractors of a delay equation by integrating it as it stands. Nothing here comes from eibif.

The method is the classical one of Runge and Kutta, with a step that divides the delay. The past between two
steps is read from Hermite's cubic, and so are the maxima of the first state, by which a cycle is known.
"""

import math
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

import numba
import numpy as np

STEP = 0.01  # at most; the families' own times are near 1
DURATIONS = (300, 1000, 4000, 16000)  # between two looks
PEAKS = 200  # that are kept


@dataclass(frozen=True)
class DelayEquations:
    """`rates(x, past, p, out)` is compiled by numba, and `p[delay]` is the delay."""

    rates: Callable
    lows: tuple[float, ...]
    highs: tuple[float, ...]
    delay: int


@cache
def integrator(rates: Callable) -> Callable:
    @numba.njit(error_model="numpy")
    def run(ring, slopes, p, h, steps):
        """Advance the states and slopes of the last delay in place, by a multiple of their number.

        Returns the last peaks of the first state, in a ring, and the number of all.
        """
        size, n = ring.shape
        k, past, x = np.empty((3, n)), np.empty(n), np.empty(n)
        peaks, count = np.zeros(PEAKS), 0
        for step in range(steps):
            old, later, now = step % size, (step + 1) % size, (step - 1) % size
            for i in range(n):
                bow = h * (slopes[old, i] - slopes[later, i]) / 8
                past[i] = (ring[old, i] + ring[later, i]) / 2 + bow
            for stage in range(3):
                for i in range(n):
                    slope = k[stage - 1, i] if stage else slopes[now, i]
                    x[i] = ring[now, i] + (h if stage == 2 else h / 2) * slope
                rates(x, ring[later] if stage == 2 else past, p, k[stage])
            for i in range(n):
                mean = (slopes[now, i] + 2 * k[0, i] + 2 * k[1, i] + k[2, i]) / 6
                ring[old, i] = ring[now, i] + h * mean
            rates(ring[old], ring[later], p, slopes[old])
            a, b, rise = h * slopes[now, 0], h * slopes[old, 0], ring[old, 0] - ring[now, 0]
            if a > 0 >= b:
                s = a / (a - b)
                cubic = s * (a + s * (3 * rise - 2 * a - b + s * (a + b - 2 * rise)))
                peaks[count % PEAKS], count = ring[now, 0] + cubic, count + 1
        return peaks, count

    return run


def fate(model: DelayEquations, p: np.ndarray, history: Callable) -> tuple[str, float]:
    """What becomes of a history, with a value of the first state that tells its attractor from others."""
    delay, size = p[model.delay], model.highs[0] - model.lows[0]
    times, h = np.linspace(-delay, 0, 2 + math.ceil(delay / STEP), retstep=True)
    ring = history(times)
    slopes, gaps = np.gradient(ring, h, axis=0), []
    for duration in DURATIONS:
        steps = len(ring) * math.ceil(duration / delay)
        kept, count = integrator(model.rates)(ring, slopes, p, h, steps)
        peaks = kept[np.arange(max(0, count - PEAKS + 1), count) % PEAKS]
        if not (abs(ring) < 1e6 * size).all():
            return "escaped", 0.0
        if abs(slopes).max() < 1e-8 * size:
            return "rest", ring[-1, 0]
        swing = abs(slopes).max()
        gaps = [np.ptp(peaks[::-lap][:4]) / swing for lap in range(1, len(peaks) // 4)]
        if min(gaps, default=1.0) < 1e-6:
            return "cycle", peaks[-1 - np.argmax(np.array(gaps) < 1e-4) :].max()
    is_monotone = len(set(np.sign(np.diff(peaks)))) < 2
    return "other" if gaps and min(gaps) > 1e-3 and not is_monotone else "undecided", 0.0


def attractors(
    model: DelayEquations, p: np.ndarray, random: np.random.Generator, count: int, hints: np.ndarray
) -> Counter[str]:
    """How many of each fate follow from so many random histories, and from constant ones at the `hints`.

    A random history swings between two random states, up to twice.
    """
    ends = random.uniform(model.lows, model.highs, (count, 2, len(model.lows)))
    found: list[tuple[str, float]] = []
    for a, b in [*ends, *((x, x * (1 + 1e-6) + 1e-9) for x in hints)]:
        omega = random.uniform(0, 2 * math.pi) / p[model.delay]
        kind, mark = fate(model, p, lambda t: a + np.outer(np.sin(omega * t) ** 2, b - a))  # noqa: B023
        reach = 2e-4 * (model.highs[0] - model.lows[0])
        if not any(k == kind and abs(mark - other) < reach for k, other in found):
            found.append((kind, mark))
    return Counter(kind for kind, _ in found if kind != "escaped")
