"""Whether a solution, or a part of a curve, lies on a curve. `Frame.same` has the last word."""

from collections.abc import Sequence
from functools import cache
from itertools import compress, pairwise
from operator import itemgetter

import numpy as np

from continuation.curves.revisit import at_once, resume
from continuation.numerics.geometry import chords_near
from continuation.records.branch import Branch
from continuation.records.ending import Ending, Reason
from continuation.records.kinds import CONNECTING, Kind
from continuation.records.record import Record
from continuation.stepper.contract import FAILURES
from continuation.stepper.roots import CHORD_BOW, CHORD_GAP, near_chord, passes
from continuation.tolerances import HALF_DIGITS

_CANDIDATES = 4  # steps that are searched, nearest first
_TESTED = 12  # records of a new curve at which overlaps are sought; bisection finds their ends
_OWN_GAP = 3  # records at the ends of a closed curve, which do lie on each other's steps
_AWAY = 2e-2  # in signature: nearer than this, curves that merely meet cannot be told apart


def holder_among(branches: Sequence[Branch], record: Record) -> Branch | None:
    """The first of these curves, all in one frame, of which the record is a solution.

    A network has hundreds, so only those are asked whose extent comes near it.
    """
    if not branches:
        return None
    signature = branches[0].frame.signature(record)
    low, high, longest = np.array([branch.extent for branch in branches]).transpose(1, 0, 2)
    is_far = np.maximum(low - signature, signature - high) > _AWAY + CHORD_BOW * longest
    near = compress(branches, ~is_far.any(axis=1))
    return next((branch for branch in near if lies_on(branch, record)), None)


def lies_on(branch: Branch, record: Record, last: int | None = None) -> bool:
    """Whether `record` is one of the curve's solutions, stored or in between, up to number `last`."""
    signature = branch.frame.signature(record)
    rows = branch.signatures[: None if last is None else last + 1]
    near = chords_near(rows, signature, CHORD_GAP, CHORD_BOW).tolist()
    ends = {int(step) + end for step, _, _ in near for end in (0, 1)} if len(rows) > 1 else {0}
    for i in sorted(ends):
        is_there = max(map(abs, (rows[i] - signature).tolist())) < HALF_DIGITS
        if is_there and branch.frame.same(branch.records[i], record):
            return True
    if branch.kind in CONNECTING:  # its orbits differ in their periods, which mean nothing
        have_orbits = [r.kind != Kind.NCH for r in branch.records[: len(rows)]]
        return near_chord(rows[have_orbits] - signature, gap=1e-3, bow=0.1)
    near.sort(key=itemgetter(1))  # by the offset of their middles
    steps = [int(step) for step, _, _ in near]
    # The step that passes the record is always tried, since many tiny ones may lie nearer.
    passing = [int(step) for step, _, product in near if product < 0]
    for i in dict.fromkeys(steps[:_CANDIDATES] + passing[:1]):
        try:
            if _is_met_at_once(branch, i, record):
                return True
            problem, a, b = resume(branch, i)
            if passes(problem, a, b, record, rows[i : i + 2] - signature):
                return True
        except FAILURES:  # next to a singular point; only the stored solutions can tell
            if near_chord(rows[i : i + 2] - signature, gap=2e-3, bow=0.0):
                return True
    return False


def _is_met_at_once(branch: Branch, i: int, record: Record) -> bool:
    """Whether holding the parameter that moves most in step i gives this solution."""
    frame, rows = branch.frame, branch.signatures
    column = int(abs(rows[i + 1, :2] - rows[i, :2]).argmax()) if frame.k > 1 else 0
    reached = at_once(branch, i, column, frame.values(record)[column])
    return reached is not None and frame.same(reached.problem.record(reached.solution), record)


def novel_parts(branch: Branch, known: Sequence[Branch]) -> list[Branch]:
    """The parts of a curve that are new: those that run along no known curve, nor along itself."""
    ordinary = [i for i, record in enumerate(branch.records) if record.kind == branch.kind]
    rivals = [other for other in known if other.kind == branch.kind and len(other) > 1]
    one_way = _one_way(branch)
    if not rivals and one_way >= len(branch):
        return [branch]

    @cache
    def is_old(k: int) -> bool:
        i, record = ordinary[k], branch.records[ordinary[k]]
        first_lap = i <= max(_OWN_GAP, one_way - 1) or (
            i > len(branch) - _OWN_GAP and _is_closed(branch)
        )
        if not first_lap and _repeats(branch, i):
            return True
        return holder_among(rivals, record) is not None

    def first_like_last(low: int, high: int) -> int:
        while high - low > 1:
            middle = (low + high) // 2
            low, high = (low, middle) if is_old(middle) == is_old(high) else (middle, high)
        return high

    # An overlap is a run of solutions: a single one may just be a crossing.
    count, old = len(ordinary), np.zeros(len(branch), bool)
    tested = sorted({*range(0, count, 1 + count // _TESTED), count - 1}) if count else []
    changes = [first_like_last(a, b) for a, b in pairwise(tested) if is_old(a) != is_old(b)]
    for first, after in pairwise([0, *changes, count] if count else []):
        if (
            is_old(first)
            and (after - first > 1 or count == 1)
            and _has_length(branch, ordinary[first:after])
        ):
            begin = ordinary[first - 1] + 1 if first else 0
            old[begin : ordinary[after] if after < count else None] = True
    if not old.any():
        return [branch]
    runs = np.flatnonzero(np.diff(np.r_[False, ~old, False])).reshape(-1, 2).tolist()
    parts = [_part(branch, max(0, first - 1), min(after, len(branch) - 1)) for first, after in runs]
    return [part for part in parts if _has_length(part, range(len(part)))]


def is_part_of(piece: Branch, whole: Branch) -> bool:
    """Whether all of one curve runs along another."""
    middle = piece.records[len(piece) // 2]
    return holder_among([whole], middle) is not None and not novel_parts(piece, [whole])


def _one_way(branch: Branch) -> int:
    """The number of first records over which a branch's parameter never stands or turns."""
    if branch.frame.k > 1:
        return 0
    steps = [b - a for a, b in pairwise(branch.course)]
    return next((i for i, step in enumerate(steps) if step * steps[0] <= 0), len(branch))


def _is_closed(branch: Branch) -> bool:
    return branch.ends[0].reason == Reason.CLOSED or branch.ends[1].reason == Reason.CLOSED


def _repeats(branch: Branch, i: int) -> bool:
    """Whether record i lies on an earlier part of its own curve, from which it has been away."""
    away = abs(branch.signatures[:i] - branch.signatures[i]).max(axis=1) > _AWAY
    return bool(away.any()) and lies_on(branch, branch.records[i], int(np.flatnonzero(away)[-1]))


def _has_length(branch: Branch, indices: Sequence[int]) -> bool:
    """Whether the records are more than one place, such as a point in which two curves meet."""
    whole = len(indices) >= len(branch) - len(branch.births) - len(branch.special)
    return whole or bool(np.ptp(branch.signatures[list(indices)], axis=0).max() > _AWAY)


def _part(branch: Branch, first: int, last: int) -> Branch:
    records = branch.records[first : last + 1]
    start = branch.ends[0] if first == 0 else Ending(Reason.JOINED, records[0])
    end = branch.ends[1] if last == len(branch) - 1 else Ending(Reason.JOINED, records[-1])
    part = Branch(branch.kind, branch.frame, records, (start, end))
    dropped = set(branch.records) - set(records)
    part.doubts = [record for record in branch.doubts if record not in dropped]
    part.note([caveat for caveat in branch.caveats if caveat.record not in dropped])
    return part
