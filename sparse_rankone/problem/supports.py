"""The set Z of allowed supports. Every rule is held as rows of A z <= b."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from ..kernels.rules import FREE, IN, SLACK, Rules, complete, propagate


@dataclass(frozen=True, eq=False)
class SupportSet:
    """Binary vectors z with ``matrix @ z <= limits``. Make one with `build`.

    Attributes
    ----------
    matrix : csr_array of shape (n_rules, n_features)
        All the rules, hierarchy and size included. Each row's largest magnitude is one.
    limits : ndarray of shape (n_rules,)
    hierarchy : {None, "strong", "weak"}
    parents : csr_array of shape (n_features, n_features)
        Row i marks the parents of feature i; empty without a hierarchy.
    max_features : int or None
    """

    matrix: sparse.csr_array
    limits: np.ndarray
    hierarchy: str | None
    parents: sparse.csr_array
    max_features: int | None

    @classmethod
    def build(
        cls,
        n_features: int,
        hierarchy: str | None = None,
        parents: sparse.csr_array | None = None,
        max_features: int | None = None,
        rows: tuple[sparse.csr_array, np.ndarray] | None = None,
    ) -> "SupportSet":
        """Gather a hierarchy, a limit on size and further `rows` (A, b) into one set."""
        if parents is None or hierarchy is None or parents.nnz == 0:
            hierarchy, parents = None, sparse.csr_array((n_features, n_features))
        blocks = [_hierarchy_rows(sparse.csr_array(parents, dtype=float), hierarchy)]
        if max_features is not None and max_features < n_features:
            blocks.append((sparse.csr_array(np.ones((1, n_features))), np.array([max_features])))
        if rows is not None:
            blocks.append(rows)
        return cls(*_stack(blocks), hierarchy, parents, max_features)

    def restricted(self, matrix: sparse.csr_array, limits: np.ndarray) -> "SupportSet":
        """The supports of this set that also obey ``matrix @ z <= limits``."""
        rows = _stack([(self.matrix, self.limits), (matrix, limits)])
        return SupportSet(*rows, self.hierarchy, self.parents, self.max_features)

    @property
    def n_features(self) -> int:
        return int(self.matrix.shape[1])

    @cached_property
    def children(self) -> sparse.csr_array:
        """Row i marks the children of feature i."""
        return sparse.csr_array(self.parents.T)

    @cached_property
    def rules(self) -> Rules:
        """The rules as kernels take them."""
        arrays = []
        for layout in (self.matrix, self.matrix.tocsc()):
            arrays += [
                layout.indptr.astype(np.uint32),
                layout.indices.astype(np.int64),
                layout.data,
            ]
        return Rules._make([*arrays, self.limits])

    def allows(self, support: np.ndarray) -> bool:
        return bool(np.all(self.matrix @ support.astype(float) <= self.limits + SLACK))

    def propagate(self, states: np.ndarray) -> np.ndarray:
        """Fix what the rules imply in each row of `states`; return which rows may be feasible."""
        feasible = np.ones(len(states), dtype=bool)
        if len(self.limits):
            propagate(self.rules, states, feasible)
        return feasible

    def root_state(self) -> np.ndarray:
        """FREE for each feature, but IN or OUT for those that the rules force."""
        states = np.full((1, self.n_features), FREE, dtype=np.int8)
        self.propagate(states)
        return states[0]

    def nearest(self, wanted: np.ndarray, order: np.ndarray) -> np.ndarray | None:
        """An allowed support that follows the mask `wanted` greedily, or None at a dead end.

        `order` lists every feature, those whose wish matters most first.
        """
        if not len(self.limits):
            return wanted.copy()
        state = np.full(self.n_features, FREE, dtype=np.int8)
        return state == IN if complete(self.rules, state, order, wanted) else None

    def cheapest(self, prices: np.ndarray) -> np.ndarray:
        """Some allowed support of low price. Raises ValueError if there is none."""
        support = np.zeros(self.n_features, dtype=bool)
        if self.allows(support):
            return support
        found = self.nearest(support, np.argsort(-prices, kind="stable"))
        return self._solve_for_support() if found is None else found

    def _solve_for_support(self) -> np.ndarray:
        from scipy.optimize import Bounds, LinearConstraint, milp

        ones = np.ones(self.n_features)
        rows = LinearConstraint(sparse.csr_matrix(self.matrix), ub=self.limits)
        answer = milp(
            ones,
            constraints=rows,
            integrality=ones,
            bounds=Bounds(0, 1),
            options={"mip_rel_gap": 1},
        )
        if answer.x is not None and self.allows(answer.x > 0.5):
            return np.asarray(answer.x > 0.5)
        forced = np.count_nonzero(self._without_size().root_state() == IN)
        if self.max_features is not None and forced > self.max_features:
            raise ValueError(
                f"constraints force {forced} features into the model, counting the parents they "
                f"need, which is more than max_features={self.max_features}. Raise max_features "
                "or force fewer."
            )
        raise ValueError(
            "The rules cannot all hold: no support obeys constraints, hierarchy and max_features "
            "together. Remove or relax one of them."
        )

    def _without_size(self) -> "SupportSet":
        keep = self.matrix.sum(axis=1) < self.n_features
        return SupportSet(self.matrix[keep], self.limits[keep], self.hierarchy, self.parents, None)


def _hierarchy_rows(
    parents: sparse.csr_array, hierarchy: str | None
) -> tuple[sparse.csr_array, np.ndarray]:
    """z_child <= z_parent for each pair if strong, z_child <= the sum over its parents if weak."""
    identity = sparse.eye_array(parents.shape[0], format="csr")
    if hierarchy == "weak":
        matrix = (identity - parents)[np.flatnonzero(np.diff(parents.indptr))]
    else:
        child, parent = parents.nonzero()
        matrix = identity[child] - identity[parent]
    return matrix, np.zeros(matrix.shape[0])


def _stack(
    blocks: list[tuple[sparse.csr_array, np.ndarray]],
) -> tuple[sparse.csr_array, np.ndarray]:
    """Join blocks of rows, and scale each row to a largest magnitude of one."""
    matrix = sparse.csr_array(sparse.vstack([block for block, _ in blocks]), dtype=float)
    matrix.sum_duplicates()
    matrix.eliminate_zeros()
    limits = np.concatenate([limit for _, limit in blocks]).astype(float)
    row = np.repeat(np.arange(len(limits)), np.diff(matrix.indptr))
    largest = np.zeros(len(limits))
    np.maximum.at(largest, row, np.abs(matrix.data))
    largest[largest == 0] = 1.0
    matrix.data /= largest[row]
    return matrix, limits / largest
