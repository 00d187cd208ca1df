"""Equal rows are merged."""

from dataclasses import replace

import numpy as np
import pytest
from bank import Case
from strategies import scaled_problem


@pytest.mark.parametrize("as_sparse", [False, True])
def test_a_table_of_factors_keeps_its_optimum_with_few_rows(as_sparse):
    random = np.random.default_rng(0)
    X = 1.0 * (random.random((900, 5)) < 0.4)
    X[:2], X[0, 0], X[1, 0] = 1.0, 1.0, 1 + 2.0**-50  # rows that differ in their last digit
    y = np.where(X @ [2, -1, 0, 0, 1] + random.logistic(size=900) > 0, 1.0, -1.0)
    y[:2] = 1.0
    source = Case("logistic", X, y, {"ridge": 0.0}, random.uniform(1, 2, 900))
    source = replace(source, as_sparse=as_sparse)
    distinct = len(np.unique(np.c_[X, y], axis=0))
    assert distinct <= scaled_problem(source).n_samples < 2 * distinct
    model = source.fit()
    source.check(model)
    assert model.status_ == "optimal"
