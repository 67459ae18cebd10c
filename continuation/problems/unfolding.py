"""The direction in the parameters that crosses a curve of branch points.

Moore's system needs one, for equilibria and for cycles alike, and keeps it among its unknowns.
"""

from dataclasses import replace

import numpy as np

from continuation.records.frame import Frame
from continuation.records.record import Record
from continuation.stepper.contract import S
from continuation.stepper.solution import NOTHING
from continuation.tolerances import TINY


def first_crossing(frame: Frame, record: Record) -> np.ndarray:
    """A direction that crosses the curve through `record`: the one in which it was found."""
    found_in = list(record.varied) if len(record.varied) == 1 else []
    shares = [1.0 if name in found_in else 0.01 * (i + 1) for i, name in enumerate(frame.names)]
    return frame.widths * shares


def next_crossing(frame: Frame, solution: S, place: int) -> S:
    """The solution with its crossing direction, at u[place:place + 2], normal to the curve."""
    along = solution.tangent[-2:] / frame.widths
    u = solution.u.copy()
    across = np.array([-along[1], along[0]]) / (np.hypot(*along) + TINY)
    if across.any():
        u[place : place + 2] = across * frame.widths
    tangent = solution.tangent.copy()
    tangent[place : place + 2] = 0.0
    return replace(solution, u=u, tangent=tangent, curvature=NOTHING)
