"""The attractors that a quick census has met at one place in a diagram."""

from typing import NamedTuple

from continuation.results.motion import Motion


class Glance(NamedTuple):
    place: dict[str, float]  # as the user knows it
    attractors: list[Motion]  # in the user's states
    complete: bool  # whether every start was followed
