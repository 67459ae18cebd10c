"""The survey's orbits per second, beside a plain raster in numba, on one core.

Both follow one orbit from the same start at each node of a grid, at the same tolerance, and say whether
it is chaotic. The raster runs for a fixed time. It is given the shortest time with which it agrees with
a very long raster as often as the survey does. `--draw` also saves each long raster as a picture.
"""

import math
import os
import sys
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

os.environ["OMP_NUM_THREADS"] = "1"

import numba
import numpy as np
from common import median_time, print_machine, print_table

import eibif
from continuation.attractors.census import MOST_STEPS
from continuation.attractors.fates import ROUGH, Follower
from continuation.attractors.tally import Tally
from continuation.budget import Budget
from continuation.curves.setting import frame_for
from continuation.numerics.dormand_prince import STAGES, TABLEAU, TIMES
from continuation.results.kinds import Fate

SIDE, REPEATS = 64, 5
TOLERANCE = ROUGH.tolerance
TURNS = [round(25 * 2 ** (k / 2)) for k in range(13)]  # that the raster may be given
LONG = 4000  # turns
CHAOTIC = 0.03  # growth in a turn, as a logarithm


@numba.njit(fastmath=True)
def rossler(t: float, u: np.ndarray, a: float, c: float, out: np.ndarray) -> None:
    x, y, z, dx, dy, dz = u
    out[0], out[1], out[2] = -y - z, x + a * y, 0.2 + z * (x - c)
    out[3], out[4], out[5] = -dy - dz, dx + a * dy, z * dx + (x - c) * dz


@numba.njit(fastmath=True)
def duffing(t: float, u: np.ndarray, omega: float, gamma: float, out: np.ndarray) -> None:
    x, v, dx, dv = u
    out[0], out[1] = v, -0.25 * v + x - x**3 + gamma * math.cos(omega * t)
    out[2], out[3] = dv, -0.25 * dv + (1 - 3 * x**2) * dx


class Case(NamedTuple):
    field: Callable[..., None]  # of the states and a tangent vector
    equations: dict[str, str]
    box: dict[str, tuple[float, float]]
    start: dict[str, float]


CASES = {
    "Rössler": Case(
        rossler,
        {"x": "-y - z", "y": "x + a*y", "z": "0.2 + z*(x - c)"},
        {"a": (0.05, 0.38), "c": (2, 12)},
        {"x": 1.0, "y": 1.0, "z": 0.0},
    ),
    "Duffing": Case(
        duffing,
        {"x": "v", "v": "-0.25*v + x - x^3 + gamma*cos(omega*t)"},
        {"omega": (0.7, 1.6), "gamma": (0.05, 0.5)},
        {"x": 1.0, "v": 0.0},
    ),
}


@numba.njit(fastmath=True)
def growth_in_a_turn(
    field: Callable[..., None], p: float, q: float, start: np.ndarray, turns: int
) -> float:
    """That of a tangent vector in the second half of an orbit, by Dormand and Prince's method.

    A turn lasts 2 pi in both models, or about so.
    """
    n, end = len(start), 2 * math.pi * turns
    u, ahead, rates = np.append(start, np.ones(n)), np.empty(2 * n), np.empty((STAGES, 2 * n))
    t, h, growth = 0.0, 0.01, 0.0
    field(t, u, p, q, rates[0])
    while t < end and h > 1e-9:
        for stage in range(1, STAGES):
            for i in range(2 * n):
                slope = 0.0
                for k in range(stage):
                    slope += TABLEAU[stage, k] * rates[k, i]
                ahead[i] = u[i] + h * slope
            field(t + TIMES[stage] * h, ahead, p, q, rates[stage])
        norm = length = 1e-30
        for i in range(n):
            error = 0.0
            for k in range(STAGES):
                error += h * TABLEAU[STAGES, k] * rates[k, i]
            norm += (error / (TOLERANCE * (1 + abs(u[i])))) ** 2 / n
            length += ahead[n + i] ** 2
        if norm < 1:
            t, length = t + h, math.sqrt(length)
            growth += math.log(length) if t > end / 2 else 0.0
            for i in range(2 * n):
                scale = 1.0 if i < n else length
                u[i], rates[0, i] = ahead[i] / scale, rates[STAGES - 1, i] / scale
        h *= min(5.0, max(0.2, 0.9 * norm**-0.1))
    return growth / (turns / 2)


def raster(case: Case, places: np.ndarray, turns: int) -> np.ndarray:
    start = np.array([*case.start.values()])
    return np.array([growth_in_a_turn(case.field, p, q, start, turns) for p, q in places.tolist()])


def surveyor(case: Case, places: np.ndarray) -> Callable[[], np.ndarray]:
    """A function that finds the fates at the places, and enters them in a tally as the survey does."""
    model = eibif.Model(case.equations, dict.fromkeys(case.box, 1.0), case.start)
    frame = frame_for(model, case.box, 1e-8, 1.0)
    starts = np.tile(frame.scaled(np.array([*case.start.values()])), (len(places), 1))

    def fates() -> np.ndarray:
        tally = Tally(Follower(frame, Budget(math.inf)), MOST_STEPS // 20)
        found = tally.follow(tally.add_sites(places), starts)
        tally.enter(found)
        return found.findings["fate"]

    return fates


def draw(name: str, case: Case, growth: np.ndarray) -> None:
    from matplotlib import colors, pyplot

    (x, xs), (y, ys) = case.box.items()
    look = {"cmap": "RdBu_r", "norm": colors.CenteredNorm(halfrange=growth.max()), "aspect": "auto"}
    ax = pyplot.subplots()[1]
    image = ax.imshow(growth.reshape(SIDE, SIDE), origin="lower", extent=(*xs, *ys), **look)
    ax.set(xlabel=x, ylabel=y, title=name)
    pyplot.colorbar(image, label="growth in a turn")
    pyplot.savefig(f"raster_{case.field.__name__}.png", dpi=110)


def compared(name: str, case: Case) -> list[str]:
    axes = [np.linspace(*ends, SIDE) for ends in case.box.values()]
    places = np.stack(np.meshgrid(*axes), axis=-1).reshape(-1, 2)
    survey, growth = surveyor(case, places), raster(case, places, LONG)
    if "--draw" in sys.argv:
        draw(name, case, growth)
    ours = np.mean((survey() == Fate.CHAOS) == (growth > CHAOTIC))
    for turns in TURNS:
        theirs = np.mean((raster(case, places, turns) > CHAOTIC) == (growth > CHAOTIC))
        if theirs >= ours:
            break
    works = survey, partial(raster, case, places, turns)
    fast, plain = (len(places) / median_time(work, REPEATS) for work in works)
    figures = f"{fast:,.0f}", f"{ours:.1%}", f"{plain:,.0f}", f"{theirs:.1%}", str(turns)
    return [name, *figures, f"{fast / plain:.1f}"]


if __name__ == "__main__":
    print_machine()
    print_table(
        ["plane", "survey, orbits/s", "agrees", "raster, orbits/s", "agrees", "its turns", "ratio"],
        [compared(*item) for item in CASES.items()],
    )
