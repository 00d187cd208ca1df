"""Nodes of the search tree as kernels see them."""

from typing import NamedTuple

import numpy as np


class Batch(NamedTuple):
    """Nodes to bound, one in each row. A bound reads the first three fields and fills the rest.

    A node stands for the allowed models that agree with its state and whose best intercept lies in
    its interval.
    """

    states: np.ndarray  # (n, d) int8: FREE, OUT or IN
    intervals: np.ndarray  # (n, 2)
    warm: np.ndarray  # (n, any): the parent's start on entry, the children's on return
    values: np.ndarray  # (n,) no model of the node is better; -inf where nothing was proven
    estimates: np.ndarray  # (n,) a guess at the relaxation's value where that is better, or -inf
    z: np.ndarray  # (n, d) the relaxed support, which guides rounding and branching
    stakes: np.ndarray  # (n, d) how much of the value hangs on each feature; all zero if unknown
    rise_in: np.ndarray  # (n, d) values + rise_in bounds the node's models that hold a feature
    rise_out: np.ndarray  # (n, d) and values + rise_out those that do not
    split: np.ndarray  # (n,) where to divide the interval; NaN to branch on a feature


class Goal(NamedTuple):
    """When a bound may stop."""

    cutoff: float  # a node with this value is pruned, so more is of no use
    precise: bool  # solve the relaxation closely, not merely well enough to branch
    stop: np.ndarray  # (1,) bool, set by another thread: return what is proven so far
