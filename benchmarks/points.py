"""Hold a diagram's bifurcation points against scipy, and against each other."""

from itertools import combinations, pairwise

import numpy as np
from referee import Equations
from scipy.integrate import solve_ivp
from scipy.linalg import null_space

import eibif

VERDICTS = ("confirmed", "false", "doubled", "missed", "too sensitive")
SEGMENTS = 24  # of an orbit: over each, the linearised flow keeps its digits
STEP = 1e-6  # of a state's size, for differences
ON_AXIS = 1e-5  # of the largest eigenvalue
CLOSED, CRITICAL = 1e-3, 0.05  # of a swing; of a multiplier
SAME_PLACE = 1e-4  # of a box
SENSITIVE = 1e4  # a growth along an orbit that magnifies its error beyond those two


def rates_of(equations: Equations, point: eibif.Point):
    parameters = np.array([*point.parameters.values()])

    def rates(t: float, x: np.ndarray) -> np.ndarray:
        equations.rates(t, np.ascontiguousarray(x), parameters, out := np.empty(len(x)))
        return out

    return rates


def jacobian(rates, t: float, x: np.ndarray, sizes: np.ndarray) -> np.ndarray:
    moves = np.diag(STEP * sizes)
    return np.array([rates(t, x + d) - rates(t, x - d) for d in moves]).T / (2 * STEP * sizes)


def of_equilibrium(equations: Equations, point: eibif.Point) -> str:
    rates, x = rates_of(equations, point), np.array([*point.state.values()])
    sizes = abs(x) + 1e-3 * equations.sizes
    matrix = jacobian(rates, 0.0, x, sizes)
    values = np.linalg.eigvals(matrix)
    fastest = max(abs(values).max(), 1e-2)  # one state has no other eigenvalue to go by
    candidates = values[values.imag > 0].real if point.kind == "H" else values
    is_rest = (abs(rates(0.0, x)) < ON_AXIS * fastest * sizes).all()
    is_critical = abs(candidates).min(initial=np.inf) < ON_AXIS**0.5 * fastest
    return "confirmed" if is_rest and is_critical else "false"


def segment_maps(
    equations: Equations, point: eibif.Point, is_blurred: bool = False
) -> tuple[list[np.ndarray], float]:
    """The linearised flow over each segment, in units of the swings, and the largest gap after one.

    Without forcing, the maps are taken across the flow. Along it they stretch by the ratio of the
    speeds, which in a burster would drown the other multipliers. If `is_blurred`, each segment starts off
    the orbit, by as much as the one before has missed it.
    """
    rates, orbit, n = rates_of(equations, point), point.orbit, len(equations.lows)
    times = np.quantile(orbit.times, np.linspace(0, 1, SEGMENTS + 1))
    states = np.array([*orbit(times).values()]).T
    sizes = np.ptp(states, axis=0) + 1e-3 * equations.sizes

    def both(t: float, y: np.ndarray) -> np.ndarray:
        slopes = jacobian(rates, t, y[:n], sizes) @ y[n:].reshape(n, n)
        return np.append(rates(t, y[:n]), slopes)

    maps, gap, miss = [], 0.0, np.zeros(n)
    for span, (start, end) in zip(pairwise(times), pairwise(states), strict=True):
        first = np.append(start + miss if is_blurred else start, np.eye(n))
        y = solve_ivp(both, span, first, "LSODA", rtol=1e-8, atol=1e-12).y
        miss = y[:n, -1] - end - y[n:, -1].reshape(n, n) @ (first[:n] - start)
        maps.append(y[n:, -1].reshape(n, n) * sizes / sizes[:, None])
        gap = max(gap, (abs(y[:n, -1] - end) / sizes).max())
    if equations.period(np.array([*point.parameters.values()])) == np.inf:
        across = [null_space([rates(0.0, x) / sizes]) for x in states[:-1]]
        maps = [across[(k + 1) % SEGMENTS].T @ matrix @ across[k] for k, matrix in enumerate(maps)]
    return maps, gap


def of_cycle(equations: Equations, point: eibif.Point) -> str:
    maps, gap = segment_maps(equations, point)
    product, growth = np.eye(len(maps[0])), 1.0
    for matrix in maps:
        product = matrix @ product
        growth = max(growth, abs(product).max(), abs(matrix).max())
    multipliers = np.linalg.eigvals(product)
    gaps = abs(multipliers - (-1 if point.kind == "PD" else 1))
    if point.kind == "NS":
        gaps = abs(abs(multipliers) - 1)
    if gap < CLOSED and gaps.min() < CRITICAL:
        return "confirmed"
    is_canard = np.isnan(point.multipliers).any() or abs(np.linalg.det(product)) < SENSITIVE**-4
    if growth > SENSITIVE or is_canard:
        return "too sensitive"
    if not gap < CLOSED:
        return "false"
    # Where a fold and a doubling all but coincide, the orbit's last digits move a multiplier from 1 to -1.
    blurred = np.linalg.multi_dot(segment_maps(equations, point, is_blurred=True)[0][::-1])
    return "too sensitive" if abs(np.trace(blurred - product)) > gaps.min() / 4 else "false"


def verdict_on(equations: Equations, point: eibif.Point) -> str | None:
    """None for a kind that is not checked."""
    if point.kind in ("LP", "BP", "H"):
        return of_equilibrium(equations, point)
    return of_cycle(equations, point) if point.kind in ("LPC", "BPC", "PD", "NS") else None


def doubled(diagram: eibif.Diagram) -> list[eibif.Point]:
    """The points that repeat an earlier one in kind, place, and the means and extremes of all states."""

    def marks(point: eibif.Point) -> np.ndarray:
        orbit = point.orbit
        parts = (orbit.minimum, orbit.maximum, orbit.mean) if orbit else (point.state,)
        return np.array([[*part.values()] for part in parts])

    def are_one(a: eibif.Point, b: eibif.Point) -> bool:
        gaps = [
            abs(a.parameters[x] - b.parameters[x]) / np.ptp(diagram.box[x]) for x in diagram.box
        ]
        if a.kind != b.kind or max(gaps) > 1e-7 or marks(a).shape != marks(b).shape:
            return False
        is_timed = a.period == b.period or abs(a.period / b.period - 1) < 1e-6
        return is_timed and np.allclose(marks(a), marks(b), 1e-6, 1e-6 * abs(marks(a)).max())

    return [b for a, b in combinations(diagram.points, 2) if are_one(a, b)]


def missing(having: eibif.Diagram, lacking: eibif.Diagram, box: dict) -> list[eibif.Point]:
    """The points of one diagram that lie inside this box, and that the other diagram does not have."""
    lows, highs = np.transpose(list(box.values()))

    def shares(point: eibif.Point) -> np.ndarray:
        return (np.array([point.parameters[name] for name in box]) - lows) / (highs - lows)

    def is_listed(point: eibif.Point) -> bool:
        alike = (other for other in lacking.points if other.kind == point.kind)
        return any(abs(shares(other) - shares(point)).max() < SAME_PLACE for other in alike)

    inside = [point for point in having.points if abs(shares(point) - 0.5).max() < 0.5 - SAME_PLACE]
    return [point for point in inside if not is_listed(point)]
