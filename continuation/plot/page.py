"""A diagram as one web page that needs no network. page.js draws it, with plotly.js."""

import base64
import html
import io
import json
import math
from collections.abc import Sequence
from functools import cache
from importlib.resources import files
from typing import Any

import numpy as np
from matplotlib.colors import to_hex, to_rgba
from matplotlib.image import imsave

from continuation.expressions.families import abridged
from continuation.expressions.graph import IMAGINARY, Node, delayed_terms, names_in
from continuation.model.model import Model, system_of
from continuation.plot import style
from continuation.plot.diagrams import first_state
from continuation.plot.measures import Picture, blanks_of, scale_of
from continuation.plot.orbit_diagram import motion_dots
from continuation.plot.shading import shades
from continuation.plot.strokes import (
    Stroke,
    cluster_name,
    in_view,
    line_strokes,
    marked,
    places_of,
    plane_strokes,
)
from continuation.plot.vertical import Courses, Vertical, vertical
from continuation.records.clusters import clusters
from continuation.records.frame import Frame
from continuation.records.kinds import CONNECTING, AttractorKind, Kind
from continuation.records.motion import Motion, sampled
from continuation.records.record import Record, describe
from continuation.records.sample import Sample
from continuation.results.diagram import Diagram, Shown, courses_of, shown_parts

Data = dict[str, Any]

_NUMBERS = 400_000  # in all time courses together: some 2 MB, beside the 5 MB of plotly.js
_FEWEST_ROWS = 60  # of one course: fewer would not show a cycle
_MOST_ROWS = 4000  # of one course: more would not show on a screen
_KEYS = 8  # values of a shading that the legend shows
_READABLE = 2000  # operations in all the equations
_MOST_AXES = 16  # states that can be chosen for the vertical axis


class Page(str):
    """The text of a web page, which Jupyter shows as the page."""

    def _repr_html_(self) -> str:
        look, rights = "width: 100%; height: 760px; border: 0", "allow-scripts allow-downloads"
        return f'<iframe sandbox="{rights}" style="{look}" srcdoc="{html.escape(self)}"></iframe>'

    def __repr__(self) -> str:
        return f"<Web page of {len(self) / 1e6:.1f} MB>"


def plotting_library() -> str:
    """The source of plotly.js. Raises ImportError without the extra."""
    try:
        from plotly.offline import get_plotlyjs
    except ImportError:
        raise ImportError('a web page needs plotly: pip install "eibif[html]"') from None
    return str(get_plotlyjs())


def page(
    diagram: Diagram,
    samples: Sequence[Sample],
    pictures: dict[str, Picture],
    tables: str,
    title: str | None,
) -> Page:
    """`tables` is the diagram's summary in HTML."""
    shown, folder = shown_parts(diagram), files(__package__)
    # No text can end the script or start a comment: JSON allows any character to be escaped.
    shades = {"shades": [_shade(name, image) for name, image in pictures.items()]}
    data = json.dumps(
        _data(diagram, shown, samples) | shades, separators=(",", ":"), allow_nan=False
    )
    parts = {
        "title": html.escape(
            str(title or f"Bifurcation diagram in {' and '.join(shown.frame.names)}")
        ),
        "model": _model_html(diagram),
        "tables": tables,
        "data": data.replace("<", "\\u003c"),
        "library": plotting_library(),
        "script": (folder / "page.js").read_text("utf-8"),
    }
    pieces = (folder / "page.html").read_text("utf-8").split("@@")  # text and names, in turn
    return Page("".join(parts[piece] if i % 2 else piece for i, piece in enumerate(pieces)))


def _model_html(diagram: Diagram) -> str:
    """The equations, unless they are too long to be read, and the parameters that are not varied."""
    model, (operations, _) = diagram.model, system_of(diagram.model).structure.operations
    if operations > _READABLE:
        lines = [f"{len(model.states)} equations, which are too long to show"]
    else:
        lines = [f"{name}' = {rate}".replace("**", "^") for name, rate in _equations(model).items()]
    fixed = {name: x for name, x in model.parameters.items() if name not in diagram.box}
    values = [
        describe({name: fixed[name]}, 10) if name in fixed else name for name in abridged(fixed)
    ]
    return "".join(
        f"<p><code>{html.escape(line)}</code></p>" for line in [*lines, ", ".join(values)]
    )


