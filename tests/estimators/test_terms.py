"""Factors and formulas, against enumeration of terms on a design that patsy builds."""

import itertools
import pickle

import numpy as np
import pandas as pd
import patsy
import pytest
import statsmodels.formula.api as smf
from scipy import sparse
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import log_loss
from sklearn.model_selection import KFold, cross_val_score
from sklearn.multioutput import MultiOutputClassifier, MultiOutputRegressor

import sparse_rankone as sr
from sparse_rankone.bounds.cuts import entry_cuts, row_cuts

pytestmark = pytest.mark.filterwarnings("error")

FORMULA = "a + b + g + h + a:g + g:h + I(a ** 2)"
PARENTS = {"a:g": {"a", "g"}, "g:h": {"g", "h"}, "I(a ** 2)": {"a"}}


def table(seed, n=90):
    random = np.random.default_rng(seed)
    X = pd.DataFrame(random.standard_normal((n, 2)), columns=["a", "b"])
    X["g"], X["h"] = random.choice(list("uvwx"), n), random.choice(list("pqr"), n)
    design = np.asarray(patsy.dmatrix(FORMULA, X))
    coef = random.standard_normal(design.shape[1]) * (random.random(design.shape[1]) < 0.4)
    return X, design @ coef + random.standard_normal(n)


def subsets(X, formula, hierarchy=None):
    """Each allowed set of terms, with its columns."""
    design = patsy.dmatrix(formula, X)
    slices = dict(design.design_info.term_name_slices)
    del slices["Intercept"]
    for size in range(len(slices) + 1):
        for terms in map(set, itertools.combinations(slices, size)):
            needs = {"strong": all, "weak": any, None: lambda _: True}[hierarchy]
            if all(needs(p in terms for p in PARENTS[t]) for t in terms & PARENTS.keys()):
                columns = [design[:, slices[term]] for term in sorted(terms)]
                yield terms, np.hstack([np.zeros((len(X), 0)), *columns])


def squares(columns, y, ridge):
    columns, y = columns - columns.mean(axis=0), y - y.mean()
    gram = columns.T @ columns / len(y) + ridge * np.eye(columns.shape[1])
    coef = np.linalg.lstsq(gram, columns.T @ y / len(y), rcond=None)[0]
    return np.mean((y - columns @ coef) ** 2) + ridge * coef @ coef


def assert_best(model, values):
    best, terms = min(values, key=lambda pair: pair[0])
    assert model.status_ == "optimal"
    assert model.objective_ == pytest.approx(best, rel=1e-6)
    assert model.lower_bound_ <= best * (1 + 1e-9)
    assert set(model.selected_terms_) == terms


RULES = [
    ({}, lambda terms: True),
    ({"max_features": 2}, lambda terms: len(terms) <= 2),
    (
        {"constraints": [sr.Include("g:a"), sr.Exclude(["I(a**2)"]), sr.AtMost(1, ["b", "h"])]},
        lambda terms: "a:g" in terms and "I(a ** 2)" not in terms and not {"b", "h"} <= terms,
    ),
    (
        {"constraints": [sr.Linear([1, 1, 2, 2, 0, 0, 0], 3), sr.Requires("g", all_of="b")]},
        lambda t: len(t & {"a", "b"}) + 2 * len(t & {"g", "h"}) <= 3 and ("b" in t or "g" not in t),
    ),
]


@pytest.mark.parametrize("hierarchy", [None, "strong", "weak"])
@pytest.mark.parametrize("case", range(len(RULES)))
def test_least_squares_against_enumeration(case, hierarchy):
    (X, y), (params, allows), ridge = table(case), RULES[case], 0.01
    values = [
        (squares(columns, y, ridge) + 0.03 * columns.shape[1], terms)
        for terms, columns in subsets(X, FORMULA, hierarchy)
        if allows(terms)
    ]
    for relaxation in ("auto", "natural", sr.RankOne("full"), sr.RankOnePlus("full")):
        model = sr.SparseLeastSquares(0.03, ridge=ridge, formula=FORMULA, hierarchy=hierarchy)
        model.set_params(relaxation=relaxation, tol=1e-7, **params).fit(X, y)
        assert_best(model, values)


