"""A cycle's phase response: the periodic solution of Z' = -J' Z with Z . f = 1."""

from dataclasses import replace

import numpy as np

from continuation.compiler.native import compile_function
from continuation.curves.setting import frame_at
from continuation.errors import ComputationError, InputError, check_name
from continuation.expressions.graph import symbol
from continuation.numerics.periodic_linear import LinearFlow
from continuation.problems.cycles.cycle import Cycles
from continuation.problems.cycles.normal_forms import OrbitExpansion
from continuation.records.frame import Frame
from continuation.records.kinds import CONNECTING
from continuation.records.logarithms import frame_of
from continuation.records.profile import Profile
from continuation.records.record import Record
from continuation.stepper.contract import FAILURES
from continuation.stepper.solution import START_ITERATIONS
from continuation.tolerances import SLACK

_NEUTRAL = 1e-5  # a further multiplier this near to 1 makes the response unbounded
_HALVINGS = 4  # of the mesh, at most, to reach that
_USABLE = 1e-4  # the same, if that cannot be reached


def phase_response(record: Record, peak_of: str | None) -> tuple[Profile, Profile, float]:
    """The cycle and its response Z in the user's states, and the phase of the peak of `peak_of`."""
    if record.profile is None or record.kind in CONNECTING:
        raise InputError(f"only a cycle has a phase response, and {record!r} is none")
    if not record.dynamics.has_free_phase:
        raise InputError("a forced cycle has no phase of its own: the forcing sets it")
    if (abs(record.dynamics.nontrivial(record.spectrum) - 1) < _NEUTRAL).any():
        raise InputError(
            f"{record!r} has a second multiplier 1, so its phase response is unbounded"
        )
    frame, fine = frame_at(record)
    frame = frame_of(frame, fine)
    try:
        fine, adjoint, spread = _solved(frame, fine)
        for _ in range(_HALVINGS):
            if spread > SLACK:
                fine, adjoint, spread = _solved(frame, fine)
    except FAILURES:
        spread = np.inf
    if not spread < _USABLE:
        raise ComputationError(f"the adjoint equations of {record!r} cannot be solved accurately")
    orbit = fine.shown.profile
    assert orbit is not None and fine.profile is not None
    states = record.shown.model.states
    if peak_of is not None:
        check_name(peak_of, states, "state")
    zero = 0.0 if peak_of is None else orbit.peak(states.index(peak_of))
    grid = _in_users_states(
        frame, frame.is_own * adjoint / frame.slopes(frame.scaled(fine.profile.grid)), orbit
    )
    rare = list(orbit.logarithmic)
    grid[..., rare] *= orbit.grid[..., rare]
    return orbit, Profile(orbit.period, orbit.mesh, grid), zero


def _solved(frame: Frame, record: Record) -> tuple[Record, np.ndarray, float]:
    """The cycle on a mesh that is twice as fine, its scaled adjoint, and how much Z . f varies."""
    assert record.profile is not None
    problem, values = Cycles(frame), frame.values(record)
    guess = problem.guess(replace(record, profile=record.profile.halved()))
    solution = problem.correct(guess.u, guess.axis(-1), START_ITERATIONS)
    if solution is None:
        raise ArithmeticError
    period = problem.collocation.period(solution.u)
    expansion = OrbitExpansion(frame, values, Profile(period, solution.mesh, solution.grid.copy()))
    adjoint = LinearFlow(solution.mesh, -expansion.matrices.swapaxes(2, 3)).null_function()
    products = (adjoint * expansion.rates).sum(axis=2) / period
    mean = float((expansion.flow.weights * products).sum())
    return (
        problem.record(problem.inspect(solution)),
        adjoint / mean,
        float(np.ptp(products) / abs(mean)),
    )


def _in_users_states(frame: Frame, adjoint: np.ndarray, orbit: Profile) -> np.ndarray:
    reading = frame.system.reading
    if reading is None:
        return np.ascontiguousarray(adjoint)
    states = [*map(symbol, reading.source.states)]
    function = compile_function(reading.working, states, [], states)
    slopes = function(np.nan_to_num(orbit.grid).reshape(-1, len(states)))[:, frame.n :]
    grid = np.zeros(orbit.grid.shape)
    for (i, j), slope in zip(function.pattern, slopes.T, strict=True):
        grid[..., j] += adjoint[..., i] * slope.reshape(grid.shape[:2])
    return grid
