"""All the equilibria that Newton's method reaches from many starts."""

import math
from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from continuation.attractors.course import beside_start
from continuation.model.model import source_of
from continuation.numerics.lapack import least_singular_value
from continuation.numerics.roots import distinct, find_roots, jitters
from continuation.problems.field import jacobian_at, rates_at
from continuation.problems.spectra import spectrum_with_noise, verdict
from continuation.problems.switches import from_both_sides
from continuation.records.frame import Frame, Numbers
from continuation.records.kinds import Kind
from continuation.records.record import Record
from continuation.stepper.setting import HUGE
from continuation.tolerances import SUM_ROUNDING, TINY

_USUAL = 0.3  # the share of starts that keep the signs of the model's own, and that lie around it
_DRAWS = 64  # the random starts suffice for so many searches without a repetition
_RETREATS = np.array([0.93, 0.31, 0.62, 0.99, 0.08])  # shares of a total that starts get, in turn
_HALVINGS = 12
_FAR = 3.0  # from the start, in its sizes
_CREEPING = 1e-6  # a scaled state that may be a zero, which Newton's method nears slowly
_SINGULAR = 1e-10  # the least singular value of a Jacobian whose rows and columns have size 1

Bounds = Sequence[tuple[int, int, float]]  # as a Frame has them


def into_bounds(frame: Frame, z: np.ndarray) -> np.ndarray:
    """States (any, n) reflected at the model's bounds until they lie inside."""
    return _reflected(z, frame.bounds)


def _reflected(z: np.ndarray, bounds: Bounds) -> np.ndarray:
    for i, side, end in bounds:
        z[:, i] = end + side * abs(z[:, i] - end)
    for i, side, end in bounds:
        others = [e for j, s, e in bounds if j == i and s != side]
        if others and side > 0:
            z[:, i] = end + (z[:, i] - end) % (others[0] - end)
    return z


def onto_leaf(frame: Frame, z: np.ndarray, values: Numbers) -> np.ndarray:
    """States (any, n) moved until those that laws eliminate are within their bounds too.

    The states that use up a total shrink together. If that does not help, all retreat to the start.
    """
    reading = frame.system.reading
    if not (reading and (reading.limits or reading.wishes)):
        return z
    z, zero = z.copy(), frame.scaled(np.zeros(frame.n))
    basis = frame.eliminated(zero + np.eye(frame.n + 1, frame.n), values, wishes=True)
    totals, slopes = basis[-1], (basis[:-1] - basis[-1]).T
    shares = _RETREATS[np.arange(len(z)) % len(_RETREATS)]
    for total, slope in zip(totals, slopes, strict=True):
        uses = np.maximum(-slope * (z - zero), 0.0)
        room = total + np.maximum(slope * (z - zero), 0.0).sum(axis=1)
        over = (uses.sum(axis=1) > room) & (room >= 0)
        factors = (shares * room / (uses.sum(axis=1) + TINY))[over, None]
        z[over] = zero + (z[over] - zero) * np.where(uses[over] > 0, factors, 1.0)
    for _ in range(_HALVINGS):
        outside = (frame.eliminated(z, values, wishes=True) < 0).any(axis=1)
        z[outside] = (z[outside] + frame.start) / 2
    return into_bounds(frame, z)


def equilibria_at(
    frame: Frame, values: Sequence[float], hints: Sequence[np.ndarray] = (), decades: float = 1.5
) -> np.ndarray:
    """Distinct scaled equilibria (any, n) within the bounds, found from the start and many others.

    The random starts spread over `decades` powers of ten around the states' scales.
    """
    n, start = frame.n, frame.start
    count = max(1, int(max(8, min(50 * decades, 1200 / n)) * frame.effort))
    first = int(1e6 * abs(math.sin(sum((values / frame.widths).tolist())))) % (_DRAWS * count)
    scattered = _scatter(tuple(start.tolist()), tuple(frame.bounds), count, decades)
    named = _named_equilibria(frame, values) if decades > 1 else ()  # not on a quick look
    known = frame.scaled(np.array(named)) if len(named) else ()
    z = np.concatenate(
        [[start, *hints, *known, *frame.remote, np.zeros(n)], scattered[first : first + count]]
    )
    z[-count::2] = onto_leaf(frame, z[-count::2], values)
    roots = equilibria_from(frame, values, z, 10 ** (2 * decades + 2))
    sound = [not (_on_flat_tail(frame, values, z) or is_spurious(frame, values, z)) for z in roots]
    return roots if all(sound) else roots[sound]


