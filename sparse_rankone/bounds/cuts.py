"""Valid inequalities that tie the row indicators w to a hierarchy.

They assume nothing of the values in X or of what its columns mean, and only this of the parents:

- They have no cycle, as a parent has a lower degree. So each feature descends from some inputs,
  the features without parents, and a selected feature has one of its inputs selected. The weak
  cuts need no more: a side is a sum of inputs, and covers entries that descend from no others.
- The strong cuts need all its inputs selected, and are made only if `needs_all_parents`. Their
  sides take off z_kl, for one feature whose parents are the inputs k and l, or nothing if there is
  none. As z_kl <= min(z_k, z_l), a sum of inputs less the z_kl of a tree on them is at least each
  of those inputs. That fails if a pair is taken off twice, so only its first product is used.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ..problem.problem import Problem

MAX_COVERED = 1e8  # nonzeros times inputs, summed over the rows


class Cuts(NamedTuple):
    """Inequalities ``covers @ w <= sides @ z``, each within one row of X.

    w has one element per nonzero of X, in the order of ``csc_array(X).data``. A cut is valid when
    its side is nonnegative on every allowed support, and at least one on those that hold the
    feature of a covered entry. For the single w_j of rank₁, a cut covers its whole row and reads
    ``w[rows] <= sides @ z``.
    """

    rows: np.ndarray  # (n_cuts,) the row of X that each cut belongs to
    covers: sparse.csr_array  # (n_cuts, nnz), of ones
    sides: sparse.csr_array  # (n_cuts, n_features)


def no_cuts(problem: Problem) -> Cuts:
    nnz = problem.X.size if sparse.issparse(problem.X) else np.count_nonzero(problem.X)
    empty = sparse.csr_array((0, nnz)), sparse.csr_array((0, problem.n_features))
    return Cuts(np.empty(0, dtype=np.int64), *empty)


def check_cuts(cuts: object) -> None:
    if not (cuts is None or (isinstance(cuts, str) and cuts in ("pairwise", "star", "full"))):
        raise ValueError(f'cuts={cuts!r} is not known. Use None, "pairwise", "star" or "full".')


def row_cuts(problem: Problem, kind: str | None) -> Cuts:
    """The cuts on rank₁'s single w_j: each has all the inputs K of the row on its side."""
    if kind is None or problem.supports.hierarchy is None:
        return no_cuts(problem)
    stars = _Stars(problem)
    whole_row = stars.of_row @ stars.inputs
    rows, sides = [np.flatnonzero(np.diff(whole_row.indptr))], []
    sides.append(whole_row[rows[0]])
    if problem.supports.needs_all_parents and kind != "star":
        # The paper's sum over pairs is empty, and so invalid, in a row with a single input.
        first, second, product = stars.pairs
        of_row = _marks(stars.row[first], problem.n_samples).T
        rows.append(np.unique(stars.row[first]))
        sides.append(
            sparse.csr_array(of_row @ (stars.inputs[first] + stars.inputs[second] - product))[
                rows[-1]
            ]
        )
        if kind == "full":
            tree_rows, tree_sides = stars.trees()
            rows.append(tree_rows)
            sides.append(tree_sides)
    row = np.concatenate(rows)
    return Cuts(row, stars.entries_of_row[row], _stack(sides))


def entry_cuts(problem: Problem, kind: str | None) -> Cuts:
    """The cuts on rank₁⁺'s w_ji."""
    if kind is None or problem.supports.hierarchy is None:
        return no_cuts(problem)
    stars, strong = _Stars(problem), problem.supports.needs_all_parents
    whole_stars = strong and kind != "pairwise"
    blocks = [
        (stars.row, stars.covers if whole_stars else stars.within(stars.covers), stars.inputs)
    ]
    if kind != "star":
        first, second, product = stars.pairs
        either = stars.covers[first] + stars.covers[second]
        if kind == "pairwise":
            plain = sparse.diags_array(stars.is_input[stars.column] * 1.0)
            crossed = stars.covers[first].multiply(stars.covers[second])
            either = either @ plain + stars.within(2 * crossed)
        elif not strong:
            either = stars.within(either)
        sides = stars.inputs[first] + stars.inputs[second] - float(strong) * product
        blocks.append((stars.row[first], either, sides))
    if kind == "full" and strong:
        rows, sides = stars.trees()
        blocks.append((rows, stars.entries_of_row[rows], sides))
    elif kind != "pairwise" and not strong:
        rows = np.flatnonzero(np.diff(stars.of_row.indptr) > 1)
        blocks.append((rows, stars.entries_of_row[rows], (stars.of_row @ stars.inputs)[rows]))
    covers = _stack([cover for _, cover, _ in blocks])
    covers.data[:] = 1.0
    useful = np.flatnonzero(np.diff(covers.indptr) > 1)  # w_ji <= z_i says as much of one entry
    rows = np.concatenate([row for row, _, _ in blocks])
    return Cuts(rows[useful], covers[useful], _stack([side for *_, side in blocks])[useful])


