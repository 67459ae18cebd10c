"""Take out of a model the states that conservation laws fix, and those that only accumulate."""

import math
from dataclasses import replace
from fractions import Fraction

import numpy as np

from continuation.errors import InputError
from continuation.expressions.graph import (
    ZERO,
    Node,
    names_in,
    number,
    symbol,
    value_of,
)
from continuation.model.angles import common_multiple, period_of
from continuation.model.laws import Law, Row, at_start, combination, echelon, laws_of
from continuation.model.reductions.draft import Draft
from continuation.model.sampling import keeps_positive
from continuation.model.structure import Structure
from continuation.model.system import UNBOUNDED
from continuation.tolerances import SLACK


def eliminate_laws(draft: Draft) -> None:
    """Each law that holds throughout the box removes a state, and its total becomes a parameter."""
    structure = draft.structure
    names, own = structure.states, draft.system.parameters
    generic = {name: x for name, x in draft.samples[0].items() if name in own}
    laws = {
        total: law
        for total, law in laws_of(structure, generic).items()
        if not _winds_densely(draft, law)
    }
    for name in draft.box.keys() - laws.keys() - own.keys():
        raise InputError(f"{name} cannot be varied here: its sum is not conserved all over the box")
    if len(laws) == len(names):
        raise InputError("no state ever changes: every right-hand side is zero")
    if not laws:
        return
    coefficients = _coefficients(draft, structure, laws, generic)
    used = set(names_in(structure.rates))
    # The largest state loses the fewest digits to a subtraction; a population must reach zero exactly.
    preference = [
        math.inf
        if x not in used
        else abs(draft.start[x])
        if i not in structure.extinguishable
        else -1
        for i, x in enumerate(names)
    ]
    chosen = list(echelon(list(laws.values()), preference))
    states = [symbol(name) for name in names]
    rows = [[law.get(i, ZERO) for i in chosen] for law in coefficients.values()]
    following = {
        total: formula
        for total, law in coefficients.items()
        if total not in draft.box and (formula := _following_total(draft, law))
    }
    sides = [
        following.get(total, symbol(total))
        - combination({i: c for i, c in law.items() if i not in chosen}, states)
        for total, law in coefficients.items()
    ]
    numeric = [{k: law[i] for k, i in enumerate(chosen) if i in law} for law in laws.values()]
    formulas = dict(zip((names[i] for i in chosen), _solved(rows, sides, numeric), strict=True))
    present = laws_of(structure, own)
    for total, law in laws.items():
        moves = any(c.op != "number" for c in coefficients[total].values())
        value = at_start(present.get(total, law) if moves else law, draft.start)
        if total in following:
            drivers = ", ".join(x for x in names_in([following[total]]) if x in draft.box)
            draft.notes.append(
                f"{value} is conserved; its total follows {drivers}, as the start does"
            )
            continue
        draft.parameters[total] = value.total
        draft.notes.append(_note(total, value, total in draft.box, moves))
    draft.replace(formulas)
    for name in formulas:
        frozen = name in laws
        bounds = draft.bounds.get(name)
        draft.remove(name)
        draft.eliminated += [name] * (not frozen)
        if frozen and bounds and name in draft.box:
            low, high = draft.box[name]
            if low < bounds[0] or high > bounds[1]:
                raise InputError(f"the range of {name} reaches outside its bounds")


def _following_total(draft: Draft, law: dict[int, Node]) -> Node | None:
    """A law's total as a formula, if the start of one of its states follows a varied parameter."""
    system, names = draft.system, list(draft.rates)
    initial = {i: system.initial[names[i]] for i in law if names[i] in system.initial}
    if not draft.box.keys() & set(names_in(initial.values())):
        return None
    starts = [number(draft.start[name]) for name in names]
    for i, formula in initial.items():
        starts[i] = formula + (draft.start[names[i]] - value_of(formula, system.parameters))
    return combination(law, starts)


def _winds_densely(draft: Draft, law: Row) -> bool:
    """Whether a sum is one of angles whose turns are incommensurate. On their torus it fixes nothing."""
    rates, states = list(draft.rates.values()), list(draft.rates)
    turns = [
        abs(float(coefficient)) * (period_of(rates, states[i], draft.fixed, states) or 0.0)
        for i, coefficient in law.items()
    ]
    return all(turns) and common_multiple(turns) is None


def _note(total: str, law: Law, varied: bool, moves: bool) -> str:
    value = "" if varied else f" = {law.total:.10g}"
    if list(law.coefficients) == [total]:
        return f"{total} never changes, so it is the parameter {total}{value}"
    remark = ", with coefficients that follow the varied parameters" * moves
    return f"{law} is conserved{remark}; its total is the parameter {total}{value}"


