"""The public function `basins`."""

from collections.abc import Mapping, Sequence

import numpy as np

from continuation.attractors.census import Census
from continuation.attractors.orbit import STATE
from continuation.attractors.roots import as_record, equilibria_at
from continuation.calls.attractors import of_model
from continuation.entry import public_call
from continuation.errors import InputError, finite, whole
from continuation.model.model import Model, system_of
from continuation.model.system import UNBOUNDED, Range
from continuation.records.kinds import ATTRACTORS, Fate
from continuation.results.attractor import listed
from continuation.results.basins import Basins
from continuation.search.at_value import frame_at_parameters
from continuation.survey.basins import ESCAPED, Sorter, refined
from continuation.tolerances import DEFAULT_TOLERANCE

_PILOT = 32  # starts along each side, whose attractors the census is shown
_MOST_PIXELS = 4000  # along each side


@public_call
def basins(
    model: Model, box: Mapping[str, Range], *, pixels: int = 500,
    tolerance: float = DEFAULT_TOLERANCE, effort: float = 1.0,
) -> Basins:  # fmt: skip
    """Which attractor each start reaches, on a slice of two states. The others are as at the model's start.

    >>> b = basins(Model({"x": "x - x^3", "y": "-y"}), {"x": (-1, 3), "y": (0, 1)}, pixels=40)
    >>> b.shares, round(b.at({"x": -0.3, "y": 0}).maximum("x"), 8)
    ([0.75, 0.25], -1.0)

    Args:
        box: the ranges of two states, the horizontal one first. With delays, each start is a constant past.
        pixels: along each side. Away from the boundaries, only every eighth is run.
        tolerance, effort: as for `attractors`.

    Raises:
        InputError: if the box is not one of two free states, or as for `attractors`.
    """
    ranges, pixels = _checked(model, box), whole(pixels, "the pixels", 2)
    if pixels > _MOST_PIXELS:
        raise InputError(f"the pixels must be at most {_MOST_PIXELS} along a side, not {pixels}")
    frame, start = frame_at_parameters(model, tolerance, effort), np.array([*model.start.values()])
    columns, (lows, highs) = [*map(model.states.index, ranges)], np.transpose([*ranges.values()])
    least, greatest = np.transpose([model.bounds.get(name, UNBOUNDED) for name in ranges])

    def states_at(places: np.ndarray) -> np.ndarray:
        x, reading = np.tile(start, (len(places), 1)), frame.system.reading
        x[:, columns] = places.clip(least, greatest)
        return frame.scaled(reading.working_states(x) if reading else x)

    def centres(indices: np.ndarray, count: int) -> np.ndarray:
        return lows + (highs - lows) * (indices[:, ::-1] + 0.5) / count

    sorter = Sorter(frame)
    sorter.follow(states_at(centres(np.argwhere(np.ones((_PILOT, _PILOT))), _PILOT)))
    hints = sorter.tally.found.vectors[sorter.tally.numbers(*ATTRACTORS), STATE]
    census = Census(frame, frame.lows[0], [], hints)
    motions = [motion for motion, _ in census.attractors() if Fate[motion.kind.name] in ATTRACTORS]
    classify = sorter.classifier(motions)

    def label_of(places: np.ndarray) -> np.ndarray:
        is_outside = ((places < least) | (places > greatest)).any(axis=1)
        return np.where(is_outside, ESCAPED, classify(states_at(places)))

    labels = refined(pixels, lambda indices: label_of(centres(indices, pixels)))
    shares = np.bincount(labels[labels >= 0], minlength=len(motions)) / labels.size
    order = np.argsort(-shares, kind="stable")
    renumbered = np.append(np.argsort(order), [-2, -1])  # negative labels stay as they are
    found = listed([(of_model(motions[k], frame), float(shares[k])) for k in order], census.doubts)
    roots = equilibria_at(frame, frame.lows) if frame.dynamics.has_equilibria else ()
    records = [as_record(frame, z, frame.lows).shown for z in roots]
    saddles = [record for record in records if not record.stable]
    return Basins(
        model, ranges, found, renumbered[labels], saddles, lambda x: renumbered[label_of(x)]
    )


def _checked(model: Model, box: object) -> dict[str, Range]:
    """The ranges of a slice. Raises InputError unless they are those of two states that no law ties."""
    system, ranges = system_of(model), {}
    if not isinstance(box, Mapping) or len(box) != 2:
        raise InputError(
            "the box must have the ranges of two states, such as {'x': (0, 1), 'y': (0, 1)}"
        )
    for name, ends in box.items():
        system.check_state(name)
        if not isinstance(ends, Sequence) or len(ends) != 2:
            raise InputError(f"the range of {name} must be a pair (low, high), not {ends!r}")
        low, high = (finite(end, f"each end of the range of {name}") for end in ends)
        if low >= high:
            raise InputError(
                f"the range of {name} is empty or reversed: {low:g} is not below {high:g}"
            )
        for law in (law for law in model.conserved.values() if name in law.coefficients):
            raise InputError(
                f"{law} is conserved, so each value of {name} would have attractors of its own; "
                "eliminate a state by hand"
            )
        ranges[name] = low, high
    return ranges
