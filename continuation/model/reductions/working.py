"""From a model as it was written to one whose solutions are isolated, and can be continued.

In turn: time is taken out, or is found to be periodic; conservation laws are eliminated; the remainders
of shares become states; angles are put on circles; delays are carried by further states; and a parameter
with a logarithmic range is replaced by its logarithm.
"""

import math
from collections.abc import Mapping, Sequence
from functools import lru_cache

from continuation.errors import InputError
from continuation.expressions.graph import (
    TIME,
    ZERO,
    Node,
    apply,
    dependents,
    names_in,
    substitute,
    symbol,
)
from continuation.model.laws import laws_of
from continuation.model.model import Model, model_of, system_of
from continuation.model.reading import Reading, centre_of
from continuation.model.reductions.circles import embed_angles
from continuation.model.reductions.delays import carry_delays, drop_zero_delays
from continuation.model.reductions.draft import Draft, generic_places
from continuation.model.reductions.elimination import (
    drop_accumulators,
    eliminate_laws,
    limits_of,
    rooms_of,
)
from continuation.model.reductions.shares import carry_remainders, remainders_of
from continuation.model.reductions.time import settle_time
from continuation.model.structure import Structure, shared_structure
from continuation.model.system import Range, Span, System
from continuation.model.timing import without_zeros


def working_model(
    model: Model, box: Mapping[str, Span], degrees: Sequence[int] | int | None = None
) -> tuple[Model, dict[str, Range]]:
    """The model to continue in a checked box, and that box in its parameters.

    `degrees` are those of the histories that carry the delays, in the order of their terms.

    Raises:
        InputError: if the equations keep depending on t without a period, or have delays without degrees.
    """
    system = system_of(model)
    ranges = {name: (span[0], span[1]) for name, span in box.items()}
    logarithmic = {name: ranges[name] for name, span in box.items() if len(span) == 3}
    fixed = tuple(item for item in system.parameters.items() if item[0] not in box)
    plain = not (logarithmic or system.angles) and box.keys() <= system.parameters.keys()
    bounded = system.formula_bounds
    unlinked = {symbol(name): ZERO for name, value in fixed if not value and name.endswith("]")}
    plain = plain and not (bounded or system.structure.delayed or unlinked)
    if plain and _needs_no_reading(system.structure, fixed, tuple(ranges.items())):
        return model, ranges
    draft = Draft.of(system, ranges)
    if unlinked:  # most entries of a network's matrix are zero, and need not be compiled
        draft.set_rates(substitute(list(draft.rates.values()), unlinked))
        draft.is_changed = True
    drop_zero_delays(draft)
    settle_time(draft)
    eliminate_laws(draft)
    drop_accumulators(draft)
    carry_remainders(draft)
    embed_angles(draft)
    carry_delays(draft, degrees)
    if not (draft.notes or draft.is_changed or logarithmic or bounded):
        return model, ranges
    limits, wishes = limits_of(draft)
    for name, ends in logarithmic.items():
        _in_logarithm(draft, name, ends)
    reading = Reading(
        model,
        (*draft.rates, *draft.parameters),
        draft.shown,
        tuple(draft.working.values()),
        rooms_of(draft, limits) + _formula_rooms(draft, bounded, logarithmic),
        rooms_of(draft, wishes),
        draft.circles,
        draft.attraction,
        draft.embedded,
        logarithmic,
        tuple(draft.notes),
        tuple(draft.histories),
        tuple(draft.remainders),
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
    """A quick answer for most models: no time, no clock, no angle, no idle state, no law and no
    remainder.
    """
    states = set(structure.states)
    names = set(names_in(structure.rates))
    if TIME.value in names or not states <= names or structure.repeating:
        return False
    moving = dependents(live := without_zeros(structure.rates, dict(fixed)), map(symbol, states))
    values = dict.fromkeys(structure.parameters, 0.0) | dict(fixed) | generic_places(dict(box))[0]
    if not moving.issuperset(live) or laws_of(structure, values):
        return False
    return not remainders_of(structure, dict(fixed))


def _formula_rooms(
    draft: Draft, bounded: list[tuple[Node, Range]], logarithmic: Mapping[str, Range]
) -> tuple[Node, ...]:
    """Formulas of the working states that are positive within the bounds on formulas of the user's."""
    inner = {symbol(name): formula for name, formula in draft.shown.items()}
    inner |= {
        symbol(x): apply("exp", symbol(x)) * centre_of(ends) for x, ends in logarithmic.items()
    }
    rooms = []
    for formula, ends in bounded:
        if lost := set(names_in([formula])) & (draft.system.start.keys() - draft.shown.keys()):
            raise InputError(
                f"a bound depends on {min(lost)}, which acts on nothing and is left out"
            )
        is_modulus = formula.op in ("abs", "sqrt")
        for side, end in zip((1, -1), ends, strict=True):
            if math.isfinite(end) and not (is_modulus and side > 0 >= end):
                rooms.append((substitute([formula], inner)[0] - end) * side)
    return tuple(rooms)


def _in_logarithm(draft: Draft, name: str, ends: Range) -> None:
    centre, value = centre_of(ends), draft.parameters[name]
    formula: Node = apply("exp", symbol(name)) * centre
    draft.replace({name: formula})
    draft.parameters[name] = math.log(value / centre) if value > 0 else math.log(ends[0] / centre)
    if name in draft.bounds:
        low, high = (math.log(x / centre) if x > 0 else -math.inf for x in draft.bounds[name])
        draft.bounds[name] = (low, high)
