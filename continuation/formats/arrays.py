"""Vectors and matrices in CSV files, as spreadsheets and numpy write them."""

import re
from pathlib import Path

import numpy as np

from continuation.errors import InputError
from continuation.formats.files import read_text


def read_array(folder: Path, name: str) -> np.ndarray:
    """The numbers in a file in or below a model's folder. A single row or column is a vector.

    Cells are parted by commas, semicolons or blanks; beside semicolons, a comma is a decimal sign. A
    first row that holds a word is a heading. So is then the first column, if the corner is empty or the
    column holds words.

    Raises:
        InputError: if the file lies elsewhere, or a cell is no number. The message names the line.
    """
    if Path(name).is_absolute() or ".." in Path(name).parts:
        raise InputError(f"{name} must lie in the model's own folder, or below it")
    lines = enumerate(read_text(folder / name).splitlines(), 1)
    rows = {k: _cells(line) for k, line in lines if line.strip() and not line.startswith("#")}
    heading = next(iter(rows.values()), [])
    if not all(map(_is_number, heading)):
        del rows[min(rows)]
        if not heading[0] or not any(_is_number(row[0]) for row in rows.values()):
            rows = {k: row[1:] for k, row in rows.items()}
    if not (width := len(next(iter(rows.values()), []))):
        raise InputError(f"{name} holds no numbers")
    for k, row in rows.items():
        if len(row) != width:
            raise InputError(f"{name}, line {k}: there are {len(row)} numbers, and above {width}")
        for cell in (cell for cell in row if not _is_number(cell)):
            raise InputError(f"{name}, line {k}: {cell[:40]!r} is no number")
    array = np.array([[*map(float, row)] for row in rows.values()])
    return array.ravel() if 1 in array.shape else array


def _cells(line: str) -> list[str]:
    if ";" in line:
        cells = line.replace(",", ".").split(";")
    else:
        cells = line.split(",") if "," in line else re.split(r"\t| +", line.strip(" "))
    return [cell.strip().strip('"') for cell in cells]


def _is_number(cell: str) -> bool:
    try:
        float(cell)
    except ValueError:
        return False
    return True
