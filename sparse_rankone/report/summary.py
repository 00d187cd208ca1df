"""A fitted model in words: as text, and as HTML in a notebook."""

from dataclasses import dataclass
from html import escape
from typing import Any

import numpy as np
from sklearn.utils.validation import check_is_fitted

from ..inputs.hierarchy.powers import parents_of


@dataclass(frozen=True, eq=False, repr=False)
class Summary:
    """The terms that a model selected, and its certificate. It prints as a table.

    Attributes
    ----------
    terms : ndarray of str, of shape (n_selected,)
    coefs : ndarray of shape (n_scores, n_selected)
        One row, or one for each class if there are more than two.
    intercepts : ndarray of shape (n_scores,)
    labels : ndarray of str, of shape (n_scores,)
        The heading of each row of `coefs`.
    only_parents : ndarray of bool, of shape (n_selected,)
        The terms with no coefficient of their own that are parents of a selected term.
    n_features : int
    objective, lower_bound, gap : float
    status : str
    """

    terms: np.ndarray
    coefs: np.ndarray
    intercepts: np.ndarray
    labels: np.ndarray
    only_parents: np.ndarray
    n_features: int
    objective: float
    lower_bound: float
    gap: float
    status: str

    def __repr__(self) -> str:
        table = self._table()
        widths = [max(map(len, column)) for column in zip(*table, strict=True)]
        lines = [self._title(), ""]
        for name, *numbers, note in table:
            cells = [cell.rjust(width) for cell, width in zip(numbers, widths[1:], strict=False)]
            lines.append("  ".join([name.ljust(widths[0]), *cells, note]).rstrip())
        return "\n".join([*lines, "", self._certificate()])

    def _repr_html_(self) -> str:
        rows = [
            "".join(f"<{tag}>{_plain_html(cell)}</{tag}>" for cell in row)
            for place, row in enumerate(self._table())
            for tag in ["td" if place else "th"]
        ]
        body = "".join(f"<tr>{row}</tr>" for row in rows)
        return (
            f'<div class="tex2jax_ignore mathjax_ignore"><p>{self._title()}</p>'
            f"<table>{body}</table><p>{escape(self._certificate())}</p></div>"
        )

    def _title(self) -> str:
        return f"{len(self.terms)} of {self.n_features} features selected"

    def _table(self) -> list[list[str]]:
        names = ["(intercept)", *self.terms]
        values = np.column_stack([self.intercepts, self.coefs]).T
        notes = ["", *np.where(self.only_parents, "kept only as a parent", "")]
        rows = [
            [name, *(f"{value:.6g}" for value in row), note]
            for name, row, note in zip(names, values, notes, strict=True)
        ]
        return [["term", *self.labels, ""], *rows]

    def _certificate(self) -> str:
        return (
            f"objective {self.objective:.7g}, lower bound {self.lower_bound:.7g}, "
            f"gap {self.gap:.3%}, status {self.status}"
        )


def summarise(model: Any, feature_names: Any = None) -> Summary:
    """See `SparseModel.summary`."""
    check_is_fitted(model, "coef_")
    support, coefs = model.support_, np.atleast_2d(model.coef_)
    is_parent = np.zeros(len(support), dtype=bool)
    if model.powers_ is not None:
        is_parent[parents_of(model.powers_)[np.flatnonzero(support)].indices] = True
    labels = ["coefficient"] if len(coefs) == 1 else [str(label) for label in model.classes_]
    return Summary(
        terms=term_names(model, feature_names)[support],
        coefs=coefs[:, support],
        intercepts=np.array(model.intercept_, ndmin=1),
        labels=np.array(labels, dtype=object),
        only_parents=(is_parent & ~coefs.any(axis=0))[support],
        n_features=len(support),
        objective=model.objective_,
        lower_bound=model.lower_bound_,
        gap=model.gap_,
        status=model.status_,
    )


def term_names(model: Any, feature_names: Any = None) -> np.ndarray:
    """The names given, else those seen in `fit`, else ones as scikit-learn would make up."""
    if feature_names is not None:
        return read_names(feature_names, model.n_features_in_)
    if hasattr(model, "feature_names_in_"):
        return np.array(model.feature_names_in_, dtype=object)
    if model.powers_ is None:
        return np.array([f"x{i}" for i in range(model.n_features_in_)], dtype=object)
    return np.array([_monomial(row) for row in model.powers_], dtype=object)


def read_names(feature_names: Any, n_features: int) -> np.ndarray:
    names = np.asarray(feature_names, dtype=object)
    if names.shape != (n_features,):
        raise ValueError(
            f"feature_names has shape {names.shape}, but the model has {n_features} features. Pass "
            "a name for each; in a pipeline, pipeline[:-1].get_feature_names_out()."
        )
    return np.array([str(name) for name in names], dtype=object)


def _monomial(powers: np.ndarray) -> str:
    factors = [f"x{i}" + f"^{powers[i]}" * int(powers[i] > 1) for i in np.flatnonzero(powers)]
    return " ".join(factors) or "1"


def _plain_html(text: str) -> str:
    # Notebooks typeset what lies between two dollar signs, unless each is in an element of its own.
    return escape(text).replace("$", "<span>$</span>")
