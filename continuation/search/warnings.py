"""A diagram's warnings: one for each cause, saying which part of the answer it affects.

The detail stays with the curves' `warnings` and the regions' `notes`.
"""

from collections import Counter
from collections.abc import Sequence

from continuation.records.caveat import Cause, Caveat
from continuation.records.clusters import SLIVER
from continuation.records.frame import Frame
from continuation.records.kinds import Stability
from continuation.records.record import describe, listing
from continuation.records.region import Region, share_of_box

_PLACES = 3  # that are named for each reason
_HEADINGS = {
    Cause.CUT_SHORT: "curves are cut short, so points and solutions beyond them are missing",
    Cause.UNFOLLOWED: "curves that start in known points are missing",
    Cause.INEXACT: "points are less accurate than the tolerance",
    Cause.UNDECIDED: "bifurcations may be missing on curves",
}


def summarised(
    frame: Frame, caveats: Sequence[Caveat], gaps: Sequence[str], regions: Sequence[Region]
) -> list[str]:
    warnings = list(gaps)
    for cause, heading in _HEADINGS.items():
        if group := [caveat for caveat in caveats if caveat.cause == cause]:
            unstable = all(caveat.record.stability == Stability.UNSTABLE for caveat in group)
            scope = " (only unstable solutions are concerned)" if unstable else ""
            warnings.append(f"{heading}{scope}: {_reasons(frame, group)}")
    return warnings + _doubts(frame, regions, gaps)


def _reasons(frame: Frame, caveats: Sequence[Caveat]) -> str:
    places: dict[str, dict[str, None]] = {}
    for caveat in caveats:
        where = describe(frame.place(frame.values(caveat.record)))
        places.setdefault(caveat.why, {})[f"{caveat.record.label} at {where}"] = None
    return "; ".join(f"{why} ({listing(list(at), _PLACES)})" for why, at in places.items())


def _doubts(frame: Frame, regions: Sequence[Region], gaps: Sequence[str]) -> list[str]:
    shares = {r: share_of_box(r, frame) for r in regions if not r.certain}
    by_note: Counter[str] = Counter()
    for region, share in shares.items():
        by_note.update(dict.fromkeys(region.notes, share))  # type: ignore[arg-type]
    if sum(shares.values()) < SLIVER:  # left to the regions' notes
        return []
    reasons = []
    for note in (note for note, _ in by_note.most_common() if note not in gaps):
        largest = max((region for region in shares if note in region.notes), key=shares.__getitem__)
        reasons.append(
            f"{note} (as around {describe(frame.place(list(largest.inside.values())), 4)})"
        )
    whole = f"the attractors are in doubt in {100 * sum(shares.values()):.3g}% of the box"
    return [f"{whole}: {'; '.join(reasons)}" if reasons else whole]
