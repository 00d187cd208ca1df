"""Which measurements of a tumour, and which products of them, best predict malignancy?

Fits the best logistic model on the ten mean measurements of scikit-learn's breast cancer data and
their 55 products. No coefficient may be negative, and a product needs both of its factors.
"""

from sklearn.datasets import load_breast_cancer
from sklearn.model_selection import train_test_split
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import PolynomialFeatures, StandardScaler

from sparse_rankone import SparseLogisticRegression

data = load_breast_cancer()
names = [name.removeprefix("mean ").replace(" ", "_") for name in data.feature_names[:10]]
X, malignant = data.data[:, :10], data.target == 0
X_train, X_test, y_train, y_test = train_test_split(X, malignant, random_state=0)

pipeline = make_pipeline(
    StandardScaler(),
    PolynomialFeatures(2, include_bias=False),
    SparseLogisticRegression(penalty=0.005, hierarchy="strong", nonneg=True),
).fit(X_train, y_train)

model, terms = pipeline[-1], pipeline[:-1].get_feature_names_out(names)
print(f"{model.support_.sum()} of {len(terms)} terms:")
for term, coef in zip(terms[model.support_], model.coef_[0, model.support_], strict=True):
    print(f"{coef:8.3f}  {term.replace(' ', ' * ')}")
print(f"{model.status_}: objective {model.objective_:.5f}, gap {model.gap_:.4%}")
print(f"accuracy on held-out rows: {pipeline.score(X_test, y_test):.1%}")
