"""Newton's method for an equilibrium next to a state, and its stability, inside kernels."""

from typing import NamedTuple

import numpy as np

from continuation.attractors.orbit import Findings, OrbitSetting, constants_at, within_bounds
from continuation.compiler.jit import call, inlined
from continuation.compiler.kernel import kernel, routine
from continuation.compiler.lanes import LANES, clear
from continuation.compiler.shapes import Matrix, Vector
from continuation.numerics.dense import eliminate, equilibrate, finite_jacobian, padded
from continuation.numerics.eigen import spectrum_of
from continuation.numerics.roots import find_roots, jitters
from continuation.records.kinds import Fate
from continuation.tolerances import NEWTON_ERROR, SOLVE_ROUNDING, TINY

_CONTRACTION = 0.1  # from one correction to the next: a slower one is not next to a simple root
_BEYOND = 10.0  # swings: so far aside, the rates of a simple pole are a tenth or less


class Spectrum(NamedTuple):
    """What matters of the eigenvalues at a state."""

    rate: float  # the largest real part, or 0 if that is within rounding
    damping: float  # the least of -real part / modulus
    radius: float  # the largest modulus
    radian: float  # the time in which that least damped mode turns by one, or 0 if it does not turn


class RateSizes(NamedTuple):
    """The sums of the rates' moduli at a state, and at greater and at smaller states next to it.

    Newton's steps vanish both at an equilibrium and at a pole. These sums tell the two apart.
    """

    here: float
    above: float
    below: float


@kernel
def seek_rests(setting: OrbitSetting, values: Matrix, states: Matrix, findings: Findings) -> None:
    """From each of the states (any, n), at its row of values, seek a simple equilibrium, in place.

    Where one is found within the bounds, its finding gets the fate REST or REPELLER.
    """
    field = setting.field
    for k in range(len(states)):
        constants, z = constants_at(setting, values[k]), states[k]
        find_roots(field.full, field.pattern, constants, states[k : k + 1])
        is_sound = converge(setting, constants, z) and within_bounds(setting, z, z, NEWTON_ERROR)
        for i in range(len(z)):
            is_sound &= abs(z[i]) < setting.huge[i]
        if not is_sound or is_singular_point(setting, constants, z):
            continue
        rate = findings[k].exponent = spectrum_at(setting, constants, z).rate
        if rate:
            findings[k].fate = Fate.REST if rate < 0 else Fate.REPELLER


@inlined
def is_singular_point(setting: OrbitSetting, constants: Vector, z: Vector) -> bool:
    """Whether the root z lies on a pole, a jump or a 0 / 0, so that its eigenvalues say nothing."""
    return jitters(setting.field.full, setting.field.pattern, constants, z, setting.smooth)


@routine
def rates_of(setting: OrbitSetting, constants: Vector, z: Vector) -> Vector:
    """The rates (n) at the state z, at time 0."""
    n = len(setting.huge)
    inputs, rates = np.empty(n + 1), np.empty(n)
    for i in range(n + 1):
        inputs[i] = z[i] if i < n else 0.0
    call(setting.field.plain, 1, inputs, constants, rates)
    return rates


@routine
def spectrum_at(setting: OrbitSetting, constants: Vector, z: Vector) -> Spectrum:
    """Measure the Jacobian's eigenvalues at z."""
    field = setting.field
    rate, damping, radius, radian = -np.inf, np.inf, 0.0, 0.0
    for value in spectrum_of(finite_jacobian(field.full, field.pattern, constants, z), len(z)):
        modulus = np.hypot(value.real, value.imag)
        rate, radius = max(rate, value.real), max(radius, modulus)
        own = -value.real / (modulus + TINY)
        if own < damping:
            damping, radian = own, abs(value.imag) / (modulus**2 + TINY)
    return Spectrum(rate if abs(rate) > SOLVE_ROUNDING * radius else 0.0, damping, radius, radian)


@routine
def repels_survivors(setting: OrbitSetting, constants: Vector, root: Vector) -> bool:
    """Whether a root is unstable in the states that do not vanish there, which do have a Jacobian."""
    jacobian = finite_jacobian(setting.field.full, setting.field.pattern, constants, root)
    for i in range(len(root)):
        for j in range(len(root) * (abs(root[i]) < NEWTON_ERROR)):
            jacobian[i, j] = jacobian[j, i] = 0.0
    repels = False
    for value in spectrum_of(jacobian, len(root)):
        repels |= value.real > 0
    return repels


