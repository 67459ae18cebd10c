"""The kernels that each job is sure to need, so that a first run can compile them on all cores."""

from continuation.attractors.following import follow
from continuation.attractors.matching import count_in_runs, match
from continuation.attractors.rest import seek_rests
from continuation.compiler.structs import packer, unpacker
from continuation.numerics.dense import evaluate, finite_jacobian
from continuation.numerics.eigen import pair_near
from continuation.numerics.extremes import write_sizes
from continuation.numerics.geometry import chords_near
from continuation.numerics.roots import distinct, find_roots, jitters, rates_on_planes
from continuation.problems.cycles.corrector import correct, orbit_of
from continuation.problems.cycles.inspection import inspect
from continuation.problems.cycles.periodic import Periodic
from continuation.problems.cycles.remeshing import remeshed
from continuation.problems.cycles.setting import PeriodicSetting
from continuation.problems.cycles.solution import CycleSolution
from continuation.problems.equilibria.algebraic import Algebraic
from continuation.problems.equilibria.hopf import HopfPoints
from continuation.problems.equilibria.lyapunov import first_lyapunov
from continuation.problems.equilibria.stepping import AlgebraicSetting, AlgebraicSolution, state_of
from continuation.records.identity import is_same
from continuation.stepper.control import StepControl
from continuation.stepper.march import march
from continuation.stepper.rules import Rules
from continuation.stepper.trial import step_to, trial

_ROOTS = (evaluate, find_roots, distinct, jitters, finite_jacobian, pair_near, write_sizes)
_ORBITS = (follow, match, count_in_runs, seek_rests, rates_on_planes)
_STEPPER = (march, trial, packer(Rules), packer(StepControl), unpacker(StepControl), *_ROOTS)

FOR_EQUILIBRIA = (
    *_STEPPER, *Algebraic.kernels, first_lyapunov, state_of,
    packer(AlgebraicSetting), packer(AlgebraicSolution), unpacker(AlgebraicSolution),
)  # fmt: skip
FOR_CYCLES = (
    *_STEPPER, *Periodic.kernels, is_same, remeshed, orbit_of,
    packer(PeriodicSetting), packer(CycleSolution), unpacker(CycleSolution),
)  # fmt: skip
FOR_CENSUSES = (
    *_ROOTS, *_ORBITS, correct, inspect, remeshed, orbit_of,
    packer(PeriodicSetting), packer(CycleSolution), unpacker(CycleSolution),
)  # fmt: skip
FOR_DIAGRAMS = (*FOR_EQUILIBRIA, *FOR_CYCLES, *HopfPoints.kernels, *_ORBITS, step_to, chords_near)
