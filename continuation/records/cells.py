"""What a diagram keeps of its survey."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from continuation.records.frame import Frame
from continuation.records.kinds import Fate
from continuation.records.motion import Motion

MEASURES = np.dtype(
    [
        ("site", "i8"),  # the number of its row of values
        ("fate", "i8"),
        ("period", "f8"),  # 0 unless it is a cycle
        ("exponent", "f8"),  # the leading Lyapunov exponent, other than that of the flow itself
        ("peaks", "i8"),  # of the first state, in a period
        ("steps", "i8"),  # in a period, or those that any other motion has lasted
    ]
)


@dataclass(frozen=True, eq=False)
class Cells:
    """The attractors at the corners of the survey's cells, in the working model's terms."""

    values: np.ndarray  # (sites, k) of the varied parameters
    measures: np.ndarray  # one for each attractor at each site
    states: np.ndarray  # (attractors, n): one on each, at a whole period of any forcing
    resolution: float  # the side of the finest cells, as a share of the box


class SurveyedPlane(NamedTuple):
    """The cells of a plane, with all that it takes to measure their attractors."""

    frame: Frame
    shown: Frame  # its twin in the user's terms
    cells: Cells
    course: Callable[[int], np.ndarray]  # rows (user's states, t) on the attractor with this number
    exponents: Callable[[np.ndarray], np.ndarray]  # the leading ones of those with these numbers


def cells_from(frame: Frame, motions: Sequence[Motion]) -> Cells:
    """Cells that hold nothing but these attractors, each at a site of its own."""
    measures = np.zeros(len(motions), MEASURES)
    measures["site"] = np.arange(len(motions))
    measures["fate"] = [Fate[motion.kind.name] for motion in motions]
    values = np.reshape([frame.values(motion) for motion in motions], (-1, frame.k))
    return Cells(values, measures, np.reshape([m.x for m in motions], (-1, frame.n)), 1.0)
