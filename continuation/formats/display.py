"""Results as tables for the terminal and for Jupyter."""

from __future__ import annotations

import math
import textwrap
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from html import escape
from itertools import groupby
from typing import NamedTuple

from continuation.expressions.families import abridged
from continuation.records.branch import Branch, families
from continuation.records.clusters import SLIVER, Cluster, clusters, rounded
from continuation.records.ending import Ending
from continuation.records.frame import Frame
from continuation.records.record import Record, describe
from continuation.records.region import Region, bounding_points, rank, share_of_box
from continuation.results.attractor import Attractor
from continuation.results.basins import Basins
from continuation.results.diagram import Diagram, patterns_of, shown_parts
from continuation.tolerances import SLACK

_PARTS = 3  # regions of a plane with one description, that each get a row
_HEIGHT = 60  # lines of a summary
_WIDTH = 120  # characters


@dataclass(frozen=True)
class Table:
    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]

    @property
    def columns(self) -> list[tuple[str, ...]]:
        """Each with its heading first. Those that are empty are left out."""
        return [column for column in zip(self.header, *self.rows, strict=True) if any(column[1:])]

    def text(self) -> str:
        if not self.rows:
            return f"{self.title}: none"
        columns = self.columns
        padded = [[cell.ljust(max(map(len, column))) for cell in column] for column in columns]
        lines = ["  " + "  ".join(row).rstrip() for row in zip(*padded, strict=True)]
        return "\n".join([self.title, *(lines if any(self.header) else lines[1:])])

    def html(self) -> str:
        def row(cells: Sequence[str], tag: str) -> str:
            inner = "".join(f'<{tag} style="text-align:left">{escape(c)}</{tag}>' for c in cells)
            return f"<tr>{inner}</tr>"

        title = f'<p class="tex2jax_ignore"><b>{escape(self.title)}</b>{"" if self.rows else ": none"}</p>'
        header, *rows = [*zip(*self.columns, strict=True)] or [()]
        head = f"<thead>{row(header, 'th')}</thead>" if any(header) else ""
        body = "".join(row(cells, "td") for cells in rows)
        return title + (f"<table>{head}<tbody>{body}</tbody></table>" if self.rows else "")


def points_table(frame: Frame, points: Sequence[Record]) -> Table:
    rows = [_point_row(frame.names, cluster) for cluster in clusters(frame, points)]
    return Table("Points", ["kind", *frame.names, "period", "error", "details"], rows)


def value_text(value: float, error: float, digits: int = 10) -> str:
    """A value, or 0 if it is nothing but its error."""
    return "0" if abs(value) <= min(error, SLACK) else f"{value:.{digits}g}"


def _point_row(names: Sequence[str], cluster: Cluster) -> list[str]:
    point, many = cluster.points[0], len(cluster.points) > 1
    if many and point.profile and not cluster.has_twins:
        places = (rounded(x, cluster.radius) for x in cluster.centre.values())
        return ["/".join(cluster.labels), *places, "", "", cluster.text]
    details = [f"{len(cluster.points)} points" * many, point.note, describe(point.coefficients)]
    details.insert(1, point.criticality or "" if point.profile else "")
    return [
        point.name,
        *(value_text(point.parameters[name], point.error) for name in names),
        "" if point.period is None else f"{point.period:.8g}",
        f"{max(p.error for p in cluster.points):.0e}",
        ", ".join(filter(None, details)),
    ]


def _curves(curves: Sequence[Branch]) -> Table:
    def end_text(end: Ending) -> str:
        record = end.record
        place = ", ".join(
            f"{x} = {value_text(v, record.error, 5)}" for x, v in record.varied.items()
        )
        return f"{end.name} ({place})"

    rows = [
        [str(first.kind), *map(end_text, first.ends), str(1 + len(images)) if images else ""]
        for first, *images in families(curves)
    ]
    return Table("Curves", ["kind", "from", "to", "family of"], rows)


