"""A whole step of the explicit method in a model's own formulas, so that its stages stay in registers."""

from continuation.compiler.native import Function, compile_function
from continuation.expressions.graph import TIME, ZERO, Node, dot, substitute, symbol, symbols, total
from continuation.model.structure import Structure
from continuation.simulation.dormand_prince import TABLEAU, TIMES

_LONGEST = 220  # operations in a stage: more take too long to compile, and gain little
_PER_STATE = 10  # those that the method adds


def step_address(structure: Structure) -> int:
    """That of its code, or 0 if the equations are too long.

    The inputs are z, t, the step's length and the rates at z. The outputs are the new z, the rates
    there and the error; then the squared changes of the rates and of z between the last two stages,
    whose ratio shows stiffness.
    """
    if structure.operations[0] + _PER_STATE * len(structure.states) > _LONGEST:
        return 0
    return structure.compiled("step", lambda: _compiled(structure)).address


def _compiled(structure: Structure) -> Function:
    """One whole step of Dormand and Prince's method, with the rates written into each stage."""
    z, h = structure.z, symbol("#h")
    slopes, stages = [symbols("slope", len(z))], []

    def advanced(bases: list[Node], row: int) -> list[Node]:
        """The latest slope comes last, since the others can be summed while it is computed."""
        weights, sums = TABLEAU[row].tolist(), []
        for base, (*early, late) in zip(bases, zip(*slopes, strict=True), strict=True):
            known = total(slope * weight for slope, weight in zip(early, weights, strict=False))
            sums.append(base + (known * h + late * (h * weights[row - 1])))
        return sums

    for row in range(1, len(TIMES)):
        stages.append(advanced(z, row))
        places = dict(zip(z, stages[-1], strict=True)) | {TIME: TIME + h * TIMES.item(row)}
        slopes.append(substitute(structure.scaled_rates, places))
    errors = advanced([ZERO] * len(z), len(TIMES))
    changes = [[a - b for a, b in zip(*kind[-2:], strict=True)] for kind in (slopes, stages)]
    outputs = [*stages[-1], *slopes[-1], *errors, *(dot(x, x) for x in changes)]
    return compile_function(outputs, [*z, TIME, h, *slopes[0]], structure.constants)
