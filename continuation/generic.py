"""Places and directions at which nothing special happens, for all who need one."""

import numpy as np

# Places in a box, as shares of its first and its second range: near the middle, and in each quarter.
# Models are degenerate at simple fractions.
GENERIC_SHARES = (
    (0.4371, 0.5813),
    (0.0713, 0.9341),
    (0.9131, 0.0667),
    (0.7937, 0.6803),
    (0.2219, 0.1531),
)


def generic_vector(size: int) -> np.ndarray:
    """A vector with entries between -1 and 1 that lies in no subspace which a model singles out.

    Its frequency is no rational part of a turn, so it has a part in every Fourier mode of a ring.
    """
    return np.cos(1.0 + np.arange(size))
