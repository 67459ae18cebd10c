"""Saved diagrams: a ZIP file with a JSON description and one block of numbers.

docs/files.md states the format. Files of every released version must keep opening.
"""

import io
import json
import math
import re
import zipfile
import zlib
from typing import Any

import numpy as np
from numpy.lib.recfunctions import structured_to_unstructured, unstructured_to_structured
from numpy.typing import ArrayLike

from continuation.errors import InputError, finite, positive, whole
from continuation.formats.container import MEGABYTE, TooLarge, pack, unpack
from continuation.formats.files import FilePath, as_path, write_bytes
from continuation.formats.models import MODEL_SUFFIXES, suffix_of
from continuation.model.model import check_box, model_data, restored, source_of
from continuation.model.timing import uses_time
from continuation.numerics.basis import POINTS
from continuation.records.branch import Branch
from continuation.records.cells import MEASURES, Cells
from continuation.records.ending import Ending, Reason
from continuation.records.frame import Frame
from continuation.records.kinds import PERIODIC, AttractorKind, Fate, Kind, Limit, Stability
from continuation.records.motion import Motion
from continuation.records.profile import Profile
from continuation.records.record import Record
from continuation.records.region import Region
from continuation.records.scaling import Focus, Scaling
from continuation.results.diagram import Diagram, branches_of, cells_of, frame_of, motions_of
from continuation.results.point import record_of
from continuation.tolerances import check_options

VERSION = 3
Json = dict[str, Any]

_DESCRIPTION, _NUMBERS = "diagram.json", "numbers.f64"
# Parsed JSON takes up to 30 times the memory of its text.
_ALLOWANCES = {_DESCRIPTION: 32 * MEGABYTE, _NUMBERS: 256 * MEGABYTE}
_REGION = (
    "stable_equilibria",
    "stable_cycles",
    "other",
    "notes",
    "inside",
    "others",
    "uncertainty",
)
_DAMAGE = (
    zipfile.BadZipFile, zlib.error, EOFError, LookupError, TypeError, ValueError, AttributeError,
    ArithmeticError, RuntimeError,
)  # fmt: skip


class _Newer(Exception):
    pass


def save(diagram: Diagram, path: FilePath) -> None:
    write_bytes(path, to_bytes(diagram))


def load(path: FilePath) -> Diagram:
    """Read a saved diagram. It plots, and continues from any point, as the original did.

    Raises:
        InputError: if the file cannot be read, is damaged or too large, or has a newer format.
    """
    try:
        return from_bytes(as_path(path).read_bytes())
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror or error}") from None
    except _Newer as newer:
        raise InputError(
            f"{path} has format version {newer}, and this eibif reads up to {VERSION}; upgrade eibif"
        ) from None
    except TooLarge as error:
        raise InputError(f"{path} is too large: {error}") from None
    except MemoryError:
        raise InputError(f"{path} is too large for the memory that is free") from None
    except _DAMAGE as error:
        if suffix_of(path) in MODEL_SUFFIXES:
            raise InputError(
                f"{path} is a model, not a saved diagram; read it with load_model or `eibif diagram`"
            ) from None
        raise InputError(f"{path} is damaged, or is not a saved diagram ({error})") from None


