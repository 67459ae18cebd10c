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
    held: float = 0.0  # back from what is left, for a later task

    def spend(self, work: float) -> None:
        checkpoint()
        self.left, self.spent = self.left - work, self.spent + work
        if self.parent:
            self.parent.spend(work)

    def hold(self, work: float) -> None:
        """Keep so much back, in place of what is held now. Half of what is left stays, whatever is asked."""
        more = min(work - self.held, max(self.left, 0.0) / 2)
        self.left, self.held = self.left - more, self.held + more

    @contextmanager
    def limited_to(self, share: float) -> Iterator[None]:
        """Allow only this share of what is left, and keep the rest whatever is overspent."""
        held = (1 - share) * max(self.left, 0.0)
        self.left -= held
        try:
            yield
        finally:
            self.left = max(self.left, 0.0) + held

    @contextmanager
    def extended_by(self, work: float) -> Iterator[None]:
        """Allow so much more, which is spent first. What is left of it is taken back at the end."""
        before = max(self.left, 0.0)
        self.left = before + work
        try:
            yield
        finally:
            self.left = min(self.left, before)

    @property
    def available(self) -> float:
        return min(self.left, self.parent.available) if self.parent else self.left

    @property
    def exhausted(self) -> bool:
        return self.available <= 0
