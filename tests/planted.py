"""Data too wide to enumerate, whose first columns alone have an effect."""

import numpy as np

import sparse_rankone as sr


def data(loss, n_samples=1500, n_features=80, n_effects=8):
    random = np.random.default_rng(0)
    X = random.standard_normal((n_samples, n_features))
    signal = X[:, :n_effects].sum(axis=1)
    if loss == "squared":
        return sr.SparseLeastSquares, X, signal + random.standard_normal(n_samples)
    noisy = signal + random.logistic(size=n_samples)
    return (
        sr.SparseLogisticRegression,
        X,
        np.digitize(noisy, [0] if loss == "logistic" else [-1, 1]),
    )