class _Writer:
    def __init__(self, frame: Frame) -> None:
        self.frame, self.numbers = frame, io.BytesIO()
        self.indices: dict[Record, int] = {}

    def array(self, values: ArrayLike) -> Json:
        array = np.asarray(values, "<f8")
        place = {"offset": self.numbers.tell() // 8, "shape": array.shape}
        self.numbers.write(array.tobytes())
        return place

    def index(self, record: Record) -> int:
        return self.indices.setdefault(record, len(self.indices))

    def branch(self, branch: Branch) -> Json:
        return {
            "kind": branch.kind,
            "solutions": [self.index(record) for record in branch.records],
            "ends": [{"reason": e.reason, "solution": self.index(e.record)} for e in branch.ends],
            "warnings": branch.warnings,
        }

    def record(self, record: Record) -> Json:
        return {
            "kind": record.kind,
            "at": self.frame.values(record),
            "state": self.array(record.x),
            "spectrum": self.array([record.spectrum.real, record.spectrum.imag]),
            "stability": record.stability,
            "error": repr(float(record.error)),
            "coefficients": {name: repr(float(x)) for name, x in record.coefficients.items()},
            "note": record.note,
            "slope": self.array(record.slope),
            "heading": None if record.heading is None else self.array(record.heading),
            "orbit": record.profile and self.profile(record.profile),
        }

    def profile(self, profile: Profile) -> Json:
        mesh, grid = self.array(profile.mesh), self.array(profile.grid)
        rare = {"logarithmic": list(profile.logarithmic)} if profile.logarithmic else {}
        return {"period": profile.period, "mesh": mesh, "grid": grid, **rare}

    def motion(self, motion: Motion) -> Json:
        return {
            "kind": motion.kind,
            "at": self.frame.values(motion),
            "state": self.array(motion.x),
            "extremes": self.array(motion.extremes),
            "lyapunov": self.array(motion.lyapunov),
            "period": motion.period,
            "peaks": motion.peaks,
            "turns": [self.array(values) for values in motion.turns],
        }

    def cells(self, cells: Cells) -> Json:
        return {
            "resolution": cells.resolution,
            "sites": self.array(cells.values),
            "measures": self.array(structured_to_unstructured(cells.measures, float)),
            "states": self.array(cells.states),
        }

    def region(self, region: Region) -> Json:
        outline = [self.array(ring) for ring in region.outline]
        return {name: getattr(region, name) for name in _REGION} | {"outline": outline}


def to_bytes(diagram: Diagram) -> bytes:
    """The content of a diagram's `.eibif` file, in the present version of the format."""
    frame = frame_of(diagram)
    writer = _Writer(frame)
    description = {
        "format": "eibif",
        "version": VERSION,
        "model": model_data(frame.model),
        "box": frame.box,
        "options": diagram.options,
        "scale": frame.scale.tolist(),
        "origin": frame.origin.tolist(),
        "foci": frame.scaling.foci,
        "remote": [x.tolist() for x in frame.scaling.remote],
        "curves": [writer.branch(branch) for branch in branches_of(diagram)],
        "points": [writer.index(record_of(point)) for point in diagram.points],
        "solutions": [writer.record(record) for record in writer.indices],
        "regions": [writer.region(region) for region in diagram.regions],
        "attractors": [writer.motion(motion) for motion in motions_of(diagram)],
        "survey": diagram.resolution and writer.cells(cells_of(diagram)),
        "warnings": diagram.warnings,
        "notes": diagram.notes,
    }
    entries = {_DESCRIPTION: json.dumps(description).encode(), _NUMBERS: writer.numbers.getvalue()}
    return pack(entries, _ALLOWANCES)


def from_bytes(data: bytes) -> Diagram:
    description = json.loads(unpack(data, _DESCRIPTION, _ALLOWANCES[_DESCRIPTION]))
    if description["format"] != "eibif" or description["version"] < 1:
        raise ValueError("it names another format")
    if description["version"] > VERSION:
        raise _Newer(description["version"])
    numbers = np.frombuffer(unpack(data, _NUMBERS, _ALLOWANCES[_NUMBERS]), "<f8")
    return _Reader(description, numbers).diagram()


def _require(condition: object, fault: str) -> None:
    if not condition:
        raise ValueError(fault)


def _texts(values: object) -> list[str]:
    _require(isinstance(values, list) and all(isinstance(x, str) for x in values), "a text is none")
    return list(values)  # type: ignore[call-overload]


def _scaling(description: Json, n: int) -> Scaling:
    scale, origin = np.array([description["scale"], description.get("origin", [0] * n)], float)
    _require(scale.shape == (n,) and scale.min() > 0, "a state has no scale")
    _require(np.isfinite([scale, origin]).all(), "a state has no origin")
    foci = [
        Focus(str(name), finite(centre, "a focus"), positive(unit, "its unit"))
        for name, centre, unit in description.get("foci", [])
    ]
    remote = np.array(description.get("remote", []), float).reshape(-1, n)
    _require(np.isfinite(remote).all(), "a remote state has no place")
    return Scaling(scale, origin, tuple(foci), tuple(remote))


class _Reader:
    """Checks all that it reads, because the kernels and the exports trust what they are given."""

    def __init__(self, description: Json, numbers: np.ndarray) -> None:
        self.description, self.numbers = description, numbers
        self.unread = len(numbers)  # no number belongs to two arrays
        stored, options = description["model"], description["options"]
        model = restored(stored)
        scaling = _scaling(description, len(model.states))
        settings = check_options(options["tolerance"], options["effort"])
        self.frame = Frame(model, check_box(model, description["box"]), scaling, *settings)
        _require(not self.frame.logarithmic.any(), "its box is not the working model's")
        _require(
            self.frame.dynamics.forced or not uses_time(self.frame.structure.rates),
            "it has no period",
        )
        self.records = [self.record(data) for data in description["solutions"]]

    def array(self, place: Json, *shape: int) -> np.ndarray:
        first, size = place["offset"], math.prod(map(int, place["shape"]))
        self.unread -= size
        _require(min(first, size, self.unread) >= 0, "an array lies outside the numbers")
        array = self.numbers[first : first + size].astype(float).reshape(place["shape"])
        pairs = zip(shape, array.shape, strict=True)
        _require(all(want in (-1, got) for want, got in pairs), "an array has the wrong shape")
        return array

    def profile(self, data: Json) -> Profile:
        mesh, period = self.array(data["mesh"], -1), float(data["period"])
        _require(len(mesh) > 2 and (np.diff(mesh) > 0).all(), "a mesh is out of order")
        _require(0 < period < math.inf, "an orbit has no period")
        grid = self.array(data["grid"], len(mesh) - 1, POINTS, self.frame.n)
        rare = tuple(data.get("logarithmic", ()))
        positive = np.flatnonzero((grid.min(axis=(0, 1)) > 0) & (self.frame.origin == 0))
        _require(set(rare) <= set(positive), "a state has no logarithm")
        return Profile(period, mesh, grid, logarithmic=tuple(map(int, rare)))

    def record(self, data: Json) -> Record:
        """Read one solution, and check that its parts fit its kind and the model."""
        frame, kind, values = self.frame, Kind(data["kind"]), [float(x) for x in data["at"]]
        _require(all(map(math.isfinite, values)), "a solution has no place")
        _require(bool(data["orbit"]) == (kind in PERIODIC), "an orbit is missing or out of place")
        coefficients = {name: float(value) for name, value in data["coefficients"].items()}
        _require(all(map(str.isidentifier, coefficients)), "a coefficient has no name")
        _require(kind != Kind.H or "omega" in coefficients, "a Hopf point has no frequency")
        multiple = re.fullmatch(r"multiplicity (\d+)", data["note"])
        real, imaginary = self.array(data["spectrum"], 2, -1)
        return Record(
            kind,
            frame.model,
            frame.named(values),
            self.array(data["state"], frame.n),
            frame.scaling,
            real + 1j * imaginary,
            Stability(data["stability"]),
            float(data["error"]),
            self.profile(data["orbit"]) if data["orbit"] else None,
            coefficients,
            Limit(data["note"]) if data["note"] and not multiple else None,
            int(multiple[1]) if multiple else 1,
            tuple(self.array(data["slope"], -1).tolist()),
            self.array(data["heading"], -1) if data["heading"] else None,
        )

    def branch(self, data: Json) -> Branch:
        kind, along = Kind(data["kind"]), [self.records[i] for i in data["solutions"]]
        _require(along, "a curve has no solutions")
        in_line = kind in (Kind.EQUILIBRIUM, Kind.CYCLE)
        _require(in_line == (self.frame.k == 1), "a curve does not belong in this box")
        first, last = (
            Ending(Reason(e["reason"]), self.records[e["solution"]]) for e in data["ends"]
        )
        return Branch(kind, self.frame, along, (first, last), _texts(data["warnings"]))

    def region(self, data: Json) -> Region:
        frame, counts = self.frame, (data["stable_equilibria"], data["stable_cycles"])
        equilibria, cycles = (None if x is None else whole(x, "a count", 0) for x in counts)
        outline = tuple(self.array(ring, -1, frame.k) for ring in data["outline"])
        fits = all(len(r) == 2 if frame.k == 1 else len(r) > 3 for r in outline)
        _require(
            outline and fits and np.isfinite(np.vstack(outline)).all(), "a region has no outline"
        )
        inside = {name: float(data["inside"][name]) for name in frame.names}
        notes = tuple(_texts(data["notes"]))
        others = tuple(str(AttractorKind(kind)) for kind in data.get("others", []))
        low, high = (finite(x, "an uncertainty") for x in data.get("uncertainty", (0.0, 0.0)))
        _require(min(low, high) >= 0, "an uncertainty is negative")
        other = bool(data["other"])
        return Region(equilibria, cycles, other, notes, inside, outline, "", others, (low, high))

    def motion(self, data: Json) -> Motion:
        """Read one attractor that integration has found, and check that it has every state."""
        frame, period, peaks = self.frame, data["period"], data["peaks"]
        shown = len(source_of(frame.model).states)
        _require(len(data["turns"]) == shown, "an attractor lacks a state")
        _require(peaks is None or len(peaks) == shown, "an attractor lacks a state's peaks")
        return Motion(
            AttractorKind(data["kind"]),
            frame.model,
            frame.named([finite(x, "an attractor's place") for x in data["at"]]),
            self.array(data["state"], frame.n),
            self.array(data["extremes"], 2, shown),
            tuple(self.array(data["lyapunov"], -1).tolist()),
            None if period is None else positive(period, "a period"),
            None if peaks is None else tuple(whole(x, "a count of peaks", 0) for x in peaks),
            tuple(self.array(values, -1) for values in data["turns"]),
        )

    def cells(self, data: Json) -> Cells:
        values = self.array(data["sites"], -1, self.frame.k)
        rows = self.array(data["measures"], -1, len(MEASURES.names or ()))
        states = self.array(data["states"], len(rows), self.frame.n)
        _require(all(np.isfinite(x).all() for x in (values, rows, states)), "a site has no value")
        _require(len(values) > 2**self.frame.k, "its survey has too few sites")
        sites, fates, periods = rows.T[:3]
        _require(np.isin(sites, np.arange(len(values))).all(), "an attractor has no site")
        _require(np.isin(fates, range(Fate.REST, Fate.ESCAPED)).all(), "an attractor has no kind")
        _require(((periods > 0) == (fates == Fate.CYCLE)).all(), "a period is out of place")
        measures = unstructured_to_structured(rows, MEASURES)
        return Cells(values, measures, states, positive(data["resolution"], "the resolution"))

    def diagram(self) -> Diagram:
        data = self.description
        _require(data["regions"], "it has no regions")
        return Diagram(
            self.frame,
            whole(data["options"]["doublings"], "doublings", 0),
            [self.branch(curve) for curve in data["curves"]],
            [self.records[i] for i in data["points"]],
            [self.region(region) for region in data["regions"]],
            _texts(data["warnings"]),
            [self.motion(motion) for motion in data.get("attractors", [])],
            _texts(data.get("notes", [])),
            self.cells(data["survey"]) if data.get("survey") else None,
        )
