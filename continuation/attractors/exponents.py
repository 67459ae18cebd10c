"""Lyapunov exponents of an integrated orbit, and what they say about its attractor."""

from dataclasses import dataclass

import numpy as np

from continuation.numerics.lyapunov import stretching
from continuation.records.frame import Frame, Numbers
from continuation.records.motion import LEADING
from continuation.tolerances import TINY

_ALIGNING = 0.1  # of the rows: the vectors turn into their directions here, and it does not count
_SHRINKS = -0.3  # the logarithm of a volume's change that the uneven speeds on a torus cannot fake
_DISSIPATION = 0.05  # of the leading exponent: what a volume's random walk in chaos stays below
_ON_CIRCLE = 1e-4  # of the circles' rate of attraction: its error between the ends of a step


@dataclass(frozen=True)
class Growth:
    """The stretching along an orbit, step by step: the leading directions, then a volume."""

    times: np.ndarray  # (steps + 1,)
    logs: np.ndarray  # (steps, leading + 1)
    states: int
    embedding: float  # the rate at which the states that the engine has added shrink a volume

    @property
    def exponents(self) -> tuple[float, ...]:
        """Over the whole orbit, in falling order."""
        return self._complete(self.logs.sum(axis=0) / (self.times[-1] - self.times[0]))

    @property
    def smoothed(self) -> tuple[float, ...]:
        """The same with a weight that fades at both ends, which converges far faster on a torus.

        See Das, Saiki, Sander and Yorke, Nonlinearity 30 (2017).
        """
        return self._complete(self._weighted())

    @property
    def contracts(self) -> bool:
        """Whether volumes of the user's states shrink along the orbit, as they must near an attractor."""
        rates, duration = self._weighted(), self.times[-1] - self.times[0]
        return bool(rates[-1] + self.embedding < min(_SHRINKS / duration, -_DISSIPATION * rates[0]))

    @property
    def swelling(self) -> np.ndarray:
        """The logarithm by which a volume of the user's states grows in each step."""
        return self.logs[:, -1] + self.embedding * np.diff(self.times)

    @property
    def preserves_volume(self) -> bool:
        """Whether a volume of the user's states stays the same in every step, in a model with angles."""
        return bool(abs(self.swelling).sum() < _ON_CIRCLE * self.embedding * np.ptp(self.times))

    def _weighted(self) -> np.ndarray:
        begins, ends, logs = self.times[:-1], self.times[1:], self.logs
        share = ((begins + ends) / 2 - begins[0]) / (ends[-1] - begins[0])
        weights = np.exp(-1 / (share * (1 - share) + TINY))
        return weights @ logs / (weights @ (ends - begins))

    def _complete(self, rates: np.ndarray) -> tuple[float, ...]:
        """Stiff steps understate the fastest decay. If all others are known, the volume gives it."""
        leading = rates[:-1].copy()
        if len(leading) == self.states:
            leading[-1] = rates[-1] - leading[:-1].sum()
        return tuple(sorted(leading.tolist(), reverse=True))


def growth_along(
    frame: Frame, values: Numbers, rows: np.ndarray, aligning: int | None = None
) -> Growth:
    """Along the rows (z, t), less the first `aligning` steps."""
    field, count = frame.structure.vector_field(True), min(frame.n, LEADING)
    generic = np.cos(1.0 + np.outer(np.arange(frame.n) + 1, np.arange(count) + 1) ** 2)
    vectors = np.ascontiguousarray(np.linalg.qr(generic)[0].T)
    constants = frame.constants_at(values)
    first = int(_ALIGNING * len(rows)) if aligning is None else aligning
    logs, _ = stretching(field.address, field.pattern, constants, rows, vectors, first)
    reading = frame.system.reading
    embedding = reading.surplus * reading.attraction if reading else 0.0
    return Growth(rows[first:, -1], logs[first:], frame.n, embedding)