@pytest.mark.parametrize("n_classes", [2, 3])
def test_classes_against_enumeration(n_classes):
    X, y = table(5)
    y, prices = pd.qcut(y, n_classes, labels=False), {"a": 0.02, "b": 0.0, "g": 0.01, "h": 0.005}
    values = []
    for terms, columns in subsets(X, "a + b + g + h"):
        if 0 < len(terms) <= 3:
            fit = LogisticRegression(C=1 / (2 * 0.01 * len(y)), tol=1e-10).fit(columns, y)
            price = sum(prices[term] * {"g": 3, "h": 2}.get(term, 1) for term in terms)
            loss = log_loss(y, fit.predict_proba(columns)) + 0.01 * np.sum(fit.coef_**2)
            values.append((loss + price, terms))
    model = sr.SparseLogisticRegression(list(prices.values()), ridge=0.01, max_features=3, tol=1e-7)
    assert_best(model.fit(X, y), values)


def test_names_and_shapes():
    X, y = table(0)
    model = sr.SparseLeastSquares(constraints=[sr.Include("g"), sr.Exclude(["a", "b", "h"])])
    assert not hasattr(model, "terms_")
    model.fit(X, y)
    assert (model.terms_, model.selected_terms_) == (["a", "b", "g", "h"], ["g"])
    assert model.coef_names_ == ["a", "b", "g[T.v]", "g[T.w]", "g[T.x]", "h[T.q]", "h[T.r]"]
    assert model.support_.tolist() == [False, False, True, True, True, False, False]
    assert (model.n_features_in_, model.coef_.shape) == (4, (7,))
    model = sr.SparseLeastSquares(formula="h + b:h").fit(X, y)
    assert model._column_terms.tolist() == [0, 0, 1, 1, 1]
    assert model._inputs_of_terms() == [[3], [1, 3]]
    model = sr.SparseLeastSquares().fit(X[["a", "b"]].to_numpy(), y)
    assert model.terms_ == model.coef_names_ == ["x0", "x1"]


def test_one_decision_settles_a_factor():
    X, y = table(0)
    supports = sr.SparseLeastSquares()._read_problem(X, y, None).supports
    for column, side in itertools.product((2, 3, 4), (0, 1)):
        states = np.full((1, 7), -1, dtype=np.int8)
        states[0, column] = side
        supports.propagate(states)
        assert states[0].tolist() == [-1, -1, side, side, side, -1, -1]


@pytest.mark.parametrize("hierarchy", ["strong", "weak"])
def test_no_cut_removes_an_allowed_set_of_terms(hierarchy):
    X, y = table(0, n=40)
    X.loc[::2, "a"] = X.loc[::3, "b"] = 0.0
    model = sr.SparseLeastSquares(formula=FORMULA, hierarchy=hierarchy)
    problem = model._read_problem(X, y, None)
    of_columns = np.array(model.terms_)[model._column_terms]
    allowed = np.array([np.isin(of_columns, list(t)) for t, _ in subsets(X, FORMULA, hierarchy)])
    assert all(map(problem.supports.allows, allowed))
    entries = np.repeat(np.arange(len(of_columns)), np.diff(sparse.csc_array(problem.X).indptr))
    for family, kind in itertools.product((row_cuts, entry_cuts), ("pairwise", "star", "full")):
        cuts = family(problem, kind)
        assert len(cuts.rows)
        assert np.all((cuts.covers @ allowed[:, entries].T > 0) <= cuts.sides @ allowed.T)


def test_signs_and_correlations_refer_to_terms():
    X, _ = table(0)
    y = 3.0 * (X["g"] == "v") - 3.0 * (X["g"] == "w") + X["a"]
    model = sr.SparseLeastSquares(nonneg=["g"]).fit(X, y)
    assert model.coef_[2] > 1
    assert model.coef_[3] == 0
    X["b"] = (X["g"] == "x") + 0.01 * X["b"]
    # The dummies of one factor are correlated too, which must not bar it.
    rules = [sr.Uncorrelated(0.25), sr.Include("g")]
    assert "b" not in sr.SparseLeastSquares(0, constraints=rules).fit(X, y).selected_terms_


