"""A diagram's warnings: one for each cause and reason, saying which part of the answer it affects.

The detail stays with the curves' `warnings` and the regions' `notes`.
"""

from collections import Counter
from collections.abc import Sequence
from itertools import chain

from continuation.records.caveat import Cause, Caveat
from continuation.records.clusters import SLIVER
from continuation.records.frame import Frame
from continuation.records.kinds import Stability
from continuation.records.record import describe, listing
from continuation.records.region import Region, share_of_box

_PLACES = 2  # that are named for each reason
_MOST_WARNINGS = 5  # more would not be read
_STILL_FINDING = (
    "coexisting attractors may be missing, even in regions that are certain: fresh starts were still "
    "finding more when the budget ended; raise `effort` or shrink the box"
)
_HEADINGS = {
    Cause.CUT_SHORT: "curves are cut short, so points and solutions beyond them are missing",
    Cause.UNFOLLOWED: "curves that start in known points are missing",
    Cause.INEXACT: "points are less accurate than the tolerance",
    Cause.UNDECIDED: "bifurcations may be missing on curves",
}


def summarised(
    frame: Frame,
    caveats: Sequence[Caveat],
    gaps: Sequence[str],
    regions: Sequence[Region],
    was_still_finding: bool,
) -> tuple[list[str], list[str]]:
    """The warnings, and notes in the place of the lesser ones if there would be too many."""
    by_cause, doubts = list[list[str]](), _doubts(frame, regions, gaps)
    for cause, heading in _HEADINGS.items():
        group = [caveat for caveat in caveats if caveat.cause == cause]
        by_reason = [
            [c for c in group if c.why == why] for why in dict.fromkeys(c.why for c in group)
        ]
        # Otherwise they keep their order, since the search meets what is large before the thin windows.
        by_reason.sort(key=lambda own: all(c.record.stability == Stability.UNSTABLE for c in own))
        by_cause += [[_warning(frame, heading, own) for own in by_reason]] if group else []
    hidden = [_STILL_FINDING] * was_still_finding
    if len(every := [*gaps, *hidden, *chain(*by_cause), *doubts]) <= _MOST_WARNINGS:
        return every, []
    chief = [first + "; the notes give other reasons" * bool(rest) for first, *rest in by_cause]
    lesser = [text for texts in by_cause for text in texts[1:]]
    if len(every := [*gaps, *hidden, *chief, *doubts]) <= _MOST_WARNINGS:
        return every, lesser
    return [*gaps, *chief, *doubts], [*hidden, *lesser]


def _warning(frame: Frame, heading: str, caveats: Sequence[Caveat]) -> str:
    """For caveats with one cause and one reason."""
    unstable = all(caveat.record.stability == Stability.UNSTABLE for caveat in caveats)
    scope = " (only unstable solutions are concerned)" if unstable else ""
    records = sorted((caveat.record for caveat in caveats), key=lambda record: not record.stable)
    places = [f"{r.name} at {describe(frame.place(frame.values(r)))}" for r in records]
    return f"{heading}{scope}: {caveats[0].why} ({listing([*dict.fromkeys(places)], _PLACES)})"


def _doubts(frame: Frame, regions: Sequence[Region], gaps: Sequence[str]) -> list[str]:
    shares = {r: share_of_box(r, frame) for r in regions if not r.certain}
    by_note: Counter[str] = Counter()
    for region, share in shares.items():
        by_note.update(dict.fromkeys(region.notes, share))  # type: ignore[arg-type]
    if sum(shares.values()) < SLIVER:  # left to the regions' notes
        return []
    whole = f"the attractors are in doubt in {100 * sum(shares.values()):.3g}% of the box"
    notes = [note for note, _ in by_note.most_common() if note not in gaps]
    if not notes:
        return [whole]
    largest = max((region for region in shares if notes[0] in region.notes), key=shares.__getitem__)
    where = describe(frame.place(list(largest.inside.values())), 4)
    others = "; the regions' `notes` give the other reasons" * (len(notes) > 1)
    return [f"{whole}: {notes[0]} (as around {where}){others}"]
