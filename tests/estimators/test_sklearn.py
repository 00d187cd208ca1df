"""scikit-learn's own checks of an estimator."""

from sklearn.utils.estimator_checks import parametrize_with_checks

import sparse_rankone as sr


@parametrize_with_checks(
    [sr.SparseLeastSquares(), sr.SparseLogisticRegression(), sr.SparsePoissonRegression()]
)
def test_estimator_checks(estimator, check):
    check(estimator)
