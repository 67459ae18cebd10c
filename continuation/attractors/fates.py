"""The fates of many orbits, each at its own parameter values, on all cores."""

import math
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from continuation.attractors.course import flow_from, steps_per_period
from continuation.attractors.ensemble import Ensemble, Found
from continuation.attractors.following import follow
from continuation.attractors.linear import settle_linear
from continuation.attractors.orbit import (
    ENDURANCE,
    FINDING,
    FIRST_STEP,
    HIGH,
    LOW,
    MARKS,
    OFFSET,
    ORBIT,
    START,
    STATE,
    VALUES,
    WINDOW,
    OrbitSetting,
)
from continuation.attractors.rest import seek_rests
from continuation.attractors.verdicts import CHATTER, FAR, LEAPS
from continuation.budget import Budget
from continuation.compiler.lanes import LANES
from continuation.cores import available_cores, on_all_cores
from continuation.numerics.dense import evaluate
from continuation.records.frame import Frame
from continuation.records.kinds import Fate
from continuation.records.logarithms import FLOOR
from continuation.simulation.abreast import TWIN_OFFSET, LaneField, filled
from continuation.simulation.twins import TwinCode
from continuation.stepper.setting import HUGE
from continuation.tolerances import VAST

_FIRST_WINDOW = 96  # steps
_ROUND = 4096  # steps, after which the orbits that are left are regrouped
_LAST_SHARE = 8  # of its steps: an orbit that has not settled gets one in so many again
_FINE_ENDURANCES = 8  # in steps, that it gets besides if it goes on with shorter ones
_TASK = 100 * LANES  # orbits: enough that the lanes are seldom idle
_ROOTS = 200  # searches for an equilibrium that are worth a thread
_LEAST_POPULATION = 1e-9  # a start at exactly zero could never leave it
_SMALL_SWING = 0.1  # of a state's size
_IMPLICIT_COST = 3  # explicit steps
_ROOT_COST = 90  # steps that a search for an equilibrium is worth
_LINEAR_WORK = 0.3  # of the map of one period
_WORK_PER_OPERATION = 0.8e-6  # of a step in one lane, fitted to the time


@dataclass(frozen=True)
class Accuracy:
    """The tolerance of a step, and the gap at which a loop has closed, which that must not drown."""

    tolerance: float
    closed: float


ROUGH = Accuracy(1e-6, 2e-4)
FINE = Accuracy(1e-9, 2e-6)


def _is_stranded(frame: Frame, ensemble: Ensemble) -> np.ndarray:
    """Whether each orbit shows no sign of being attracted, and lies far out all through its last window.

    There a fast rotation can hide a drift below the integrator's error, so that it looks neutral, or
    like a torus.
    """
    orbits, vectors = ensemble
    nearest = np.maximum(vectors[:, LOW], -vectors[:, HIGH])[:, : frame.n]
    distances = (nearest / frame.remoteness).max(axis=1)
    return (distances > FAR) & np.isin(orbits["fate"], (Fate.UNSETTLED, Fate.NEUTRAL, Fate.TORUS))


