"""Which penalty λ should a model of diabetes progression use?

Compares the choices of cross-validation, its one-standard-error rule, AIC and BIC.

The 442 patients are those of Efron, Hastie, Johnstone and Tibshirani, "Least Angle Regression"
(Annals of Statistics 32, 2004), as bundled with scikit-learn. Needs matplotlib and pandas.
"""

from matplotlib import pyplot
from sklearn.datasets import load_diabetes
from sklearn.model_selection import KFold

from sparse_rankone import SparseLeastSquares, SparseLeastSquaresCV
from sparse_rankone.plotting import CVDisplay, PathDisplay

X, y = load_diabetes(return_X_y=True, as_frame=True)
X = X / X.std()

folds = KFold(10, shuffle=True, random_state=0)
best = SparseLeastSquaresCV(cv=folds).fit(X, y)
simple = SparseLeastSquaresCV(cv=folds, one_standard_error=True).fit(X, y)
path = SparseLeastSquares().path(X, y, max_size=8)

choices = {
    "best CV score": (best.penalty_, best.support_),
    "one standard error": (simple.penalty_, simple.support_),
    "AIC": (path.penalties[path.aic.argmin()], path.supports[path.aic.argmin()]),
    "BIC": (path.penalties[path.bic.argmin()], path.supports[path.bic.argmin()]),
}
print("rule                penalty  features")
for rule, (penalty, support) in choices.items():
    print(f"{rule:18}  {penalty:7.1f}  {' '.join(X.columns[support])}")

figure, (left, right) = pyplot.subplots(1, 2, figsize=(9, 3.8), layout="constrained")
CVDisplay.from_estimator(simple, ax=left)
left.set(title="The one-standard-error rule", ylabel="mean R² ± standard error")
PathDisplay.from_path(path, ax=right)
right.set_title("The exact path")
pyplot.show()
