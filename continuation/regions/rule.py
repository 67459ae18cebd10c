"""The one rule for `certain`. A region is certain if

1. its cells agree with each other, and with what the curves claim there;
2. its books balance: across each bifurcation, the attractors change as its normal form says;
3. every orbit in it has met its fate. So "no attractor" means that all of them escaped.

Doubt is the cells that break one of these, and spreads no further.
"""

from collections.abc import Iterable
from enum import StrEnum
from typing import NamedTuple

import numpy as np

from continuation.attractors.tally import CROWD
from continuation.records.kinds import ATTRACTORS, HELD_BY_ROUNDING, Fate
from continuation.records.region import Region

OTHERS = (Fate.TORUS, Fate.CHAOS, Fate.HETEROCLINIC, Fate.NEUTRAL)
_DOUBTFUL = (Fate.TRANSIENT, Fate.HELD, Fate.UNSETTLED, Fate.NEUTRAL)  # each is a Doubt's name


class Doubt(StrEnum):
    """Why a region is not certain. Users read these as its `notes`."""

    DISAGREE = "the attractors change within a cell of the survey, and no curve says where"
    UNBALANCED = "the attractors do not change across a bifurcation as its normal form says"
    UNCHECKED = "the counts were not checked by integration: the region is too thin"
    COARSE = "cycles coexist here, and too few orbits were run to find all; raise `effort`"
    UNSETTLED = "integration did not settle, so there may be a further attractor"
    TRANSIENT = "the chaos may be a long transient, on the way to another attractor or to infinity"
    HELD = HELD_BY_ROUNDING
    NEUTRAL = "orbits last here without being attracted, as in a conservative model or a continuum"
    UNCONFIRMED = "a solution that a curve claims to be stable could not be confirmed"
    UNKNOWN_STABILITY = "the stability of a solution is unknown here"
    LOOSE_END = "a curve that may be stable here is cut short, or not followed"


class Label(NamedTuple):
    """What attracts at a site. Many labels stand as the rows of an array."""

    rests: int
    cycles: int
    fates: int  # the sum of 2^fate over the OTHERS and the doubtful fates that occur

    def has(self, fate: Fate) -> bool:
        return bool(self.fates >> fate & 1)


def labels_of(counts: np.ndarray) -> np.ndarray:
    """The labels (sites, 3), from the numbers of findings (sites, fates)."""
    counts, is_bare = counts.copy(), ~counts[:, [*ATTRACTORS, Fate.NEUTRAL]].any(axis=1)
    counts[:, Fate.UNSETTLED] += counts[:, Fate.HALTED] * is_bare  # which is no escape
    counts[:, Fate.UNSETTLED] += counts[:, Fate.HELD]
    is_crowded = (counts[:, ATTRACTORS] >= CROWD).any(axis=1)
    counts[is_crowded] = np.arange(len(Fate)) == Fate.UNSETTLED
    flagged = np.union1d(_DOUBTFUL, OTHERS)
    fates = (counts[:, flagged] > 0) @ (1 << flagged)
    return np.column_stack([counts[:, Fate.REST], counts[:, Fate.CYCLE], fates])


def undecided(*notes: str) -> Region:
    """A region, as yet without a place, in which nothing can be named."""
    return Region(None, None, False, tuple(dict.fromkeys(map(str, notes))), {}, ())


def named(label: Label, doubts: Iterable[str] = ()) -> Region:
    """A region, as yet without a place, with these attractors and with these doubts besides its own."""
    own = [Doubt[fate.name] for fate in _DOUBTFUL if label.has(fate)]
    notes = tuple(dict.fromkeys(map(str, [*doubts, *own])))
    others = tuple(str(fate.kind) for fate in OTHERS if label.has(fate))
    if label.has(Fate.UNSETTLED) and not (label.rests or label.cycles or others):
        return undecided(*notes)
    return Region(label.rests, label.cycles, bool(others), notes, {}, (), others=others)
