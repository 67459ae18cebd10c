"""Orbits that are under way, and what is kept of those that have ended."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from continuation.attractors.orbit import FINDING, HIGH, STATE
from continuation.records.kinds import Fate


class Found(NamedTuple):
    """Findings, and their vectors (any, 3, n) in scaled states."""

    findings: np.ndarray
    vectors: np.ndarray

    def take(self, chosen: np.ndarray) -> "Found":
        """Those with these numbers, or where this mask holds."""
        return Found(*_taken(self, chosen))

    def of(self, *fates: Fate) -> "Found":
        """Those that have one of these fates."""
        return self.take(np.isin(self.findings["fate"], fates))

    def one(self, number: int) -> tuple[np.void, np.ndarray]:
        """The finding with this number, and its state."""
        return self.findings[number], self.vectors[number, STATE]

    def at(self, sites: np.ndarray | int) -> "Found":
        """The same, put down to other sites."""
        findings = self.findings.copy()
        findings["site"] = sites
        return Found(findings, self.vectors)


class Ensemble(NamedTuple):
    """Orbits with all that it takes to go on with them: records of the type ORBIT, and their vectors."""

    orbits: np.ndarray
    vectors: np.ndarray

    def take(self, chosen: np.ndarray) -> "Ensemble":
        """Those with these numbers, or where this mask holds."""
        return Ensemble(*_taken(self, chosen))

    def plus(self, other: "Ensemble") -> "Ensemble":
        """These orbits, and then the others."""
        return Ensemble(*map(_concatenated, zip(self, other, strict=True)))

    def found(self, n: int) -> Found:
        """What these orbits of n states have shown so far."""
        orbits, vectors = self.orbits, self.vectors[:, : HIGH + 1, :n].copy()
        findings, is_cycle = np.zeros(len(orbits), FINDING), orbits["fate"] == Fate.CYCLE
        for name in ("site", "fate", "exponent", "error", "age", "is_final"):
            findings[name] = orbits[name]
        findings["period"], findings["laps"] = is_cycle * orbits["period"], orbits["loop_laps"]
        lasted = orbits["steps"] + orbits["is_retried"] * orbits["endurance"]
        findings["steps"] = np.where(is_cycle, orbits["loop_steps"], lasted)
        at_rest = orbits["fate"] == Fate.REST
        vectors[at_rest] = vectors[at_rest, STATE, None]
        return Found(findings, vectors)


def joined(parts: Sequence[Found]) -> Found:
    """The findings of all parts, one after the other."""
    return Found(*map(_concatenated, zip(*parts, strict=True)))


def _taken(arrays: Sequence[np.ndarray], chosen: np.ndarray) -> list[np.ndarray]:
    """The chosen rows of each array. Indexing would be far slower for records."""
    numbers = np.flatnonzero(chosen) if chosen.dtype == bool else chosen
    return [array.take(numbers, axis=0) for array in arrays]


def _concatenated(arrays: Sequence[np.ndarray]) -> np.ndarray:
    """Arrays of one type, joined as plain words. numpy would compare and copy records field by field."""
    return np.concatenate([array.view(np.int64) for array in arrays]).view(arrays[0].dtype)