def regions_table(
    frame: Frame, regions: Sequence[Region], patterns: Mapping[Region, str], most: int = 0
) -> Table:
    """With `most`, only the largest regions get a row, and a last row counts the others."""
    rows = [*(_areas if frame.k == 2 else _intervals)(frame, regions)]
    kept = sorted(sorted(range(len(rows)), key=lambda i: -rows[i].share)[: most or None])
    cells = [[*rows[i].cells, patterns.get(rows[i].region, "")] for i in kept]
    if len(kept) < len(rows):
        share = sum(row.share for i, row in enumerate(rows) if i not in kept)
        cells.append(
            ["", f"{len(rows) - len(kept)} smaller ones", f"{100 * share:.2g}% of the box", ""]
        )
    return Table("Regions", ["", "stable attractors", "where", "patterns"], cells)


class _Row(NamedTuple):
    region: Region  # the first of those for which it stands
    share: float  # of the box
    cells: list[str]


def _intervals(frame: Frame, regions: Sequence[Region]) -> Iterator[_Row]:
    """A row for each region of a line. Slivers that lie side by side share one."""
    ends, shares = _boundaries(frame, regions), [share_of_box(region, frame) for region in regions]
    for thin, group in groupby(range(len(regions)), lambda i: shares[i] < SLIVER):
        numbers = list(group)
        for run in [numbers] if thin else [[i] for i in numbers]:
            first = regions[run[0]]
            names = "; ".join(dict.fromkeys(regions[i].description for i in run))
            where = f"{ends[run[0]]} < {frame.names[0]} < {ends[run[-1] + 1]}"
            cells = [first.numeral, names]
            if len(run) > 1:
                listed = f"{len(run)} slivers: {names}"
                cells = ["", textwrap.shorten(listed, _WIDTH // 2, placeholder=" ...")]
            yield _Row(first, sum(shares[i] for i in run), [*cells, where])


def _areas(frame: Frame, regions: Sequence[Region]) -> Iterator[_Row]:
    """A row for each region of a plane. Many with one description share the row of the largest."""
    for _, group in groupby(sorted(regions, key=rank), lambda region: region.description):
        own = sorted(group, key=lambda region: -share_of_box(region, frame))
        share = sum(share_of_box(region, frame) for region in own)
        more = f", and {len(own) - 1} more parts: {100 * share:.2g}% of the box" * (
            len(own) > _PARTS
        )
        for region in own[:1] if more else own:
            cells = [
                region.numeral,
                region.description,
                f"around {describe(region.inside, 5)}{more}",
            ]
            yield _Row(region, share if more else share_of_box(region, frame), cells)


def _boundaries(frame: Frame, regions: Sequence[Region]) -> list[str]:
    """The ends of the intervals. Each has the digits that are known, or that part it from the next."""
    ends = [regions[0].outline[0][0, 0], *(region.outline[0][1, 0] for region in regions)]
    noise, texts = 0.0 if frame.logarithmic[0] else SLACK * frame.widths[0], []
    for i, end in enumerate(ends):
        gap = min(abs(end - other) for other in [*ends[max(0, i - 1) : i], *ends[i + 1 : i + 2]])
        blur = regions[i].uncertainty[0] if 0 < i < len(regions) else 0.0
        digits = max(9, math.ceil(math.log10(2 * abs(end) / gap + 1)) + 1) if gap else 9
        texts.append(
            f"~{rounded(end, min(blur, gap / 4))}"
            if blur and gap
            else value_text(end, noise, digits)
        )
    return texts


def _lines(title: str, lines: Sequence[str]) -> list[Table]:
    return [Table(title, [""], [[line] for line in lines])] if lines else []


def _heading(diagram: Diagram) -> str:
    box = " and ".join(
        f"{name} from {a:g} to {b:g}" + " (logarithmic)" * len(log)
        for name, (a, b, *log) in diagram.box.items()
    )
    fixed = {
        k: v for k, v in shown_parts(diagram).frame.model.parameters.items() if k not in diagram.box
    }
    listed = [describe({name: fixed[name]}) if name in fixed else name for name in abridged(fixed)]
    return f"Diagram for {box}" + (f", at {', '.join(listed)}" if fixed else "")


def _tables(diagram: Diagram) -> list[Table]:
    frame, branches, points, _ = shown_parts(diagram)
    return [
        *_lines("Notes", diagram.notes),
        points_table(frame, points),
        _curves(branches),
        regions_table(frame, diagram.regions, patterns_of(diagram)),
        *_lines("Warnings", diagram.warnings),
    ]


def diagram_text(diagram: Diagram, full: bool) -> str:
    """All tables if they are wanted or fit on a screen, and otherwise the regions and their points."""
    heading = _heading(diagram)
    heading = heading if full else textwrap.shorten(heading, _WIDTH, placeholder=" ...")
    text = "\n\n".join([heading, *(table.text() for table in _tables(diagram))])
    if full or (text := _fitted(text)).count("\n") < _HEIGHT:
        return text
    (frame, _, points, _), patterns = shown_parts(diagram), patterns_of(diagram)
    bounding = points_table(frame, bounding_points(frame, points, diagram.regions))
    kinds = Counter(curve.kind for curve in diagram.curves)
    curves = [", ".join(f"{kind} ({count})" for kind, count in kinds.items())] * (frame.k == 2)
    for most in range(_HEIGHT // 2, 0, -1):
        tables = [
            *_lines("Notes", _first(diagram.notes, 1 + most // 8)),
            Table(
                "Points at which attractors change",
                bounding.header,
                sorted(bounding.rows[:most], key=lambda row: float(row[1])),
            ),
            *_lines("Curves", curves),
            regions_table(frame, diagram.regions, patterns, most),
            *_lines("Warnings", _first(diagram.warnings, 2 + most // 2)),
        ]
        rest = (
            f"This is a summary. table(full=True), or --full, lists all {len(points)} points, "
            f"{len(diagram.curves)} curves and {len(diagram.regions)} regions."
        )
        if (
            text := _fitted("\n\n".join([heading, *(table.text() for table in tables), rest]))
        ).count("\n") < _HEIGHT:
            break
    return text


def _first(lines: Sequence[str], most: int) -> list[str]:
    return [*lines] if len(lines) <= most + 1 else [*lines[:most], f"and {len(lines) - most} more"]


def _fitted(text: str) -> str:
    """With each line that is too long for the screen broken."""
    lines = text.split("\n")
    return "\n".join(
        textwrap.fill(x, _WIDTH, subsequent_indent="      ") if len(x) > _WIDTH else x
        for x in lines
    )


def diagram_html(diagram: Diagram) -> str:
    return f"<p>{escape(_heading(diagram))}</p>" + "".join(x.html() for x in _tables(diagram))


def basins_text(basins: Basins, escaped: float) -> str:
    """A row for each attractor, with its share of the slice."""
    states = list(basins.box)
    rows = [
        [
            str(k + 1),
            a.kind,
            f"{a.share:.1%}",
            f"{a.period:.8g}" if a.period else "",
            ", ".join(_extent(a, x) for x in states),
        ]
        for k, a in enumerate(basins.attractors)
    ]
    rows += [["", "escapes", f"{escaped:.1%}", "", ""]] * bool(escaped)
    table = Table(
        f"Basins in {' and '.join(states)}", ["", "attractor", "share", "period", "states"], rows
    )
    return "\n\n".join(x.text() for x in [table, *_lines("Warnings", basins.warnings)])


def attractors_text(found: Sequence[Attractor]) -> str:
    """A row for each attractor, and the range of each of its states."""
    rows = [
        [
            a.kind,
            f"{a.share:.0%}",
            f"{a.period:.8g}" if a.period else "",
            str(a.peaks(a.model.states[0]) or ""),
            ", ".join(f"{exponent:.3g}" for exponent in a.lyapunov),
            a.pattern or "",
            ", ".join(_extent(a, state) for state in a.model.states),
        ]
        for a in found
    ]
    header = ["kind", "starts", "period", "peaks", "Lyapunov exponents", "pattern", "states"]
    tables = [*_lines("Notes", found[0].notes if found else ()), Table("Attractors", header, rows)]
    return "\n\n".join(table.text() for table in tables)


def _extent(attractor: Attractor, state: str) -> str:
    low, high = attractor.minimum(state), attractor.maximum(state)
    return (
        f"{state} = {low:.9g}" if attractor.kind == "rest" else f"{low:.4g} < {state} < {high:.4g}"
    )


def curve_html(curve: Branch, notes: Sequence[str]) -> str:
    tables = [
        *_lines("Notes", notes),
        _curves([curve]),
        points_table(curve.frame, curve.special),
        *_lines("Warnings", curve.warnings),
    ]
    return "".join(table.html() for table in tables)
