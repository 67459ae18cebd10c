"""Explicit time steps for one orbit in each lane, each with a step of its own.

A single orbit keeps the processor waiting for one stage after the other, so eight cost little more.
"""

import numpy as np

from continuation.numerics.dormand_prince import (
    GREATEST_FACTOR,
    LEAST_FACTOR,
    SAFETY,
    STABILITY_EDGE,
    STAGES,
    weighted,
)
from continuation.numerics.jit import call
from continuation.numerics.kernel import routine
from continuation.numerics.lanes import LANES, clear, load, signed_root, store, where_below
from continuation.numerics.shapes import Matrix, Vector

_HOPELESS = 1e30  # the square of a relative error, in place of a larger one or of NaN


@routine
def advance_abreast(
    address: int, constants: Vector, floors: Vector, tolerance: float, attempts: int,
    orbits: Matrix,
) -> Vector:  # fmt: skip
    """Advance the `orbits` (n + 1, LANES) of an autonomous field in place: states, then step sizes.

    Returns how many of each one's attempts failed, or were held back by stiffness.
    """
    n, troubles = len(orbits) - 1, np.empty(LANES)
    width = LANES * n
    slopes, stages = np.empty((STAGES, width)), np.empty((STAGES, width + LANES))
    clear(stages)
    clear(troubles)
    call(address, 1, orbits, constants, slopes)
    for _ in range(attempts):
        h = load(orbits, width)
        for stage in range(1, STAGES):
            for i in range(0, width, LANES):
                place = stage * (width + LANES) + i
                store(stages, place, load(orbits, i) + h * weighted(slopes, stage, i))
            call(address, 1, stages[stage], constants, slopes[stage])
        last, final = (STAGES - 1) * (width + LANES), (STAGES - 1) * width
        norm = rise = run = 0.0 * h
        for i in range(0, width, LANES):
            old, new = load(orbits, i), load(stages, last + i)
            larger = where_below(old * old, new * new, new, old)
            size = where_below(larger, 0.0, 0.0 - larger, larger)
            error = h * weighted(slopes, STAGES, i) / (floors[i // LANES] + tolerance * size)
            steeper = load(slopes, final + i) - load(slopes, final - width + i)
            further = new - load(stages, last - width - LANES + i)
            norm = norm + error * error
            rise, run = rise + steeper * steeper, run + further * further
        norm = where_below(norm, _HOPELESS, norm * (1 / n), _HOPELESS)
        for i in range(0, width, LANES):
            store(orbits, i, where_below(norm, 1.0, load(stages, last + i), load(orbits, i)))
            store(slopes, i, where_below(norm, 1.0, load(slopes, final + i), load(slopes, i)))
        is_held = where_below(STABILITY_EDGE**2 * run, h * h * rise, 1.0, 0.0)
        store(troubles, 0, load(troubles, 0) + where_below(norm, 1.0, is_held, 1.0))
        for _ in range(3):  # the eighth root is near enough to the tenth, and far quicker
            norm = signed_root(norm, norm)
        factor = where_below(SAFETY / GREATEST_FACTOR, norm, SAFETY / norm, GREATEST_FACTOR)
        store(orbits, width, h * where_below(factor, LEAST_FACTOR, LEAST_FACTOR, factor))
    return troubles
