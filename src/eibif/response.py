"""How strongly the network oscillates under a sinusoidal current, over a grid of stimuli."""

import math
from concurrent.futures import Executor
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

import continuation as engine
from continuation.errors import ComputationError, InputError, finite, positive
from continuation.formats.files import FilePath
from continuation.model.model import Model
from continuation.sweeps.parts import Failure, Job, run_parts
from eibif.network import Network, check_network
from eibif.stimulation import stimulated_network

_TOLERANCE = 1e-5


def response_map(
    frequencies: ArrayLike,
    amplitudes: ArrayLike,
    model: Network | None = None,
    *,
    population: str = "I",
    transient: float = 2000.0,
    window: float = 5000.0,
    executor: Executor | None = None,
    folder: FilePath | None = None,
) -> np.ndarray:
    """The standard deviation of r_E, as an array (amplitudes, frequencies).

    Each run starts on the free network's attractor, is stimulated for `transient` ms, and is then
    measured over `window` ms. `executor` and `folder` are as for `sweep`.

    Raises:
        InputError: if an argument is not usable.
        ComputationError: if a run fails.
    """
    model = check_network(model)
    nus = [positive(x, "each frequency") for x in np.ravel(frequencies)]
    strengths = [finite(x, "each amplitude") for x in np.ravel(amplitudes)]
    if not nus or not strengths:
        raise InputError("the grid needs at least one frequency and one amplitude")
    times = positive(transient, "the transient"), positive(window, "the window")
    free = engine.simulate(model, 200 * model.parameters["tau"]).final
    forced = stimulated_network(model.with_start(**free), population=population)
    # Two more equations integrate r_E and its square, exactly, however sharp its peaks are.
    # They start far from zero, where their relative error would shorten the steps.
    moments = {"first": "r_E - level", "second": "(r_E - level)^2"}
    meter = Model(
        forced.equations | moments,
        forced.parameters | {"level": 0.0},
        forced.start | dict.fromkeys(moments, window),
    )
    job = Job(_column, partial(_read, len(strengths)), ".f64", threads=True)
    columns = run_parts(
        job, [(meter.with_parameters(nu=nu), strengths, *times) for nu in nus], executor, folder
    )
    failed = [(nu, c) for nu, c in zip(nus, columns, strict=True) if isinstance(c, Failure)]
    if failed:
        kept = f"; the others are kept in {folder}" if folder else ""
        raise ComputationError(
            f"{len(failed)} of {len(nus)} frequencies failed, "
            f"first {failed[0][0]:g} Hz: {failed[0][1].error}{kept}"
        )
    return np.array(columns).T


def _column(meter: Model, amplitudes: list[float], transient: float, window: float) -> bytes:
    period, deviations = 1000 / meter.parameters["nu"], []
    settling = period * math.ceil(transient / period)  # whole periods, so that the phase carries on
    for amplitude in amplitudes:
        model = meter.with_parameters(a=amplitude)
        state = engine.simulate(model, settling, sample=settling, tolerance=_TOLERANCE).final
        model, state = (
            model.with_parameters(level=state["r_E"]),
            state | dict.fromkeys(("first", "second"), window),
        )
        end = engine.simulate(model, window, start=state, sample=window, tolerance=_TOLERANCE).final
        deviations.append(
            math.sqrt(max(0.0, end["second"] / window - 1 - (end["first"] / window - 1) ** 2))
        )
    return np.array(deviations, "<f8").tobytes()


def _read(count: int, data: bytes) -> np.ndarray:
    return np.frombuffer(data, "<f8").reshape(count)
