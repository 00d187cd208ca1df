"""The work of one fold, and the table that the folds fill."""

from copy import copy
from dataclasses import replace
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from ..inputs.arrays import is_frame
from ..inputs.options import read_settings, read_strategy
from ..report.cv_table import standard_errors
from .estimator import Estimator
from .path_sweep import Sweep

TIE = 1e-12  # mean scores this close, relatively, differ by rounding alone


class Fold(NamedTuple):
    """What one fold gave at one ridge. Each array has an entry for each penalty."""

    test_score: np.ndarray
    gap: np.ndarray
    status: np.ndarray
    size: np.ndarray
    unweighted: bool  # the scorer refused the sample weights


def run_fold(
    template: Estimator,
    penalties: np.ndarray,
    X: Any,
    y: np.ndarray,
    weights: np.ndarray | None,
    scorer: Any,
    score_params: dict[str, Any],
    split: tuple[np.ndarray, np.ndarray],
    ridge: float,
) -> Fold:
    """Follow the path on the training rows, and score each model on the test rows.

    `template` has read all the rows.
    """
    model = copy(template).set_params(penalty=1.0, ridge=ridge)
    train, test = (np.arange(len(y))[rows] for rows in split)
    if weights is not None and not (weights[train].any() and weights[test].any()):
        raise ValueError(
            "sample_weight is zero for all the training rows or all the test rows of a fold of "
            "cv. Drop the rows of weight zero, or shuffle the folds."
        )
    train_weights = None if weights is None else weights[train]
    problem = model._read_problem(_rows(X, train), y[train], train_weights, relearn=False)
    settings = replace(read_settings(model), n_best=1)
    results = Sweep(problem, read_strategy(model.relaxation), settings).solve_all(penalties)
    params = {
        name: _rows(value, test) if _is_per_row(value, len(y)) else value
        for name, value in score_params.items()
    }
    X_test, scores, unweighted = _rows(X, test), [], False
    for penalty, result in zip(penalties, results, strict=True):
        model.penalty = float(penalty)
        model._store(result)
        try:
            score = scorer(model, X_test, y[test], **params)
        except TypeError as error:
            if "sample_weight" not in params or "argument 'sample_weight'" not in str(error):
                raise
            del params["sample_weight"]
            score, unweighted = scorer(model, X_test, y[test], **params), True
        if not isinstance(score, Real):
            raise ValueError(f"scoring returned {score!r}. Use a scorer that returns one number.")
        scores.append(score)
    return Fold(
        np.array(scores, dtype=float),
        np.array([result.gap for result in results]),
        np.array([result.status for result in results]),
        np.array([problem.supports.size(result.solutions[0].support) for result in results]),
        unweighted,
    )


def tabulate(folds: list[Fold], penalties: np.ndarray, ridges: np.ndarray) -> dict[str, Any]:
    """`cv_results_`, in GridSearchCV's order, from folds listed by split and then by ridge."""
    table: dict[str, Any] = {
        "param_penalty": np.repeat(penalties, len(ridges)),
        "param_ridge": np.tile(ridges, len(penalties)),
    }
    pairs = zip(table["param_penalty"].tolist(), table["param_ridge"].tolist(), strict=True)
    table["params"] = [{"penalty": penalty, "ridge": ridge} for penalty, ridge in pairs]
    by_split = {}
    for field in ("test_score", "gap", "status", "size"):
        values = np.array([getattr(fold, field) for fold in folds])
        values = values.reshape(-1, len(ridges), len(penalties)).transpose(0, 2, 1)
        by_split[field] = values.reshape(len(values), -1)
        table |= {f"split{split}_{field}": row for split, row in enumerate(by_split[field])}
    means = by_split["test_score"].mean(axis=0)
    if not np.isfinite(means).any():
        raise ValueError(
            "scoring gave NaN or infinity in some fold for every candidate. Use fewer folds in cv, "
            "stratified ones for classes, or a scorer that is defined on them."
        )
    ranked = np.where(np.isnan(means), -np.inf, means)
    beaten_by = ranked[None, :] > ranked[:, None] + TIE * np.abs(np.nan_to_num(ranked[:, None]))
    return table | {
        "mean_test_score": means,
        "std_test_score": by_split["test_score"].std(axis=0),
        "rank_test_score": 1 + beaten_by.sum(axis=1),
        "max_gap": by_split["gap"].max(axis=0),
        "mean_size": by_split["size"].mean(axis=0),
    }


def choose(table: dict[str, Any], n_splits: int, one_standard_error: bool) -> int:
    """The first of the best candidates, or the one of largest penalty that is nearly as good."""
    ranks, means = table["rank_test_score"], table["mean_test_score"]
    best = int(np.argmin(ranks))
    if not one_standard_error:
        return best
    near = (ranks == 1) | (means >= means[best] - standard_errors(table, n_splits)[best])
    return int(min(np.flatnonzero(near), key=lambda i: (-table["param_penalty"][i], ranks[i])))


def _is_per_row(value: Any, n_samples: int) -> bool:
    shape = (len(value),) if isinstance(value, list | tuple) else getattr(value, "shape", ())
    return tuple(shape[:1]) == (n_samples,)


def _rows(data: Any, rows: np.ndarray) -> Any:
    if hasattr(data, "iloc"):
        return data.iloc[rows]
    return data[rows] if is_frame(data) or hasattr(data, "shape") else np.asarray(data)[rows]
