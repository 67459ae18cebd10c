"""The weakest pulse of current that takes the bistable network from its rhythm to rest."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from continuation.attractors.census import fate_of
from continuation.calls.attractors import attractors
from continuation.curves.setting import frame_at
from continuation.entry import public_call
from continuation.errors import InputError, check_name, finite, positive, whole
from continuation.formats.display import Table
from continuation.formats.files import FilePath
from continuation.formats.tables import write_columns
from continuation.progress import report
from continuation.records.kinds import Fate
from continuation.results.point import Point, record_of
from continuation.simulation.flow import BlowUp, Flow
from continuation.simulation.stimuli import Pulse
from eibif.network import POPULATIONS, Network, check_network, ei_network

if TYPE_CHECKING:
    from matplotlib.axes import Axes

DURATIONS = (2.0, 5.0, 10.0, 20.0, 50.0, 100.0, 200.0, 500.0)
_WEAKEST, _STRONGEST = 2e-3, 20.0  # amplitudes that are tried
_RISE = 1.12  # from one to the next: a narrower window of amplitudes that work may be missed
_DIGITS, _TOLERANCE = 1e-4, 1e-9  # of a threshold, and of the integration during a pulse
_MARGIN = 0.15  # of a threshold: the neurons are tried so much below and above it
_AFTERMATH, _WATCHED = (
    2500.0,
    500.0,
)  # ms that the neurons run on after a pulse, and that are judged


class Trial(NamedTuple):
    """Whether pulses a little weaker and a little stronger than a threshold stop the neurons."""

    duration: float
    phase: float
    amplitude: float
    weaker_stops: bool
    stronger_stops: bool


@dataclass(frozen=True, eq=False)
class PulseThresholds:
    """The weakest amplitudes that stop the rhythm. `print` shows the best for each duration.

    Attributes:
        durations: in ms.
        phases: of the onset, from 0 at the maximum of r_E to 1.
        negative, positive: arrays (durations, phases) of the weakest amplitude of either sign, or NaN
            if none up to 20 does it.
        cycle: the rhythm.
    """

    population: str
    durations: np.ndarray
    phases: np.ndarray
    negative: np.ndarray
    positive: np.ndarray
    cycle: Point

    @property
    def weakest(self) -> np.ndarray:
        """The weaker of the two, with its sign."""
        return np.where(
            np.fmin(-self.negative, self.positive) == self.positive, self.positive, self.negative
        )

    def _best(self) -> list[tuple[float, float, float]]:
        """The duration, the phase and the amplitude of the weakest pulse of each duration that has one."""
        rows = zip(self.durations.tolist(), self.weakest, strict=True)
        best = [(d, row, int(np.nanargmin(abs(row)))) for d, row in rows if np.isfinite(row).any()]
        return [(d, float(self.phases[j]), float(row[j])) for d, row, j in best]

    @public_call
    def confirm(self, neurons: int = 20_000, count: int = 3) -> list[Trial]:
        """Try the weakest pulse of `count` durations on so many neurons, at 85% and 115% of it.

        Raises InputError unless both are whole numbers.
        """
        from eibif.micro.neurons import simulate_neurons

        model, orbit, best = check_network(self.cycle.model), self.cycle.orbit, self._best()
        assert orbit is not None
        places = np.linspace(0, len(best) - 1, whole(count, "count", 1)).round().astype(int)
        swing, trials = orbit.maximum["r_E"] - orbit.minimum["r_E"], []
        for duration, phase, amplitude in (best[i] for i in dict.fromkeys(places.tolist()) if best):
            start, stops = {k: float(x) for k, x in orbit(phase * orbit.period).items()}, []
            for factor in (1 - _MARGIN, 1 + _MARGIN):
                stimuli = {self.population: Pulse(factor * amplitude, 0.0, duration)}
                run = simulate_neurons(
                    model, duration + _AFTERMATH, neurons=neurons, start=start, stimuli=stimuli
                )
                stops.append(bool(np.ptp(run["r_E"][run.t > run.t[-1] - _WATCHED]) < swing / 2))
            trials.append(Trial(duration, phase, amplitude, *stops))
        return trials

    def plot(self, *, ax: Axes | None = None) -> Axes:
        """Draw the weakest amplitude by duration and phase, and return the axes."""
        from matplotlib.colors import LogNorm

        from continuation.plot.style import axes

        ax, weakest = axes(ax, 7.0), self.weakest
        sizes = np.ma.masked_invalid(abs(weakest))
        limits = (sizes.min(), sizes.max()) if sizes.count() else (_WEAKEST, _STRONGEST)
        image = ax.imshow(
            sizes, norm=LogNorm(*limits), origin="lower", aspect="auto", cmap="viridis_r"
        )
        for (i, j), amplitude in np.ndenumerate(weakest):
            if math.isfinite(amplitude):
                colour = "white" if amplitude**2 > limits[0] * limits[1] else "black"
                ax.text(
                    j, i, "+" if amplitude > 0 else "\u2212", ha="center", va="center", color=colour
                )
        every = math.ceil(len(self.phases) / 8)
        ax.set_xticks(range(0, len(self.phases), every), [f"{x:.2f}" for x in self.phases[::every]])
        ax.set_yticks(range(len(self.durations)), [f"{x:g}" for x in self.durations])
        ax.set(xlabel="phase of the onset, from the maximum of $r_E$", ylabel="duration (ms)")
        title = f"Weakest pulse on {self.population}, with its sign (blank: none works)"
        ax.set_title(title, fontsize=10)
        ax.figure.colorbar(image, ax=ax, label="amplitude")
        return ax

    def to_csv(self, path: FilePath) -> None:
        """Write one row for each duration and phase, or raise InputError."""
        durations, phases = np.meshgrid(self.durations, self.phases, indexing="ij")
        columns = {
            "duration": durations,
            "phase": phases,
            "negative": self.negative,
            "positive": self.positive,
        }
        write_columns({name: values.ravel() for name, values in columns.items()}, path)

    def __str__(self) -> str:
        rows = [
            [f"{d:g}", f"{phase:.3g}", f"{a:+.4g}", f"{a * d:+.3g}"] for d, phase, a in self._best()
        ]
        title = f"The weakest pulses on {self.population} that stop the rhythm"
        return Table(title, ["duration, ms", "phase", "amplitude", "charge"], rows).text()


@public_call
def weakest_pulse(
    model: Network | None = None,
    *,
    population: str = "E",
    durations: Iterable[float] = DURATIONS,
    phases: int | Iterable[float] = 12,
) -> PulseThresholds:
    """For each duration and phase, the weakest pulse of either sign that leaves the network at rest.

    Amplitudes rise by 12% from 0.002 until one works, and the threshold is then found to four digits.

    Args:
        model: a network that has a rhythm and a stable rest state. By default the paper's at eta_I = -6.
        population: "E" or "I".
        durations: in ms.
        phases: of the onset, from 0 at the maximum of r_E to 1; or how many, evenly spaced.

    Raises:
        InputError: if the network is not bistable, or an argument is not usable.
    """
    model = ei_network(eta_I=-6) if model is None else check_network(model)
    check_name(population, POPULATIONS, "population")
    if not isinstance(durations, Iterable) or not (
        times := [positive(x, "a duration") for x in durations]
    ):
        raise InputError("durations must be a list of one or more times")
    if not isinstance(phases, Iterable):
        phases = np.arange(whole(phases, "the number of phases", 1)) / phases
    if not (onsets := [finite(x, "a phase") for x in phases]):
        raise InputError("phases must be a number, or a list of one or more")
    points = [found.point for found in attractors(model) if found.point]
    cycles = [point for point in points if point.orbit]
    if not cycles or len(cycles) == len(points):
        raise InputError("this network is not bistable: it needs a rhythm and a stable rest state")
    pulses = _Pulses(cycles[0], f"eta_{population}")
    negative, positive_ = (
        np.array(
            [[pulses.threshold(sign, duration, phase) for phase in onsets] for duration in times]
        )
        for sign in (-1, 1)
    )
    return PulseThresholds(
        population, np.array(times), np.array(onsets), negative, positive_, cycles[0]
    )


class _Pulses:
    def __init__(self, cycle: Point, driven: str) -> None:
        self.frame, self.cycle = frame_at(record_of(cycle))
        (self.value,) = self.frame.values(self.cycle)
        self.place = self.frame.structure.parameters.index(driven)

    def threshold(self, sign: int, duration: float, phase: float) -> float:
        report(f"pulses of {duration:g} ms")
        low, high = 0.0, _WEAKEST
        while not self.stops(sign * high, duration, phase):
            low, high = high, high * _RISE
            if high > _STRONGEST:
                return math.nan
        while high - low > _DIGITS * high:
            middle = (low + high) / 2
            low, high = (
                (low, middle) if self.stops(sign * middle, duration, phase) else (middle, high)
            )
        return sign * high

    def stops(self, amplitude: float, duration: float, phase: float) -> bool:
        frame, constants = self.frame, self.frame.constants.copy()
        assert self.cycle.profile is not None
        constants[self.place] += amplitude
        z = frame.scaled(self.cycle.profile.at(np.array([phase]))[0])
        try:
            z = Flow(frame.structure, constants, z, _TOLERANCE).through(np.array([duration]))[
                0, :-1
            ]
        except BlowUp:
            return False
        return bool(fate_of(frame, self.value, z)[0]["fate"] == Fate.REST)
