"""The design that a formula gives, in `fit` and again in `predict`."""

import pickle
import warnings

import formulaic
import numpy as np
import pandas as pd
import patsy
import pytest
from scipy import sparse

import sparse_rankone as sr
from sparse_rankone.inputs.hierarchy.powers import parents_of

pytestmark = pytest.mark.filterwarnings("error")

RANDOM = np.random.default_rng(0)
X = pd.DataFrame(RANDOM.random((48, 3)) + 1, columns=["a", "b", "body mass"])
X = X.assign(g=list("uvw") * 16, h=list("ppqq") * 12, k=RANDOM.integers(1, 5, 48))
Y = RANDOM.standard_normal(48)


def read(data, **params):
    model = sr.SparseLeastSquares(**params)
    return model, model._read_problem(data, Y, None)


def parents(model):
    names, marks = np.array(model.terms_), parents_of(model.powers_).toarray() > 0
    return {name: set(names[row]) for name, row in zip(names, marks, strict=True) if row.any()}


@pytest.mark.parametrize(
    "formula",
    [
        "(a + g + h)**2 + I(a**2)",
        "g:h + 2:a + b:g",
        "0 + g + a:h",
        "scale(`body mass`) * g + center(a):b + np.log(Q('body mass'))",
        "poly(a, 3) + bs(b, df=4):h + cr(`body mass`, df=3)",
        "C(k) + C(g, contr.sum):a + C(h, Treatment('q'))",
        "I(a > 1.5) + g.str.upper() + C(k > 2) + {a * b}",
    ],
)
def test_the_design_is_that_of_formulaic_and_is_remembered(formula):
    expected = formulaic.model_matrix(formula, X, context={})
    model, problem = read(X, formula=formula, fit_intercept="Intercept" in expected.columns)
    expected = expected.drop(columns="Intercept", errors="ignore")
    assert model.coef_names_ == list(expected.columns)
    np.testing.assert_allclose(problem.X, expected.to_numpy(float), atol=1e-12)
    model.set_params(penalty=0, ridge=0.1).fit(X, Y)
    stored = pickle.dumps(model)
    assert b"formulaic" not in stored
    assert b"pandas" not in stored
    predicted = pickle.loads(stored).set_params(formula=None).predict(X.iloc[[7, 1]])
    assert predicted == pytest.approx(problem.X[[7, 1]] @ model.coef_ + model.intercept_)


@pytest.mark.parametrize("hold", [np.array, np.ndarray.tolist, sparse.coo_array, pd.DataFrame])
def test_unnamed_columns_are_numbered(hold):
    values = X[["a", "b", "k"]].to_numpy()
    model, problem = read(hold(values), formula="x0:x1 + x2")
    assert model.terms_ == ["x2", "x0:x1"]
    np.testing.assert_allclose(problem.X.T, [X["k"], X["a"] * X["b"]])
    chosen = sr.SparseLeastSquaresCV(2, cv=2, formula="x0:x1 + x2").fit(hold(values), X["k"].array)
    assert chosen.selected_terms_ == ["x2"]


def test_only_the_columns_in_use_are_read():
    data = X.assign(day=pd.Timestamp(0), gaps=np.nan, zip=["02134", "10001"] * 24)
    data = data.assign(C=X["a"], I=X["b"], small=np.int8(100))
    model, problem = read(data, formula="C(zip) + I(small**2) + C:I")
    assert model.coef_names_ == ["C(zip)[T.10001]", "I(small ** 2)", "C:I"]
    assert problem.X[1] == pytest.approx([1, 10_000, X["a"][1] * X["b"][1]])


@pytest.mark.parametrize("formula", [None, ".**2", "`{}` * g", "I(`{}` ** 2)"])
def test_a_name_is_never_run(formula, capsys):
    name = "I(print(7) ** 2)"
    data = X[["a", "g"]].rename(columns={"a": name})
    model = sr.SparseLeastSquares(formula=formula and formula.format(name), hierarchy="strong")
    with warnings.catch_warnings(action="ignore"):  # of a hierarchy without effect
        model.fit(data, Y).predict(data)
    assert not capsys.readouterr().out


