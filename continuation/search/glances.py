"""Quick censuses all over a finished diagram, for a reader who points at a place."""

from collections.abc import Iterator
from itertools import product

import numpy as np

from continuation.attractors.census import MAX_UNDECIDED, UNDECIDED
from continuation.budget import Budget
from continuation.errors import InputError
from continuation.progress import report
from continuation.results.diagram import Diagram, branches_of, frame_of, motions_of, shown_parts
from continuation.results.frame import Frame
from continuation.results.glance import Glance
from continuation.results.record import describe
from continuation.results.region import share_of_box
from continuation.results.shown import shown_motion
from continuation.search.at_value import helpers_at, surveyed

_WORK, _WORK_PER_PLACE = 16_000, 1200  # about what a diagram in one parameter may take
_ON_LINE, _IN_PLANE = 40, 7  # places along each axis, besides one inside each region
_OFF_CENTRE = 0.487  # of a cell: a model is often degenerate at simple fractions of the box
_ROUNDS = 2  # of the usual starts


def glances(diagram: Diagram) -> list[Glance]:
    """One inside each region, the largest first, and then an ever finer grid, while the work lasts."""
    own, found = frame_of(diagram), list[Glance]()
    frame = Frame(
        own.model, own.box, own.scaling, own.tolerance, own.effort, Budget(_WORK * own.effort)
    )
    for place in _places(diagram):
        if frame.budget.exhausted:
            break
        report(f"integrating at {describe(place, 4)}")
        try:
            found.append(_glance(diagram, frame, place))
        except InputError:  # in the strip in which a forcing has no period
            continue
    return found


def _places(diagram: Diagram) -> Iterator[dict[str, float]]:
    frame = shown_parts(diagram).frame
    for region in sorted(diagram.regions, key=lambda region: -share_of_box(region, frame)):
        yield {name: region.inside[name] for name in frame.names}
    count = _ON_LINE if frame.k == 1 else _IN_PLANE
    cells = np.array(list(product(range(count), repeat=frame.k)))
    for shares in _spread_out((cells + _OFF_CENTRE) / count):
        yield frame.named(frame.at_shares(shares).tolist())


def _spread_out(places: np.ndarray) -> Iterator[np.ndarray]:
    """Each next place is the farthest from those before it."""
    gaps = np.full(len(places), np.inf)
    for _ in places:
        yield (place := places[gaps.argmax()]).copy()
        gaps = np.minimum(gaps, np.linalg.norm(places - place, axis=1))


def _glance(diagram: Diagram, frame: Frame, place: dict[str, float]) -> Glance:
    reading = frame.system.reading
    inner = {name: reading.inner(name, x) for name, x in place.items()} if reading else place
    line, solutions, hints = helpers_at(frame, branches_of(diagram), motions_of(diagram), inner)
    line, value = line.within(line.box, _WORK_PER_PLACE), inner[frame.names[0]]
    census, _ = surveyed(line, value, solutions, hints, _ROUNDS, (MAX_UNDECIDED, MAX_UNDECIDED))
    motions = [census.measured(record.from_peak()) for record in census.solutions] + census.motions
    motions += [census.describe(fate) for fate in census.fates if fate.outcome in UNDECIDED][:1]
    return Glance(place, list(map(shown_motion, motions)), census.complete)
