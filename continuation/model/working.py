"""From a model as it was written to one whose solutions are isolated, and can be continued.

In turn: time is taken out, or is found to be periodic; conservation laws are eliminated; angles are
put on circles; and a parameter with a logarithmic range is replaced by its logarithm.
"""

import math
from collections.abc import Mapping
from dataclasses import replace
from functools import lru_cache

import numpy as np

from continuation.errors import InputError
from continuation.model import angles
from continuation.model.derivatives import directional
from continuation.model.draft import Draft, generic_places
from continuation.model.elimination import drop_accumulators, eliminate_laws
from continuation.model.graph import (
    ONE,
    ZERO,
    Node,
    apply,
    dependents,
    names_in,
    number,
    ordered,
    substitute,
    symbol,
    values_of,
)
from continuation.model.laws import laws_of
from continuation.model.model import Model, model_of, system_of
from continuation.model.reading import Reading, centre_of
from continuation.model.sampling import fastest_rate, keeps_positive
from continuation.model.scope import TIME
from continuation.model.structure import Structure, forcing_period, shared_structure
from continuation.model.system import UNBOUNDED, Range, Span, System
from continuation.model.timing import in_the_end, uses_time, without_zeros

_FULL_TURN = 0.99  # of a turn: bounds such as -3.14 to 3.14 mean the whole circle
_ATTRACTION = 1.37  # times the fastest rate, and no round number, so that it is no eigenvalue
_LATE = "steps and pulses in t are taken after their last edge; at_time (--at-time) picks another moment"


def working_model(model: Model, box: Mapping[str, Span]) -> tuple[Model, dict[str, Range]]:
    """The model to continue in a checked box, and that box in its parameters.

    Raises:
        InputError: if the equations keep depending on t without a period.
    """
    system = system_of(model)
    ranges = {name: (span[0], span[1]) for name, span in box.items()}
    logarithmic = {name: ranges[name] for name, span in box.items() if len(span) == 3}
    fixed = tuple(item for item in system.parameters.items() if item[0] not in box)
    plain = not (logarithmic or system.angles) and box.keys() <= system.parameters.keys()
    if plain and _needs_no_reading(system.structure, fixed, tuple(ranges.items())):
        return model, ranges
    draft = Draft.of(system, ranges)
    _read_time(draft)
    eliminate_laws(draft)
    drop_accumulators(draft)
    _read_angles(draft)
    if not draft.notes and not logarithmic:
        return model, ranges
    limits, wishes = _limits(draft)
    for name, ends in logarithmic.items():
        _in_logarithm(draft, name, ends)
    reading = Reading(
        model,
        (*draft.rates, *draft.parameters),
        draft.shown,
        tuple(draft.working.values()),
        _rooms(draft, limits),
        _rooms(draft, wishes),
        draft.circles,
        draft.attraction,
        draft.embedded,
        logarithmic,
        tuple(draft.notes),
    )
    structure = shared_structure(
        tuple(draft.rates), tuple(draft.parameters), tuple(draft.rates.values()), draft.period
    )
    working = System(structure, draft.parameters, draft.start, draft.bounds, {}, reading=reading)
    inner = {
        x: (reading.inner(x, low), reading.inner(x, high)) for x, (low, high) in ranges.items()
    }
    return model_of(working), inner


@lru_cache(maxsize=64)
def _needs_no_reading(
    structure: Structure, fixed: tuple[tuple[str, float], ...], box: tuple[tuple[str, Range], ...]
) -> bool:
    """A quick answer for most models: no time, no clock, no angle, no idle state and no law."""
    states = set(structure.states)
    names = set(names_in(structure.rates))
    if TIME.value in names or not states <= names or structure.repeating:
        return False
    moving = dependents(live := without_zeros(structure.rates, dict(fixed)), map(symbol, states))
    values = dict.fromkeys(structure.parameters, 0.0) | dict(fixed) | generic_places(dict(box))[0]
    return moving.issuperset(live) and not laws_of(structure, values)


