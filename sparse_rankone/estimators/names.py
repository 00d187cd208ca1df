"""The names of a fitted estimator's terms and coefficients.

They are worked out when asked for, so that a fit on millions of columns writes none.
"""

import numpy as np
from sklearn.utils.validation import check_is_fitted

from ..inputs.hierarchy.powers import monomial_name
from ..inputs.tables.encoding import Encoding
from ..inputs.terms import Terms


class TermNames:
    """A mixin for an estimator that has read its data."""

    n_features_in_: int
    powers_: np.ndarray | None
    support_: np.ndarray
    _encoding: Encoding | None  # None if the design is X

    @property
    def terms_(self) -> list[str]:
        """The name of each term: that of its column of X, or its text in the formula."""
        check_is_fitted(self, "n_features_in_")
        if self._encoding is not None:
            return list(self._encoding["terms"])
        if hasattr(self, "feature_names_in_"):
            return [str(name) for name in self.feature_names_in_]
        if self.powers_ is None:
            return [f"x{i}" for i in range(self.n_features_in_)]
        return [monomial_name(row) for row in self.powers_]

    @property
    def selected_terms_(self) -> list[str]:
        """The names of the terms in the model, in the order of `terms_`."""
        terms = self.terms_
        return [terms[term] for term in np.flatnonzero(self._selected_terms())]

    @property
    def coef_names_(self) -> list[str]:
        """The name of each column of the design, and so of each entry of `coef_`."""
        check_is_fitted(self, "n_features_in_")
        return self.terms_ if self._encoding is None else list(self._encoding["columns"])

    @property
    def _terms(self) -> Terms:
        names = getattr(self, "feature_names_in_", None)
        return Terms.of(self._encoding, self.n_features_in_, names)

    @property
    def _column_terms(self) -> np.ndarray:
        """For each column of the design, the place of its term in `terms_`, or -1 for none."""
        return self._terms.of_columns

    def _inputs_of_terms(self) -> list[list[int]]:
        """For each term, the columns of X that it uses."""
        if self._encoding is None:
            return [[column] for column in range(self.n_features_in_)]
        return [list(inputs) for inputs in self._encoding["inputs"]]

    def _selected_terms(self) -> np.ndarray:
        """The mask of the terms in the model."""
        terms = self._column_terms
        return np.bincount(terms[self.support_ & (terms >= 0)], minlength=terms.max() + 1) > 0
