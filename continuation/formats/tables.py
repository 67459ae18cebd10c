"""Results as CSV, JSON and DataFrames, at full precision."""

from __future__ import annotations

import csv
import io
import json
import math
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np

from continuation.formats.files import FilePath, write_bytes
from continuation.model.model import Model
from continuation.records.branch import Branch
from continuation.records.motion import Motion
from continuation.results.attractor import Attractor, motion_of
from continuation.results.diagram import Diagram, shown_parts
from continuation.results.point import Point

if TYPE_CHECKING:
    from pandas import DataFrame

Column = Sequence[object] | np.ndarray

_FORMULA = ("=", "+", "-", "@", "\t", "\r")  # text that starts so is run by a spreadsheet


def curve_columns(curves: Sequence[Branch]) -> dict[str, list[object]]:
    """One row for each solution."""
    rows = [(i, curve, p) for i, curve in enumerate(curves) for p in curve.records]
    model = curves[0].frame.model if curves else None
    states = model.states if model else ()
    taken = {*states, *(model.parameters if model else ())}
    columns: dict[str, list[object]] = {}

    def own(name: str, values: Iterable[object]) -> None:
        columns[_apart(name, taken)] = list(values)

    own("curve", (i for i, _, _ in rows))
    own("kind", (str(curve.kind) for _, curve, _ in rows))
    own("label", (p.label if p.kind != curve.kind else "" for _, curve, p in rows))
    for name in curves[0].frame.names if curves else ():
        columns[name] = [p.parameters[name] for _, _, p in rows]
    for k, name in enumerate(states):
        columns[name] = [float(p.x[k]) for _, _, p in rows]
    if any(p.profile for _, _, p in rows):
        own("period", (math.nan if p.period is None else p.period for _, _, p in rows))
        for k, name in enumerate(states):
            own(f"{name}_min", (float(p.extremes[0, k]) for _, _, p in rows))
            own(f"{name}_max", (float(p.extremes[1, k]) for _, _, p in rows))
    own("stability", (str(p.stability) for _, _, p in rows))
    for name in dict.fromkeys(name for _, _, p in rows for name in p.coefficients):
        own(name, (p.coefficients.get(name, math.nan) for _, _, p in rows))
    own("error", (float(p.error) for _, _, p in rows))
    return columns


def attractor_columns(
    model: Model, names: Sequence[str], motions: Sequence[Motion]
) -> dict[str, list[object]]:
    """One row for each attractor, at the values of the parameters `names`."""
    taken = {*model.states, *model.parameters}
    columns: dict[str, list[object]] = {name: [m.varied[name] for m in motions] for name in names}

    def own(name: str, values: Iterable[object]) -> None:
        columns[_apart(name, taken)] = list(values)

    own("kind", (str(m.kind) for m in motions))
    own("period", (m.period or math.nan for m in motions))
    for k in range(max((len(m.lyapunov) for m in motions), default=0)):
        own(f"lyapunov_{k + 1}", (m.lyapunov[k] if m.lyapunov[k:] else math.nan for m in motions))
    for k, name in enumerate(model.states):
        own(f"{name}_min", (float(m.extremes[0, k]) for m in motions))
        own(f"{name}_max", (float(m.extremes[1, k]) for m in motions))
        own(f"{name}_peaks", (m.peaks[k] if m.peaks else math.nan for m in motions))
    return columns


def diagram_columns(diagram: Diagram, attractors: bool) -> dict[str, list[object]]:
    shown = shown_parts(diagram)
    if attractors:
        return attractor_columns(shown.frame.model, list(diagram.box), shown.motions)
    return curve_columns(shown.branches)


def census_columns(model: Model, found: Sequence[Attractor]) -> dict[str, list[object]]:
    columns = attractor_columns(model, [], [motion_of(attractor) for attractor in found])
    return columns | {"share": [attractor.share for attractor in found]}


def _apart(name: str, taken: set[str]) -> str:
    """Our own headings give way to a user's name by a trailing `_`."""
    while name in taken:
        name += "_"
    return name


def write_curves(curves: Sequence[Branch], path: FilePath) -> None:
    write_columns(curve_columns(curves), path)