def check_time(model: Model, box: Mapping[str, Span]) -> None:
    """Raises InputError if the equations keep depending on t without a period."""
    _read_time(Draft.of(system_of(model), {name: (span[0], span[1]) for name, span in box.items()}))


def _read_time(draft: Draft) -> None:
    """A state with a constant rate is a clock, if the equations make sense with t in its place."""
    rates, fixed = list(draft.rates.values()), draft.fixed
    live = dict(zip(draft.rates, without_zeros(rates, fixed), strict=True))
    clocks = {
        name: number(draft.start[name]) + rate * TIME
        for name, rate in live.items()
        if rate is not ZERO and set(names_in([rate])) <= set(draft.parameters)
        if name in names_in(live.values()) and name not in (draft.system.angles or {})
    }
    if clocks and len(clocks) < len(rates):
        trial = Draft.of(draft.system, draft.box)
        trial.replace(clocks)
        for name in clocks:
            trial.remove(name)
        if _settle(trial):
            for name in clocks:
                _show_clock(trial, name, angles.period_of(rates, name, fixed, list(live)))
            vars(draft).update(vars(trial))
            return
    if not _settle(draft) and not _as_phases(draft):
        raise InputError(
            "the equations keep changing with t, as under a ramp, and no period can be read from "
            "them; hold t at one moment with at_time (--at-time), or give the model a `period`"
        )


def _as_phases(draft: Draft) -> bool:
    """Give each frequency of a forcing without a period an angle of its own. False if t is left."""
    rates, phases = list(draft.rates.values()), dict[Node, str]()
    timed = dependents(rates, [TIME])
    waves = [node for node in ordered(rates) if node.op in ("sin", "cos") and node in timed]
    speeds = directional([wave.args[0] for wave in waves], {TIME: ONE})
    if ZERO in speeds or not set(names_in(speeds)) <= set(draft.parameters):
        return False
    replacements = {}
    for wave, speed in zip(waves, speeds, strict=True):
        name = phases.setdefault(speed, draft.free_name(f"phase{len(phases) + 1}"))
        (offset,) = substitute(wave.args, {TIME: ZERO})
        replacements[wave] = apply(wave.op, symbol(name) + offset)
    if uses_time(rates := substitute(rates, replacements)):
        return False
    draft.set_rates(rates)
    for speed, name in phases.items():
        draft.rates[name], draft.start[name], draft.working[name] = speed, 0.0, ZERO
    draft.phases = list(phases.values())
    draft.notes.append("the frequencies in t have no common period, so each is a phase of its own")
    return True


def _show_clock(draft: Draft, name: str, period: float | None) -> None:
    if period and draft.period:
        draft.circles[name] = _window(draft.system.bounds.get(name, UNBOUNDED), period)
        draft.notes.insert(0, f"{name} is a phase with a constant rate, so it is a forcing")
    else:
        del draft.shown[name]
        draft.notes.insert(0, f"{name} grows at a constant rate, so it stands for t")


def _settle(draft: Draft) -> bool:
    """Leave t in the equations only as a periodic forcing. False if that cannot be done."""
    rates = list(draft.rates.values())
    if not uses_time(rates):
        return True
    live = without_zeros(rates, draft.fixed)
    if not uses_time(live):
        draft.notes.append("t drops out at these parameter values, so the model is autonomous")
        draft.period = None
    elif draft.period:
        return True
    else:
        if not _period(draft, live):
            late = without_zeros(in_the_end(live, draft.samples), draft.fixed)
            draft.notes += [_LATE] * (late != live)
            live = late
        else:
            draft.notes.append("the terms in t are periodic at these parameter values")
        draft.period = _period(draft, live)
    draft.set_rates(live)
    return draft.period is not None or not uses_time(live)


def _period(draft: Draft, rates: list[Node]) -> Node | None:
    """Frequencies may be commensurate only at the values that they have."""
    fixed = {symbol(name): number(value) for name, value in draft.fixed.items()}
    names = list(draft.parameters)
    return forcing_period(rates, names) or forcing_period(substitute(rates, fixed), names)


