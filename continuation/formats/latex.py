"""A diagram's points and regions as tables for a paper. They need no package."""

import re

from continuation.formats.display import Table, points_table, regions_table
from continuation.records.region import bounding_points
from continuation.results.diagram import Diagram, patterns_of, shown_parts
from continuation.typesetting import math_name, point_name

_SPECIAL = str.maketrans({c: f"\\{c}" for c in "&%#_{}"})
_NUMBER = re.compile(r"(?<![\w.\[])(~?)(-?\d+(?:\.\d+)?)(?:e([-+]\d+))?(?![\w\]])")


def diagram_latex(diagram: Diagram) -> str:
    frame, _, points, _ = shown_parts(diagram)
    bounding = set(bounding_points(frame, points, diagram.regions))
    listed = points_table(frame, [point for point in points if point in bounding])
    without_details = Table(listed.title, listed.header[:-2], [row[:-2] for row in listed.rows])
    tables = without_details, regions_table(frame, diagram.regions, patterns_of(diagram))
    warnings = "".join(f"% warning: {warning}\n" for warning in diagram.warnings)
    return warnings + "\n".join(_tabular(table, frame.names) for table in tables if table.rows)


def _tabular(table: Table, names: tuple[str, ...]) -> str:
    rows = [
        " & ".join(_cell(cell, names) for cell in row) + r" \\"
        for row in zip(*table.columns, strict=True)
    ]
    lines = [
        rf"\begin{{tabular}}{{{'l' * len(table.columns)}}}",
        r"\hline",
        rows[0],
        r"\hline",
        *rows[1:],
    ]
    return "\n".join([*lines, r"\hline", r"\end{tabular}", ""])


def _cell(text: str, names: tuple[str, ...]) -> str:
    """With the varied parameters, the numbers and the signs between them as mathematics."""

    def number(found: re.Match[str]) -> str:
        power = rf" \times 10^{{{int(found[3])}}}" if found[3] else ""
        return "$" + r"{\sim}" * bool(found[1]) + f"{found[2]}{power}$"

    def word(word: str) -> str:
        if word in names and (name := math_name(word)).startswith("$"):
            return name
        return (
            f"${word}$"
            if word in ("<", "=")
            else _NUMBER.sub(number, point_name(word.translate(_SPECIAL)))
        )

    return " ".join(map(word, text.split())).replace("$ $", " ")
