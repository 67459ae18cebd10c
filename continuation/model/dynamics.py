"""What differs between autonomous and periodically forced equations."""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Dynamics:
    """The kind of a working model's equations. The engine asks it for the property that it needs."""

    forced: bool

    @property
    def has_equilibria(self) -> bool:
        """Whether a solution can be constant. Under a forcing, the cycles of its period take that place."""
        return not self.forced

    @property
    def has_free_phase(self) -> bool:
        """Whether every shift in time of a solution is a solution.

        A cycle then has its period as an unknown, needs a phase condition, and has a trivial multiplier 1.
        """
        return not self.forced

    @property
    def beats(self) -> str:
        """The field of a finding that says how intricate a cycle is."""
        return "laps" if self.forced else "peaks"

    def nontrivial(self, multipliers: np.ndarray) -> np.ndarray:
        """Those of a cycle's multipliers that decide its stability. The trivial one stands last."""
        return multipliers[:-1] if self.has_free_phase else multipliers
