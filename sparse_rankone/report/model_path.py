"""A series of models, which prints as a table."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np


@dataclass(frozen=True, eq=False, repr=False)
class ModelPath:
    """A series of models, as an estimator's `path` returns it.

    Attributes
    ----------
    penalties : ndarray of shape (n_models,)
        On the exact path they fall, and each model is best from its own penalty up to the one
        before. On a path by size they are zero.
    coefs : ndarray of shape (n_models, ...)
        Each is shaped as an estimator's `coef_`.
    intercepts : ndarray of shape (n_models, ...)
        Each is shaped as an estimator's `intercept_`.
    supports : ndarray of bool, of shape (n_models, n_features)
    sizes : ndarray of int, of shape (n_models,)
        How many terms each has.
    objectives, lower_bounds, gaps, statuses : ndarray of shape (n_models,)
        As an estimator's `objective_`, `lower_bound_`, `gap_` and `status_`.
    aic, bic : ndarray of shape (n_models,)
        -2 log likelihood, plus 2 or log(n) for each parameter: the selected coefficients, the
        intercept, and the variance in least squares. n is the sum of the weights if all are whole
        numbers, and else counts the rows of positive weight. They take no account of the ridge or
        of the selection itself.
    feature_names : ndarray of str, of shape (n_features,)
        As an estimator's `coef_names_`.
    terms : list of str
        As an estimator's `terms_`.
    column_terms : ndarray of int, of shape (n_features,)
        The place in `terms` of each coefficient's term.
    selected_terms : list of list of str
        The terms of each model.
    """

    penalties: np.ndarray
    coefs: np.ndarray
    intercepts: np.ndarray
    supports: np.ndarray
    sizes: np.ndarray
    objectives: np.ndarray
    lower_bounds: np.ndarray
    gaps: np.ndarray
    statuses: np.ndarray
    aic: np.ndarray
    bic: np.ndarray
    feature_names: np.ndarray
    terms: list[str] = field(default_factory=list)
    column_terms: np.ndarray = field(default_factory=lambda: np.zeros(0, dtype=int))

    def __post_init__(self) -> None:
        if not self.terms:  # each column is one
            terms = [str(name) for name in self.feature_names]
            vars(self).update(terms=terms, column_terms=np.arange(len(terms)))

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        if "feature_names" in state and "terms" not in state:  # stored in format 1
            vars(self)["terms"] = []
            self.__post_init__()

    @property
    def selected_terms(self) -> list[list[str]]:
        used = [np.unique(self.column_terms[support]) for support in self.supports]
        return [[self.terms[term] for term in terms if term >= 0] for terms in used]

    def __repr__(self) -> str:
        lines = [
            f"{'penalty':>11} size {'objective':>12} {'gap':>8} {'AIC':>10} {'BIC':>10}  status"
        ]
        columns = self.penalties, self.sizes, self.objectives, self.gaps, self.aic, self.bic
        row = "{:11.5g} {:4} {:12.7g} {:8.3%} {:10.2f} {:10.2f}  {}"
        lines += [row.format(*values) for values in zip(*columns, self.statuses, strict=True)]
        return "\n".join(lines)
