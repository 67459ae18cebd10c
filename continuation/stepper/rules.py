"""What the compiled loop asks of a family of problems: five kernels, which it calls by address."""

from dataclasses import dataclass

from continuation.compiler.kernel import indirect
from continuation.compiler.shapes import Vector
from continuation.compiler.structs import struct
from continuation.numerics.roughness import Watched
from continuation.stepper.setting import Setting
from continuation.stepper.solution import Solution


@struct
@dataclass(eq=False)
class Rules:
    """Of one run along a curve."""

    correct: int  # the kernels' addresses
    assess: int
    inspect: int
    examine: int
    adapt: int
    watched: Watched
    attended: bool  # whether every step goes to Python, because the kind of curve adds to it there
    stride: float  # the largest step in a parameter, in the frame's units
    max_sag: float
    home: Vector  # the varied parameters at the start, or nothing if the curve cannot close
    heading: Vector  # their rates there, over the squares of their ranges


@indirect
def correct(address: int, setting: Setting, guess: Vector, normal: Vector, limit: int) -> Solution:
    """Newton's method in the plane through `guess`. The `iterations` are 0 unless it converges."""
    raise NotImplementedError


@indirect
def assess(
    address: int, setting: Setting, rules: Rules, a: Solution, b: Solution, length: float,
    watching: bool,
) -> tuple[bool, float, float]:  # fmt: skip
    """Whether b is usable; how far the drawn step sags; and, if `watching`, the load from the
    equations' roughness.
    """
    raise NotImplementedError


@indirect
def inspect(address: int, setting: Setting, solution: Solution) -> None:
    """Fill in the spectrum, the verdict, the readings and the margins."""
    raise NotImplementedError


@indirect
def examine(address: int, setting: Setting, a: Solution, b: Solution) -> bool:
    """Whether the step shows any sign of an event or an end, other than in tests and stops."""
    raise NotImplementedError


@indirect
def adapt(address: int, setting: Setting, solution: Solution) -> Solution:
    """The solution, prepared for the next step, with its `longest` and `is_delicate`."""
    raise NotImplementedError
