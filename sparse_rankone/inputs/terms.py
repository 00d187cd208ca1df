"""The terms of a design, and the options that refer to them, restated for its columns."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from ..rules.base import Constraint
from ..rules.constraints import constraint_rows
from ..rules.exact_rows import Rows
from ..rules.uncorrelated import Uncorrelated
from .arguments import read_nonneg, read_penalty
from .expressions import split_term
from .tables.encoding import Encoding, Matrix

_NAMING_FIELDS = ("feature", "features", "all_of", "any_of")


@dataclass(frozen=True, eq=False)
class Terms:
    """`of_columns` holds the term of each column. `names` is None if nothing has a name."""

    of_columns: np.ndarray
    names: np.ndarray | None
    from_formula: bool = False

    @classmethod
    def of(cls, encoding: Encoding | None, n_columns: int, names: np.ndarray | None) -> "Terms":
        """From the encoding of X, if it has one, and X's own width and names."""
        if encoding is None:
            return cls(np.arange(n_columns), names)
        of_columns = np.repeat(np.arange(len(encoding["terms"])), encoding["widths"])
        if encoding["formula"] is None:
            return cls(of_columns, names)
        return cls(of_columns, np.array(encoding["terms"], dtype=object), True)

    @property
    def count(self) -> int:
        return int(self.of_columns[-1]) + 1

    def first_columns(self, design: Matrix) -> Matrix:
        """One column for each term."""
        if self.count == design.shape[1]:
            return design
        return design[:, np.searchsorted(self.of_columns, np.arange(self.count))]

    def penalty(self, penalty: Any) -> np.ndarray:
        """The price of each column."""
        with self.explaining():
            return self._spread(read_penalty(penalty, self.count))

    def nonneg(self, nonneg: Any) -> np.ndarray:
        """The mask of the columns whose coefficients may not be negative."""
        with self.explaining():
            return self._spread(read_nonneg(self._respelled(nonneg), self.count, self.names))

    def powers(self, powers: Any) -> Any:
        """The caller's `powers`, with a row for each term."""
        return powers

    def rules(self, constraints: Any, design: Matrix, weights: np.ndarray) -> Rows:
        """A and b of A z <= b, where z has an entry for each term."""
        if self.count == design.shape[1] and not self.from_formula:
            return constraint_rows(constraints, design, weights, self.names)
        constraints = [] if constraints is None else constraints
        first = self.first_columns(design)
        blocks = [constraint_rows(None, first, weights, self.names)]
        for rule in constraints if isinstance(constraints, list | tuple) else [constraints]:
            if isinstance(rule, Uncorrelated):
                blocks.append(self._pairs(constraint_rows(rule, design, weights, None)[0]))
                continue
            if isinstance(rule, Constraint):
                naming = [field.name for field in fields(rule) if field.name in _NAMING_FIELDS]
                rule = replace(rule, **{f: self._respelled(getattr(rule, f)) for f in naming})
            with self.explaining():
                blocks.append(constraint_rows(rule, first, weights, self.names))
        matrix = sparse.csr_array(sparse.vstack([block for block, _ in blocks], format="csr"))
        return matrix, np.concatenate([limits for _, limits in blocks])

    def _spread(self, values: np.ndarray) -> np.ndarray:
        return values if len(values) == len(self.of_columns) else values[self.of_columns]

    def _pairs(self, forbidden: sparse.csr_array) -> Rows:
        """Two terms exclude each other if any two of their columns do."""
        pairs = np.unique(np.sort(self.of_columns[forbidden.indices].reshape(-1, 2)), axis=0)
        pairs = pairs[pairs[:, 0] < pairs[:, 1]]
        parts = np.ones(pairs.size), pairs.ravel(), 2 * np.arange(len(pairs) + 1)
        return sparse.csr_array(parts, shape=(len(pairs), self.count)), np.ones(len(pairs))

    @cached_property
    def _spellings(self) -> dict[str, str]:
        """Each term by its name and, where that is unambiguous, by the key of its name."""
        names = [] if self.names is None else self.names.tolist()
        by_key: dict[str, list[str]] = {}
        for name in names:
            by_key.setdefault(_key(name), []).append(name)
        sole = {key: found[0] for key, found in by_key.items() if len(found) == 1}
        return sole | {name: name for name in names}

    def _respelled(self, features: Any) -> Any:
        """With ``b:a`` and ``I(a**2)`` as formulaic writes them: ``a:b`` and ``I(a ** 2)``."""
        if not self.from_formula:
            return features
        if isinstance(features, str):
            return self._spellings.get(features) or self._spellings.get(_key(features), features)
        is_many = isinstance(features, list | tuple | set) or np.ndim(features) == 1
        return [self._respelled(item) for item in features] if is_many else features

    @contextmanager
    def explaining(self) -> Iterator[None]:
        """Add to an error that speaks of the columns of X what stands for them in a formula."""
        try:
            yield
        except ValueError as error:
            if not self.from_formula or self.names is None:
                raise
            shown = ", ".join(map(repr, self.names[:12])) + ", ..." * (self.count > 12)
            raise ValueError(
                f"{error} With a formula, the features are its {self.count} terms: {shown}."
            ) from None


def _key(name: str) -> str:
    pieces = [re.sub(r"[\s`{}]", "", piece).replace('"', "'") for piece in split_term(name)]
    return ":".join(sorted(pieces))
