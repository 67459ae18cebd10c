"""Take time out of the equations, or leave it in them only as a periodic forcing."""

from collections.abc import Mapping

from continuation.errors import InputError
from continuation.expressions.delays import on_states
from continuation.expressions.derivatives import directional
from continuation.expressions.graph import (
    ONE,
    TIME,
    ZERO,
    Node,
    apply,
    dependents,
    names_in,
    number,
    ordered,
    substitute,
    symbol,
)
from continuation.model import angles
from continuation.model.model import Model, system_of
from continuation.model.reductions.circles import shown_window
from continuation.model.reductions.draft import Draft
from continuation.model.structure import forcing_period
from continuation.model.system import UNBOUNDED, Span
from continuation.model.timing import in_the_end, uses_time, without_zeros

_LATE = "steps and pulses in t are taken after their last edge; at_time (--at-time) picks another moment"


def check_time(model: Model, box: Mapping[str, Span]) -> None:
    """Raises InputError if the equations keep depending on t without a period."""
    settle_time(
        Draft.of(system_of(model), {name: (span[0], span[1]) for name, span in box.items()})
    )


def settle_time(draft: Draft) -> None:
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
        trial.rates, trial.is_changed = dict(draft.rates), draft.is_changed
        trial.replace(clocks)
        for name in clocks:
            trial.remove(name)
        trial.set_rates(on_states(list(trial.rates.values()), trial.rates))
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
        draft.circles[name] = shown_window(draft.system.bounds.get(name, UNBOUNDED), period)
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
