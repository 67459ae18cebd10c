"""The size and the origin of each state, found in a way that depends on neither."""

from collections.abc import Sequence
from dataclasses import replace
from statistics import median
from typing import NamedTuple

import numpy as np

from continuation.attractors.course import beside_start
from continuation.attractors.roots import as_record, equilibria_at, equilibria_from, is_singular
from continuation.generic import generic_vector
from continuation.model.system import System
from continuation.numerics.lapack import eigenvalues
from continuation.problems.field import jacobian_at, jacobians_at, magnitude, rates_at
from continuation.records.frame import Frame, Numbers
from continuation.records.scaling import Scaling, about_zero
from continuation.simulation.flow import BlowUp, Flow
from continuation.stepper.setting import HUGE
from continuation.tolerances import NEWTON_ERROR, ROUNDING, SLACK, SUM_ROUNDING

_SHARES = ((0.52, 0.47), (0.13, 0.83), (0.88, 0.21))  # where in the box to look
_MARKED = 0.3  # of the fastest rate: a change of the spectrum that ends the linear range
_POWERS = 2.0 ** np.arange(-30, 31)  # the distances that are tried, in sizes
_ALL_POWERS = 2.0 ** np.arange(0, 600, 4)  # and those that reach any size from the least start
_LEAST_START = 1e-150  # a smaller one counts as zero, since its square is no double
_AT_ONCE = 2_000_000  # entries of the Jacobians at those distances that are held in memory
_NEAR_START = 1e-2  # an equilibrium with a smaller share of the start may be a trivial one
_PERTURBATION = 128.0  # a start that is so many times below a state's size says nothing of that
_LINEAR_SIZES = 8  # in the linear range, where nothing else gives a size
_ZERO = 1e-11  # of the first guess of a size
_STEPS = 3000  # of an orbit that is followed only for its sizes
_ROUGHLY = 1e-5  # its tolerance
_LONG_ENOUGH = 1e12  # a time that only an orbit at rest gets to
_STEADY = 0.05  # by which a bounded state may still grow; a linear drift would gain 1/7
_WIDEST = HUGE / 16  # in sizes: a bounded orbit must keep clear of what counts as an escape
_REMOTE = 1e3  # in sizes: ordinary starts reach no equilibrium beyond
_FAR_OUT = HUGE ** np.arange(1.0, 4.0)  # in sizes: the starts that do
_EXAMINED = 40  # states: a larger model is measured by its equilibria alone
# A state gets an origin of its own if it is so many times larger than the distance that matters.
# Its size is then a few such distances.
_FAR = 16.0  # distances, beyond which a state gets an origin of its own
_REACHES = 4.0  # distances that make up its size then
_SATURATED = 1e-4  # a push that is so much weaker than further out comes through a closed gate
# Of a state, however little the others drive it: on a smaller scale, its rounding is above Newton's error.
_LEAST_DRIVEN = SUM_ROUNDING / NEWTON_ERROR
# A state that a gate can drive to so many times its size was measured while that gate was closed.
_CLOSED_GATE = 1024.0
_OPEN_GATE = 16.0  # its size is then that which it is driven to, over this
_GATE_MOVES = np.array([-4.0, -1.0, 1.0, 4.0])  # in sizes of the state that opens the gate
_LEAST_SHARE = 1e-3  # of the distance that its equilibria cover in the box: no size is smaller
_DIGITS_LEFT = 1e-8  # nor is it a smaller share of the origin, which rounding would drown


class Site(NamedTuple):
    """A state, in the user's units, at some values of the varied parameters."""

    x: np.ndarray
    values: Numbers


