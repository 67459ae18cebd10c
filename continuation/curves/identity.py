"""Whether a solution lies on a curve."""

import numpy as np

from continuation.curves.revisit import resume
from continuation.results.branch import Branch
from continuation.results.kinds import Kind
from continuation.results.record import Record
from continuation.stepper.contract import Unresolved
from continuation.stepper.roots import near_chord, passes

_STORED = 1e-7  # in signature: it is one of the curve's own records
_CANDIDATES = 3  # steps that are searched, nearest first


def lies_on(branch: Branch, record: Record) -> bool:
    """Whether `record` is one of the curve's solutions, stored or in between."""
    offsets = branch.signatures - branch.frame.signature(record)
    if (abs(offsets).max(axis=1) < _STORED).any():
        return True
    if branch.kind == Kind.HOM:  # its orbits differ in their periods, which mean nothing
        return bool(near_chord(offsets[:-1], offsets[1:], gap=1e-3, bow=0.1).any())
    steps = np.flatnonzero(near_chord(offsets[:-1], offsets[1:])).tolist()
    for i in sorted(steps, key=lambda i: abs(offsets[i] + offsets[i + 1]).max())[:_CANDIDATES]:
        try:
            problem, a, b = resume(branch, i)
            if passes(problem, a, b, record, offsets[i : i + 2]):
                return True
        except Unresolved:  # next to a singular point; only the stored solutions can tell
            if near_chord(offsets[i : i + 1], offsets[i + 1 : i + 2], gap=2e-3, bow=0.0)[0]:
                return True
    return False
