"""A set Z of binary vectors, its graph, and the three polytopes that the theorems need.

The graph joins i and j if some z in Z has z_i = z_j = 1. With its components numbered 1 to p,

    Δ_p = {(w, z) in {0,1}^p × Z : w_c <= the sum of z over component c},
    Δ₁  = {(w, z) in {0,1} × Z   : w <= Σ z},
    Ω   = {(w, z) in {0,1}^d × Z : Σ w <= 1, w <= z}.

No z is on in two components, so adding up Ω's w within each component maps Ω onto Δ_p, and adding
up all of it maps Ω onto Δ₁. Linear maps commute with conv: conv(Ω) gives the other two.
"""

from abc import ABC, abstractmethod
from functools import cached_property

import cvxpy as cp
import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from .checks import affine_vector


class IndicatorSet(ABC):
    """A nonempty set Z of binary vectors. The base of the sets that the hulls accept.

    Attributes
    ----------
    d : int
        The length of z.
    """

    d: int

    @cached_property
    def components(self) -> np.ndarray:
        """Each index's component in the graph of Z, numbered from 0 in order of appearance."""
        return component_labels(self._cliques)

    def hull(self, z: cp.Expression) -> list[cp.Constraint]:
        """Constraints for z in conv(Z).

        Parameters
        ----------
        z : affine expression of shape (d,)
        """
        return self._hull(affine_vector("z", z, self.d))

    def delta(self, w: cp.Expression, z: cp.Expression) -> list[cp.Constraint]:
        """Constraints for (w, z) in conv(Δ₁) or conv(Δ_p).

        Parameters
        ----------
        w : affine expression
            A scalar for Δ₁. For Δ_p, one entry for each of the `components`.
        z : affine expression of shape (d,)
        """
        w, z = affine_vector("w", w), affine_vector("z", z, self.d)
        if w.size == 1:
            return self._delta_one(w, z)
        groups = membership(self.components)
        if w.size != groups.shape[0]:
            raise ValueError(
                f"w must be a scalar or have length {groups.shape[0]}, an entry per component of "
                f"the set's graph, but has length {w.size}."
            )
        shares = cp.Variable(self.d)
        return [w == groups @ shares, *self._omega(shares, z)]

    def omega(self, w: cp.Expression, z: cp.Expression) -> list[cp.Constraint]:
        """Constraints for (w, z) in conv(Ω).

        Parameters
        ----------
        w, z : affine expressions of shape (d,)
        """
        return self._omega(affine_vector("w", w, self.d), affine_vector("z", z, self.d))

    @property
    def _cliques(self) -> sparse.csr_array:
        """Rows of 0 and 1 such that i and j share a row exactly if they can be on together.

        This stands for the graph without listing its d² edges. An index that is never on is in
        no row.
        """
        return sparse.csr_array(np.ones((1, self.d)))

    def _delta_one(self, w: cp.Expression, z: cp.Expression) -> list[cp.Constraint]:
        shares = cp.Variable(self.d)
        return [w == cp.sum(shares), *self._omega(shares, z)]

    @abstractmethod
    def _hull(self, z: cp.Expression) -> list[cp.Constraint]: ...

    @abstractmethod
    def _omega(self, w: cp.Expression, z: cp.Expression) -> list[cp.Constraint]: ...


def component_labels(cliques: sparse.csr_array) -> np.ndarray:
    """The component of each column, where columns that share a row are joined."""
    graph = sparse.block_array([[None, cliques.T], [cliques, None]], format="csr")
    return connected_components(graph, directed=False)[1][: cliques.shape[1]]


def membership(labels: np.ndarray, count: int | None = None) -> sparse.csr_array:
    """The matrix that adds up a vector's entries by their `labels`, into `count` groups."""
    shape = (labels.max() + 1 if count is None else count, len(labels))
    return sparse.csr_array((np.ones(len(labels)), (labels, np.arange(len(labels)))), shape=shape)
