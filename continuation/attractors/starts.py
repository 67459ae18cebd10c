"""Where the orbits of a census start."""

import math
from collections.abc import Sequence

import numpy as np

from continuation.attractors.cycles import populations
from continuation.attractors.roots import into_bounds, onto_leaf
from continuation.numerics.lapack import eigenpair
from continuation.numerics.roots import rates_on_planes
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
    if len(roots) > 1:
        roots = sorted(roots, key=lambda r: abs(frame.scaled(r.x) - frame.start).sum())[
            :_MAX_CENTRES
        ]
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
    spreads = np.array(_SPREADS * math.ceil(frame.effort))[:, None]
    chosen = np.array(
        [centres[int(len(centres) * x)] for x in random.random(len(spreads)).tolist()]
    )
    scattered = chosen + spreads * np.maximum(1.0, abs(chosen)) * random.standard_normal(
        chosen.shape
    )
    starts = np.concatenate([states, scattered])
    starts += _OFF_SYMMETRY * random.standard_normal(starts.shape)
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
    still = abs(_on_planes(frame, value, starts[-2:], levels)) < _INVARIANT * beside[:, None]
    for k, i in zip(*(still[0] & still[1]).nonzero(), strict=True):
        level = levels[k, i]
        if abs(gap := frame.start[i] - level) > _INVARIANT:
            starts[:, i] = level + np.sign(gap) * abs(starts[:, i] - level)
    return starts


def _where_led(frame: Frame, value: float, starts: np.ndarray) -> np.ndarray:
    """States that drive each other back up wherever one is zero, as gating variables and
    concentrations do, start positive if the user's start has them so.
    """
    zero = frame.scaled(np.zeros(frame.n))
    positive, mirrored = frame.start >= zero, zero + abs(starts - zero)
    while count := np.count_nonzero(positive):
        led = np.where(positive, mirrored, starts)
        probes = np.concatenate([led, zero + _FARTHER * (led - zero)])
        positive &= (_on_planes(frame, value, probes, zero[None]) >= 0).all(axis=(0, 1))
        if np.count_nonzero(positive) == count:
            return led
    return starts


def _on_planes(frame: Frame, value: float, states: np.ndarray, levels: np.ndarray) -> np.ndarray:
    address = frame.structure.vector_field(False).address
    return rates_on_planes(address, frame.constants_at([value]), states, levels)