class _Stars:
    """The nonzeros of each row, grouped by the inputs that their features descend from.

    An input is a feature without parents. The star of input k in row j holds the row's nonzeros
    that descend from k, whether or not X_jk itself is one of them.
    """

    def __init__(self, problem: Problem) -> None:
        X, self.parents = sparse.csc_array(problem.X), problem.supports.parents
        self.column = np.repeat(np.arange(X.shape[1]), np.diff(X.indptr))
        self.is_input = np.diff(self.parents.indptr) == 0
        sources = _sources(self.parents, self.is_input)[self.column]
        self.n_sources = np.diff(sources.indptr)
        entry, source = sources.nonzero()
        keys, star = np.unique(
            X.indices[entry].astype(np.int64) * X.shape[1] + source, return_inverse=True
        )
        self.row, self.input = np.divmod(keys, X.shape[1])
        self.covers = sparse.csr_array((np.ones(len(star)), (star, entry)), (len(keys), X.nnz))
        self.inputs = _marks(self.input, X.shape[1])
        self.of_row = sparse.csr_array(_marks(self.row, X.shape[0]).T)
        self.entries_of_row = sparse.csr_array(_marks(X.indices, X.shape[0]).T)
        size = np.diff(self.of_row.indptr) @ np.diff(self.entries_of_row.indptr).astype(float)
        if size > MAX_COVERED:
            raise ValueError(
                f"The cuts would cover about {size:.1e} entries, and the limit is "
                f"{MAX_COVERED:.0e}. Use a relaxation with cuts=None."
            )

    def within(self, counts: sparse.csr_array) -> sparse.csr_array:
        """Of sums of stars, the entries that descend from no input but those."""
        counts = sparse.csr_array(counts, copy=True)
        counts.data = (counts.data >= self.n_sources[counts.indices]).astype(float)
        counts.eliminate_zeros()
        return counts

    @cached_property
    def pairs(self) -> tuple[np.ndarray, np.ndarray, sparse.csr_array]:
        """Each two stars of a row, and a mark on the first product of their inputs, if any."""
        first, second = sparse.triu(self.of_row.T @ self.of_row, 1, format="csr").nonzero()
        plain = self.parents @ sparse.diags_array(self.is_input * 1.0)
        is_product = (np.diff(self.parents.indptr) == 2) & (plain.sum(axis=1) == 2)
        products = np.flatnonzero(is_product)
        factors = np.sort(self.parents[products].indices.reshape(-1, 2), axis=1)
        is_product[np.delete(products, np.unique(factors, axis=0, return_index=True)[1])] = False
        children = sparse.csr_array((sparse.diags_array(is_product * 1.0) @ plain).T)
        product = children[self.input[first]].multiply(children[self.input[second]])
        return first, second, sparse.csr_array(product)

    def trees(self) -> tuple[np.ndarray, sparse.csr_array]:
        """Rows and sides of Σ_K z_k - Σ_T z_kl, for each tree T from one input to the rest."""
        first, second, product = self.pairs
        joined = (_marks(first, len(self.row)) + _marks(second, len(self.row))).T @ product
        sides = sparse.csr_array((self.of_row @ self.inputs)[self.row] - joined)
        centres = np.flatnonzero(np.diff(self.of_row.indptr)[self.row] > 2)
        return self.row[centres], sides[centres]


def _sources(parents: sparse.csr_array, is_input: np.ndarray) -> sparse.csr_array:
    """Row i marks the inputs that feature i descends from, or is."""
    sources = generation = sparse.csr_array(sparse.diags_array(is_input * 1.0))
    while generation.nnz:
        generation = parents @ generation
        sources = sources + generation
    return sparse.csr_array(sources > 0)


def _marks(indices: np.ndarray, width: int) -> sparse.csr_array:
    """The matrix whose row r has a one in column indices[r]."""
    count = len(indices)
    return sparse.csr_array((np.ones(count), indices, np.arange(count + 1)), (count, width))


def _stack(blocks: list[sparse.csr_array]) -> sparse.csr_array:
    matrix = sparse.csr_array(sparse.vstack(blocks), dtype=float)
    matrix.eliminate_zeros()
    return matrix
