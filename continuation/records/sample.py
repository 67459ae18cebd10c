"""The attractors at one place in a diagram, measured so that they can be drawn."""

from typing import NamedTuple

from continuation.records.motion import Motion


class Sample(NamedTuple):
    place: dict[str, float]  # as the user knows it
    attractors: list[Motion]  # in the user's states
