"""A problem whose sums have many equal terms."""

import numpy as np
from scipy import sparse

from sparse_rankone.losses.squared import Squared
from sparse_rankone.problem.problem import Problem
from sparse_rankone.rules.supports import SupportSet

FORMS = [np.asfortranarray, sparse.csc_array]
ROWS = np.array([[1.1, 0.0, 0.3], [0.9, 1.3, 0.0], [0.0, 0.7, 1.7]])
TARGET = np.array([1.0, 1.0, -1.0])


def repeated(form, copies, loss=Squared, fit_intercept=True):
    """Three rows of about unit size, each many times over."""
    X, y, zero = np.repeat(ROWS, copies, axis=0), np.repeat(TARGET, copies), np.zeros(3)
    weights, supports = np.full(len(y), 1 / len(y)), SupportSet.build(3)
    return Problem(loss(), form(X), y, weights, zero, zero + 0.1, zero > 0, fit_intercept, supports)