@pytest.mark.parametrize(
    ("params", "message"),
    [
        ({"formula": "y ~ a"}, "right side alone"),
        ({"formula": "a | b"}, "right side alone"),
        ({"formula": "a + (b"}, "formula=.*cannot be read"),
        ({"formula": "body mass"}, "cannot be read.*backticks"),
        ({"formula": "1"}, "has no terms"),
        ({"formula": ""}, "has no terms"),
        ({"formula": ["a"]}, "formula=.*is not valid"),
        ({"formula": "a - 1"}, "removes the intercept.*fit_intercept=False"),
        ({"formula": "body_mass"}, "'body_mass', which is not a column of X.*'body mass'"),
        ({"formula": "np.log(c)"}, "'c', which is not a column"),
        ({"formula": "np.log(g)"}, r"cannot evaluate 'np.log\(g\)'.*'g' in X"),
        ({"formula": "np.log(k - 1)"}, r"'np.log\(k - 1\)' in formula is NaN or infinite in row"),
        ({"formula": "np.mean(a)"}, "no value for each row"),
        ({"formula": "C(g, Treatment('z'))"}, "cannot be coded"),
        ({"formula": "a * g", "nonneg": ["b"]}, "'b'.*its 3 terms: 'a', 'g', 'a:g'"),
        ({"formula": "a * g", "penalty": [1, 1]}, "penalty has shape.*its 3 terms"),
        ({"formula": "a * g", "constraints": sr.Include("g[T.v]")}, "its 3 terms"),
    ],
)
def test_bad_formulas(params, message):
    with pytest.raises(ValueError, match=message):
        read(X, **params)


@pytest.mark.parametrize("formula", ["I(a - a.mean())", "C(a > a.quantile(0.99))"])
def test_a_term_that_depends_on_other_rows(formula):
    with pytest.warns(UserWarning, match="depends on which other rows there are"):
        read(X, formula=formula)


def test_the_parents_of_terms():
    formula = "a * b + C(g) * b + I(a**2) * b + I(a**3) + `body mass` + {`body mass`**2} + k:a"
    assert parents(read(X, formula=formula, hierarchy="strong")[0]) == {
        "a:b": {"a", "b"},
        "C(g):b": {"C(g)", "b"},
        "I(a ** 2)": {"a"},
        "I(a ** 3)": {"I(a ** 2)"},
        "I(a ** 2):b": {"I(a ** 2)", "a:b"},
        "`body mass` ** 2": {"body mass"},
        "k:a": {"a"},
    }
    with pytest.warns(UserWarning, match="hierarchy has no effect, as formula"):
        read(X, formula="a + poly(b, 2)", hierarchy="strong")


@pytest.mark.parametrize("prefix", ["", "scale__"])
@pytest.mark.parametrize("library", [patsy, formulaic])
def test_a_hierarchy_in_the_names_that_a_formula_library_made(library, prefix):
    formula = "a + b + C(g) + a:b + C(g):b + I(a ** 2) + h + h:k"
    if library is patsy:
        design = patsy.dmatrix(formula, X, return_type="dataframe")
    else:
        design = pd.DataFrame(formulaic.model_matrix(formula, X))
    expected = {
        "a:b": {"a", "b"},
        "C(g)[T.v]:b": {"C(g)[T.v]", "b"},
        "C(g)[T.w]:b": {"C(g)[T.w]", "b"},
        "I(a ** 2)": {"a"},
        "h[q]:k": {"h[T.q]"},
    }
    design = design.assign(**{"a:C(g)[u]": X["a"] * (X["g"] == "u"), "b:a": X["b"] / X["a"]})
    expected["a:C(g)[u]"] = {"a"}
    with pytest.warns(UserWarning, match="'(scale__)?b:a', are named as products but do not hold"):
        model, _ = read(design.add_prefix(prefix), hierarchy="strong")
    assert parents(model) == {
        prefix + k: {prefix + name for name in v} for k, v in expected.items()
    }


def test_a_lone_name_with_a_colon_is_not_believed():
    with pytest.warns(UserWarning, match="hierarchy has no effect"):
        read(X[["a", "b"]].set_axis(["C", "C:N"], axis=1), hierarchy="strong")


def test_a_long_sum():
    data = pd.DataFrame(RANDOM.random((48, 600))).add_prefix("c")
    assert read(data, formula=" + ".join(data))[0].terms_ == list(data)
