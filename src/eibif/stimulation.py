"""The network under a current a cos(2 pi nu t): in full, averaged, and where it comes to rest."""

import math
from dataclasses import dataclass
from functools import cache
from typing import Any

import continuation as engine
from continuation.errors import check_name, finite, positive
from continuation.model.model import Model, check_box
from eibif.network import BOUNDS, EQUATIONS, POPULATIONS, Network, check_network, ei_network

_OMEGA = "(2*pi*nu/1000)"  # per millisecond, for nu in Hz


def _with_drive(
    equations: dict[str, Any], model: Network | None, amplitude: float, frequency: float
) -> Model:
    model = check_network(model)
    drive = {"a": finite(amplitude, "the amplitude"), "nu": positive(frequency, "the frequency")}
    return Model(
        equations, model.parameters | drive, model.start, bounds=BOUNDS | {"nu": (0.0, None)}
    )


def stimulated_network(
    model: Network | None = None,
    *,
    population: str = "I",
    amplitude: float = 30.0,
    frequency: float = 130.0,
) -> Model:
    """The network with the current in one population: a forced model with parameters a and nu (Hz).

    Raises:
        InputError: for another model than the network, an unknown population, or a bad number.
    """
    check_name(population, POPULATIONS, "population")
    potential = f"v_{population}"
    equations = EQUATIONS | {potential: f"{EQUATIONS[potential]} + a*cos({_OMEGA}*t)/tau"}
    return _with_drive(equations, model, amplitude, frequency)


def averaged_network(
    model: Network | None = None,
    *,
    population: str = "I",
    amplitude: float = 30.0,
    frequency: float = 130.0,
) -> Model:
    """The stimulated network averaged over the fast oscillation, with parameters a and nu (Hz).

    Raises:
        InputError: for another model than the network, an unknown population, or a bad number.
    """
    check_name(population, POPULATIONS, "population")
    return _with_drive(_averaged(population), model, amplitude, frequency)


@cache
def _averaged(population: str) -> dict[str, Any]:
    """Write v = V + A sin(phase), which absorbs the current, and take the mean over the phase."""
    import sympy

    a, nu, tau, v, sine = sympy.symbols(f"a nu tau v_{population} sine")
    swing = a / (2 * sympy.pi * nu / 1000 * tau)

    def mean(rate: Any) -> Any:
        terms = sympy.Poly(rate.subs(v, v + swing * sine), sine).terms()
        even = [c * sympy.binomial(k, k // 2) / 2**k for (k,), c in terms if k % 2 == 0]
        return sympy.expand(sum(even) * tau) / tau

    return {name: mean(rate) for name, rate in ei_network().equations.items()}


@dataclass(frozen=True)
class Threshold:
    """The least amplitude at which, by averaging, the rest state is stable.

    Attributes:
        amplitude: 0 if it is stable already, and None if no amplitude makes it so.
        excitability: the averaged eta there, or None.
        reason: the answer in words.
    """

    amplitude: float | None
    excitability: float | None
    reason: str


def threshold(
    model: Network | None = None, *, population: str = "I", frequency: float = 130.0
) -> Threshold:
    """Averaging raises eta by A^2/2, with A = a/(omega tau). This finds where that brings rest.

    >>> round(threshold(frequency=130).amplitude, 6)
    24.703954

    Raises:
        InputError: for another model than the network, an unknown population, or a bad number.
        ComputationError: if the rest state cannot be followed far enough.
    """
    check_name(population, POPULATIONS, "population")
    model, name = check_network(model), f"eta_{population}"
    omega_tau = 2e-3 * math.pi * positive(frequency, "the frequency") * model.parameters["tau"]
    own = low = model.parameters[name]
    for reach in (10.0, 100.0):  # averaging takes A to be of order 1, and this is A = 14
        branch = engine.continue_equilibria(model, {name: (low, own + reach)})
        for before, point in zip([None, *branch.solutions], branch.solutions, strict=False):
            if point.kind == "equilibrium" and point.stable:
                if before is None and low == own:
                    return Threshold(0.0, own, "the rest state is stable without stimulation")
                eta = (before or point).parameters[name]
                reason = (
                    f"the rest state turns stable at {(before or point).label}, {name} = {eta:.9g}"
                )
                return Threshold(omega_tau * math.sqrt(2 * (eta - own)), eta, reason)
        if branch.warnings:
            raise engine.ComputationError(f"no threshold can be given: {branch.warnings[0]}")
        low = own + reach
    largest = omega_tau * math.sqrt(2 * (low - own))
    return Threshold(
        None,
        None,
        f"the rest state stays unstable up to {name} = {low:g}, an amplitude of {largest:.0f}",
    )


def stability_boundary(
    frequencies: tuple[float, float],
    amplitudes: tuple[float, float],
    model: Network | None = None,
    *,
    population: str = "I",
) -> list["engine.Curve"]:
    """The exact curves, in the plane (nu, a), on which the stimulated rest state turns stable.

    At frequencies across the range, the forced orbit is followed from the largest amplitude down to
    where it first loses stability, and that bifurcation is then continued in both parameters.

    Raises:
        InputError: for another model than the network, an unknown population, or a bad number.
        ComputationError: if a bifurcation that was found cannot be continued.
    """
    forced = stimulated_network(model, population=population)
    box = check_box(forced, {"nu": frequencies, "a": amplitudes})
    (low, high), top, curves = box["nu"][:2], box["a"][1], list["engine.Curve"]()
    for k in range(_CUTS, -1, -1):
        nu = low * (high / low) ** (k / _CUTS)
        point = _last_stable(forced.with_parameters(nu=min(nu, high), a=top), box["a"][:2])
        if point is None:
            continue
        known = (
            p for c in curves if c.kind == point.kind for p in c.at("nu", point.parameters["nu"])
        )
        if not any(abs(p.parameters["a"] - point.parameters["a"]) < 1e-5 * top for p in known):
            curves.append(engine.continue_bifurcation(point, box))
    return curves


_CUTS = 16


def _last_stable(forced: Model, amplitudes: tuple[float, float]) -> "engine.Point | None":
    """The first bifurcation below the largest amplitude, if the orbit there follows the stimulus."""
    try:
        branch = engine.continue_cycles(forced, {"a": amplitudes})
    except engine.ComputationError:
        return None
    solutions = branch.solutions[:: -1 if branch["a"][-1] > branch["a"][0] else 1]
    period = solutions[0].period or 0.0
    if not solutions[0].stable or period > 1.5e3 / forced.parameters["nu"]:
        return None
    return next((point for point in solutions if point.kind != "cycle"), None)