def _coefficients(
    draft: Draft, structure: Structure, laws: dict[str, Row], generic: dict[str, float]
) -> dict[str, dict[int, Node]]:
    """The laws' coefficients as formulas. They may hold powers of a varied parameter, such as a volume."""
    formulas = {total: {i: number(float(c)) for i, c in law.items()} for total, law in laws.items()}
    for name in (name for name in draft.box if name in generic):
        values = [sample[name] for sample in draft.samples[1:3]]
        others = [laws_of(structure, generic | {name: value}) for value in values]
        if all(other == laws for other in others):
            continue
        present = laws_of(structure, draft.system.parameters)
        for total, law in laws.items():
            for i in law:
                powers = [
                    _power(law, other.get(total, {}), i, value / generic[name])
                    for other, value in zip(others, values, strict=True)
                ]
                own = draft.system.parameters[name]
                if (
                    None in powers
                    or powers[0] != powers[1]
                    or not own
                    or i not in present.get(total, {})
                ):
                    raise InputError(
                        f"a conservation law changes with {name} in a way that eibif cannot follow; "
                        "eliminate one of its states by hand"
                    )
                if formulas[total][i].op == "number":
                    formulas[total][i] = number(float(present[total][i]))
                formulas[total][i] *= (symbol(name) / own) ** (powers[0] or 0)
    return formulas


def _power(law: Row, other: Row, i: int, factor: float) -> int | None:
    """The power of `factor` by which coefficient i differs, against the first one."""
    if law.keys() != other.keys() or factor <= 0:
        return None
    change = other[i] / other[min(law)] / (law[i] / law[min(law)])
    power = math.log(change) / math.log(factor) if change > 0 else math.nan
    return round(power) if change > 0 and abs(power - round(power)) < SLACK else None


def _solved(rows: list[list[Node]], sides: list[Node], numeric: list[Row]) -> list[Node]:
    """Gauss-Jordan elimination on formulas. The same matrix in numbers says which entries are zero."""
    size, pivots = len(rows), list[int]()
    exact = [[row.get(k, Fraction(0)) for k in range(size)] for row in numeric]
    for k in range(size):
        p = next(i for i in range(size) if i not in pivots and exact[i][k])
        pivots.append(p)
        for i in (i for i in range(size) if i != p and exact[i][k]):
            factor, share = rows[i][k] / rows[p][k], exact[i][k] / exact[p][k]
            rows[i] = [a - factor * b for a, b in zip(rows[i], rows[p], strict=True)]
            exact[i] = [a - share * b for a, b in zip(exact[i], exact[p], strict=True)]
            sides[i] = sides[i] - factor * sides[p]
    return [sides[p] / rows[p][k] for k, p in enumerate(pivots)]


def drop_accumulators(draft: Draft) -> None:
    """A state on which no rate depends, not even its own, has no rest of its own: a waste product."""
    dropped = []
    while True:
        used = set(names_in(draft.rates.values()))
        idle = [name for name in draft.rates if name not in used]
        if not idle or len(idle) == len(draft.rates):
            break
        for name in idle:
            draft.remove(name)
        dropped += idle
    lost = [x for x, formula in draft.shown.items() if set(dropped) & set(names_in([formula]))]
    for name in lost:
        del draft.shown[name]
    if lost:
        verb = "acts" if len(lost) == 1 else "act"
        draft.notes.append(f"{', '.join(lost)} {verb} on nothing and may grow for ever: left out")


Limit = tuple[str, int, float]  # a state, +1 for a lower and -1 for an upper end, and the end


def limits_of(draft: Draft) -> tuple[list[Limit], list[Limit]]:
    """The bounds of the eliminated states, and the signs that they keep without any."""
    limits, wishes, system = list[Limit](), list[Limit](), draft.system
    eliminated = [name for name in draft.eliminated if name in draft.shown]
    for name in eliminated:
        ends = zip((1, -1), system.bounds.get(name, UNBOUNDED), strict=True)
        limits += [(name, side, end) for side, end in ends if np.isfinite(end)]
    sample = draft.samples[0]
    generic = {name: sample[name] for name in system.parameters}
    if eliminated and keeps_positive(replace(system, parameters=generic)):
        wishes = [(name, 1, 0.0) for name in eliminated if (name, 1, 0.0) not in limits]
    return limits, wishes


def rooms_of(draft: Draft, limits: list[Limit]) -> tuple[Node, ...]:
    return tuple((draft.shown[name] - end) * side for name, side, end in limits)
