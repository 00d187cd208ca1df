"""Rules on which features may be selected, and their rows of A z <= b.

z_i is 1 if feature i is selected. A rule only stores its arguments, as an estimator does; they
are checked against the data in `fit`.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass, fields
from typing import Any

import numpy as np
from scipy import sparse

from .correlations import correlated_pairs
from .exact_rows import Rows
from .features import feature_indices

MAX_CORRELATED_PAIRS = 5_000_000  # each is a row, which the search holds in several layouts


@dataclass(frozen=True, eq=False)
class _Data:
    """What a rule may depend on."""

    X: np.ndarray | sparse.csc_array
    weights: np.ndarray
    names: np.ndarray | None

    @property
    def n_features(self) -> int:
        return int(self.X.shape[1])

    def indices(self, features: Any, argument: str) -> np.ndarray:
        return feature_indices(features, self.n_features, self.names, f"constraints: {argument}")

    def rows(self, columns: np.ndarray, coefficients: Any, limit: float) -> Rows:
        """The rule Σ_k coefficients[k] z[columns[r, k]] <= limit, for each row r of `columns`."""
        count, width = columns.shape
        values = np.broadcast_to(np.asarray(coefficients, dtype=float), columns.shape).ravel()
        places = np.repeat(np.arange(count), width), columns.ravel()
        matrix = sparse.csr_array((values, places), shape=(count, self.n_features))
        return matrix, np.full(count, float(limit))

    def implications(self, premises: np.ndarray, conclusions: np.ndarray) -> Rows:
        """z_i <= z_j for every premise i and conclusion j."""
        grid = np.meshgrid(premises, conclusions, indexing="ij")
        return self.rows(np.stack(grid, axis=-1).reshape(-1, 2), [1, -1], 0)


@dataclass(eq=False, repr=False)
class Constraint(ABC):
    """Base of the rules that `constraints=` takes."""

    @abstractmethod
    def _blocks(self, data: _Data) -> list[Rows]:
        """The rule as blocks of rows of A z <= b."""

    def __eq__(self, other: object) -> bool:
        if type(other) is not type(self):
            return NotImplemented
        return all(_same(getattr(self, f.name), getattr(other, f.name)) for f in fields(self))

    def __repr__(self) -> str:
        shown = []
        for field in fields(self):
            value = getattr(self, field.name)
            if field.default is not None:
                shown.append(repr(value))
            elif value is not None:
                shown.append(f"{field.name}={value!r}")
        return f"{type(self).__name__}({', '.join(shown)})"


@dataclass(eq=False, repr=False)
class Include(Constraint):
    """Select every one of these features: z_i = 1.

    Each is paid for and counts towards `max_features`. Under a hierarchy it brings the parents
    it needs.

    Parameters
    ----------
    features : int, str, or list of them
        Column indices or names. Negative indices count from the end.

    Examples
    --------
    >>> Include(["age", "dose"])
    Include(['age', 'dose'])
    """

    features: Any

    def _blocks(self, data: _Data) -> list[Rows]:
        return [data.rows(data.indices(self.features, "Include")[:, None], -1, -1)]


@dataclass(eq=False, repr=False)
class Exclude(Constraint):
    """Select none of these features: z_i = 0.

    Under a hierarchy this also rules out the terms that need them.

    Parameters
    ----------
    features : int, str, or list of them
        Column indices or names. Negative indices count from the end.
    """

    features: Any

    def _blocks(self, data: _Data) -> list[Rows]:
        return [data.rows(data.indices(self.features, "Exclude")[:, None], 1, 0)]


@dataclass(eq=False, repr=False)
class Together(Constraint):
    """Select all of these features or none, as for the dummies of one category: z_i = z_j.

    Parameters
    ----------
    features : list of int or str
        Column indices or names. Each selected one is paid for.
    """

    features: Any

    def _blocks(self, data: _Data) -> list[Rows]:
        group = data.indices(self.features, "Together")
        return [data.implications(group[:1], group[1:]), data.implications(group[1:], group[:1])]


@dataclass(eq=False, repr=False)
class AtMost(Constraint):
    """Select at most `k` of these features: Σ z_i <= k.

    Parameters
    ----------
    k : int
        Zero or more.
    features : list of int or str
        Column indices or names. One listed twice counts once.
    """

    k: int
    features: Any

    def _blocks(self, data: _Data) -> list[Rows]:
        if isinstance(self.k, bool) or not isinstance(self.k, int | np.integer) or self.k < 0:
            raise ValueError(
                f"constraints: AtMost got k={self.k!r}. Write AtMost(k, features) with an "
                "integer k >= 0."
            )
        return [data.rows(data.indices(self.features, "AtMost")[None, :], 1, self.k)]


@dataclass(eq=False, repr=False)
class Requires(Constraint):
    """Select `feature` only along with all of some features, or at least one of some others.

    Parameters
    ----------
    feature : int, str, or list of them
        Column index or name. For a list, the rule holds for each.
    all_of : int, str, or list of them, optional
        z_feature <= z_i for each of these.
    any_of : int, str, or list of them, optional
        z_feature <= Σ z_i over these. If both are given, both must hold.

    Examples
    --------
    >>> Requires("dose", any_of=["weight", "height"])
    Requires('dose', any_of=['weight', 'height'])
    """

    feature: Any
    all_of: Any = None
    any_of: Any = None

    def _blocks(self, data: _Data) -> list[Rows]:
        if self.all_of is None and self.any_of is None:
            raise ValueError(f"constraints: {self!r} requires nothing. Give it all_of or any_of.")
        dependents = data.indices(self.feature, "Requires")
        blocks = []
        if self.all_of is not None:
            needed = data.indices(self.all_of, "all_of of Requires")
            blocks.append(data.implications(dependents, needed))
        if self.any_of is not None:
            options = data.indices(self.any_of, "any_of of Requires")
            if not len(options):
                raise ValueError(
                    "constraints: any_of of Requires is empty, so it can never be met. List some "
                    "features, leave any_of out, or use Exclude."
                )
            columns = np.column_stack([dependents, np.tile(options, (len(dependents), 1))])
            blocks.append(data.rows(columns, [1] + [-1] * len(options), 0))
        return blocks


@dataclass(eq=False, repr=False)
class Uncorrelated(Constraint):
    """Never select two features whose correlation is above `threshold` in absolute value.

    The correlation is Pearson's, on the training data and with its weights. A constant column is
    correlated with nothing. Under a hierarchy the rule also covers a term and its own parent.

    Parameters
    ----------
    threshold : float
        From 0 to 1. A correlation equal to it is allowed.
    """

    threshold: float

    def _blocks(self, data: _Data) -> list[Rows]:
        threshold = self.threshold
        is_number = isinstance(threshold, int | float | np.integer | np.floating)
        if isinstance(threshold, bool) or not is_number or not 0 <= threshold <= 1:
            raise ValueError(
                f"constraints: Uncorrelated got threshold={threshold!r}. Pass a number from 0 to 1."
            )
        batches, count = [], 0
        for pairs in correlated_pairs(data.X, data.weights, float(threshold)):
            batches.append(np.column_stack(pairs))
            count += len(batches[-1])
            if count > MAX_CORRELATED_PAIRS:
                raise ValueError(
                    f"constraints: {self!r} forbids more than {MAX_CORRELATED_PAIRS:,} pairs of "
                    "features, too many to hold. Raise the threshold, or drop columns first."
                )
        columns = np.concatenate(batches)
        # One order for dense and sparse X, so that the search breaks ties alike on both.
        return [data.rows(columns[np.lexsort(columns.T[::-1])], 1, 1)]


@dataclass(eq=False, repr=False)
class Linear(Constraint):
    """Any linear rules on the selection: A z <= b.

    Negate a row and its limit for >=, and give both directions for equality. Integers and
    short decimals count as written, so 0.1 + 0.2 <= 0.3 holds and 1e15 hides no 1 beside it.

    Parameters
    ----------
    A : array-like or sparse matrix of shape (n_rules, n_features), or (n_features,) for one rule
    b : float or array-like of shape (n_rules,)

    Examples
    --------
    Three features cost 5, 2 and 1 to measure, and the budget is 6:

    >>> Linear([5, 2, 1], 6)
    Linear([5, 2, 1], 6)
    """

    A: Any
    b: Any

    def _blocks(self, data: _Data) -> list[Rows]:
        matrix = self.A if sparse.issparse(self.A) else _numbers(self.A, "A")
        if matrix.ndim not in (1, 2) or matrix.shape[-1] != data.n_features:
            raise ValueError(
                f"constraints: A of Linear has shape {matrix.shape}, but X has {data.n_features} "
                "features. Give A one row for each rule and one column for each feature."
            )
        entries = sparse.coo_array(matrix.reshape(1, -1) if matrix.ndim == 1 else matrix)
        values, limits = _numbers(entries.data, "A"), _numbers(self.b, "b")
        count = entries.shape[0]
        if limits.shape not in ((), (count,)):
            raise ValueError(
                f"constraints: b of Linear has shape {limits.shape}, but A has {count} rows. "
                "Pass one limit for each row."
            )
        matrix = sparse.csr_array((values, (entries.row, entries.col)), shape=entries.shape)
        return [(matrix, np.full(count, limits))]


def constraint_rows(
    constraints: Any,
    X: np.ndarray | sparse.csc_array,
    weights: np.ndarray,
    names: np.ndarray | None,
) -> Rows:
    """The matrix A and limits b of A z <= b for None, one rule or a list of rules."""
    if constraints is None:
        constraints = []
    data = _Data(X, weights, names)
    blocks = [(sparse.csr_array((0, data.n_features)), np.zeros(0))]
    for rule in constraints if isinstance(constraints, list | tuple) else [constraints]:
        if not isinstance(rule, Constraint):
            raise ValueError(
                f"constraints got {rule!r}, which is not a rule. Pass a list of Include, Exclude, "
                "Together, AtMost, Requires, Uncorrelated or Linear objects, such as [Include(0)]."
            )
        blocks += rule._blocks(data)
    matrix = sparse.csr_array(sparse.vstack([block for block, _ in blocks], format="csr"))
    matrix.eliminate_zeros()
    return matrix, np.concatenate([limits for _, limits in blocks])


def _numbers(values: Any, argument: str) -> np.ndarray:
    message = f"constraints: {argument} of Linear must be an array of finite real numbers."
    try:
        if np.iscomplexobj(values):
            raise ValueError("It is complex.")
        array = np.array(values, dtype=float)
    except (TypeError, ValueError) as error:
        raise ValueError(f"{message} {error}") from error
    if not np.isfinite(array).all():
        raise ValueError(f"{message} Replace its NaN or infinite entries.")
    return array


def _same(first: Any, second: Any) -> bool:
    """Equality by value, of arguments that may be lists, arrays or sparse matrices."""
    if sparse.issparse(first) and sparse.issparse(second):
        return first.shape == second.shape and (first.tocsr() != second.tocsr()).nnz == 0
    arrays = [
        np.asarray(value.toarray() if sparse.issparse(value) else value, dtype=object)
        for value in (first, second)
    ]
    return bool(np.array_equal(arrays[0], arrays[1]))
