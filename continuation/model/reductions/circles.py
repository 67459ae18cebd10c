"""Replace each angle by its cosine and sine, so that a rotation is a cycle and copies count once."""

from continuation.expressions.graph import (
    names_in,
    number,
    ordered,
    symbol,
    values_of,
)
from continuation.model import angles
from continuation.model.reductions.draft import Draft, plain_name
from continuation.model.system import UNBOUNDED, Range

_FULL_TURN = 0.99  # of a turn: bounds such as -3.14 to 3.14 mean the whole circle


def shown_window(bounds: Range, period: float) -> angles.Circle:
    one_turn = abs((bounds[1] - bounds[0]) / period - 1) < 1 - _FULL_TURN
    centred = not one_turn or bounds[0] == -bounds[1]
    return angles.Circle(-period / 2 if centred else bounds[0], period)


def embed_angles(draft: Draft) -> None:
    """Replace each state that is an angle, as declared or as recognised, by two coordinates on a circle."""
    declared, periods = draft.system.angles, {}
    rates, states = list(draft.rates.values()), list(draft.rates)
    in_waves = set(names_in(node for node in ordered(rates) if node.op in angles.WAVES))
    for name in states:
        period: float | None
        if name in draft.phases:
            period = angles.TURN
        elif declared is None:
            period = (
                angles.period_of(rates, name, draft.fixed, states) if name in in_waves else None
            )
        else:
            period = declared.get(name)
        low, high = draft.bounds.get(name, UNBOUNDED)
        others = (formula for x, formula in draft.shown.items() if x != name)
        if period and high - low > _FULL_TURN * period and name not in names_in(others):
            periods[name] = period
    if not periods:
        return
    draft.choose_attraction(periods)
    draft.embedded = len(periods)
    for name, period in periods.items():
        _embed(draft, name, period)


def _embed(draft: Draft, name: str, period: float) -> None:
    """Replace one angle of this period by its cosine and sine, on a circle that attracts."""
    names = [draft.free_name(f"{side}_{plain_name(name)}") for side in ("cos", "sin")]
    pair, own = [symbol(x) for x in names], angles.coordinates(symbol(name), period)
    draft.set_rates(angles.on_circle(list(draft.rates.values()), name, period, draft.fixed, pair))
    rates = angles.turning(pair, draft.rates[name], period, draft.attraction)
    start = values_of(own, draft.start)
    circle = shown_window(draft.bounds.get(name, UNBOUNDED), period)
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
