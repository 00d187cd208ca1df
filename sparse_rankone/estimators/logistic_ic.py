"""The best logistic model by AIC or BIC."""

from .ic_base import SparseModelIC
from .ic_docstrings import ic_docs
from .logistic import SparseLogisticRegression


@ic_docs
class SparseLogisticRegressionIC(SparseModelIC, SparseLogisticRegression):
    """The logistic model with the least information criterion, and a floor under all the others.

    Minimises, over the allowed sets of terms::

        -2 log likelihood  +  c m

    for an ordinary fit on those terms, where m counts their coefficients and the intercept. With K
    classes the model is multinomial, and each of those counts K - 1 times. These are the values of
    R's ``AIC`` and ``BIC``.

    Parameters
    ----------
    {parameters}

    Attributes
    ----------
    classes_, coef_, intercept_
        As in `SparseLogisticRegression`.
    {attributes}
    """

    _plain_class = SparseLogisticRegression
    class_weight = None  # with weighted classes the loss would be no likelihood
