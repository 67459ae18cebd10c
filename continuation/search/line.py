"""Everything on one line in parameter space: its branches, checked and completed by integration."""

import math
from collections.abc import Iterator
from functools import partial
from itertools import pairwise

import numpy as np

from continuation.attractors.fate import Fate, Loop, Outcome, fate
from continuation.attractors.roots import (
    as_record,
    equilibria_at,
    equilibria_from,
    into_bounds,
    is_singular,
)
from continuation.problems.field import jacobian_at
from continuation.progress import report
from continuation.regions.intervals import (
    BESIDE_FOLD,
    Probe,
    breakpoints,
    crossing_steps,
    stable_towards,
)
from continuation.results.frame import Frame
from continuation.results.kinds import Kind, Stability
from continuation.results.record import Record
from continuation.search.branches import Branches

MAX_PROBES = 60


class Line(Branches):
    """Once the branches are found, `probe` and then `delimit` look for what they do not explain."""

    def __init__(self, frame: Frame, doublings: int, unstable_doublings: int = 1) -> None:
        super().__init__(frame, doublings, unstable_doublings)
        self.probes: list[Probe] = []
        self._strays: dict[float, np.ndarray] = {}  # a state on each other attractor, by value

    def probe(self, density: int) -> None:
        """Integrate in every interval, about `density` times in all, and follow what is new."""
        frame = self.frame
        while (value := next(self._unprobed(density), None)) is not None:
            if len(self.probes) >= MAX_PROBES * frame.effort or frame.budget.exhausted:
                self.starved = True
                return
            report(f"integrating at {frame.names[0]} = {value:.4g}")
            self.probes.append(Probe(value, set(self._fates(value))))

    def delimit(self, rounds: int) -> None:
        """Narrow down how far other attractors reach, by carrying their states along the line."""
        cascades = [p for p in self.unfollowed if p.kind == Kind.PD and p.stable]
        for point in [p for p in cascades if self.unfollowed[p] != BESIDE_FOLD][:rounds]:
            for shift in (-2e-3, -2e-4, 2e-4, 2e-3):
                value = self.frame.values(point)[0] + shift * self.frame.widths[0]
                beyond = not stable_towards(self, point, value)
                if beyond and self.frame.holds([value]) and self._has_spare(0.1):
                    fates = self._fates(value, self.frame.scaled(point.x))
                    self.probes.append(Probe(value, set(fates)))
        for _ in range(rounds):
            for a, b in pairwise(sorted(self.probes, key=lambda p: p.value)):
                seen = [p.value for p in (a, b) if Outcome.OTHER in p.fates]
                wide = b.value - a.value > 2e-3 * self.frame.widths[0]
                if len(seen) == 1 and wide and self._has_spare(0.1):
                    value = (a.value + b.value) / 2
                    self.probes.append(Probe(value, set(self._fates(value, self._strays[seen[0]]))))

    def _unprobed(self, density: int) -> Iterator[float]:
        cuts, done = breakpoints(self.frame, self.curves), [p.value for p in self.probes]
        yield from (edge for edge in (cuts[0], cuts[-1]) if edge not in done and density > 1)
        for i in np.argsort(-np.diff(cuts), kind="stable"):
            share = (cuts[i + 1] - cuts[i]) / self.frame.widths[0]
            parts = np.linspace(cuts[i], cuts[i + 1], math.ceil(density * share) + 1)
            for a, b in pairwise(parts):
                if share > 1e-5 and not any(
                    a + 0.1 * (b - a) < x < b - 0.1 * (b - a) for x in done
                ):
                    yield float(a + 0.487 * (b - a))

    def _fates(self, value: float, start: np.ndarray | None = None) -> Iterator[Outcome]:
        """What becomes of orbits at this value that no curve explains."""
        frame = self.frame
        hints = [frame.scaled(c.records[i].x) for c, i, _ in crossing_steps(self.curves, value)]
        roots = [as_record(frame, z, [value]) for z in equilibria_at(frame, [value], hints, 1.0)]
        if not self.forced:
            self._adopt_rest(roots)
        rests = [frame.scaled(p.x) for p in roots if p.stable and not self.forced]
        undecided = 0
        for z in self._initial_states(value, roots) if start is None else [start]:
            outcome = fate(frame, [value], z, rests, partial(self._explains, value))
            kind = self._account_for(outcome, value)
            undecided += kind in (Outcome.OTHER, Outcome.SLOW)
            if kind == Outcome.OTHER:
                self._strays[value] = outcome.z
            yield kind
            if undecided > 1 or frame.budget.exhausted:
                return

    def _adopt_rest(self, points: list[Record]) -> None:
        count = len(self.curves)
        self.adopt(
            p for p in points if not self.holds(p.kind, p) and not is_singular(self.frame, p)
        )
        if len(self.curves) > count:
            self.find_cycles()

    def _account_for(self, outcome: Fate, value: float) -> Outcome:
        if outcome.outcome == Outcome.REST:
            roots = equilibria_from(self.frame, [value], outcome.z[None])
            self._adopt_rest([as_record(self.frame, z, [value]) for z in roots])
        elif outcome.cycle:
            problem, solution = outcome.cycle
            if not self.holds(Kind.CYCLE, problem.record(solution)):
                if (outcome.laps > 2**self.doublings and self._depth) or not self._has_spare(0.4):
                    return Outcome.OTHER
                self._follow(outcome.cycle, depth=int(math.log2(outcome.laps)))
                self.find_cycles()
        return outcome.outcome

    def _initial_states(self, value: float, roots: list[Record]) -> np.ndarray:
        """States that leave each unstable solution, and others scattered near and far."""
        frame, random = self.frame, np.random.default_rng(len(self.probes))
        states, centres = [], [frame.scaled(p.x) for p in roots[:6]] or [frame.start]
        for point, z in zip(roots, centres, strict=False):
            if not point.stable:
                growth, vectors = np.linalg.eig(jacobian_at(frame, z, [value]))
                fastest = growth.real.argmax()
                away = vectors[:, fastest].real + vectors[:, fastest].imag
                states += [
                    z + 0.03 * side * away for side in ((1,) if growth[fastest].imag else (1, -1))
                ]
        steps = [(c, i) for c, i, _ in crossing_steps(self.curves, value) if c.kind == Kind.CYCLE]
        for curve, i in [(c, i) for c, i in steps if c.stabilities[i] != Stability.STABLE][:2]:
            if orbit := curve.records[i].profile:
                states.append(frame.scaled(1.3 * orbit.grid[0, 0] - 0.3 * orbit.mean))
        states.append(frame.start + 1e-2 * random.standard_normal(frame.n))
        for k, spread in enumerate((0.5, 1.5, 4.0) * math.ceil(frame.effort)):
            centre = centres[k % len(centres)]
            states.append(
                centre + spread * np.maximum(1.0, abs(centre)) * random.standard_normal(frame.n)
            )
        states_array = np.array(states)
        return into_bounds(frame, states_array + 1e-4 * random.standard_normal(states_array.shape))

    def _explains(self, value: float, loop: Loop) -> bool:
        """Whether a loop runs along a stable cycle of the known curves."""
        states = loop.rows[:, :-1]
        seen = np.arcsinh([states.min(axis=0), states.max(axis=0)])
        slack = 0.04 * (seen[1] - seen[0]) + 0.01 * (seen[1] - seen[0]).max()
        for curve, i, share in crossing_steps(self.curves, value):
            if curve.kind == Kind.CYCLE and curve.stabilities[i] == Stability.STABLE:
                signature = (1 - share) * curve.signatures[i] + share * curve.signatures[i + 1]
                close = (abs(signature[1:-1].reshape(2, -1) - seen) < slack).all()
                if close and abs(signature[-1] - math.log(loop.period)) < 0.03:
                    return True
        return False