@routine
def converge(setting: OrbitSetting, constants: Vector, z: Vector) -> bool:
    """Move z onto the equilibrium next to it. If there is none nearby, spoil it and return False.

    No population is taken through zero. No orbit would be, and beyond it a root such as sqrt(x) has no value.
    """
    before, previous = np.empty(len(z)), np.inf
    while not previous < NEWTON_ERROR:
        for i in range(len(z)):
            before[i] = z[i]
        change = _correct(setting, constants, z)
        if not change < _CONTRACTION * previous:
            return False
        previous = change
        for i in range(len(z)):
            if setting.is_population[i] and before[i] > 0 >= z[i]:
                z[i] = NEWTON_ERROR**2 * before[i]
    return True


@routine
def nonlinear_damping(
    setting: OrbitSetting, constants: Vector, z: Vector, root: Vector, radian: float, reach: float
) -> float:
    """About how much the nonlinear terms can change the damping of the equilibrium `root`, on the orbit of z.

    A corner or a steep gate may act in only a part of each turn. So they are tried at the four corners of
    a parallelogram round the linearised orbit: towards z, a quarter turn later, and opposite to those.
    `radian` is the Spectrum's. The parallelogram is widened by the factor `reach`, and the result is
    scaled back as that of smooth terms would be.
    """
    n, factor = len(z), np.sqrt(2.0) * reach
    now, later = np.empty(n), rates_of(setting, constants, z)
    for i in range(n):
        now[i], later[i] = factor * (z[i] - root[i]), factor * radian * later[i]
    worst = _nonlinearity(setting, constants, root, now)
    if radian:
        worst = max(worst, _nonlinearity(setting, constants, root, later))
    return worst / factor**2


@routine
def _nonlinearity(setting: OrbitSetting, constants: Vector, root: Vector, offset: Vector) -> float:
    """The share of the linear terms that the others amount to, at this offset on both sides of a root.

    One step of Newton's method from each side misses the root by the quadratic and the cubic terms,
    whatever the units. Over a turn round the root the quadratic ones average out, and count only by their
    square.
    """
    n = len(root)
    here, opposite = np.empty(n), np.empty(n)
    for i in range(n):
        here[i], opposite[i] = root[i] + offset[i], root[i] - offset[i]
    distance = _correct(setting, constants, here)
    _correct(setting, constants, opposite)
    even = odd = 0.0
    for i in range(n):
        even += abs(here[i] + opposite[i] - 2 * root[i]) / (2 + 2 * abs(root[i]))
        odd += abs(here[i] - opposite[i]) / (2 + 2 * abs(root[i]))
    if distance < NEWTON_ERROR:
        return 0.0
    return odd / distance + (even / distance) ** 2 if odd < np.inf else distance


@routine
def rates_round(setting: OrbitSetting, constants: Vector, z: Vector, swing: float) -> RateSizes:
    """Measure the rates at z, and well beyond this relative swing on both sides of it."""
    n, reach = len(setting.huge), _BEYOND * (swing + NEWTON_ERROR)
    inputs, values = np.empty((3, n + 1)), np.empty((3, n + len(setting.field.pattern)))
    clear(inputs)
    for i in range(n):
        shift = reach * (1.0 + abs(z[i])) * np.sqrt(1.0 + i)  # along no plane of a symmetry
        inputs[0, i], inputs[1, i], inputs[2, i] = z[i], z[i] + shift, z[i] - shift
    call(setting.field.full, 3, inputs, constants, values)
    here = above = below = 0.0
    for i in range(n):
        here += abs(values[0, i])
        above, below = above + abs(values[1, i]), below + abs(values[2, i])
    return RateSizes(here, above, below)


@routine
def _correct(setting: OrbitSetting, constants: Vector, z: Vector) -> float:
    """Take one step of Newton's method in place, and return its relative length."""
    n, pattern, right = len(z), setting.field.pattern, padded(len(z))
    inputs, values = np.empty(n + 1), np.empty(n + len(pattern))
    system = np.empty((n, right + LANES))
    for i in range(n + 1):
        inputs[i] = z[i] if i < n else 0.0
    call(setting.field.full, 1, inputs, constants, values)
    clear(system)
    for e in range(len(pattern)):
        system[pattern[e, 0], pattern[e, 1]] = values[n + e]
    for i in range(n):
        system[i, right] = -values[i]
    equilibrate(system, n)
    eliminate(system, n)
    length = 0.0
    for i in range(n):
        length += abs(system[i, right]) / (1.0 + abs(z[i]))
        z[i] += system[i, right]
    return length
