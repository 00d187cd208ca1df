"""Exponent matrices inferred from column names."""

import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from sklearn.compose import ColumnTransformer
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import PolynomialFeatures, StandardScaler

from sparse_rankone.inputs.hierarchy.powers import find_powers, parents_of

pytestmark = pytest.mark.filterwarnings("error")


def table(*names, n=60):
    return pd.DataFrame(np.random.default_rng(0).standard_normal((n, len(names))), columns=names)


def parents_by_name(frame):
    names = frame.columns.to_numpy()
    parents = parents_of(find_powers(frame.to_numpy(dtype=float), names, None)).toarray() > 0
    return {name: set(names[row]) for name, row in zip(names, parents, strict=True) if row.any()}


def transform(transformer, frame):
    return transformer.set_output(transform="pandas").fit_transform(frame)


PIECES = ["a", "b", " ", " ", "^", "^2", "2", "1", "__", "_", "é", "(", "\n"]


@settings(max_examples=200, derandomize=True, database=None, deadline=None)
@given(
    inputs=st.lists(
        st.lists(st.sampled_from(PIECES), min_size=1, max_size=4).map("".join),
        min_size=3,
        max_size=5,
        unique=True,
    ),
    prefix=st.sampled_from(["", "poly__", "my terms__", "outer__inner__"]),
    degree=st.integers(2, 3),
    bias=st.booleans(),
    interaction_only=st.booleans(),
    seed=st.integers(0, 100),
)
def test_any_names_in_any_order(inputs, prefix, degree, bias, interaction_only, seed):
    rng = np.random.default_rng(seed)
    poly = PolynomialFeatures(degree, include_bias=bias, interaction_only=interaction_only)
    X = poly.fit_transform(rng.standard_normal((30, len(inputs))))
    names = [prefix + name for name in poly.get_feature_names_out(inputs)]
    assume(len(set(names)) == len(names))
    X = np.column_stack([StandardScaler().fit_transform(X), rng.standard_normal(30)])
    expected = np.pad(parents_of(poly.powers_).toarray(), (0, 1))
    order = rng.permutation(X.shape[1])
    with warnings.catch_warnings():
        # An input named "a b" beside a and b is reported as a product that is not one.
        warnings.filterwarnings("ignore", ".*named as products")
        powers = find_powers(X[:, order], np.array([*names, "rest__z"], dtype=object)[order], None)
    np.testing.assert_array_equal(parents_of(powers).toarray(), expected[np.ix_(order, order)])


@pytest.mark.parametrize("n", [1, 3, 60])
def test_names_give_the_powers_of_the_expansion(n):
    poly = PolynomialFeatures(3)
    X = transform(make_pipeline(poly, StandardScaler()), table("body mass", "m^2", "größe", n=n))
    found = find_powers(X.to_numpy(), X.columns.to_numpy(), None)
    np.testing.assert_array_equal(found, poly.powers_)


@pytest.mark.parametrize("degree", [3, (2, 3)])
def test_cubic_terms_of_dummies(degree):
    poly = PolynomialFeatures(degree)
    X = transform(poly, table("a", "b", "c").assign(a=lambda X: 1.0 * (X["a"] > 0)))
    found = find_powers(X.to_numpy(), X.columns.to_numpy(), None)
    np.testing.assert_array_equal(found, poly.powers_)


def test_exponents_of_two_digits():
    X = transform(PolynomialFeatures(11, include_bias=False), table("t")).iloc[:, ::-1]
    assert parents_by_name(X)["t^10"] == {"t^9"}
    assert parents_by_name(X)["t^11"] == {"t^10"}


def test_prefixes_before_and_after_the_expansion():
    steps = make_pipeline(
        ColumnTransformer([("num", StandardScaler(), ["a", "b c", "d"])]),
        ColumnTransformer(
            [("poly", PolynomialFeatures(2), ["num__a", "num__b c"])], remainder="passthrough"
        ),
    )
    assert parents_by_name(transform(steps, table("a", "b c", "d"))) == {
        "poly__num__a^2": {"poly__num__a"},
        "poly__num__a num__b c": {"poly__num__a", "poly__num__b c"},
        "poly__num__b c^2": {"poly__num__b c"},
    }


@pytest.mark.parametrize(("degree", "source"), [((2, 2), "raw"), ((1, 2), "poly")])
def test_parents_come_from_the_same_branch_if_it_has_them(degree, source):
    poly = PolynomialFeatures(degree, interaction_only=True)
    both = ColumnTransformer([("raw", StandardScaler(), ["a", "b"]), ("poly", poly, ["a", "b"])])
    found = parents_by_name(transform(both, table("a", "b")))
    assert found == {"poly__a b": {f"{source}__a", f"{source}__b"}}


@pytest.mark.parametrize("values", ["other", "a + b", "a", "0 * a"])
def test_a_name_alone_makes_no_rule(values):
    X = table("a", "b", "other")
    X = X[["a", "b"]].assign(**{"a b": X.eval(values)})
    with pytest.warns(UserWarning, match="no effect.*'a b'.*named as products"):
        assert parents_by_name(X) == {}


def test_a_false_product_among_true_ones_is_reported():
    X = table("a", "b", "a b")
    X["a^2"] = X["a"] ** 2
    with pytest.warns(UserWarning, match="'a b'.*pass powers"):
        assert parents_by_name(X) == {"a^2": {"a"}}


def test_values_choose_between_readings_of_a_name():
    X = table("a", "b c", "a b", "c")
    X["a b c"] = X["a b"] * X["c"]
    assert parents_by_name(X) == {"a b c": {"a b", "c"}}
    with pytest.raises(ValueError, match=r"cannot tell whether column 'a b c'.*Pass powers"):
        parents_by_name(X[:1] * 0)


@pytest.mark.parametrize("degree", [0, 1, (2, 2)])
def test_no_parents_no_rule(degree):
    X = transform(PolynomialFeatures(degree), table("a", "b c", "d^2"))
    with pytest.warns(UserWarning, match="no effect"):
        assert parents_by_name(X) == {}


def test_names_that_say_nothing_leave_it_to_the_layout():
    X = pd.DataFrame(PolynomialFeatures(2).fit_transform(table("a", "b")), columns=list("uvwxyz"))
    assert parents_by_name(X) == {"x": {"v"}, "y": {"v", "w"}, "z": {"w"}}


@pytest.mark.parametrize("interaction_only", [False, True])
def test_products_named_without_their_inputs_are_reported(interaction_only):
    """With an input of ±1, the values alone make ``b c`` the product of ``a b`` and ``a c``."""
    inputs = table("a", "b", "c").assign(a=lambda frame: np.sign(frame.a))
    poly = PolynomialFeatures((2, 3), interaction_only=interaction_only)
    frame = transform(poly, inputs).assign(extra=np.arange(60.0))
    with pytest.warns(UserWarning, match="no effect|inputs that X lacks"):
        parents_by_name(frame)
