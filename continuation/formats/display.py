"""Results as tables for the terminal and for Jupyter."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from html import escape

from continuation.results.branch import Branch
from continuation.results.diagram import Diagram, branches_of
from continuation.results.point import record_of
from continuation.results.record import Record, describe
from continuation.results.region import Region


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


def _points(names: Sequence[str], points: Sequence[Record]) -> Table:
    rows = [
        [
            p.label,
            *(f"{p.parameters[name]:.10g}" for name in names),
            "" if p.period is None else f"{p.period:.8g}",
            f"{p.error:.0e}",
            ", ".join(filter(None, [p.note, describe(p.coefficients)])),
        ]
        for p in points
    ]
    return Table("Points", ["kind", *names, "period", "error", "details"], rows)


def _curves(curves: Sequence[Branch]) -> Table:
    rows = [
        [str(curve.kind), *(f"{end.name} ({describe(end.record.varied, 5)})" for end in curve.ends)]
        for curve in curves
    ]
    return Table("Curves", ["kind", "from", "to"], rows)


def _where(region: Region) -> str:
    if len(region.inside) == 2:
        return f"around {describe(region.inside, 5)}"
    low, high = region.outline[0][:, 0]
    return f"{low:.9g} < {next(iter(region.inside))} < {high:.9g}"


def _warnings(warnings: Sequence[str]) -> list[Table]:
    return [Table("Warnings", [""], [[warning] for warning in warnings])] if warnings else []


def _tables(diagram: Diagram) -> tuple[str, list[Table]]:
    box = " and ".join(f"{name} from {a:g} to {b:g}" for name, (a, b) in diagram.box.items())
    fixed = {k: v for k, v in diagram.model.parameters.items() if k not in diagram.box}
    regions = [[r.numeral, r.label, _where(r)] for r in diagram.regions]
    return f"Diagram for {box}" + (f", at {describe(fixed)}" if fixed else ""), [
        _points(list(diagram.box), [record_of(point) for point in diagram.points]),
        _curves(branches_of(diagram)),
        Table("Regions", ["", "stable attractors", "where"], regions),
        *_warnings(diagram.warnings),
    ]


def diagram_text(diagram: Diagram) -> str:
    title, tables = _tables(diagram)
    return "\n\n".join([title, *(table.text() for table in tables)])


def diagram_html(diagram: Diagram) -> str:
    title, tables = _tables(diagram)
    return f"<p>{escape(title)}</p>" + "".join(table.html() for table in tables)


def curve_html(curve: Branch) -> str:
    tables = [
        _curves([curve]),
        _points(curve.frame.names, curve.special),
        *_warnings(curve.warnings),
    ]
    return "".join(table.html() for table in tables)
