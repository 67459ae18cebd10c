"""Between a working model's results and their twins in the user's states and parameters.

Tables, plots and the public classes see only the twins. `Record.shown` gives a solution's.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from continuation.model.model import Model, model_of, system_of
from continuation.model.system import LOG, Span
from continuation.records.branch import Branch
from continuation.records.ending import Ending
from continuation.records.frame import Frame
from continuation.records.histories import with_periodic_past
from continuation.records.kinds import CONNECTING
from continuation.records.motion import Motion
from continuation.records.profile import Profile
from continuation.records.record import Record, display_model
from continuation.records.region import Region
from continuation.records.scaling import about_zero


def shown_frame(frame: Frame) -> Frame:
    """Good for its box and its names. Nothing can be computed in it."""
    reading = frame.system.reading
    if reading is None:
        return frame
    box: dict[str, Span] = {}
    for name, (low, high) in frame.box.items():
        ends = reading.outer(name, low), reading.outer(name, high)
        box[name] = (*ends, LOG) if name in reading.logarithmic else ends
    own = dict(zip(frame.model.states, frame.scale + abs(frame.origin), strict=True))
    scale = np.array([own.get(name, max(own.values())) for name in reading.source.states])
    return Frame(display_model(frame.model), box, about_zero(scale), frame.tolerance, frame.effort)


def shown_branch(branch: Branch) -> Branch:
    if branch.frame.system.reading is None:
        return branch
    first, last = (Ending(end.reason, end.record.shown) for end in branch.ends)
    records = [record.shown for record in branch.records]
    return Branch(branch.kind, shown_frame(branch.frame), records, (first, last), branch.warnings)


def shown_motion(motion: Motion) -> Motion:
    """Its measures are in the user's states already."""
    system = system_of(motion.model)
    if system.reading is None:
        return motion
    x = system.reading.course(motion.x[None], np.zeros(1), system.parameters | motion.varied)[0]
    varied = {name: system.reading.outer(name, value) for name, value in motion.varied.items()}
    return replace(motion, model=display_model(motion.model), varied=varied, x=x)


def shown_regions(frame: Frame, regions: Sequence[Region]) -> list[Region]:
    """The regions in the user's parameters, which differ from the engine's on a logarithmic range."""
    reading = frame.system.reading
    if reading is None or not reading.logarithmic:
        return list(regions)

    def outer(ring: np.ndarray) -> np.ndarray:
        rows = (zip(frame.names, row, strict=True) for row in ring.tolist())
        return np.array([[reading.outer(*pair) for pair in row] for row in rows])

    shown = []
    for region in regions:
        outline = tuple(map(outer, region.outline))
        low, high = region.uncertainty * outline[0][:2, 0] if frame.k == 1 else (0.0, 0.0)
        inside = {name: reading.outer(name, value) for name, value in region.inside.items()}
        shown.append(
            replace(region, outline=outline, inside=inside, uncertainty=(float(low), float(high)))
        )
    return shown


def moved_to(record: Record, working: Model) -> Record:
    """A solution as one of another working model of the same equations.

    If both have the same states, these are kept, since the user's may lack the digits of a remainder.
    """
    old, new, shown = record.system, system_of(working), record.shown
    reading = new.reading
    if reading is None and old.reading is None:
        return record

    def states(x: np.ndarray) -> np.ndarray:
        rows = np.nan_to_num(x.reshape(-1, x.shape[-1]))
        return (reading.working_states(rows) if reading else rows).reshape(*x.shape[:-1], -1)

    varied = {
        name: reading.inner(name, value) if reading else value
        for name, value in shown.varied.items()
        if name in new.parameters
    }
    same, profile, x = working.states == record.model.states, record.profile, record.x
    if new.histories or not same:
        rare = profile.logarithmic if same and profile else ()
        if own := shown.profile:
            profile = Profile(own.period, own.mesh, states(own.grid), logarithmic=rare)
            profile = with_periodic_past(profile, new.histories, new.parameters | varied)
        is_on_orbit = new.histories and record.kind not in CONNECTING
        x = profile.grid[0, 0] if profile and is_on_orbit else states(shown.x)
    return replace(
        record,
        model=model_of(replace(new, parameters=new.parameters | varied)),
        varied=varied,
        x=x,
        profile=profile,
        scaling=replace(record.scaling, foci=()),
        slope=(),
        heading=record.heading if same and varied == record.varied else None,
    )
