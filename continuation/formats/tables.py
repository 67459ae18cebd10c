"""Results as CSV, JSON and DataFrames, at full precision."""

from __future__ import annotations

import csv
import io
import json
import math
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from continuation.formats.files import FilePath, write_bytes
from continuation.results.point import Point

if TYPE_CHECKING:
    from continuation.diagrams.curve import Curve
    from continuation.diagrams.diagram import Diagram


def curve_columns(curves: Sequence[Curve]) -> dict[str, list[Any]]:
    """One row for each solution. Our own headings give way to a user's name by a trailing `_`."""
    rows = [(i, curve, p) for i, curve in enumerate(curves) for p in curve.solutions]
    model = curves[0]._frame.model if curves else None
    states = model.states if model else ()
    taken = {*states, *(model._parameters if model else ())}
    columns: dict[str, list[Any]] = {}

    def own(name: str, values: Iterable[Any]) -> None:
        while name in taken:
            name += "_"
        columns[name] = list(values)

    own("curve", (i for i, _, _ in rows))
    own("kind", (str(curve.kind) for _, curve, _ in rows))
    own("label", (p.label if p.kind != curve.kind else "" for _, curve, p in rows))
    for name in curves[0]._frame.names if curves else ():
        columns[name] = [p.parameters[name] for _, _, p in rows]
    for k, name in enumerate(states):
        columns[name] = [float(p._x[k]) for _, _, p in rows]
    if any(p.orbit for _, _, p in rows):
        own("period", (math.nan if p.period is None else p.period for _, _, p in rows))
        for name in states:
            own(f"{name}_min", (x for curve in curves for x in curve.minimum(name).tolist()))
            own(f"{name}_max", (x for curve in curves for x in curve.maximum(name).tolist()))
    own("stability", (p.stability for _, _, p in rows))
    for name in dict.fromkeys(name for _, _, p in rows for name in p.coefficients):
        own(name, (p.coefficients.get(name, math.nan) for _, _, p in rows))
    own("error", (float(p.error) for _, _, p in rows))
    return columns


def write_curves(curves: Sequence[Curve], path: FilePath) -> None:
    write_columns(curve_columns(curves), path)


def write_columns(columns: Mapping[str, Any], path: FilePath) -> None:
    """A missing number is an empty cell. Spreadsheets get the byte-order mark they need for Greek."""
    buffer = io.StringIO()
    writer = csv.writer(buffer, lineterminator="\n")
    writer.writerow(columns)
    values = [c.tolist() if isinstance(c, np.ndarray) else c for c in columns.values()]
    writer.writerows([x if x == x else "" for x in row] for row in zip(*values, strict=True))
    text = buffer.getvalue()
    write_bytes(path, text.encode("utf-8" if text.isascii() else "utf-8-sig"))


def pandas() -> Any:
    try:
        import pandas
    except ImportError:
        raise ImportError("DataFrames need pandas: pip install pandas") from None
    return pandas


def dataframe(curves: Sequence[Curve]) -> Any:
    return pandas().DataFrame(curve_columns(curves))


def _point(point: Point) -> dict[str, Any]:
    spectra = {"eigenvalues": point.eigenvalues, "multipliers": point.multipliers}
    return {
        "kind": point.kind,
        "label": point.label,
        "parameters": point.parameters,
        "state": point.state,
        "period": point.period,
        "coefficients": point.coefficients,
        **{k: [[z.real, z.imag] for z in v.tolist()] for k, v in spectra.items() if v is not None},
        "error": point.error,
        "note": point.note,
    }


def diagram_json(diagram: Diagram, path: FilePath | None) -> str:
    regions = [
        {
            name: getattr(region, name)
            for name in (
                "numeral",
                "label",
                "stable_equilibria",
                "stable_cycles",
                "other",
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
                    "at": end.point._free,
                }
                for end in curve.ends
            ],
            "columns": curve_columns([curve]),
        }
        for curve in diagram.curves
    ]
    data = {
        "box": diagram.box,
        "parameters": diagram.model.parameters,
        "options": diagram.options,
        "points": [_point(point) for point in diagram.points],
        "regions": regions,
        "warnings": diagram.warnings,
        "curves": curves,
    }
    text = json.dumps(_strict(data), allow_nan=False)
    if path is not None:
        write_bytes(path, text.encode() + b"\n")
    return text


def _strict(value: Any) -> Any:
    """JSON has no infinity and no NaN: both become null."""
    if isinstance(value, dict):
        return {key: _strict(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_strict(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
