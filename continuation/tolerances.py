"""The tolerances that all of the engine shares. Any other stands beside its one use, with its reason.

There are three sources of error. The user's `tolerance` bounds that of special points; the mesh of a
cycle, the corrector and the test of identity take theirs from it. Rounding sets a floor below it, which
rises with the operations behind a number. The survey integrates more roughly, since it only has to tell
attractors apart: its two accuracies are in `attractors/fates.py`.
"""

from continuation.errors import InputError, positive

# Rounding, relative to the largest number that took part.
ROUNDING = 4e-16  # of two operations
SUM_ROUNDING = 5 * ROUNDING  # of a rate, which is a sum of some terms
SOLVE_ROUNDING = 250 * ROUNDING  # of the solution of a well-conditioned system

# Newton's method has converged after a relative correction this small, since the error is then its
# square. A scaled state that is smaller cannot be told from zero.
NEWTON_ERROR = 1e-10

# Numbers that should be equal count as equal within this. It is about what a corrector leaves.
SLACK = 1e-9

# A few times the root of rounding. It is all that can be known of a double root or of a difference
# quotient, and so of a rate or a test that vanishes at a singular point. A range that is a smaller share
# of its ends leaves too few digits for the steps within it.
HALF_DIGITS = 1e-7

# The range of doubles.
TINY = 1e-300  # is added to what may be zero, before a division or a logarithm
VAST = 1e100  # a size whose cube is still a double

DEFAULT_TOLERANCE = 1e-8
LEAST_TOLERANCE = 10 * SOLVE_ROUNDING
GREATEST_TOLERANCE = 1e-3  # beyond it, test functions lose their roots


def check_options(tolerance: object, effort: object) -> tuple[float, float]:
    """The two options of every search, as numbers. Raises InputError if one is out of its range."""
    number = positive(tolerance, "the tolerance")
    if not LEAST_TOLERANCE - ROUNDING <= number <= GREATEST_TOLERANCE:
        raise InputError(f"the tolerance must lie between 1e-12 and 1e-3, not {number:g}")
    return number, positive(effort, "the effort")
