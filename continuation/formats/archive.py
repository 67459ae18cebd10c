"""Saved diagrams: a ZIP file with a JSON description and one block of numbers.

docs/files.md states the format. Files of every released version must keep opening.
"""

import io
import json
import zipfile
import zlib
from typing import Any

import numpy as np

from continuation.diagrams.curve import Curve
from continuation.diagrams.diagram import Diagram
from continuation.diagrams.setting import check_box, check_options
from continuation.errors import InputError
from continuation.formats.files import FilePath, as_path, write_bytes
from continuation.model.model import Model
from continuation.numerics.basis import POINTS
from continuation.results.end import End, Reason
from continuation.results.kinds import Kind
from continuation.results.orbit import Orbit
from continuation.results.point import Point
from continuation.results.region import Region
from continuation.stepper.frame import Frame

VERSION = 1
_DESCRIPTION, _NUMBERS = "diagram.json", "numbers.f64"
_MAX_BYTES = 4_000_000_000
_REGION = ("stable_equilibria", "stable_cycles", "other", "notes", "inside")
_DAMAGE = (
    zipfile.BadZipFile, zlib.error, EOFError, LookupError, TypeError, ValueError, AttributeError,
    ArithmeticError, RuntimeError,
)  # fmt: skip


class _Newer(Exception):
    pass


def save(diagram: Diagram, path: FilePath) -> None:
    write_bytes(path, to_bytes(diagram))


def load(path: FilePath) -> Diagram:
    """Read a saved diagram. It plots, and continues from any point, as the original did."""
    try:
        data = as_path(path).read_bytes()
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    try:
        return from_bytes(data)
    except _Newer as newer:
        raise InputError(
            f"{path} has format version {newer}, and this eibif reads up to {VERSION}; upgrade eibif"
        ) from None
    except _DAMAGE as error:
        raise InputError(f"{path} is damaged, or is not a saved diagram ({error})") from None


