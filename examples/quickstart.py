"""Which measurements of a wine best explain its alcohol, by BIC?

The table is scikit-learn's copy of the wine data of Forina and others: 178 wines of three
cultivars. The measurements stay in their own units, and the cultivar is text.
"""

from sklearn.datasets import load_wine

from sparse_rankone import SparseLeastSquaresIC

wines = load_wine(as_frame=True).frame
wines["cultivar"] = wines.pop("target").map({0: "A", 1: "B", 2: "C"})
alcohol = wines.pop("alcohol")

model = SparseLeastSquaresIC("bic", n_best=3).fit(wines, alcohol)
print(model.summary())
