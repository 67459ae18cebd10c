"""Results as tables for the terminal and for Jupyter."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from html import escape
from itertools import groupby

from continuation.records.branch import Branch
from continuation.records.clusters import SLIVER, Cluster, clusters, rounded
from continuation.records.frame import Frame
from continuation.records.record import Record, describe
from continuation.records.region import Region, rank, share_of_box
from continuation.results.attractor import Attractor
from continuation.results.diagram import Diagram, shown_parts

_PARTS = 3  # regions of a plane with one description, that each get a row


@dataclass(frozen=True)
class Table:
    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]

    def text(self) -> str:
        if not self.rows:
            return f"{self.title}: none"
        columns = [
            column for column in zip(self.header, *self.rows, strict=True) if any(column[1:])
        ]
        padded = [[cell.ljust(max(map(len, column))) for cell in column] for column in columns]
        lines = ["  " + "  ".join(row).rstrip() for row in zip(*padded, strict=True)]
        return "\n".join([self.title, *(lines if any(self.header) else lines[1:])])

    def html(self) -> str:
        def row(cells: Sequence[str], tag: str) -> str:
            inner = "".join(f'<{tag} style="text-align:left">{escape(c)}</{tag}>' for c in cells)
            return f"<tr>{inner}</tr>"

        title = f'<p class="tex2jax_ignore"><b>{escape(self.title)}</b>{"" if self.rows else ": none"}</p>'
        head = f"<thead>{row(self.header, 'th')}</thead>" if any(self.header) else ""
        body = "".join(row(cells, "td") for cells in self.rows)
        return title + (f"<table>{head}<tbody>{body}</tbody></table>" if self.rows else "")


def _points(frame: Frame, points: Sequence[Record]) -> Table:
    rows = [_point_row(frame.names, cluster) for cluster in clusters(frame, points)]
    return Table("Points", ["kind", *frame.names, "period", "error", "details"], rows)


def _point_row(names: Sequence[str], cluster: Cluster) -> list[str]:
    point, many = cluster.points[0], len(cluster.points) > 1
    if many and point.profile and not cluster.has_twins:
        places = (rounded(x, cluster.radius) for x in cluster.centre.values())
        return ["/".join(cluster.labels), *places, "", "", cluster.text]
    details = [f"{len(cluster.points)} points" * many, point.note, describe(point.coefficients)]
    details.insert(1, point.criticality or "" if point.profile else "")
    return [
        point.label,
        *(f"{point.parameters[name]:.10g}" for name in names),
        "" if point.period is None else f"{point.period:.8g}",
        f"{max(p.error for p in cluster.points):.0e}",
        ", ".join(filter(None, details)),
    ]


def _curves(curves: Sequence[Branch]) -> Table:
    rows = [
        [str(curve.kind), *(f"{end.name} ({describe(end.record.varied, 5)})" for end in curve.ends)]
        for curve in curves
    ]
    return Table("Curves", ["kind", "from", "to"], rows)


def _regions(frame: Frame, regions: Sequence[Region]) -> Table:
    header = ["", "stable attractors", "where"]
    if frame.k == 2:
        rows = [*_areas(frame, regions)]
        return Table("Regions", header, rows)
    rows, ends = [], _boundaries(regions)

    def where(first: int, last: int) -> str:
        return f"{ends[first]} < {frame.names[0]} < {ends[last + 1]}"

    for thin, group in groupby(
        range(len(regions)), lambda i: share_of_box(regions[i], frame) < SLIVER
    ):
        run = list(group)
        if thin and len(run) > 1:  # slivers that lie side by side share a row
            names = "; ".join(dict.fromkeys(regions[i].description for i in run))
            rows.append(["", f"{len(run)} slivers: {names}", where(run[0], run[-1])])
        else:
            rows += [[regions[i].numeral, regions[i].description, where(i, i)] for i in run]
    return Table("Regions", header, rows)


def _areas(frame: Frame, regions: Sequence[Region]) -> Iterator[list[str]]:
    """A row for each region of a plane. Many with one description share the row of the largest."""
    for _, group in groupby(sorted(regions, key=rank), lambda region: region.description):
        own = sorted(group, key=lambda region: -share_of_box(region, frame))
        share = sum(share_of_box(region, frame) for region in own)
        more = f", and {len(own) - 1} more parts: {100 * share:.2g}% of the box" * (
            len(own) > _PARTS
        )
        for region in own[:1] if more else own:
            yield [region.numeral, region.description, f"around {describe(region.inside, 5)}{more}"]


def _boundaries(regions: Sequence[Region]) -> list[str]:
    """The ends of the intervals. An approximate one has the digits that are known, or keep the order."""
    ends = [regions[0].outline[0][0, 0], *(region.outline[0][1, 0] for region in regions)]
    texts = [f"{end:.9g}" for end in ends]
    for i, region in enumerate(regions[1:], 1):
        if blur := min(region.uncertainty[0], ends[i] - ends[i - 1], ends[i + 1] - ends[i]):
            texts[i] = f"~{rounded(ends[i], blur)}"
    return texts


def _lines(title: str, lines: Sequence[str]) -> list[Table]:
    return [Table(title, [""], [[line] for line in lines])] if lines else []


def _tables(diagram: Diagram) -> tuple[str, list[Table]]:
    frame, branches, points, _ = shown_parts(diagram)
    box = " and ".join(
        f"{name} from {a:g} to {b:g}" + " (logarithmic)" * len(log)
        for name, (a, b, *log) in diagram.box.items()
    )
    fixed = {k: v for k, v in frame.model.parameters.items() if k not in diagram.box}
    return f"Diagram for {box}" + (f", at {describe(fixed)}" if fixed else ""), [
        *_lines("Notes", diagram.notes),
        _points(frame, points),
        _curves(branches),
        _regions(frame, diagram.regions),
        *_lines("Warnings", diagram.warnings),
    ]


def diagram_text(diagram: Diagram) -> str:
    title, tables = _tables(diagram)
    return "\n\n".join([title, *(table.text() for table in tables)])


def diagram_html(diagram: Diagram) -> str:
    title, tables = _tables(diagram)
    return f"<p>{escape(title)}</p>" + "".join(table.html() for table in tables)


def attractors_text(found: Sequence[Attractor]) -> str:
    """A row for each attractor, and the range of each of its states."""
    rows = [
        [
            a.kind,
            f"{a.share:.0%}",
            f"{a.period:.8g}" if a.period else "",
            str(a.peaks(a.model.states[0]) or ""),
            ", ".join(f"{exponent:.3g}" for exponent in a.lyapunov),
            ", ".join(_extent(a, state) for state in a.model.states),
        ]
        for a in found
    ]
    header = ["kind", "starts", "period", "peaks", "Lyapunov exponents", "states"]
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
        _points(curve.frame, curve.special),
        *_lines("Warnings", curve.warnings),
    ]
    return "".join(table.html() for table in tables)
