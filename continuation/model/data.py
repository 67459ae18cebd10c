"""A model as JSON data, for saved files, for pickles and for comparisons."""

import math
from collections.abc import Sequence
from typing import Any, NotRequired, TypedDict

from continuation.errors import InputError, finite, positive, whole
from continuation.expressions.graph import (
    TIME,
    Node,
    Program,
    from_program,
    names_in,
    symbol,
    to_program,
)
from continuation.model.angles import Circle
from continuation.model.histories import History
from continuation.model.reading import Reading
from continuation.model.system import System


class ReadingData(TypedDict):
    """`program` gives the `shown` states, the working ones, the limits and the wishes."""

    source: "ModelData"
    shown: list[str]
    limits: int
    program: Program
    circles: dict[str, tuple[float, float]]
    attraction: float
    embedded: int
    logarithmic: dict[str, tuple[float, float]]
    notes: list[str]
    # The source and the degree of each history, and a program of their delays and lengths in turn.
    histories: NotRequired[tuple[list[tuple[int, int]], Program]]
    remainders: NotRequired[list[str]]


class ModelData(TypedDict):
    """Everything that defines a model. `start` orders the states."""

    start: dict[str, float]
    parameters: dict[str, float]
    outputs: list[str]
    bounds: dict[str, tuple[float | None, float | None]]
    program: Program
    family: NotRequired[str | None]
    angles: NotRequired[dict[str, float]]
    remarks: NotRequired[list[str]]
    unlisted: NotRequired[list[str]]
    initial: NotRequired[tuple[list[str], Program]]  # states, and the formulas of their starts
    derived: NotRequired[tuple[list[str], Program]]  # shared terms, and their formulas
    reading: NotRequired[ReadingData]


def system_data(system: System) -> ModelData:
    """A system as plain data for JSON, with its formulas as one program."""
    period = system.structure.period
    roots = [*system.structure.rates, *system.outputs.values(), *([period] if period else [])]
    data: ModelData = {
        "start": dict(system.start),
        "parameters": dict(system.parameters),
        "outputs": list(system.outputs),
        "bounds": {
            name: (low if math.isfinite(low) else None, high if math.isfinite(high) else None)
            for name, (low, high) in system.bounds.items()
        },
        "program": to_program(roots),
    }
    if system.angles is not None:
        data["angles"] = dict(system.angles)
    if system.remarks:
        data["remarks"] = list(system.remarks)
    if system.unlisted:
        data["unlisted"] = list(system.unlisted)
    if system.initial:
        data["initial"] = list(system.initial), to_program(list(system.initial.values()))
    return data


def initial_from(data: ModelData) -> dict[str, Node]:
    """The formulas that starts follow."""
    if "initial" not in data:
        return {}
    states, formulas = data["initial"][0], from_program(data["initial"][1])
    _check_names(formulas, list(data["parameters"]))
    _check_names([*map(symbol, states)], list(data["start"]))
    return dict(zip(states, formulas, strict=True))


def derived_from(data: ModelData) -> dict[str, Node]:
    """The shared terms. Equal models may differ in those, so `system_data` leaves them out."""
    if "derived" not in data:
        return {}
    return dict(zip(map(str, data["derived"][0]), from_program(data["derived"][1]), strict=True))


def arguments_from(data: ModelData) -> dict[str, Any]:
    """Those of a Model."""
    roots = from_program(data["program"])
    n, k = len(data["start"]), len(data["outputs"])
    _check_names(roots, [*data["start"], *data["parameters"], TIME.value])
    return {
        "equations": dict(zip(data["start"], roots[:n], strict=True)),
        "parameters": data["parameters"],
        "start": data["start"],
        "bounds": data["bounds"],
        "outputs": dict(zip(data["outputs"], roots[n : n + k], strict=True)),
        "period": roots[-1] if len(roots) > n + k else None,
        "angles": data.get("angles"),
    }


def _check_names(roots: Sequence[Node], declared: Sequence[str]) -> None:
    if not set(names_in(roots)) <= set(declared):
        raise InputError("the equations use a name that the model does not declare")


def reading_data(reading: Reading, source: ModelData) -> ReadingData:
    """A reading as plain data for JSON. `source` is the data of the user's model."""
    formulas = [*reading.states.values(), *reading.working, *reading.limits, *reading.wishes]
    data: ReadingData = {
        "source": source,
        "shown": list(reading.states),
        "limits": len(reading.limits),
        "program": to_program(formulas),
        "circles": {name: (c.low, c.period) for name, c in reading.circles.items()},
        "attraction": reading.attraction,
        "embedded": reading.embedded,
        "logarithmic": dict(reading.logarithmic),
        "notes": list(reading.notes),
    }
    if reading.remainders:
        data["remainders"] = list(reading.remainders)
    if histories := reading.histories:
        program = to_program([node for x in histories for node in (x.delay, x.length)])
        data["histories"] = [(x.source, x.degree) for x in histories], program
    return data


def _histories_from(data: ReadingData, system: System) -> tuple[History, ...]:
    if "histories" not in data:
        return ()
    pairs, formulas = data["histories"][0], from_program(data["histories"][1])
    _check_names(formulas, list(system.parameters))
    own = first = len(system.start) - sum(whole(degree, "a degree", 1) for _, degree in pairs)
    histories = []
    for (source, degree), delay, length in zip(pairs, formulas[::2], formulas[1::2], strict=True):
        if whole(source, "a state's number", 0) >= own:
            raise InputError("a history has no state")
        histories.append(History(int(source), first, int(degree), delay, length))
        first += int(degree)
    return tuple(histories)


def reading_from(data: ReadingData, source: Any, system: System) -> Reading:
    """The reading by which `system` stands for the Model `source`."""
    roots, names = from_program(data["program"]), (*system.start, *system.parameters)
    k, n, limits = len(data["shown"]), len(system.start), whole(data["limits"], "a count", 0)
    shown, working, rooms = roots[:k], roots[k : k + n], roots[k + n :]
    _check_names([*shown, *rooms], [*names, TIME.value])
    _check_names(working, source.states)
    known = set(data["circles"]) <= set(data["shown"]) <= set(source.states)
    known &= set(data.get("remainders", ())) <= set(system.start)
    if len(working) < n or not known or not set(data["logarithmic"]) <= set(system.parameters):
        raise InputError("the working model does not fit the model")
    return Reading(
        source,
        names,
        dict(zip(data["shown"], shown, strict=True)),
        tuple(working),
        tuple(rooms[:limits]),
        tuple(rooms[limits:]),
        {
            name: Circle(finite(low, "an angle"), positive(period, "a period"))
            for name, (low, period) in data["circles"].items()
        },
        finite(data["attraction"], "a rate"),
        whole(data["embedded"], "a count", 0),
        {
            x: (positive(a, "a range"), positive(b, "a range"))
            for x, (a, b) in data["logarithmic"].items()
        },
        tuple(map(str, data["notes"])),
        _histories_from(data, system),
        tuple(data.get("remainders", ())),
    )
