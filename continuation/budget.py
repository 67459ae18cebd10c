"""The work that a computation may still do."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from continuation.interrupts import checkpoint


@dataclass
class Budget:
    """Work counted in Newton solves, weighted by their size, so that results are repeatable."""

    left: float
    parent: Budget | None = None
    spent: float = 0.0

    def spend(self, work: float) -> None:
        checkpoint()
        self.left, self.spent = self.left - work, self.spent + work
        if self.parent:
            self.parent.spend(work)

    @contextmanager
    def limited_to(self, share: float) -> Iterator[None]:
        """Allow only this share of what is left, and keep the rest whatever is overspent."""
        held = (1 - share) * max(self.left, 0.0)
        self.left -= held
        try:
            yield
        finally:
            self.left = max(self.left, 0.0) + held

    @property
    def available(self) -> float:
        return min(self.left, self.parent.available) if self.parent else self.left

    @property
    def exhausted(self) -> bool:
        return self.available <= 0