def _equations(model: Model) -> dict[str, str]:
    import sympy

    return {name: sympy.sstr(rate, full_prec=False) for name, rate in model.equations.items()}


def _data(diagram: Diagram, shown: Shown, samples: Sequence[Sample]) -> Data:
    """All that the page's script needs of a diagram, as plain data."""
    frame, colours = shown.frame, shades(diagram.regions)
    ends = (end.record for curve in shown.branches for end in curve.ends)
    along = (record for curve in shown.branches for record in curve.records)
    records = [*dict.fromkeys([*along, *ends, *shown.points])]
    numbers = {record: i for i, record in enumerate(records)}
    courses = [sampled(record.profile) if record.profile else None for record in records]
    moving = [m.course for sample in samples for m in sample.attractors if m.course is not None]
    rows = _rows_allowed([x for x in courses if x is not None] + moving)
    return {
        "names": frame.names,
        "box": [list(ends) for ends in frame.box.values()],
        "logarithmic": frame.logarithmic.tolist(),
        "states": frame.model.states,
        "views": [_view(shown, y, numbers) for y in _axes(shown, courses_of(diagram, shown))],
        "solutions": [_solution(*pair, rows) for pair in zip(records, courses, strict=True)],
        "regions": [
            {
                "name": f"{region.numeral}: {region.description}",
                "numeral": region.numeral,
                "colour": colours[region.description],
                "doubts": region.notes,
                "inside": [region.inside[name] for name in frame.names],
                "outline": [ring.tolist() for ring in region.outline],
            }
            for region in diagram.regions
        ],
        "samples": [_sample(diagram, sample, rows) for sample in samples],
    }


def _shade(name: str, image: Picture) -> Data:
    """The picture as a PNG file in a URL, with a key of colours for some values and for the blanks."""
    (colour_map, norm), file = scale_of(image), io.BytesIO()
    pixels, blanks = colour_map(norm(np.ma.masked_invalid(image.values))), blanks_of(image)
    for _, colour, mask in blanks:
        pixels[mask] = to_rgba(colour)
    imsave(file, pixels, format="png", origin="lower")
    marks = np.asarray(norm.inverse((np.arange(_KEYS) + 0.5) / _KEYS))
    marks = np.unique(marks.round() if image.is_count else marks)
    key = [(f"{name} = {mark:.3g}", to_hex(colour_map(norm(mark)))) for mark in marks]
    source = "data:image/png;base64," + base64.b64encode(file.getvalue()).decode()
    return {"name": name, "source": source, "key": key + [blank[:2] for blank in blanks]}


def _axes(shown: Shown, courses: Courses) -> list[Vertical | None]:
    frame = shown.frame
    if frame.k == 2:
        return [None]
    names = [first_state(shown), *frame.model.states[:_MOST_AXES]]
    outputs = frame.system.outputs | frame.system.derived
    names += [x for x, formula in outputs.items() if _can_be_drawn(frame, formula)][
        : _MOST_AXES // 2
    ]
    if shown.motions or any(curve.kind == Kind.CYCLE for curve in shown.branches):
        names += [
            x for x in ("period", "frequency", "peaks", "lyapunov") if x not in frame.system.outputs
        ]
    replayed = cache(courses)  # each motion is integrated once, for all the axes
    return [vertical(frame, name, replayed) for name in dict.fromkeys(names)]


def _can_be_drawn(frame: Frame, formula: Node) -> bool:
    """Whether it is a real formula of the present states."""
    names = set(names_in([formula]))
    return not (
        names.isdisjoint(frame.model.states) or IMAGINARY.value in names or delayed_terms([formula])
    )