class _Writer:
    def __init__(self) -> None:
        self.numbers = io.BytesIO()
        self.solutions: dict[Point, int] = {}

    def array(self, values: Any) -> dict[str, Any]:
        array = np.asarray(values, "<f8")
        place = {"offset": self.numbers.tell() // 8, "shape": array.shape}
        self.numbers.write(array.tobytes())
        return place

    def index(self, point: Point) -> int:
        return self.solutions.setdefault(point, len(self.solutions))

    def solution(self, point: Point, frame: Frame) -> dict[str, Any]:
        orbit, spectrum = point.orbit, point._spectrum
        return {
            "kind": point.kind,
            "at": frame.values(point),
            "state": self.array(point._x),
            "spectrum": self.array([spectrum.real, spectrum.imag]),
            "stability": point.stability,
            "error": repr(float(point.error)),
            "coefficients": {name: repr(float(x)) for name, x in point.coefficients.items()},
            "note": point.note,
            "slope": self.array(point._slope),
            "heading": None if point._heading is None else self.array(point._heading),
            "orbit": orbit
            and {
                "period": orbit.period,
                "mesh": self.array(orbit._mesh),
                "grid": self.array(orbit._grid),
            },
        }


def to_bytes(diagram: Diagram) -> bytes:
    writer, frame = _Writer(), diagram._frame
    curves = [
        {
            "kind": curve.kind,
            "solutions": [writer.index(point) for point in curve.solutions],
            "ends": [{"reason": e.reason, "solution": writer.index(e.point)} for e in curve.ends],
            "warnings": curve.warnings,
        }
        for curve in diagram.curves
    ]
    family = next((name for name, cls in Model._classes.items() if type(frame.model) is cls), None)
    description = {
        "format": "eibif",
        "version": VERSION,
        "model": {"family": family, **frame.model._describe()},
        "box": diagram.box,
        "options": diagram.options,
        "scale": frame.scale.tolist(),
        "curves": curves,
        "points": [writer.index(point) for point in diagram.points],
        "solutions": [writer.solution(point, frame) for point in writer.solutions],
        "regions": [
            {name: getattr(region, name) for name in _REGION}
            | {"outline": [writer.array(ring) for ring in region.outline]}
            for region in diagram.regions
        ],
        "warnings": diagram.warnings,
    }
    contents = {_DESCRIPTION: json.dumps(description).encode(), _NUMBERS: writer.numbers.getvalue()}
    out = io.BytesIO()
    with zipfile.ZipFile(out, "w") as archive:
        for name, data in contents.items():  # undated, so that equal diagrams give equal files
            archive.writestr(zipfile.ZipInfo(name), data, zipfile.ZIP_DEFLATED, 1)
    return out.getvalue()


def from_bytes(data: bytes) -> Diagram:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if sum(entry.file_size for entry in archive.infolist()) > _MAX_BYTES:
            raise ValueError("it unpacks to more than 4 GB")
        description = json.loads(archive.read(_DESCRIPTION))
        if description["format"] != "eibif" or description["version"] < 1:
            raise ValueError("it names another format")
        if description["version"] > VERSION:
            raise _Newer(description["version"])
        return _Reader(description, np.frombuffer(archive.read(_NUMBERS), "<f8")).diagram()


class _Reader:
    """Checks every shape, because the kernels trust the arrays that they are given."""

    def __init__(self, description: dict[str, Any], numbers: np.ndarray) -> None:
        self.description, self.numbers = description, numbers
        stored, options = description["model"], description["options"]
        model = Model._classes.get(stored["family"], Model)._restore(stored)
        scale = np.array(description["scale"], float).reshape(len(model.states))
        settings = check_options(options["tolerance"], options["effort"])
        self.frame = Frame(model, check_box(model, description["box"]), scale, *settings)

    def array(self, place: dict[str, Any], *shape: int) -> np.ndarray:
        first, size = place["offset"], int(np.prod(place["shape"]))
        array = self.numbers[first : first + size].astype(float).reshape(place["shape"])
        if any(want not in (-1, got) for want, got in zip(shape, array.shape, strict=True)):
            raise ValueError("an array has the wrong shape")
        return array

    def point(self, data: dict[str, Any]) -> Point:
        frame, orbit = self.frame, None
        if stored := data["orbit"]:
            mesh = self.array(stored["mesh"], -1)
            if len(mesh) < 3 or not (np.diff(mesh) > 0).all():
                raise ValueError("a mesh is out of order")
            grid = self.array(stored["grid"], len(mesh) - 1, POINTS, frame.n)
            orbit = Orbit(frame.model.states, float(stored["period"]), mesh, grid)
        real, imaginary = self.array(data["spectrum"], 2, -1)
        return Point(
            Kind(data["kind"]),
            frame.model,
            dict(zip(frame.names, map(float, data["at"]), strict=True)),
            self.array(data["state"], frame.n),
            frame.scale,
            real + 1j * imaginary,
            str(data["stability"]),
            float(data["error"]),
            orbit,
            {name: float(value) for name, value in data["coefficients"].items()},
            str(data["note"]),
            tuple(self.array(data["slope"], -1).tolist()),
            data["heading"] and self.array(data["heading"], -1),
        )

    def diagram(self) -> Diagram:
        data, frame = self.description, self.frame
        solutions = [self.point(point) for point in data["solutions"]]
        curves = []
        for curve in data["curves"]:
            first, last = (
                End(Reason(e["reason"]), solutions[e["solution"]]) for e in curve["ends"]
            )
            along = [solutions[i] for i in curve["solutions"]]
            curves.append(
                Curve(Kind(curve["kind"]), frame, along, (first, last), curve["warnings"])
            )
        regions = [
            Region(
                region["stable_equilibria"],
                region["stable_cycles"],
                region["other"],
                tuple(region["notes"]),
                region["inside"],
                outline=tuple(self.array(ring, -1, frame.k) for ring in region["outline"]),
            )
            for region in data["regions"]
        ]
        points = [solutions[i] for i in data["points"]]
        return Diagram(
            frame, data["options"]["doublings"], curves, points, regions, data["warnings"]
        )
