"""The degrees that the histories of a model's delays need, and what a degree leaves of an error.

A history is exact but for the phase with which it hands each frequency on. A solution's parameters and
period answer to that error in proportion to its amplitude at that frequency, times that of its adjoint,
which falls off about as fast. So the measure of a history on a solution is the mean of its error over the
frequencies, weighted with the power of the delayed state's rate.
"""

from bisect import bisect_left
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import suppress
from functools import partial
from itertools import product
from typing import NamedTuple

import numpy as np

from continuation.attractors.course import FOREVER, beside_start, flow_from
from continuation.attractors.roots import as_record, equilibria_at
from continuation.model.histories import History
from continuation.records.frame import Frame
from continuation.records.histories import with_constant_past
from continuation.records.record import Record
from continuation.simulation.flow import BlowUp

_LEAST_FOR_PILOT = 8  # a degree at which an orbit's spectrum is about right
_LEAST_DEGREE = 3  # with fewer, not even the leading eigenvalues of a short delay are right
_MOST_DEGREE = 32  # of one history, at an effort of 1
# The same for the cycles of a whole box, whose work grows with its cube. What needs more is mostly a
# train of spikes, for which no degree would do.
_MOST_FOR_CYCLES = 16
_MOST_STATES = 96  # in all histories together, likewise
# Along each side of a box of no, one and two parameters.
_PILOT_SHARES = ((0.0,), (0.0, 0.26, 0.51, 0.76, 1.0), (0.0, 0.51, 1.0))
_TRANSIENT = 4000  # steps of a pilot's orbit, before it is sampled
_SAMPLES = 2048  # of that orbit, one for each step
_STILL = 1e-4  # a scaled swing that is no motion
_WINDOW = 16.0  # Kaiser's parameter, at which a line leaks less than 1e-12 of its power
_NEAR_AXIS = 0.5  # over the length of a history: an eigenvalue with a slower decay may cross nearby
_FAINT = 1e-14  # of all the power: a frequency with less cannot matter
SUFFICIENT = 10.0  # tolerances: a cycle's period is off by a tenth of the measure, or less


class Spectrum(NamedTuple):
    """The frequencies in one solution."""

    parameters: Mapping[str, float]
    omegas: np.ndarray
    power: np.ndarray  # (frequencies, own states), of their rates

    def error(self, history: History, degree: int = 0) -> float:
        """The measure of a history on this solution, with its own degree or with another."""
        power = self.power[:, history.source]
        counts = power > _FAINT * power.sum()
        errors = history.errors(1j * self.omegas[counts], self.parameters, degree)
        return float(errors @ power[counts] / power.sum()) if counts.any() else 0.0


def piloted_degrees(frame_with: Callable[[int], Frame], varied: int) -> list[int]:
    """The degrees that the equilibria and one orbit need, all over a box of so many parameters.

    `frame_with` gives the frame in which all histories have one degree. The orbits are integrated
    with fewer states than the equilibria are judged with, since they take thousands of steps.
    """
    frame = frame_with(_MOST_DEGREE)
    lighter = frame_with(max(_LEAST_FOR_PILOT, _MOST_DEGREE // max(1, len(frame.system.histories))))
    spectra, moving = list[Spectrum](), list[Spectrum]()
    for place in product(_PILOT_SHARES[varied], repeat=frame.k) if frame.system.histories else ():
        values = frame.at_shares(np.array(place)).tolist()
        for z in equilibria_at(frame, values):
            spectra += spectra_of(as_record(frame, z, values))
        with suppress(BlowUp):
            moving += _of_orbit(lighter, values)
    at_rest = needed_degrees(frame, spectra, frame.tolerance / 10, _MOST_DEGREE)
    return affordable(frame, map(max, at_rest, degrees_for_motions(frame, moving, bool(varied))))


def degrees_for_motions(frame: Frame, spectra: Iterable[Spectrum], is_varied: bool) -> list[int]:
    """Those that cycles and other motions need, in a box or else at one place."""
    most = _MOST_FOR_CYCLES if is_varied else _MOST_DEGREE
    return needed_degrees(frame, spectra, SUFFICIENT * frame.tolerance, most)


def needed_degrees(frame: Frame, spectra: Iterable[Spectrum], error: float, most: int) -> list[int]:
    """For each history, the least degree at which its measure is this small on all the solutions."""
    histories = frame.system.histories
    degrees, most = [_LEAST_DEGREE] * len(histories), round(most * max(1.0, frame.effort))
    for spectrum, (k, history) in product(spectra, enumerate(histories)):
        if spectrum.error(history, degrees[k]) > error:
            suffices = partial(_suffices, spectrum, history, error)
            degrees[k] = bisect_left(range(most), True, degrees[k], key=suffices)
    return degrees


def _suffices(spectrum: Spectrum, history: History, error: float, degree: int) -> bool:
    return spectrum.error(history, degree) <= error


def affordable(frame: Frame, degrees: Iterable[int]) -> list[int]:
    """The degrees, the highest of them cut until all histories together are not too large."""
    degrees = list(degrees)
    while sum(degrees) > _MOST_STATES * max(1.0, frame.effort) and max(degrees) > _LEAST_DEGREE:
        degrees[degrees.index(max(degrees))] -= 1
    return degrees


def spectra_of(record: Record) -> Iterator[Spectrum]:
    """That of a cycle, or the highest of an equilibrium's frequencies that grows, or hardly decays."""
    histories, parameters, profile = record.system.histories, record.parameters, record.profile
    if profile is not None:
        count = 2 * profile.grid[..., 0].size
        rows = profile.at(np.arange(count) / count)[:, : histories[0].first]
        yield _spectrum(parameters, rows, profile.period / count)
        return
    longest = max(history.spans(parameters)[1] for history in histories)
    roots = record.spectrum[record.spectrum.imag > 0]
    roots = roots[roots.real * longest > -_NEAR_AXIS]
    if len(roots):
        yield Spectrum(parameters, roots.imag.max(keepdims=True), np.ones((1, histories[0].first)))


def _of_orbit(frame: Frame, values: list[float]) -> Iterator[Spectrum]:
    """The spectrum of the motion on which the orbit from the start settles, if it does not come to rest."""
    histories = frame.system.histories
    z = with_constant_past(beside_start(frame), histories)
    flow = flow_from(frame, values, z)
    rows = flow.steps(_TRANSIENT, np.array([FOREVER]))
    late = rows[len(rows) // 2 :]
    if len(rows) > _TRANSIENT / 2 and np.ptp(late[:, :-1], axis=0).max() > _STILL:
        step = float(np.median(np.diff(late[:, -1])))
        rows = flow.through(flow.z[-1] + step * (1 + np.arange(_SAMPLES)))[:, : histories[0].first]
        windowed = (rows - rows.mean(axis=0)) * np.kaiser(_SAMPLES, _WINDOW)[:, None]
        yield _spectrum(frame.system.parameters | frame.named(values), windowed, step)


def _spectrum(parameters: Mapping[str, float], rows: np.ndarray, step: float) -> Spectrum:
    omegas = 2 * np.pi * np.fft.rfftfreq(len(rows), step)
    return Spectrum(parameters, omegas, abs(omegas[:, None] * np.fft.rfft(rows, axis=0)) ** 2)
