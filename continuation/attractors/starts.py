"""Where the orbits of a census start."""

import math
from collections.abc import Sequence

import numpy as np

from continuation.attractors.cycles import populations
from continuation.attractors.roots import into_bounds, onto_leaf
from continuation.numerics.lapack import eigenpair
from continuation.problems.field import jacobian_at, rates_at
from continuation.results.frame import Frame
from continuation.results.record import Record

_MAX_CENTRES, _MAX_CYCLES = 6, 4
_ASIDE = 0.03  # of the scaled states, along an equilibrium's most unstable direction
_INFLATED = (1.3, 0.8)  # an unstable cycle's size: it often parts the basins outside and inside it
_BEYOND = (1.3, 3.0)  # a stable cycle's size: a larger one may lie round it, whatever the scales
_AROUND, _PHASES = (0.8, 1.7), 40  # a subharmonic's size, and the phases that give its middle
_SPREADS = (0.5, 1.5, 4.0)  # in sizes of the equilibrium, round which the other starts scatter
_FARTHER = 10  # times the starts, where a plane must still turn orbits back
_INVARIANT = 1e-9  # a rate on a plane that is this much smaller than beside it is zero
_OFF_START, _OFF_SYMMETRY = 1e-2, 1e-4  # no start may lie in an invariant subspace by accident


def initial_states(
    frame: Frame,
    value: float,
    roots: Sequence[Record],
    cycles: Sequence[Record],
    random: np.random.Generator,
) -> np.ndarray:
    """Scaled states that leave each unstable solution, and others scattered near and far."""
    roots = sorted(roots, key=lambda r: abs(frame.scaled(r.x) - frame.start).sum())[:_MAX_CENTRES]
    centres, states = [frame.scaled(root.x) for root in roots] or [frame.start], []
    states.append(frame.start + _OFF_START * random.standard_normal(frame.n))
    for root, z in zip(roots, centres, strict=False):
        if not root.stable:
            fastest = max(root.spectrum.tolist(), key=lambda value: (value.real, value.imag))
            vector = eigenpair(jacobian_at(frame, z, [value]), fastest)[1]
            away = _ASIDE * (vector.real + vector.imag)
            states += [z + away] if fastest.imag else [z + away, z - away]
    for cycle in sorted(cycles, key=lambda cycle: cycle.stable)[:_MAX_CYCLES]:
        assert cycle.profile is not None
        mean, sizes = cycle.profile.mean, (random.uniform(*_BEYOND),) if cycle.stable else _INFLATED
        states += [frame.scaled(mean + size * (cycle.x - mean)) for size in sizes]
    aimed = len(states)
    for k, spread in enumerate(_SPREADS * math.ceil(frame.effort)):
        centre = centres[(k + random.integers(len(centres))) % len(centres)]
        states.append(
            centre + spread * np.maximum(1.0, abs(centre)) * random.standard_normal(frame.n)
        )
    starts = np.array(states) + _OFF_SYMMETRY * random.standard_normal((len(states), frame.n))
    starts = _on_the_starts_side(frame, value, starts, centres)
    starts[aimed:] = _where_led(frame, value, starts[aimed:])
    return onto_leaf(frame, into_bounds(frame, starts), [value])


def around(frame: Frame, cycle: Record, count: int, random: np.random.Generator) -> np.ndarray:
    """Scaled states at any phase of a forced cycle, and of ones that are a little smaller or larger.

    The slower subharmonics of an oscillator lie there. A population swings in its logarithm.
    """
    assert cycle.profile is not None
    course = frame.scaled(cycle.profile.at(random.uniform(size=max(count, _PHASES))))
    logged = [i for i in populations(frame) if (course[:, i] > 0).all()]
    course[:, logged] = np.log(course[:, logged])
    mean = course.mean(axis=0)
    starts = mean + random.uniform(*_AROUND, (count, 1)) * (course[:count] - mean)
    starts[:, logged] = np.exp(starts[:, logged])
    return into_bounds(frame, starts)


def nudged(frame: Frame, z: np.ndarray) -> np.ndarray:
    """A state next to z that lies in no invariant subspace, and on the same side of zero."""
    push = _OFF_START * np.cos(1.0 + 2.3 * np.arange(frame.n))
    push[frame.structure.extinguishable] *= abs(z[frame.structure.extinguishable])
    return into_bounds(frame, (z + push)[None])[0]


def _on_the_starts_side(
    frame: Frame, value: float, starts: np.ndarray, roots: list[np.ndarray]
) -> np.ndarray:
    """A state that can never cross some level, as a population cannot cross zero, stays on the side
    on which the user's start has it. Such a level shows in the equilibria that lie on it.
    """
    levels = np.array([frame.scaled(np.zeros(frame.n)), *roots])
    beside = abs(rates_at(frame, starts[-2:], [value]))
    on_planes = np.repeat(starts[-2:, None, None], len(levels), axis=1).repeat(frame.n, axis=2)
    states = np.arange(frame.n)
    on_planes[..., states, states] = levels
    rates = rates_at(frame, on_planes.reshape(-1, frame.n), [value]).reshape(on_planes.shape)
    invariant = (abs(rates[..., states, states]) < _INVARIANT * beside[:, None]).all(axis=0)
    for k, i in zip(*np.nonzero(invariant), strict=True):
        level = levels[k, i]
        if abs(gap := frame.start[i] - level) > _INVARIANT:
            starts[:, i] = level + np.sign(gap) * abs(starts[:, i] - level)
    return starts


def _where_led(frame: Frame, value: float, starts: np.ndarray) -> np.ndarray:
    """States that drive each other back up wherever one is zero, as gating variables and
    concentrations do, start positive if the user's start has them so.
    """
    zero, states = frame.scaled(np.zeros(frame.n)), np.arange(frame.n)
    positive = frame.start >= zero
    while positive.any():
        led = np.where(positive, zero + abs(starts - zero), starts)
        probes = np.vstack([led, zero + _FARTHER * (led - zero)])
        on_planes = np.repeat(probes[:, None], frame.n, axis=1)
        on_planes[:, states, states] = zero
        rates = rates_at(frame, on_planes.reshape(-1, frame.n), [value]).reshape(on_planes.shape)
        kept = positive & (rates[:, states, states] >= 0).all(axis=0)
        if (kept == positive).all():
            return led
        positive = kept
    return starts