def test_paths_count_terms():
    X, y = table(1)
    values = [(squares(c, y, 0), c.shape[1], t) for t, c in subsets(X, FORMULA, "strong")]
    model = sr.SparseLeastSquares(ridge=0, formula=FORMULA, hierarchy="strong", tol=1e-7)
    by_size = model.path(X, y, sizes=4)
    assert by_size.sizes.tolist() == [1, 2, 3, 4]
    for size, terms in enumerate(by_size.selected_terms, 1):
        assert set(terms) == min(each for each in values if len(each[2]) == size)[2]
    for path in model.path(X, y), model.path(X, y, np.geomspace(1, 1e-3, 12)):
        for penalty, objective, bound in zip(
            path.penalties, path.objectives, path.lower_bounds, strict=True
        ):
            best = min(value + penalty * width for value, width, _ in values)
            assert objective == pytest.approx(best, rel=1e-6)
            assert bound <= best * (1 + 1e-9)


def test_a_paths_criteria_count_whole_weights_as_rows():
    X, y = table(2, n=40)
    counts = np.arange(40) % 4
    repeated = X.assign(y=y).loc[X.index.repeat(counts)]
    model = sr.SparseLeastSquares(ridge=0)
    path = model.path(X, y, sizes=2, sample_weight=counts)
    for terms, aic, bic in zip(path.selected_terms, path.aic, path.bic, strict=True):
        fit = smf.ols("y ~ " + " + ".join(terms), repeated).fit()
        assert (aic, bic) == pytest.approx((fit.aic + 2, fit.bic + np.log(counts.sum())))
    shares = model.path(X, y, sizes=2, sample_weight=counts / 7)
    assert shares.bic - shares.aic == pytest.approx((np.log(30) - 2) * (path.supports.sum(1) + 2))


@pytest.mark.parametrize("formula", [None, "bs(a, df=4) + g + C(h) + b:g"])
def test_folds_that_lack_a_level(formula):
    X, y = table(3)
    X.loc[:1, "g"], X.loc[89, "h"] = "first", "z"
    y += 4 * (X["g"] == "v").to_numpy()
    model = sr.SparseLeastSquaresCV(3, cv=KFold(3), formula=formula).fit(X, y)
    assert np.isfinite(model.cv_results_["mean_test_score"]).all()
    assert model.cv_results_["mean_size"].max() <= 4
    plain = sr.SparseLeastSquares(model.penalty_, formula=formula).fit(X, y)
    assert model.selected_terms_ == plain.selected_terms_
    assert pickle.loads(pickle.dumps(model)).predict(X) == pytest.approx(plain.predict(X))


def test_outer_folds_that_lack_a_level():
    X, y = table(3)
    X.loc[0, "g"] = "first"
    model = sr.SparseLeastSquares(constraints=sr.Include("g"))
    with pytest.warns(UserWarning, match="Column 'g' of X has levels that fit did not see"):
        assert np.isfinite(cross_val_score(model, X, y, cv=3, error_score="raise")).all()


def test_several_targets():
    X, y = table(0)
    Y = np.column_stack([y, X["a"]])
    for model, wrapper, targets in [
        (sr.SparseLeastSquares(), MultiOutputRegressor, Y),
        (sr.SparseLeastSquaresCV(2, cv=2), MultiOutputRegressor, Y),
        (sr.SparseLogisticRegression(), MultiOutputClassifier, Y > 0),
    ]:
        with pytest.raises(ValueError, match=wrapper.__name__):
            model.fit(X, targets)
        both = wrapper(model).fit(X, targets).predict(X)
        assert np.array_equal(both[:, 1], model.fit(X, targets[:, 1]).predict(X))
