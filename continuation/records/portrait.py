"""The parts of a phase portrait, before they are drawn."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from continuation.model.model import Model
from continuation.records.motion import Motion
from continuation.records.record import Record

if TYPE_CHECKING:
    pass


@dataclass(frozen=True)
class Portrait:
    """All in the user's states."""

    model: Model
    equilibria: list[Record]
    attractors: list[Motion]  # those that move
    repellers: list[Motion]  # unstable cycles, in a plane
    incoming: list[np.ndarray]  # the halves (any, n) of the saddles' stable manifolds, in a plane
    outgoing: list[np.ndarray]  # and of their unstable ones
    field: Callable[[np.ndarray], np.ndarray] | None  # the rates at states (any, 2), in a plane