def write_columns(columns: Mapping[str, Column], path: FilePath) -> None:
    """Spreadsheets get the byte-order mark that they need for Greek."""
    text = csv_text(columns)
    write_bytes(path, text.encode("utf-8" if text.isascii() else "utf-8-sig"))


def csv_text(columns: Mapping[str, Column]) -> str:
    buffer = io.StringIO()
    writer = csv.writer(buffer, lineterminator="\n")
    writer.writerow(map(_cell, columns))
    values = [c.tolist() if isinstance(c, np.ndarray) else c for c in columns.values()]
    writer.writerows(map(_cell, row) for row in zip(*values, strict=True))
    return buffer.getvalue()


def _cell(value: object) -> object:
    """A missing number is an empty cell, and text stays text."""
    if isinstance(value, str):
        return "'" + value if value.startswith(_FORMULA) else value
    return value if value == value else ""


def as_dataframe(columns: Mapping[str, Column]) -> DataFrame:
    try:
        import pandas
    except ImportError:
        raise ImportError("DataFrames need pandas: pip install pandas") from None
    return pandas.DataFrame(columns)


def dataframe(curves: Sequence[Branch]) -> DataFrame:
    return as_dataframe(curve_columns(curves))


def _point(point: Point) -> dict[str, object]:
    spectra = {"eigenvalues": point.eigenvalues, "multipliers": point.multipliers}
    return {
        "kind": point.kind,
        "label": point.label,
        "criticality": point.criticality,
        "parameters": point.parameters,
        "state": point.state,
        "period": point.period,
        "coefficients": point.coefficients,
        **{k: [[z.real, z.imag] for z in v.tolist()] for k, v in spectra.items() if v is not None},
        "error": point.error,
        "note": point.note,
    }


def _motion(motion: Motion) -> dict[str, object]:
    def by_state(values: Iterable[object]) -> dict[str, object]:
        return dict(zip(motion.model.states, values, strict=True))

    return {
        "kind": motion.kind,
        "at": motion.varied,
        "period": motion.period,
        "lyapunov": motion.lyapunov,
        "peaks": motion.peaks and by_state(motion.peaks),
        "minimum": by_state(motion.extremes[0].tolist()),
        "maximum": by_state(motion.extremes[1].tolist()),
        "turns": by_state(values.tolist() for values in motion.turns),
    }


def census_json(found: Sequence[Attractor]) -> str:
    rows = [_motion(motion_of(attractor)) | {"share": attractor.share} for attractor in found]
    return json.dumps(_strict(rows), allow_nan=False)


def diagram_json(diagram: Diagram, path: FilePath | None) -> str:
    """The diagram as JSON, which is also written to any `path`."""
    shown = shown_parts(diagram)
    regions = [
        {
            name: getattr(region, name)
            for name in (
                "numeral",
                "label",
                "description",
                "stable_equilibria",
                "stable_cycles",
                "other",
                "others",
                "uncertainty",
                "notes",
                "inside",
            )
        }
        | {"outline": [ring.tolist() for ring in region.outline]}
        for region in diagram.regions
    ]
    curves = [
        {
            "kind": curve.kind,
            "ends": [
                {
                    "reason": end.reason,
                    "complete": end.complete,
                    "advice": end.advice,
                    "at": end.record.varied,
                }
                for end in curve.ends
            ],
            "columns": curve_columns([curve]),
        }
        for curve in shown.branches
    ]
    data = {
        "box": diagram.box,
        "parameters": shown.frame.model.parameters,
        "options": diagram.options,
        "resolution": diagram.resolution,
        "points": [_point(point) for point in diagram.points],
        "regions": regions,
        "warnings": diagram.warnings,
        "notes": diagram.notes,
        "curves": curves,
        "attractors": [_motion(motion) for motion in shown.motions],
    }
    text = json.dumps(_strict(data), allow_nan=False)
    if path is not None:
        write_bytes(path, text.encode() + b"\n")
    return text


def _strict(value: object) -> object:
    """JSON has no infinity and no NaN: both become null."""
    if isinstance(value, dict):
        return {key: _strict(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_strict(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
