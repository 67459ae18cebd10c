"""The images of curves under the permutations that leave the equations alone.

One curve of each family is traced, and the others are derived from it.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import cache, partial

import numpy as np

from continuation.curves.identity import novel_parts
from continuation.records.branch import Branch
from continuation.records.profile import Profile
from continuation.records.record import Record

MOST_IMAGES = 300  # of one curve; more could neither be counted at each site, nor read


def image_of(order: np.ndarray, record: Record) -> Record:
    """The solution whose states are those of the record in this order."""
    profile, heading, n = record.profile, record.heading, len(order)
    if profile is not None:
        rare = tuple(np.flatnonzero(np.isin(order, profile.logarithmic)).tolist())
        profile = Profile(
            profile.period, profile.mesh, profile.grid.take(order, -1), logarithmic=rare
        )
    if heading is not None:
        heading = np.append(heading[:-1].reshape(-1, n)[:, order], heading[-1])
    return replace(record, x=record.x[order], profile=profile, heading=heading)


def images_of(
    curve: Branch, generators: Sequence[np.ndarray], known: Sequence[Branch]
) -> list[Branch]:
    """The parts of the curve's images that lie on none of the `known` curves, of which it is one."""
    family, parts = [curve], list[Branch]()
    for member in family if len(curve) > 1 else ():  # grows on the way; a lone solution is no curve
        for order in generators if len(parts) < MOST_IMAGES else ():
            image = member.mapped(cache(partial(image_of, order)))
            if novel := novel_parts(image, [*known, *parts]):
                family.append(image)
                parts += novel
    return parts
