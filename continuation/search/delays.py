"""A finished search on a model with delays, with the errors and the doubts that its histories leave."""

from dataclasses import replace

import numpy as np

from continuation.curves.delay_errors import (
    ADVICE,
    DelayErrors,
    is_beyond_reach,
    judged_curve,
    mattering,
)
from continuation.records.frame import Frame
from continuation.records.region import Region
from continuation.search.result import Result


def held_against_delays(result: Result) -> Result:
    """Each point gets its full error. A region that holds a solution beyond reach is in doubt."""
    found, frame = result.found, result.found.frame
    errors, lost = DelayErrors(frame), [*filter(is_beyond_reach, mattering(found.curves))]
    found.curves = [judged_curve(curve, errors) for curve in found.curves]
    found.points = [errors.judged(point) for point in found.points]
    places = np.reshape([frame.values(record) for record in lost], (-1, frame.k))
    regions = [
        replace(region, notes=(*region.notes, ADVICE))
        if _may_hold(frame, region, places)
        else region
        for region in result.regions
    ]
    return result._replace(regions=regions)


def _may_hold(frame: Frame, region: Region, places: np.ndarray) -> bool:
    """Whether one of the places lies in the region's bounding box, its edges included."""
    low, high = region.outline[0].min(axis=0), region.outline[0].max(axis=0)
    slack = frame.tolerance * frame.widths
    return bool(((low - slack <= places) & (places <= high + slack)).all(axis=1).any())
