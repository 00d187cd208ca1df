"""A seeded bank of small problems across the options, and what every fit of one must satisfy."""

import warnings
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
import pytest
from enumeration import enumerate_supports, objective
from scipy import sparse
from scipy.special import expit
from sklearn.exceptions import ConvergenceWarning
from sklearn.preprocessing import PolynomialFeatures

import sparse_rankone as sr

ESTIMATORS = {"squared": sr.SparseLeastSquares, "logistic": sr.SparseLogisticRegression}

# Each rule beside a plain statement of it.
RULES = [
    (None, lambda z: True),
    ([sr.Include([1]), sr.Exclude([3])], lambda z: z[1] and not z[3]),
    (
        [sr.Together([0, 2]), sr.AtMost(1, [1, 3, 4])],
        lambda z: z[0] == z[2] and z[[1, 3, 4]].sum() < 2,
    ),
    ([sr.Requires(0, any_of=[1, 4])], lambda z: not z[0] or z[1] or z[4]),
    ("linear", lambda z: z[:3].sum() >= 2 and 2 * z[0] + 3 * z[3] - z[4] <= 3),
]


@dataclass
class Case:
    loss: str
    X: np.ndarray
    y: np.ndarray
    params: dict
    weights: np.ndarray | None = None
    rule: object = RULES[0][1]
    as_sparse: bool = False

    @cached_property
    def values(self):
        return enumerate_supports(self.loss, self.X, self.y, self.weights, self.rule, **self.params)

    @property
    def optimum(self):
        return min(self.values.values())

    def fit(self, **options):
        model = ESTIMATORS[self.loss](**{**self.params, "time_limit": None, **options})
        X = sparse.csr_array(self.X) if self.as_sparse else self.X
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", ConvergenceWarning)
            return model.fit(X, self.y, sample_weight=self.weights)

    def check(self, model):
        """The model is allowed, its objective is its own, and its bound is true."""
        coef, support, params = np.ravel(model.coef_), model.support_, model.get_params()
        assert tuple(support) in self.values
        assert not coef[~support].any()
        assert (coef[np.broadcast_to(params["nonneg"], len(coef))] >= 0).all()
        fitted = coef, model.intercept_, support, params["penalty"], params["ridge"]
        recomputed = objective(self.loss, self.X, self.y, self.weights, *fitted)
        assert model.objective_ == pytest.approx(recomputed, rel=1e-10, abs=1e-14)
        rounding = 1e-9 * self.optimum + 1e-12
        assert model.root_bound_ <= model.lower_bound_ <= self.optimum + rounding
        assert self.optimum <= model.objective_ + rounding
        if model.status_ == "optimal":
            assert model.gap_ <= model.tol
            assert model.objective_ - self.optimum <= model.tol * model.objective_ + rounding


@cache
def case(seed):
    random = np.random.default_rng(seed)

    def pick(*choices):
        return choices[random.integers(len(choices))]

    loss, n_rows = ("squared", "logistic")[seed % 2], pick(12, 25, 50)
    hierarchy = (None, "strong", "weak")[seed % 3]
    n_inputs, degree, interaction_only = pick((3, 2, False), (3, 3, True), (2, 3, False))
    inputs = random.standard_normal((n_rows, n_inputs if hierarchy else 7))
    inputs = (inputs + pick(0, 1) * inputs[:, :1]) * (
        random.random(inputs.shape) < pick(0.3, 0.6, 1)
    )
    expansion = PolynomialFeatures(degree, interaction_only=interaction_only, include_bias=False)
    X = expansion.fit_transform(inputs) if hierarchy else inputs
    size = X.shape[1]
    signal = X @ (random.uniform(-1, 2, size) * (random.random(size) < 0.6)) + pick(0, 0.7)
    if loss == "squared":
        y = (signal + random.standard_normal(n_rows)) / np.sqrt(1 + signal.var())
    else:
        y = np.where(random.random(n_rows) < expit(signal), 1.0, -1.0)
        y[:2] = 1, -1
    constraints, rule = pick(RULES[0], RULES[0], RULES[0], *RULES)
    if constraints == "linear":
        A = np.zeros((2, size))
        A[:, :5] = [[-1, -1, -1, 0, 0], [2, 0, 0, 3, -1]]
        constraints = [sr.Linear(A, [-2, 3])]
    params = {
        "penalty": pick(0.002, 0.01, 0.03, random.uniform(0, 0.04, size), 0.0),
        "ridge": pick(0.0, 1e-4, 1e-3, 0.05),
        "hierarchy": hierarchy,
        "powers": expansion.powers_ if hierarchy else None,
        "nonneg": pick(False, True, random.random(size) < 0.5),
        "max_features": pick(None, None, 2, 4),
        "fit_intercept": pick(False, True),
        "constraints": constraints,
    }
    weights = pick(None, np.append([1, 2], random.integers(0, 4, n_rows - 2)))
    return Case(loss, X, y, params, weights, rule, as_sparse=pick(False, True))