def _window(bounds: Range, period: float) -> angles.Circle:
    one_turn = abs((bounds[1] - bounds[0]) / period - 1) < 1 - _FULL_TURN
    centred = not one_turn or bounds[0] == -bounds[1]
    return angles.Circle(-period / 2 if centred else bounds[0], period)


def _read_angles(draft: Draft) -> None:
    declared, periods = draft.system.angles, {}
    rates, states = list(draft.rates.values()), list(draft.rates)
    for name in states:
        period: float | None
        if name in draft.phases:
            period = angles.TURN
        elif declared is None:
            period = angles.period_of(rates, name, draft.fixed, states)
        else:
            period = declared.get(name)
        low, high = draft.bounds.get(name, UNBOUNDED)
        others = [formula for x, formula in draft.shown.items() if x != name]
        if period and high - low > _FULL_TURN * period and name not in names_in(others):
            periods[name] = period
    if not periods:
        return
    rate = max(fastest_rate(draft.rates, draft.start, sample, periods) for sample in draft.samples)
    draft.attraction = _ATTRACTION * 2.0 ** math.ceil(math.log2(rate or 1.0))
    draft.embedded = len(periods)
    for name, period in periods.items():
        _embed(draft, name, period)


def _embed(draft: Draft, name: str, period: float) -> None:
    names = [draft.free_name(f"{side}_{name}") for side in ("cos", "sin")]
    pair, own = [symbol(x) for x in names], angles.coordinates(symbol(name), period)
    draft.set_rates(angles.on_circle(list(draft.rates.values()), name, period, draft.fixed, pair))
    rates = angles.turning(pair, draft.rates[name], period, draft.attraction)
    start = values_of(own, draft.start)
    circle = _window(draft.bounds.get(name, UNBOUNDED), period)
    draft.remove(name)
    draft.rates |= dict(zip(names, rates, strict=True))
    draft.start |= dict(zip(names, start, strict=True))
    if name in draft.phases:  # it is no state of the user's, and begins at time 0
        draft.working |= dict(zip(names, map(number, start), strict=True))
        return
    draft.working |= dict(zip(names, own, strict=True))
    draft.circles[name], draft.shown[name] = circle, angles.angle_of(pair, period)
    draft.notes.append(
        f"{name} is an angle, shown from {circle.low:.6g} to {circle.low + period:.6g}: "
        "its copies count once, and a rotation is a cycle"
    )


Limit = tuple[str, int, float]  # a state, +1 for a lower and -1 for an upper end, and the end


def _limits(draft: Draft) -> tuple[list[Limit], list[Limit]]:
    """The bounds of the eliminated states, and the signs that they keep without any."""
    limits, wishes, system = list[Limit](), list[Limit](), draft.system
    eliminated = [name for name in draft.eliminated if name in draft.shown]
    for name in eliminated:
        ends = zip((1, -1), system.bounds.get(name, UNBOUNDED), strict=True)
        limits += [(name, side, end) for side, end in ends if np.isfinite(end)]
    generic = {name: draft.samples[0][name] for name in system.parameters}
    if eliminated and keeps_positive(replace(system, parameters=generic)):
        wishes = [(name, 1, 0.0) for name in eliminated if (name, 1, 0.0) not in limits]
    return limits, wishes


def _rooms(draft: Draft, limits: list[Limit]) -> tuple[Node, ...]:
    return tuple((draft.shown[name] - end) * side for name, side, end in limits)


def _in_logarithm(draft: Draft, name: str, ends: Range) -> None:
    centre, value = centre_of(ends), draft.parameters[name]
    formula: Node = apply("exp", symbol(name)) * centre
    draft.replace({name: formula})
    draft.parameters[name] = math.log(value / centre) if value > 0 else math.log(ends[0] / centre)
    if name in draft.bounds:
        low, high = (math.log(x / centre) if x > 0 else -math.inf for x in draft.bounds[name])
        draft.bounds[name] = (low, high)
