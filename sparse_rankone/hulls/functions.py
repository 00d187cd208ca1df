"""Convex functions h of one number with h(0) = 0, and their closed perspectives.

The closed perspective of h is w h(s / w) for w > 0, and the limit of that, the recession function
of h, for w = 0. Its epigraph is a closed convex cone.
"""

from abc import ABC, abstractmethod

import cvxpy as cp
import numpy as np
from numpy.typing import ArrayLike

from ..losses.logistic import Logistic
from ..losses.squared import quadratic_cones
from .checks import affine_vector, finite_array


class ConvexFunction(ABC):
    """A closed convex function h with h(0) = 0, or one such function per element of a vector.

    Attributes
    ----------
    size : int
        The number of functions. A single one applies to every element.
    """

    size: int = 1

    def perspective(
        self,
        s: cp.Expression | ArrayLike,
        w: cp.Expression | ArrayLike,
        t: cp.Expression | ArrayLike,
    ) -> list[cp.Constraint]:
        """Constraints for ``w_i h_i(s_i / w_i) <= t_i`` and ``w_i >= 0``, closed at ``w_i = 0``.

        Parameters
        ----------
        s, w, t : affine expressions or arrays of shape (n,)
            Scalars count as length one.

        Returns
        -------
        list of cvxpy.Constraint
            Their number does not depend on n.
        """
        s = affine_vector("s", s)
        if self.size not in (1, s.size):
            raise ValueError(
                f"h has parameters of length {self.size}, but is applied to {s.size} elements. "
                "Give it scalar parameters, or one per element."
            )
        return self._cones(s, affine_vector("w", w, s.size), affine_vector("t", t, s.size))

    @abstractmethod
    def _cones(self, s: cp.Expression, w: cp.Expression, t: cp.Expression) -> list[cp.Constraint]:
        """`perspective`, for affine vectors of one length."""


class Quadratic(ConvexFunction):
    """The function ``h(s) = a s² + b s``.

    The squared error ``(y - s)² - y²`` is ``Quadratic(1, -2 * y)``.

    Parameters
    ----------
    a : float or array of shape (n,), default=1
        Nonnegative.
    b : float or array of shape (n,), default=0
    """

    def __init__(self, a: ArrayLike = 1.0, b: ArrayLike = 0.0) -> None:
        self.a, self.b = _parameter("a", a), _parameter("b", b)
        if np.any(self.a < 0):
            raise ValueError("a must be nonnegative, or a s² + b s is not convex.")
        self.size = max(self.a.size, self.b.size)
        if {self.a.size, self.b.size} - {1, self.size}:
            raise ValueError(
                f"a and b must be scalars or of one length, not {self.a.size} and {self.b.size}."
            )

    def _cones(self, s: cp.Expression, w: cp.Expression, t: cp.Expression) -> list[cp.Constraint]:
        return quadratic_cones(self.a, self.b, s, w, t)


class LogisticLoss(ConvexFunction):
    """The function ``h(s) = log(1 + exp(-y s)) - log 2``.

    Parameters
    ----------
    y : float or array of shape (n,), default=1
        Labels, each -1 or 1.
    """

    def __init__(self, y: ArrayLike = 1.0) -> None:
        self.y = _parameter("y", y)
        if np.any(np.abs(self.y) != 1):
            raise ValueError("y must hold only -1 and 1. For labels 0 and 1, pass 2 * y - 1.")
        self.size = self.y.size

    def _cones(self, s: cp.Expression, w: cp.Expression, t: cp.Expression) -> list[cp.Constraint]:
        return Logistic().cones(self.y, s, w, t)


def _parameter(name: str, value: ArrayLike) -> np.ndarray:
    array = finite_array(name, value)
    if array.ndim > 1 or array.size == 0:
        raise ValueError(f"{name} must be a scalar or a nonempty vector, not shape {array.shape}.")
    return array