@lru_cache(maxsize=8)
def _scatter(start: tuple[float, ...], bounds: Bounds, count: int, decades: float) -> np.ndarray:
    """Random states within the bounds, from which each search takes a run of its own.

    Some are raised far out with all their signs kept, as `Starts.guesses` raises its own.
    """
    random, rows, n = np.random.default_rng(0), (_DRAWS + 1) * count, len(start)
    spread = 10 ** random.uniform(-decades, decades, (rows, n))
    spread[::2] = spread[::2, :1] * random.uniform(0.1, 1, spread[::2].shape)
    keeps_signs, around_start = random.random((2, rows, 1)) < _USUAL
    spread *= HUGE ** (random.random((rows, 1)) * (keeps_signs & around_start))
    own_signs = np.sign(np.add(start, TINY))
    signs = np.where(keeps_signs, own_signs, random.choice([-1.0, 1.0], (rows, n)))
    return _reflected(signs * spread + around_start * start, bounds)


def _named_equilibria(frame: Frame, values: Sequence[float]) -> Sequence[Sequence[float]]:
    source, reading = source_of(frame.model), frame.system.reading
    parameters = frame.system.parameters | frame.named(values)
    if reading:
        parameters = {name: reading.outer(name, value) for name, value in parameters.items()}
    return source._known_equilibria(parameters) if source.states == frame.model.states else ()


def _on_flat_tail(frame: Frame, values: Sequence[float], z: np.ndarray) -> bool:
    """Far out, a sigmoid's rate underflows to zero without being zero, and Newton takes that for a root."""
    pairs = zip(z.tolist(), frame.start.tolist(), strict=True)
    far = [abs(x - start) > _FAR * max(1.0, abs(start)) for x, start in pairs]
    if not any(far):
        return False
    here, home = (
        abs(jacobian_at(frame, x, values)).max(axis=0) for x in (z, np.where(far, frame.start, z))
    )
    return bool((far & (here < _SINGULAR * home)).any())


def is_spurious(frame: Frame, values: Sequence[float], z: np.ndarray) -> bool:
    """Whether the root z is made by rounding: beside a pole or a jump, or where the equations read 0 / 0."""
    field, constants = frame.structure.vector_field(True), frame.constants_at(values)
    return jitters(field.address, field.pattern, constants, z, not frame.switches)


def equilibria_from(
    frame: Frame, values: Sequence[float], starts: np.ndarray, largest: float = HUGE
) -> np.ndarray:
    """The distinct equilibria within the bounds that Newton's method reaches from starts (any, n)."""
    z = np.array(starts, float)
    field = frame.structure.vector_field(True)
    find_roots(field.address, field.pattern, frame.constants_at(list(values)), z)
    largest *= abs(frame.remote).max(initial=1.0)
    roots = distinct(z, frame.bound_table, largest, len(z))
    if not frame.has_limits:
        return roots
    return roots[[min(frame.rooms(root, values)) > 0 for root in roots]]


def as_record(frame: Frame, z: np.ndarray, values: Sequence[float]) -> Record:
    spectrum, noise = spectrum_with_noise(jacobian_at(frame, z, values))
    stability = verdict([max(spectrum.real.tolist())], noise)
    stability = from_both_sides(frame, z, values, stability)
    place, x = frame.named(values), frame.unscaled(z)
    return Record(Kind.EQUILIBRIUM, frame.model, place, x, frame.scaling, spectrum, stability, 0.0)


def has_no_rates(frame: Frame, record: Record) -> bool:
    """Whether the rates at a root are smaller than beside the model's start.

    Newton's method also stops where one huge term has drowned all others, as that of Arrhenius does at a
    negative temperature.
    """
    states = np.array([frame.scaled(record.x), beside_start(frame)])
    here, beside = abs(rates_at(frame, states, frame.values(record))).max(axis=1)
    return not here > beside


def is_singular(frame: Frame, record: Record) -> bool:
    """Whether the equilibrium is a bifurcation point, one of a continuum, or has no one Jacobian."""
    z, values = frame.scaled(record.x), frame.values(record)
    if is_spurious(frame, values, z):
        return True
    # Newton's method creeps towards a singular root, and stops short of the zeros that make it so.
    zeros = frame.scaled(np.where(abs(record.x) < _CREEPING * frame.scale, 0.0, record.x))
    if (zeros != z).any():
        before, after = abs(rates_at(frame, np.array([z, zeros]), values))
        rounding = SUM_ROUNDING * abs(jacobian_at(frame, z, values)).max(axis=1)
        z = zeros if (after <= before + rounding).all() else z
    here, aside = (jacobian_at(frame, z + shift, values) for shift in (0.0, 0.1))
    # A row that vanishes at the point takes its size from nearby, within reason.
    sizes = np.maximum(abs(here), np.minimum(abs(aside), 1e3 * abs(here).max() + 1e-3 * abs(aside)))
    rows = sizes.max(axis=1, keepdims=True) + TINY
    columns = (sizes / rows).max(axis=0) + TINY
    return least_singular_value(here / rows / columns) < _SINGULAR
