"""The best linear model by AIC or BIC."""

from .ic_base import SparseModelIC
from .ic_docstrings import ic_docs
from .least_squares import SparseLeastSquares


@ic_docs
class SparseLeastSquaresIC(SparseModelIC, SparseLeastSquares):
    """The linear model with the least information criterion, and a floor under all the others.

    Minimises, over the allowed sets of terms::

        n log(2π RSS / n) + n  +  c m

    where RSS is the residual sum of squares of an ordinary fit on those terms, and m counts their
    coefficients, the intercept and the variance. These are the values of R's ``AIC`` and ``BIC``.

    Parameters
    ----------
    {parameters}

    Attributes
    ----------
    coef_ : ndarray of shape (n_features,)
        Exactly 0 off the support.
    intercept_ : float
    {attributes}

    Examples
    --------
    >>> from sklearn.datasets import load_diabetes
    >>> from sparse_rankone import SparseLeastSquaresIC
    >>> model = SparseLeastSquaresIC("bic").fit(*load_diabetes(return_X_y=True, as_frame=True))
    >>> model.selected_terms_, model.status_
    (['sex', 'bmi', 'bp', 's3', 's5'], 'optimal')
    """

    _plain_class = SparseLeastSquares
