"""Integrate under stimuli, from each of their edges to the next, so that no step jumps a pulse."""

import ctypes
import math
from collections.abc import Mapping
from itertools import pairwise
from typing import TYPE_CHECKING

import numpy as np

from continuation.model.system import System
from continuation.model.timing import edges_in_time
from continuation.progress import report
from continuation.simulation.flow import BlowUp, Flow
from continuation.simulation.stimuli import (
    Stimulus,
    edges_of,
    signals_of,
    waves_of,
)

if TYPE_CHECKING:
    _Array = ctypes._Pointer[ctypes.c_double]


_MOST_EDGES = 20_000  # of steps in t, on which the integrator lands so that it jumps no pulse
_BESIDE_EDGE = 4e-15  # of the duration: rounding
_STALL = 1e10  # steps that a run may be heading for before it counts as stuck
_POINTER = ctypes.POINTER(ctypes.c_double)
_CALLBACK = ctypes.CFUNCTYPE(None, ctypes.c_int64, _POINTER, _POINTER, _POINTER)


def driven(
    system: System, flow: Flow, drives: Mapping[str, Stimulus], times: np.ndarray
) -> np.ndarray:
    """The rows at `times`, integrated from one edge of the stimuli to the next."""
    places = {name: system.structure.parameters.index(name) for name in drives}
    signals = [(places[x], p) for x, s in drives.items() for p in signals_of(s)]
    steady = {name: value for name, value in system.parameters.items() if name not in drives}
    switching = edges_in_time(system.structure.rates, steady, times[-1], _MOST_EDGES)
    # A stage on the very edge of a step in the equations may see its other side.
    margin = _BESIDE_EDGE * times[-1] if switching else 0.0
    switching += [t for s in drives.values() for t in edges_of(s) if 0 < t < times[-1]]
    edges = sorted({0.0, times[-1], *switching, *flow.breaks(switching, times[-1])})
    failures: list[BaseException] = []
    n, rows = len(system.start), []

    def add_signals(_: int, z: "_Array", base: "_Array", constants: "_Array") -> None:
        # The piece's own side of each edge counts, also for a stage that lies on the edge.
        t = min(max(z[n], math.nextafter(begin, end)), math.nextafter(end, begin))
        for place, signal in signals:
            try:
                constants[place] += math.nan if failures else signal(t)
            except BaseException as error:  # cannot cross compiled code; NaN stops the run
                failures.append(error)

    callback = _CALLBACK(add_signals)
    address = ctypes.cast(callback, ctypes.c_void_p).value if signals else 0
    flow.batch = flow.batch // 20 + 1 if signals else flow.batch
    for begin, end in pairwise(edges):
        waves = [
            (places[x], *wave) for x, s in drives.items() for wave in waves_of(s, (begin + end) / 2)
        ]
        waves += [(place, 0.0, 0.0, 0.0) for place, _ in signals]  # so that each is reset first
        flow.field = flow.field._replace(
            waves=np.array(waves, float).reshape(-1, 4), callback=address or 0
        )
        wanted = times[
            np.searchsorted(times, begin, "right") : np.searchsorted(times, end, "right")
        ]
        try:
            rows.append(_piece(flow, wanted, (begin + margin, end - margin), times[-1]))
        except BlowUp:
            if not failures:
                raise
        if failures:
            raise failures[0]
    return np.vstack(rows)


def _piece(
    flow: Flow, wanted: np.ndarray, ends: tuple[float, float], duration: float
) -> np.ndarray:
    """The rows at the `wanted` times, or as near to them as the ends allow."""
    flow.z[-1], first = ends[0], flow.z.copy()
    times, places = np.unique(np.append(wanted, ends[1]).clip(*ends), return_inverse=True)
    rows = [first[None]] * int(times[0] <= ends[0])
    if times[-1] > ends[0]:
        rows.append(_through(flow, times[times > ends[0]], duration))
    return np.vstack(rows)[places[:-1]]


def _through(flow: Flow, times: np.ndarray, duration: float) -> np.ndarray:
    pieces, done = [], 0
    while done < len(times):
        before = flow.z[-1]
        pieces.append(flow.through(times[done:], batches=20))
        done += len(pieces[-1])
        report(f"integrating: t = {flow.z[-1]:.6g} of {duration:g}")
        if done < len(times) and (flow.z[-1] - before) * _STALL < 20 * flow.batch * duration:
            raise Stalled(float(flow.z[-1]))
    return np.vstack(pieces)


class Stalled(BlowUp):
    def __str__(self) -> str:
        return (
            f"the steps become too small to finish at t = {self.time:.9g}; "
            "the solution blows up, or slides along a jump in the equations"
        )