def _view(shown: Shown, y: Vertical | None, numbers: dict[Record, int]) -> Data:
    """The strokes, dots and marks of the diagram for one choice of the vertical axis."""
    frame, strokes, heights = shown.frame, list[Stroke](), [np.empty(0)]
    for curve in shown.branches:
        own = list(line_strokes(frame, curve, y) if y else plane_strokes(frame, curve))
        strokes += own
        heights += [in_view(frame, curve, y, own)] if y else []
    dots = motion_dots(frame, shown.motions, y) if y else {}
    values = np.concatenate(heights + [places[:, 1] for places in dots.values()])
    ends = [end.record for curve in shown.branches for end in curve.ends if not end.complete]
    marks = [(cluster_name(c), r) for c in clusters(frame, shown.points) for r in marked(c)]
    return {
        "name": y.name if y else frame.names[1],
        "range": _finite([values.min(), values.max()]) if len(values) else None,
        "strokes": [
            {
                **(stroke.look.thinned() if stroke.faint and not y else stroke.look)._asdict(),
                "label": style.plain(stroke.look.label),
                "x": _finite(stroke.points[:, 0]),
                "y": _finite(stroke.points[:, 1]),
                "solutions": [numbers[record] for record in stroke.records],
            }
            for stroke in strokes
        ],
        "dots": [
            {
                "label": f"{kind}, integrated",
                "colour": style.ATTRACTORS[kind],
                "places": _packed(places),
            }
            for kind, places in dots.items()
        ],
        "marks": [
            {"label": name, "place": place, "solution": numbers[record], "first": not rank}
            for name, record in marks + [("cut short", record) for record in ends]
            for rank, place in enumerate(places_of(frame, record, y))
            if np.isfinite(place).all()
        ],
    }


def _solution(record: Record, course: np.ndarray | None, rows: int) -> Data:
    ordinary = record.kind in (Kind.EQUILIBRIUM, Kind.CYCLE)
    facts = [f"{name} = {value:.10g}" for name, value in record.place.items()]
    if record.period and math.isfinite(record.period):
        facts.append(f"period {record.period:.8g}")
    facts += filter(None, [record.criticality, record.note, describe(record.coefficients)])
    return {
        "title": f"{record.stability} {record.kind}" if ordinary else record.name,
        "place": list(record.place.values()),
        "facts": facts + [f"error {record.error:.0e}"] * (not ordinary),
        **_course(record.x, course, rows),
        **_spectrum(record),
    }


def _spectrum(record: Record) -> Data:
    values = record.known_spectrum
    multipliers = record.profile is not None and record.kind not in CONNECTING
    return {"multipliers": multipliers, "spectrum": [_finite(values.real), _finite(values.imag)]}


def _sample(diagram: Diagram, sample: Sample, rows: int) -> Data:
    region = diagram.region_at(sample.place)
    kinds = [motion.kind for motion in sample.attractors]
    counts = kinds.count(AttractorKind.REST), kinds.count(AttractorKind.CYCLE)
    as_region = counts == (region.stable_equilibria, region.stable_cycles)
    return {
        "place": list(sample.place.values()),
        "where": describe(sample.place),
        "region": diagram.regions.index(region),
        "agrees": as_region and (sum(counts) < len(kinds)) == region.other,
        "attractors": [_attractor(motion, rows) for motion in sample.attractors],
    }


def _attractor(motion: Motion, rows: int) -> Data:
    facts = [f"period {motion.period:.8g}"] if motion.period else []
    if motion.period and motion.peaks and motion.peaks[0] > 1:
        facts.append(f"{motion.peaks[0]} peaks of {motion.model.states[0]}")
    if motion.lyapunov:
        facts.append("Lyapunov exponents " + ", ".join(f"{x:.3g}" for x in motion.lyapunov))
    return {
        "title": str(motion.kind),
        "facts": facts,
        **_course(motion.x, motion.course, rows),
        **(_spectrum(motion.record.shown) if motion.record else {}),
    }


def _course(x: np.ndarray, course: np.ndarray | None, rows: int) -> Data:
    if course is None:
        return {"state": _finite(x)}
    return {"course": _packed(_thinned(course, rows))}


def _rows_allowed(courses: Sequence[np.ndarray]) -> int:
    """The most rows in one course with which all of them fit."""
    rows = _MOST_ROWS
    while rows > _FEWEST_ROWS and sum(x[:rows].size for x in courses) > _NUMBERS:
        rows = max(_FEWEST_ROWS, rows * 4 // 5)
    return rows


def _thinned(course: np.ndarray, rows: int) -> np.ndarray:
    """Evenly among the rows, which lie densely where the orbit is fast, and with every state's extremes."""
    if len(course) <= rows:
        return course
    even, values = np.linspace(0, len(course) - 1, rows).round().astype(int), np.nan_to_num(course)
    return course[np.unique([*even, *values.argmin(axis=0), *values.argmax(axis=0)])]


def _packed(rows: np.ndarray) -> str:
    """In single precision, which is plenty for a picture."""
    with np.errstate(over="ignore"):
        return base64.b64encode(rows.astype("<f4").tobytes()).decode()


def _finite(values: Any) -> list[float | None]:
    return [float(f"{x:.10g}") if math.isfinite(x) else None for x in values]