def natural_scaling(frame: Frame) -> Scaling:
    """From the equilibria in the box. The frame's own scale serves as a first guess.

    That stems from the start, which may be a mere perturbation of zero. If a state turns out to have far
    more room, or if the orbit outgrows the sizes, the guess is raised and all is done again.
    """
    places = [(frame.lows + frame.widths * shares[: frame.k]).tolist() for shares in _SHARES]
    start, (sites, found) = abs(frame.unscaled(frame.start)), _sites_near_start(frame, places)
    nearest = _usual_sizes(frame, np.reshape([site.x for site in sites], (-1, frame.n)))
    others, is_telling = _usual_sizes(frame, found), _PERTURBATION * start > frame.scale
    sizes = np.where(is_telling, start, np.maximum(start, others))
    sizes = np.where(nearest > 0, np.maximum(nearest, 0.1 * start), sizes)
    beside = sites or [Site(frame.unscaled(frame.start), at) for at in places]
    scaling = scaling_at(frame, beside, sizes)
    if frame.n > _EXAMINED:
        return scaling
    if sites:  # or else nothing speaks for these sizes, and a far equilibrium should set them
        scaling = replace(scaling, remote=_remote(frame.rescaled(scaling), sites, found))
    scaled = frame.rescaled(scaling)
    extents, peaks = np.max([_extents(scaled, at) for at in places], axis=0)
    # A state that has a size at its equilibrium keeps it. However far it swings, the peaks give it room.
    extents *= (nearest == 0) / abs(scaled.remote).max(axis=0, initial=1.0)
    guess = np.maximum(
        _rooms(frame, sites, np.flatnonzero((nearest == 0) & is_telling)) / _LINEAR_SIZES,
        extents * scaling.scale * (extents.max() > _WIDEST),
    )
    if (is_low := is_telling & (guess > _PERTURBATION * np.maximum(start, frame.scale))).any():
        raised = Scaling(np.where(is_low, guess, frame.scale), frame.origin)
        return natural_scaling(frame.rescaled(raised))
    return replace(scaling, remote=(*scaling.remote, scaled.unscaled(peaks)))


def _remote(frame: Frame, sites: Sequence[Site], known: np.ndarray) -> tuple[np.ndarray, ...]:
    """The equilibria at the places of these sites that lie many decades beyond the states' sizes.

    A tumour of a few cells may have one at its carrying capacity, and a cascade that is switched off one
    round which it oscillates. Newton's method seeks them from the `known` equilibria (any, n), and from
    each site with one state after another far out. There rounding makes roots too, but those are singular.
    """
    outward = np.vstack([far * np.diag(np.copysign(1.0, frame.start)) for far in _FAR_OUT])
    seeds, remote = frame.scaled(known), []
    for x, at in sites if frame.dynamics.has_equilibria else ():
        starts = np.vstack([seeds, frame.scaled(x) + outward])
        roots = equilibria_from(frame, list(at), starts, _FAR_OUT[-1])
        remote += [Site(frame.unscaled(z), at) for z in roots if magnitude(frame, z) > _REMOTE]
    return tuple(site.x for site in remote if not _is_singular(frame, site))


def _sites_near_start(frame: Frame, places: list[list[float]]) -> tuple[list[Site], np.ndarray]:
    """The equilibrium that is nearest to the start at each place that has one, and all of them (any, n).

    Where there are none, or singular ones, the states that the orbit reaches stand for them.
    """
    start = frame.unscaled(frame.start)
    found = [frame.unscaled(equilibria_from(frame, at, frame.start[None])) for at in places]
    if not all(len(x) and (abs(x) > _NEAR_START * abs(start)).all() and start.all() for x in found):
        # Newton's starts scatter around the origin, so that must be near the right place already.
        rough = frame.rescaled(_centred(frame, frame.scale, [Site(start, at) for at in places]))
        found = [rough.unscaled(equilibria_at(rough, at, decades=4)) for at in places]
    found = [_with_exact_zeros(frame, roots) for roots in found]
    sites = []
    for roots, at in zip(found, places, strict=True):
        gaps = abs(np.arcsinh(roots / frame.scale) - np.arcsinh(frame.start)).sum(axis=1)
        sites += [Site(roots[gaps.argmin()], at)] if len(roots) else []
    if not sites or any(_is_singular(frame, site) for site in sites):
        reached = [_reached(frame, at) for at in places]
        if all(reached):
            sites = list(filter(None, reached))
            found = [site.x[None] for site in sites]
    return sites, np.vstack(found)


def _usual_sizes(frame: Frame, states: np.ndarray) -> np.ndarray:
    """The median magnitude of each state among these (any, n), zeros apart, or 0 if all are zero."""
    columns = zip(abs(states).T, _ZERO * frame.scale, strict=True)
    return np.array([median(x[x > least].tolist() or [0.0]) for x, least in columns])