class Follower:
    """Runs the kernels on a frame's equations, and charges their work to the `budget`.

    A *site* is a row with the values of the varied parameters, the period of any forcing, and the
    longest step. The methods take one site for each state.
    """

    def __init__(self, frame: Frame, budget: Budget, accuracy: Accuracy = ROUGH) -> None:
        """Prepare the kernels' setting for orbits of this accuracy, whose work is charged to the
        `budget`.
        """
        self.frame, self.budget, self.accuracy = frame, budget, accuracy
        self._code = TwinCode(frame.structure, frame.names)
        flow = flow_from(frame, frame.lows, frame.start, accuracy.tolerance)
        if frame.switches:  # from a zero, no step across a jump is accurate enough otherwise
            floors = flow.field.floors
            floors[floors == floors.max()] = accuracy.closed * accuracy.tolerance
        # A member of a siphon may cross zero where another is negative, but not by underflow.
        signed = np.zeros(frame.n)
        for i in frame.populations:
            signed[i] = np.inf if i in frame.structure.extinguishable else FLOOR
        self.setting = OrbitSetting(
            flow.field,
            np.array(frame.places, np.int64),
            np.isin(np.arange(frame.n), frame.populations).astype(np.int64),
            signed,
            frame.bound_table,
            HUGE * frame.remoteness,
            accuracy.tolerance,
            accuracy.closed,
            frame.dynamics.forced,
            not frame.switches,
            frame.structure.may_jump,
        )
        operations, calls = frame.structure.operations
        self.step_work = _WORK_PER_OPERATION * (30 + 10 * frame.n + operations + 20 * calls)

    def sites(self, values: np.ndarray) -> np.ndarray:
        """The sites at these values (any, k) of the varied parameters."""
        frame, timing = self.frame, np.full((len(values), 2), math.inf)
        if frame.dynamics.forced:
            address = frame.structure.period_function(frame.names).address
            periods = evaluate(address, np.ascontiguousarray(values), frame.constants, 1)
            timing = periods * [1.0, 1 / steps_per_period(frame)]
        return np.hstack([values, timing])

    def rests(self, sites: np.ndarray, states: np.ndarray) -> Found:
        """What Newton's method reaches from each state. Where it fails, the fate is UNSETTLED."""
        findings, roots = np.zeros(len(states), FINDING), states.copy()
        parts = [slice(first, first + _ROOTS) for first in range(0, len(roots), _ROOTS)]
        on_all_cores(lambda x: seek_rests(self.setting, sites[x], roots[x], findings[x]), parts)
        self.budget.spend(len(states) * _ROOT_COST * self.step_work)
        self._check_limits(sites, findings, roots, Fate.UNSETTLED)
        return Found(findings, roots[:, None].repeat(HIGH + 1, axis=1))

    def started(
        self, sites: np.ndarray, states: np.ndarray, most_steps: int,
        endurance: np.ndarray | int = ENDURANCE, phases: np.ndarray | float = 0.0,
        no_leaps: np.ndarray | bool = False,
    ) -> Ensemble:  # fmt: skip
        """The orbits from these states, at these `phases` of any forcing, before their first step.

        Those with `no_leaps` are only integrated, since a leap could throw one off its torus or over a
        thin basin. Each gets at least twice as many steps as its chaos or its torus has to last.
        """
        frame, n, k = self.frame, self.frame.n, self.frame.k
        orbits = np.zeros(len(states), ORBIT)
        orbits["limit"], orbits["endurance"] = np.maximum(most_steps, 2 * endurance), endurance
        orbits["is_final"], orbits["leaps"] = self.accuracy == FINE, np.where(no_leaps, 0, LEAPS)
        orbits["forcing"] = sites[:, k]
        orbits["clock"] = phases * sites[:, k] if frame.dynamics.forced else 0.0
        # At rest, implicit steps would grow until they overflow.
        orbits["longest"] = np.minimum(sites[:, k + 1], VAST)
        orbits["step"], orbits["window"] = np.minimum(FIRST_STEP, sites[:, k + 1]), _FIRST_WINDOW
        vectors = np.zeros((len(states), WINDOW + MARKS, max(n, k)))
        vectors[:, START, :n], vectors[:, VALUES, :k] = states, sites[:, :k]
        for i in frame.populations:
            column = vectors[:, START, i]
            column[column == 0] = math.copysign(_LEAST_POPULATION, frame.start[i])
        vectors[:, STATE] = vectors[:, START]
        vectors[:, OFFSET, :n] = TWIN_OFFSET * np.sqrt(1 + np.arange(n)) / n
        return Ensemble(orbits, vectors)

    def fates(self, ensemble: Ensemble) -> Found:
        """Follow these orbits to their ends. Each one's depends on nothing but itself, and the budget."""
        ensemble.orbits["label"] = np.arange(len(ensemble.orbits))
        ended = ensemble.take(ensemble.orbits["label"][:0])
        while len(ensemble.orbits):
            ensemble, more = self.advance(ensemble)
            ended = ended.plus(more)
        return ended.take(np.argsort(ended.orbits["label"])).found(self.frame.n)

    def advance(self, ensemble: Ensemble) -> tuple[Ensemble, Ensemble]:
        """Give each orbit one round of steps. Returns those that are still under way, and the others.

        Once the budget is spent, all end as they are.
        """
        frame, (orbits, vectors) = self.frame, ensemble
        if frame.dynamics.forced and frame.structure.is_linear and not len(frame.bounds):
            self.budget.spend(len(orbits) * _LINEAR_WORK)
            settle_linear(frame, orbits, vectors)
            return ensemble.take(orbits["label"][:0]), ensemble
        if self.budget.exhausted:
            return ensemble.take(orbits["label"][:0]), ensemble
        self._round(orbits, vectors)
        self._check_limits(vectors[:, VALUES], orbits, vectors[:, STATE], Fate.ESCAPED)
        is_spent = (orbits["steps"] >= orbits["limit"]) & (orbits["due"] == 0)
        has_ended = (orbits["fate"] != Fate.UNSETTLED) | is_spent
        if not has_ended.any():
            return ensemble, ensemble.take(has_ended)
        orbits["fate"][has_ended & _is_stranded(frame, ensemble)] = Fate.HALTED
        retries, ended = self._retried(ensemble.take(has_ended))
        return ensemble.take(~has_ended).plus(retries), ended

    def _retried(self, ended: Ensemble) -> tuple[Ensemble, Ensemble]:
        """Second tries for the orbits that have ended without a clear fate, and the other orbits.

        A vague one goes on with the highest accuracy. One that has not settled may have arrived within its
        last, long window, whose anchor then lies elsewhere; so it gets a few short ones.
        """
        orbits, n = ended.orbits, self.frame.n
        is_vague = self._is_vague(ended) & (orbits["is_final"] == 0)
        is_late = (orbits["fate"] == Fate.UNSETTLED) & (orbits["is_retried"] == 0)
        old, own = ended.take(is_due := is_vague | is_late)
        sites = np.column_stack([own[:, VALUES, : self.frame.k], old["forcing"], old["longest"]])
        keeps_still = (old["fate"] == Fate.TORUS) | (old["leaps"] == 0)
        new = self.started(sites, own[:, STATE, :n], 0, old["endurance"], no_leaps=keeps_still)
        for name in ("site", "label", "clock"):
            new.orbits[name] = old[name]
        new.orbits["limit"] = np.where(is_late[is_due], old["limit"] // _LAST_SHARE, old["limit"])
        new.orbits["limit"] += is_vague[is_due] * _FINE_ENDURANCES * old["endurance"]
        new.orbits["is_final"] = old["is_final"] | is_vague[is_due]
        new.orbits["is_retried"] = is_late[is_due]
        return new, ended.take(~is_due)

    def _is_vague(self, ended: Ensemble) -> np.ndarray:
        """Whether each fate may be the work of the integrator's noise.

        That can drown the drift of a small swing, fake a cycle just past its fold or across a jump of the
        rates, and scatter the returns of a stiff cycle like those of a torus or of chaos. Returns that lie
        within that noise while the twin moves away may also be those of thin chaos.
        """
        orbits, vectors, fates = *ended, ended.orbits["fate"]
        with np.errstate(all="ignore"):  # an orbit that has escaped may have overflown
            sizes = np.maximum(1.0, abs(vectors[:, STATE]))
            swings = ((vectors[:, HIGH] - vectors[:, LOW]) / sizes).max(axis=1)
        is_faint = ((fates == Fate.UNSETTLED) | (fates == Fate.NEUTRAL)) & (swings < _SMALL_SWING)
        is_noise = (orbits["error"] > ROUGH.closed) | (swings < CHATTER * ROUGH.tolerance)
        is_noise |= orbits["exponent"] >= 0
        is_scattered = ((fates == Fate.TORUS) | (fates == Fate.CHAOS)) & (orbits["stiff"] != 0)
        is_scattered &= fates != orbits["expected"]
        return is_faint | (is_noise & (fates == Fate.CYCLE)) | is_scattered

    def _round(self, orbits: np.ndarray, vectors: np.ndarray) -> None:
        """Run the kernel on all cores. Orbits share lanes if they have one accuracy and one method."""
        orbits["pause"] = orbits["steps"] + _ROUND
        steps, shots = orbits["steps"].copy(), orbits["shots"].copy()
        codes, tasks, groups = 2 * orbits["is_final"] + orbits["stiff"], [], []
        for code in np.unique(codes).tolist():
            is_final, is_stiff = divmod(code, 2)
            follower, chosen = self.finer if is_final else self, np.flatnonzero(codes == code)
            lanes = follower._stiff_lanes if is_stiff else follower.lanes
            wanted = available_cores() * (1 + len(chosen) // _TASK)
            count = min(wanted, math.ceil(len(chosen) / LANES))
            shares = [chosen[first::count].copy() for first in range(count)]
            tasks += [partial(follow, follower.setting, lanes, share) for share in shares]
            groups.append((chosen, _IMPLICIT_COST if is_stiff else 1))
        on_all_cores(lambda task: task(orbits, vectors), tasks)
        steps, shots = orbits["steps"] - steps, orbits["shots"] - shots
        for chosen, cost in groups:
            in_lanes = max(steps[chosen].sum(), LANES * steps[chosen].max())  # idle ones too
            self.budget.spend(self.step_work * cost * float(in_lanes + shots[chosen].sum()))

    @cached_property
    def finer(self) -> "Follower":
        """The follower with the highest accuracy, on the same budget."""
        return self if self.accuracy == FINE else Follower(self.frame, self.budget, FINE)

    @cached_property
    def lanes(self) -> LaneField:
        """The equations for explicit steps, with one orbit in each lane."""
        code, field, nothing = self._code, self.setting.field, np.empty((0, 2), np.int64)
        coefficients = code.coefficients()
        return LaneField(
            coefficients.address, coefficients.size, code.rates().address, 0, nothing, nothing,
            field.constants, field.floors, self.accuracy.tolerance, self.frame.k,
        )  # fmt: skip

    @cached_property
    def _stiff_lanes(self) -> LaneField:
        full = self._code.jacobian()
        fill = filled(full.pattern, self.frame.n + 1)
        return self.lanes._replace(full=full.address, pattern=full.pattern, fill=fill)

    def _check_limits(
        self, sites: np.ndarray, findings: np.ndarray, states: np.ndarray, otherwise: Fate
    ) -> None:
        """The kernels do not know the bounds of the states that conservation laws eliminate."""
        frame = self.frame
        for i in np.flatnonzero(findings["fate"]) if frame.has_limits else ():
            room = min(frame.rooms(states[i, : frame.n], sites[i, : frame.k]))
            if room < -self.accuracy.tolerance:
                findings["fate"][i] = otherwise
