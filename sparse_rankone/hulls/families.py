"""The sets Z whose polytopes are known in closed form. Each description has O(d) rows."""

import cvxpy as cp
from scipy import sparse

from .checks import integer
from .indicators import IndicatorSet


class Cardinality(IndicatorSet):
    """Binary z with ``Σ z <= k``.

    Parameters
    ----------
    d : int
        The length of z.
    k : int
        At least 1. With ``k >= d`` every z is allowed.
    """

    def __init__(self, d: int, k: int) -> None:
        self.d, self.k = integer("d", d, 1), integer("k", k, 1)

    @property
    def _cliques(self) -> sparse.csr_array:
        return sparse.eye_array(self.d, format="csr") if self.k == 1 else super()._cliques

    def _hull(self, z: cp.Expression) -> list[cp.Constraint]:
        return [z >= 0, z <= 1, cp.sum(z) <= self.k]

    def _delta_one(self, w: cp.Expression, z: cp.Expression) -> list[cp.Constraint]:
        # Lemma 6.
        return [*self._hull(z), w >= 0, w <= 1, w <= cp.sum(z)]

    def _omega(self, w: cp.Expression, z: cp.Expression) -> list[cp.Constraint]:
        # Lemma 13. The rows are totally unimodular for k = 1 too.
        return [*self._hull(z), w >= 0, w <= z, cp.sum(w) <= 1]


class WeakHierarchy(IndicatorSet):
    """Binary z whose last entry, the child, is on only if at least one other is.

    Parameters
    ----------
    d : int
        The length of z: ``d - 1 >= 1`` parents, then the child.
    """

    def __init__(self, d: int) -> None:
        self.d = integer("d", d, 2)

    def _hull(self, z: cp.Expression) -> list[cp.Constraint]:
        return [z >= 0, z <= 1, z[-1] <= cp.sum(z[:-1])]

    def _delta_one(self, w: cp.Expression, z: cp.Expression) -> list[cp.Constraint]:
        # Lemma 7: a nonzero z has a parent on.
        return [*self._hull(z), w >= 0, w <= 1, w <= cp.sum(z[:-1])]

    def _omega(self, w: cp.Expression, z: cp.Expression) -> list[cp.Constraint]:
        # Lemma 14.
        return [*self._delta_one(cp.sum(w), z), w >= 0, w <= z]


class StrongHierarchy(IndicatorSet):
    """Binary z whose last entry, the child, is on only if all the others are.

    Parameters
    ----------
    d : int
        The length of z: ``d - 1 >= 1`` parents, then the child.
    """

    def __init__(self, d: int) -> None:
        self.d = integer("d", d, 2)

    def _hull(self, z: cp.Expression) -> list[cp.Constraint]:
        return [z[-1] >= 0, z[-1] <= z[:-1], z[:-1] <= 1]

    def _delta_one(self, w: cp.Expression, z: cp.Expression) -> list[cp.Constraint]:
        # Lemma 9: with the child on, its d - 1 parents count as one.
        return [*self._hull(z), w >= 0, w <= 1, w <= cp.sum(z[:-1]) - (self.d - 2) * z[-1]]

    def _omega(self, w: cp.Expression, z: cp.Expression) -> list[cp.Constraint]:
        # Lemma 15, with its d² variables projected down to d - 1. Read a point as a distribution
        # on Ω, and shared_i as the chance that w_i and the child are both on. Parent i is on if
        # either is, and no two entries of w are on together.
        shared = cp.Variable(self.d - 1, nonneg=True)
        return [
            *self._hull(z),
            w >= 0,
            cp.sum(w) <= 1,
            w[:-1] + z[-1] - shared <= z[:-1],
            w[-1] + cp.sum(shared) <= z[-1],
        ]
