"""What the row terms of every loss read and fill."""

from typing import NamedTuple

import numpy as np

# The columns of a row's record, and of an entry's, in the rank-one dual. BASE is the loss's own.
SLOPE, SIGN, EXCESS, REACH, HEIGHT, BASE = range(6)
LEVEL, RATE, FLOOR, FLOOR_REACH, FLOOR_RATE, CHOSEN = range(6)


class Point(NamedTuple):
    """Weighted derivatives of each row's loss at some coefficients.

    On a Gram matrix `slope` holds the gradient itself, and the rest is not used.
    """

    score: np.ndarray
    slope: np.ndarray
    curvature: np.ndarray
    intercept: np.ndarray  # its value, lower limit and upper limit
