"""The survey's orbits per second, beside a plain raster in numba, on one core.

Both follow one orbit from the same start at each node of a grid, at the same tolerance, and say whether
it is chaotic. The raster runs for a fixed time. It is given the shortest time with which it agrees with
a very long raster as often as the survey does. `--draw` also saves each long raster as a picture.
"""

import math
import os
import sys
from collections.abc import Callable
from functools import cache, partial
from typing import NamedTuple

os.environ["OMP_NUM_THREADS"] = "1"
# With AVX-512, vectorising the raster's short loops makes it up to six times slower.
os.environ["NUMBA_LOOP_VECTORIZE"] = "0"

import numba
import numpy as np
from common import median_time, print_machine, print_table

import eibif
from continuation.attractors.census import MOST_STEPS
from continuation.attractors.fates import ROUGH, Follower
from continuation.attractors.tally import Tally
from continuation.budget import Budget
from continuation.curves.setting import frame_for
from continuation.records.kinds import Fate
from continuation.simulation.dormand_prince import STAGES, TABLEAU, TIMES

SIDE, REPEATS = 40, 5
TOLERANCE = ROUGH.tolerance
TURNS = [round(25 * 2 ** (k / 2)) for k in range(12)]  # that the raster may be given
LONG = 2000  # turns
ESCAPED = 50.0  # twice as far as any attractor reaches; further out an orbit gets stiff
CHAOTIC = 0.03  # growth in a turn, as a logarithm


@numba.njit(inline="always")
def rossler(t: float, u: np.ndarray, a: float, c: float, out: np.ndarray) -> None:
    x, y, z, dx, dy, dz = u[0], u[1], u[2], u[3], u[4], u[5]
    out[0], out[1], out[2] = -y - z, x + a * y, 0.2 + z * (x - c)
    out[3], out[4], out[5] = -dy - dz, dx + a * dy, z * dx + (x - c) * dz


@numba.njit(inline="always")
def duffing(t: float, u: np.ndarray, omega: float, gamma: float, out: np.ndarray) -> None:
    x, v, dx, dv = u[0], u[1], u[2], u[3]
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


@cache
def compiled(field: Callable[..., None], n: int) -> Callable[..., float]:
    """The raster's one orbit, with these equations of n states compiled into it."""

    @numba.njit(fastmath=True, error_model="numpy")
    def growth_in_a_turn(p: float, q: float, start: np.ndarray, turns: int) -> float:
        """The growth of a tangent vector in the second half of an orbit, by Dormand and Prince.

        A turn lasts 2 pi in both models, or about so.
        """
        u, ahead, rates = np.append(start, np.ones(n)), np.empty(2 * n), np.empty((STAGES, 2 * n))
        t, end, h, growth, new = 0.0, 2 * math.pi * turns, 0.01, 0.0, np.empty(2 * n)
        field(t, u, p, q, rates[0])
        while t < end:
            if not abs(u[0]) < ESCAPED:
                return 0.0
            for stage in range(1, STAGES):
                for i in range(2 * n):
                    slope = 0.0
                    for k in range(stage):
                        slope += TABLEAU[stage, k] * rates[k, i]
                    ahead[i] = u[i] + h * slope
                field(t + TIMES[stage] * h, ahead, p, q, new)
                for i in range(2 * n):
                    rates[stage, i] = new[i]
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
                    scale = 1.0 if i < n else 1 / length
                    u[i], rates[0, i] = scale * ahead[i], scale * new[i]
            h *= min(5.0, max(0.2, 0.9 * norm**-0.1))
        return growth / (turns / 2)

    return growth_in_a_turn


def raster(case: Case, places: np.ndarray, turns: int) -> np.ndarray:
    start = np.array([*case.start.values()])
    orbit = compiled(case.field, len(start))
    return np.array([orbit(p, q, start, turns) for p, q in places.tolist()])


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
