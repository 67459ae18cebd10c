"""Check a one-parameter diagram against the finite network."""

from __future__ import annotations

import math
import threading
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

import continuation as engine
from continuation.calls.simulate import check_memory
from continuation.cores import machine_cores
from continuation.entry import public_call
from continuation.errors import InputError, check_name, positive, whole
from continuation.model.model import check_box, system_of
from continuation.model.system import Box
from continuation.progress import report
from eibif.micro import neurons as micro
from eibif.micro.circuit import Circuit
from eibif.micro.comparison import (
    MEASURES,
    Comparison,
    CrossCheck,
    sizes_for,
)
from eibif.micro.extrapolation import extrapolated
from eibif.micro.populations import recognise
from eibif.network import ei_network

if TYPE_CHECKING:
    pass


_DURATION = 1500.0  # the default: about a hundred time constants of the paper's network
_MOST_TIME_CONSTANTS = 20_000  # in the default duration; more show that the time has another unit


@public_call
def crosscheck(
    model: engine.Model,
    box: Box,
    *,
    neurons: int = 2000,
    points: int = 12,
    duration: float = _DURATION,
    extrapolate: bool = False,
    rate: str | None = None,
) -> CrossCheck:
    """Simulate the neurons from each stable state, at about `points` values and in every region.

    Args:
        model: any that has `populations`.
        duration: of each run, of which the second half is measured. Some twenty periods will do.
        extrapolate: whether to repeat each run with 1/4, 4 and 16 times the neurons, and give a verdict on
            their limit. It takes 21 times as long.
        rate: the population's rate that is compared, by default the first.

    Raises:
        InputError: if the model has no population, or the box has not one parameter.
    """
    model = ei_network() if model is None else model
    (found := recognise(system_of(model))).check()
    rates = [name for name, _ in found.pairs]
    check_name(rate := rates[0] if rate is None else rate, rates, "population's rate")
    check_box(model, box, (1,))
    neurons, points = whole(neurons, "the number of neurons", 1), whole(points, "points", 1)
    duration, tau = (
        positive(duration, "the duration"),
        Circuit(system_of(model), found, []).time_constant,
    )
    if duration == _DURATION and duration > _MOST_TIME_CONSTANTS * tau:
        raise InputError(
            f"the neurons' time constant is {tau:.3g}; give a `duration` of some hundred of those"
        )
    sizes = sizes_for(neurons) if extrapolate else [neurons]
    check_memory(32.0 * machine_cores() * len(rates) * (sizes[-1] + 4 * duration), "neurons")
    diagram = engine.diagram(model, box)
    trials = [
        _Trial(value, point, stable, rate, duration)
        for value, stable in _visits(diagram, points)
        for point in stable
    ]
    halt = threading.Event()

    def work(job: tuple[_Trial, int]) -> Comparison:
        micro.stop.event = halt
        return job[0].run(job[1])

    jobs = [(trial, size) for size in reversed(sizes) for trial in trials]  # the longest first
    with ThreadPoolExecutor(machine_cores()) as pool:
        try:
            done = list[Comparison]()
            for comparison in pool.map(work, jobs):
                done.append(comparison)
                report(f"{len(done)} of {len(jobs)} runs of the neurons done")
        finally:
            halt.set()
    series = [done[k :: len(trials)][::-1] for k in range(len(trials))]
    runs = [_with_limit(own, sizes, neurons) if extrapolate else own[0] for own in series]
    return CrossCheck(diagram, neurons, runs, rate)


def _visits(diagram: engine.Diagram, points: int) -> Iterator[tuple[float, list[engine.Point]]]:
    """Values spread over each region, with the stable solutions that the curves have there."""
    ((name, (low, high, *_)),) = diagram.box.items()
    for region in diagram.regions:
        a, b = region.outline[0][:, 0]
        count = max(1, round(points * (b - a) / (high - low)))
        for value in (a + (b - a) * (np.arange(count) + 0.5) / count).tolist():
            yield value, [p for curve in diagram.curves for p in curve.at(name, value) if p.stable]


class _Trial(NamedTuple):
    """Neurons that start from one of the `stable` solutions at a value of the parameter."""

    value: float
    start: engine.Point
    stable: list[engine.Point]
    rate: str
    duration: float

    def run(self, size: int) -> Comparison:
        run = micro.simulate_neurons(
            self.start.model, self.duration, neurons=size, start=self.start
        )
        half = len(run.t) // 2
        measured = _measure(run.t[half:], run[self.rate][half:])

        def distance(point: engine.Point) -> float:
            """Noise widens the range alike beside every solution, so the swing and the mean tell."""
            own = _expect(point, self.rate)
            swings = [x["maximum"] - x["minimum"] for x in (own, measured)]
            return abs(swings[0] - swings[1]) + abs(own["mean"] - measured["mean"])

        nearest = min(self.stable, key=distance)
        measured["period"] = measured["period"] if nearest.orbit else math.nan
        expected = _expect(self.start, self.rate)
        return Comparison(self.value, _name(self.start), _name(nearest), expected, measured)


def _with_limit(runs: list[Comparison], sizes: list[int], neurons: int) -> Comparison:
    """The run of so many `neurons`, with the limit of the runs of all `sizes` if none has left its start."""
    kept = all(run.reached == run.start for run in runs)
    limits = {
        m: extrapolated(sizes, [run.measured[m] if kept else math.nan for run in runs])
        for m in MEASURES
    }
    values, errors = ({m: pair[i] for m, pair in limits.items()} for i in (0, 1))
    return replace(runs[sizes.index(neurons)], limit=values, error=errors)


def _name(point: engine.Point) -> str:
    return "cycle" if point.orbit else "rest"


def _expect(point: engine.Point, rate: str) -> dict[str, float]:
    if point.orbit is None:
        return dict.fromkeys(MEASURES, point.state[rate]) | {"period": math.nan}
    return {m: getattr(point.orbit, m)[rate] for m in MEASURES[:3]} | {"period": point.orbit.period}


def _measure(t: np.ndarray, rate: np.ndarray) -> dict[str, float]:
    """The period is the mean time between rises from the lowest quarter to above the middle."""
    low, high = float(rate.min()), float(rate.max())
    clear = np.flatnonzero((rate < 0.75 * low + 0.25 * high) | (rate > (low + high) / 2))
    rises = clear[1:][np.diff((rate[clear] > (low + high) / 2).astype(int)) > 0]
    whole_laps = slice(rises[0], rises[-1]) if len(rises) > 1 else slice(None)
    period = float(np.diff(t[rises]).mean()) if len(rises) > 1 else math.nan
    return {
        "mean": float(rate[whole_laps].mean()),
        "minimum": low,
        "maximum": high,
        "period": period,
    }