def _rooms(frame: Frame, sites: Sequence[Site], states: np.ndarray) -> np.ndarray:
    """How far each of these states can move from the first site until the equations stop being linear.

    That is in the user's units. It is 0 for the other states, and where it has no limit.
    """
    rooms = np.zeros(frame.n)
    for i in states if sites else ():
        z, axis = frame.scaled(sites[0].x), np.eye(frame.n)[i]
        rooms[i] = _linear_range(frame, z, axis, sites[0].values, _ALL_POWERS)
    return np.nan_to_num(rooms, posinf=0.0) * frame.scale


def _rough_orbit(frame: Frame, values: Numbers, z: np.ndarray) -> np.ndarray:
    """The scaled states (steps, n) along the orbit from z. There are none if it blows up."""
    flow = Flow(frame.structure, frame.constants_at(values), z, _ROUGHLY)
    try:
        return flow.steps(_STEPS, np.array([_LONG_ENOUGH]))[:, :-1]
    except BlowUp:
        return np.empty((0, frame.n))


def _extents(frame: Frame, values: Numbers) -> np.ndarray:
    """How large each scaled state gets from beside the start, (2, n): in the end, and at any time.

    Both are 0 if it keeps growing. The nearest equilibrium shows them neither for a slow state, nor for a
    population that invades.
    """
    z = beside_start(frame)
    rows = abs(_rough_orbit(frame, values, z))
    earlier, later = (
        part.max(axis=0, initial=0.0) for part in np.split(rows, [len(rows) * 7 // 8])
    )
    return np.where(later < (1 + _STEADY) * earlier, [later, earlier], 0.0)


def _with_exact_zeros(frame: Frame, states: np.ndarray) -> np.ndarray:
    """What Newton's method leaves of a zero would pass for a very small size."""
    return np.where(abs(states) < _ZERO**2 * frame.scale, 0.0, states)


def _is_singular(frame: Frame, site: Site) -> bool:
    record = as_record(frame, frame.scaled(site.x), list(site.values))
    return is_singular(frame, record)


def _reached(frame: Frame, values: Numbers) -> Site | None:
    """The sizes that the orbit from the start takes on, where the equilibria say nothing."""
    rows = _rough_orbit(frame, values, frame.start)
    late = frame.unscaled(rows[len(rows) // 2 :])
    if not len(late) or abs(late[-1] / frame.scale).max() > HUGE:
        return None
    largest = late[abs(late).argmax(axis=0), np.arange(frame.n)]
    return Site(_with_exact_zeros(frame, largest), values)


def scaling_at(frame: Frame, sites: Sequence[Site], sizes: np.ndarray) -> Scaling:
    """Sizes are powers of two. A state's is that in `sizes`, unless its equations say otherwise.

    Where it is zero, or tiny beside the distance over which the equations stop being linear, that
    distance and the couplings decide. Where it is huge beside it, the origin moves.
    """
    sites = [Site(_with_exact_zeros(frame, site.x), site.values) for site in sites]
    z, values = frame.scaled(sites[0].x), sites[0].values
    sizes = np.maximum(sizes, _radii(frame.system)) / frame.scale
    if not sizes.any():
        ranges = [_linear_range(frame, z, axis, values) for axis in np.eye(frame.n)[:8]]
        sizes = np.resize(np.nan_to_num(ranges, posinf=0.0), frame.n)
    signs = generic_vector(frame.n)
    scaling = _centred(frame, np.where(sizes > 0, sizes, 1.0) * frame.scale, sites)
    moved = scaling.origin != 0
    sizes = np.where(moved, scaling.scale / frame.scale, sizes)
    for _ in range(3):
        jacobian = jacobian_at(frame, z + 0.3 * sizes * signs, values)
        rate = abs(eigenvalues(jacobian)).max()
        if rate > 0:
            driven = (abs(jacobian) * sizes).max(axis=1) / rate
            driven[driven < _ZERO**2 * sizes.max()] = 0.0
            sizes = np.where(sizes > 0, np.maximum(sizes, 0.1 * driven), driven)
    sizes = np.where(sizes > 0, sizes, sizes.max() or 1.0)
    reach = _linear_range(frame, z, sizes * signs, values)
    if np.isinf(reach):  # all sizes may stem from a perturbation, or from the leak of a closed gate
        reach = _linear_range(frame, z, sizes * signs, values, _ALL_POWERS)
    if _LINEAR_SIZES < reach < np.inf:
        reach = _slow_range(frame, z, reach * sizes * signs, values) * reach
        sizes *= max(1.0, reach / _LINEAR_SIZES)
    if frame.n <= _EXAMINED:
        opened = np.max([_opened(frame, site, sizes) for site in sites], axis=0)
        sizes = np.where(moved | (opened < _CLOSED_GATE * sizes), sizes, opened / _OPEN_GATE)
    on_circle = _radii(frame.system) > 0
    sizes = np.where(on_circle, _radii(frame.system), sizes * frame.scale)
    return Scaling(2.0 ** np.round(np.log2(sizes)), np.where(on_circle, 0.0, scaling.origin))


def _opened(frame: Frame, site: Site, sizes: np.ndarray) -> np.ndarray:
    """How far each scaled state is driven through a gate that another state opens fully, or 0.

    The other state goes to zero, or moves by a few of its sizes, and then by twice as many. A state
    that decays is driven by its rate over its decay. Through a gate, that is the same at both places,
    and far more than the linear terms foretell.
    """
    z, axes = frame.scaled(site.x), np.eye(frame.n)
    to_zero = -site.x / frame.scale * np.array([[1.0], [1 - 1 / _CLOSED_GATE**2]])
    moves = np.concatenate([[to_zero], _GATE_MOVES[:, None, None] * [[1.0], [2.0]] * sizes])
    shifts = (moves[..., None] * axes).reshape(-1, frame.n)
    with np.errstate(all="ignore"):
        jacobians = jacobians_at(frame, np.vstack([z, z + shifts]), site.values)
        decays = -np.einsum("kii->ki", jacobians)
        decays = np.maximum(decays[0], decays[1:])  # a gate opens a source, and closes no sink
        pushes = abs(rates_at(frame, z + shifts, site.values))
        linear = abs(rates_at(frame, z[None], site.values) + shifts @ jacobians[0].T)
        driven = np.where((decays > 0) & (pushes > _OPEN_GATE * linear), pushes / decays, 0.0)
    by_others = np.nan_to_num(driven, posinf=0.0).reshape(-1, 2, *axes.shape) * (1 - axes)
    near, far = by_others.swapaxes(0, 1)
    return np.where(abs(far - near) < near / 2, near, 0.0).max(axis=(0, 1))


def first_scaling(system: System) -> Scaling:
    """From nothing but the start."""
    sizes = np.maximum(abs(np.array(list(system.start.values()))), _radii(system))
    return about_zero(np.where(sizes > _LEAST_START, sizes, 1.0))


def _radii(system: System) -> np.ndarray:
    """For each coordinate of a circle, its radius, and otherwise 0. Such coordinates come last."""
    start, count = (
        np.array(list(system.start.values())),
        system.reading.embedded if system.reading else 0,
    )
    radii = np.hypot(*start[len(start) - 2 * count :].reshape(-1, 2).T)
    return np.append(np.zeros(len(start) - 2 * count), radii.repeat(2))


def _centred(frame: Frame, sizes: np.ndarray, sites: Sequence[Site]) -> Scaling:
    """These sizes about zero, except for states that live far from zero on a far smaller scale."""
    states = np.array([site.x for site in sites])
    if frame.n > _EXAMINED or not states.any():
        return Scaling(sizes, np.zeros(frame.n))
    reach = np.max([_reaches(frame, sizes, site) for site in sites], axis=0)
    least = np.maximum(_LEAST_SHARE * np.ptp(states, axis=0), _DIGITS_LEFT * abs(states[0]))
    reach = np.maximum(reach, least)
    far = abs(states).min(axis=0) > _FAR * reach
    far[frame.vanishing] = False  # zero is where such a state's detail lies
    return Scaling(np.where(far, _REACHES * reach, sizes), np.where(far, states[0], 0.0))


def _reaches(frame: Frame, sizes: np.ndarray, site: Site) -> np.ndarray:
    """The distance that matters for each state, in the user's units, or infinity if none is known.

    It is the least of the state's own linear range, the distance by which others drive it, and the
    distance by which it drives them through theirs.
    """
    z, axes = frame.scaled(site.x), np.diag(sizes / frame.scale)
    own = np.array([_linear_range(frame, z, axis, site.values) for axis in axes]) * axes.diagonal()
    jacobian = jacobian_at(frame, z, site.values)
    rate, decay = abs(eigenvalues(jacobian)).max(), abs(jacobian.diagonal())
    coupling, reach = abs(jacobian) * (1 - np.eye(frame.n)), own
    least = _LEAST_DRIVEN * abs(site.x) / frame.scale
    with np.errstate(all="ignore"):
        for _ in range(min(frame.n, 4)):
            driven = _pushes(frame, z, np.nan_to_num(reach, posinf=0.0), site.values) / decay
            driving = np.fmin.reduce(np.maximum(decay, rate)[:, None] * reach[:, None] / coupling)
            driven = np.where(driven > 0, np.maximum(driven, least), np.inf)
            reach = np.fmin(own, np.fmin(driven, driving))
    return reach * frame.scale


def _pushes(frame: Frame, z: np.ndarray, reach: np.ndarray, values: Numbers) -> np.ndarray:
    """The largest change of each rate when one other state moves by its reach.

    A gate that is saturated here may open further out, and then the longer moves count, in proportion.
    """
    multiples = np.array([1, -1, 4, -4, 16, -16, 64, -64])[:, None, None]
    moved = rates_at(frame, (z + multiples * np.diag(reach)).reshape(-1, frame.n), values)
    changes = (moved - rates_at(frame, z[None], values)).reshape(-1, frame.n, frame.n) / multiples
    changes = np.nan_to_num(abs(changes) * (1 - np.eye(frame.n)), posinf=0.0).max(axis=1)
    near, far = changes[:2].max(axis=0), changes[2:].max(axis=0)
    return np.where(near < _SATURATED * far, far, near)


def _linear_range(
    frame: Frame, z: np.ndarray, direction: np.ndarray, values: Numbers, tried: np.ndarray = _POWERS
) -> float:
    """The least of the `tried` multiples of `direction` that changes the spectrum markedly, or infinity.

    The traces of the Jacobian's first powers stand in for its eigenvalues. Their terms may cancel, so a
    change must exceed the rounding of those.
    """
    base = jacobian_at(frame, z, values)
    rate = abs(eigenvalues(base)).max()
    if not rate:
        return np.inf
    steps = np.column_stack([tried, -tried]).ravel()
    for part in np.array_split(steps, min(len(steps), 1 + len(steps) * frame.n**2 // _AT_ONCE)):
        with np.errstate(all="ignore"):
            first = (
                jacobians_at(frame, z + np.append(0.0, part)[:, None] * direction, values) / rate
            )
            traces, noise = _traces(first), ROUNDING * _traces(abs(first[1:]))
            changes = abs(traces[:, 1:] - traces[:, :1])
            changed = np.flatnonzero(((changes > _MARKED) & (changes >= noise)).any(axis=0))
        if len(changed):
            return float(abs(part[changed[0]]))
    return np.inf


def _slow_range(frame: Frame, z: np.ndarray, direction: np.ndarray, values: Numbers) -> float:
    """The least share of `direction` that changes the Jacobian's determinant markedly, or else 1.

    A fast mode that is linear hides the slow ones from the traces. In the determinant all count alike,
    unless it vanishes.
    """
    if frame.n > _EXAMINED:
        return 1.0
    rates = abs(eigenvalues(jacobian_at(frame, z, values)))
    if not rates.min() > SLACK * rates.max():
        return 1.0
    shares = np.outer(_POWERS[_POWERS < 1], [1, -1]).ravel()
    with np.errstate(all="ignore"):
        jacobians = jacobians_at(frame, z + shares[:, None] * direction, values)
        changes = abs(np.linalg.slogdet(jacobians)[1] - np.log(rates).sum())
    return float(abs(shares[changes > np.log(2)]).min(initial=1.0))


def _traces(matrices: np.ndarray) -> np.ndarray:
    """Of the first three powers of each matrix, divided by the exponent."""
    squares = matrices @ matrices
    first, second = np.einsum("kii->k", matrices), np.einsum("kii->k", squares)
    return np.array([first, second / 2, np.einsum("kij,kji->k", matrices, squares) / 3])
