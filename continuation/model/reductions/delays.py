"""Replace each delayed term by the few further states of a `History`."""

from collections.abc import Sequence
from itertools import product

from continuation.errors import InputError
from continuation.expressions.delays import on_states
from continuation.expressions.graph import (
    ZERO,
    Node,
    apply,
    delayed_terms,
    substitute,
    symbol,
    value_of,
)
from continuation.model.histories import History
from continuation.model.reductions.draft import Draft, plain_name

# The states' rates go with one over the length of their past. So a delay that gets much shorter than
# its greatest value is read from inside a past that keeps this share of that value.
_SHORTEST = 1 / 16
_MUCH_SHORTER = 1 / 8  # of that value


def drop_zero_delays(draft: Draft) -> None:
    """A delay that is zero throughout the box is none."""
    rates = list(draft.rates.values())
    vanished = [x for x in delayed_terms(rates) if value_of(x.args[1], draft.fixed) == 0]
    if vanished:
        draft.set_rates(substitute(rates, {term: term.args[0] for term in vanished}))
        draft.is_changed = True


def carry_delays(draft: Draft, degrees: Sequence[int] | int | None) -> None:
    """Give each delayed term a history of its degree, or all of one. The degree 0 ignores the delay.

    Raises:
        InputError: if there is a delay, and no degree.
    """
    draft.set_rates(on_states(list(draft.rates.values()), draft.rates))
    terms, names = delayed_terms(draft.rates.values()), list(draft.rates)
    if not terms:
        return
    if degrees is None:
        raise InputError("this is not offered for equations with delays")
    values = {}
    for k, term in enumerate(terms):
        (source, delay), degree = term.args, degrees if isinstance(degrees, int) else degrees[k]
        values[term] = source
        if not degree:
            continue
        history = History(
            names.index(source.value), len(draft.rates), degree, delay, _length(draft, delay)
        )
        own = [draft.free_name(f"{plain_name(source.value)}_past{k}_{j}") for j in range(degree)]
        w = [*map(symbol, own)]
        values[term] = history.value(w, source)
        draft.rates |= zip(own, history.rates(w, source), strict=True)
        for name, share in zip(own, history.basis.steady.tolist(), strict=True):
            draft.start[name] = share * draft.start[source.value]
            draft.working[name] = draft.working[source.value] * share if share else ZERO
        draft.histories.append(history)
    draft.set_rates(substitute(list(draft.rates.values()), values))
    highest = max((history.degree for history in draft.histories), default=0)
    draft.notes.append(
        f"the past is held in polynomials of degree up to {highest}, which `error` allows for; "
        "only the leading spectrum is given"
    )


def _length(draft: Draft, delay: Node) -> Node:
    corners = [dict(zip(draft.box, ends, strict=True)) for ends in product(*draft.box.values())]
    values = [value_of(delay, draft.parameters | place) for place in corners + draft.samples]
    if min(values) > _MUCH_SHORTER * max(values):
        return delay
    least = _SHORTEST * max(values)
    return delay + apply("exp", -delay / least) * least
