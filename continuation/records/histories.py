"""Solutions of a working model whose last states are the histories of delayed terms."""

from collections.abc import Mapping, Sequence

import numpy as np

from continuation.model.histories import History
from continuation.numerics.piecewise import node_times
from continuation.records.profile import Profile
from continuation.records.scaling import Scaling

_RESOLVED = 1e-5  # an eigenvalue whose delayed term is further off is not the delay equation's
# The multipliers that count besides one for each state. Later ones belong to ever faster oscillations.
_LEADING = 4
_OF_SLOWEST_POLE = 0.5  # of its rate: what decays faster may be a mode of the history itself


def with_history_scales(scaling: Scaling, histories: Sequence[History]) -> Scaling:
    """The scaling of a model's own states, extended so that each history is measured as its source is."""
    scales = [np.full(x.degree, scaling.scale[x.source]) for x in histories]
    origins = [x.basis.steady * scaling.origin[x.source] for x in histories]
    return Scaling(
        np.concatenate([scaling.scale, *scales]), np.concatenate([scaling.origin, *origins])
    )


def with_constant_past(states: np.ndarray, histories: Sequence[History]) -> np.ndarray:
    """A model's own states (..., any), scaled or not, with histories in which they have stood still."""
    own = states[..., : histories[0].first] if histories else states
    pasts = [own[..., x.source, None] * x.basis.steady for x in histories]
    return np.concatenate([own, *pasts], axis=-1)


def with_periodic_past(
    profile: Profile, histories: Sequence[History], parameters: Mapping[str, float]
) -> Profile:
    """An orbit of a model's own states, with the histories that it leaves."""
    grid, phases = with_constant_past(profile.grid, histories), node_times(profile.mesh)
    for history in histories:
        (shares, projection), length = history.basis.projection(), history.spans(parameters)[1]
        earlier = phases[:, None] - shares * length / profile.period
        values = profile.at(earlier.ravel())[:, history.source].reshape(earlier.shape)
        grid[..., history.states] = (values @ projection.T).reshape(*grid.shape[:2], -1)
    return Profile(profile.period, profile.mesh, grid, logarithmic=profile.logarithmic)


def leading_eigenvalues(
    values: np.ndarray, histories: Sequence[History], parameters: Mapping[str, float]
) -> np.ndarray:
    """Those that solve the true characteristic equation, up to the first that does not, or else the first.

    The two equations differ only in the delayed terms, so their error at an eigenvalue tells.
    """
    errors = np.max([history.errors(values, parameters) for history in histories], axis=0)
    first_false = values.real[errors > _RESOLVED].max(initial=-np.inf)
    return values[(values.real > first_false) | (values.real == values.real.max())]


def leading_multipliers(
    values: np.ndarray, period: float, histories: Sequence[History], parameters: Mapping[str, float]
) -> np.ndarray:
    """The largest few, as far as they decay more slowly than the histories' own modes. The order stays."""
    slowest = max(
        np.linalg.eigvals(x.basis.matrix).real.max() / x.spans(parameters)[1] for x in histories
    )
    moduli = np.sort(abs(values))[::-1][: histories[0].first + _LEADING]
    least = max(moduli[-1], min(moduli[1], np.exp(_OF_SLOWEST_POLE * slowest * period)))
    return values[abs(values) >= min(least, 1 / 2)]  # with all that are near the unit circle
