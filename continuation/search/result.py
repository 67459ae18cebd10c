"""What the searches of a line and of a plane have in common."""

from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from continuation.attractors.motions import of_finding
from continuation.attractors.tally import of_records
from continuation.curves.collection import Collection
from continuation.records.branch import Branch
from continuation.records.cells import Cells
from continuation.records.kinds import CONNECTING, Fate, Stability
from continuation.records.motion import Motion
from continuation.records.record import Record
from continuation.records.region import Region
from continuation.survey.survey import Survey

_REMOTE = 1e3  # a scaled state on a branch that runs off: fresh starts need not cover it
_DRAWN = 2500  # steps of a torus or of chaos, which give some fifty dots in an orbit diagram


class Result(NamedTuple):
    """A finished search."""

    found: Collection
    regions: list[Region]
    cells: Cells
    motions: list[Motion]  # attractors that no curve holds
    is_empty: bool  # whether it has met no equilibrium
    was_still_finding: bool = False  # attractors from fresh starts, when the survey's budget ended


class Informant:
    """Gives a survey the equilibria and the stable cycles of each curve, once."""

    def __init__(self, survey: Survey) -> None:
        self._survey, self._told, self._parts = survey, set[Branch](), 0

    def tell(self, curves: Iterable[Branch]) -> None:
        frame, records, parts = self._survey.frame, list[Record](), list[int]()
        for curve in (curve for curve in curves if curve not in self._told):
            self._told.add(curve)
            for first, last, _ in curve.stretches if curve.kind not in CONNECTING else ():
                own = [r for r in curve.records[first : last + 1] if r.kind == curve.kind]
                own = [r for r in own if not r.profile or r.stability != Stability.UNSTABLE]
                records += own
                parts += [self._parts] * len(own)
                self._parts += 1
        found = of_records(frame, records).at(np.array(parts, int))
        found.findings["fate"][[r.stability == Stability.UNSTABLE for r in records]] = Fate.REPELLER
        shares = frame.shares(np.reshape([frame.values(r) for r in records], (-1, frame.k)))
        is_near = abs(found.vectors / frame.remoteness).max(axis=(1, 2), initial=0.0) < _REMOTE
        self._survey.give(found.take(is_near), shares[is_near])


def motions_of(survey: Survey, numbers: np.ndarray) -> list[Motion]:
    """These findings, measured for the orbit diagram and the exports."""
    motions = []
    for finding, z in map(survey.tally.found.one, numbers):
        motion = of_finding(survey.frame, survey.tally.values[finding["site"]], finding, z, _DRAWN)
        motions.append(replace(motion, course=None))
    return motions
