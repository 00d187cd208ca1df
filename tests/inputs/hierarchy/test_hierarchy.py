"""Exponent matrices given by the user, or inferred from the order and values of the columns."""

from itertools import product

import numpy as np
import pytest
from scipy import sparse
from sklearn.datasets import load_breast_cancer, load_diabetes, load_digits, load_wine
from sklearn.preprocessing import MaxAbsScaler, MinMaxScaler, PolynomialFeatures, StandardScaler

from sparse_rankone.inputs.hierarchy.powers import find_powers, parents_of

pytestmark = pytest.mark.filterwarnings("error")

SCALERS = {
    "none": lambda X: X,
    "standard": StandardScaler().fit_transform,
    "minmax": MinMaxScaler().fit_transform,
    "maxabs": MaxAbsScaler().fit_transform,
}


def inputs(kind, n=120, p=4, seed=0):
    rng = np.random.default_rng(seed)
    X = rng.standard_normal((n, p))
    if kind == "binary":
        return (X > 0.3).astype(float)
    if kind == "rare":
        return X * (rng.random((n, p)) < 0.1)
    if kind == "dummies":
        return np.hstack([np.eye(k)[rng.integers(k, size=n)] for k in (p - 2, 2)])
    if kind == "scales":
        return X * np.logspace(-8, 8, p)
    if kind == "far":
        return X + 10.0 ** rng.integers(3, 9, p)
    if kind == "float32":
        return (X + np.linspace(0, 300, p)).astype(np.float32)
    if kind == "heavy":
        return np.exp(3 * X)
    if kind == "flat":
        X[:, 0], X[:, 2] = 0.0, 7.3
    return X


def expand(X, *args, **options):
    poly = PolynomialFeatures(*args, **options)
    return poly.fit_transform(X), poly.powers_


def pairs(powers, offset=0):
    """Each (child, parent), straight from the definition."""
    powers = np.asarray(powers)
    return {
        (i + offset, j + offset)
        for (i, child), (j, parent) in product(enumerate(powers), repeat=2)
        if parent.sum() >= 1 and (child >= parent).all() and child.sum() == parent.sum() + 1
    }


def found_pairs(X):
    return set(zip(*parents_of(find_powers(X, None, None)).nonzero(), strict=True))


def assert_no_rule(X):
    with pytest.warns(UserWarning, match="hierarchy has no effect.*powers"):
        powers = find_powers(X, None, None)
    assert len(powers) == X.shape[1]
    assert parents_of(powers).nnz == 0


@pytest.mark.parametrize("degree", [1, 2, 4, (2, 2), (2, 3)])
@pytest.mark.parametrize("interaction_only", [False, True])
def test_parents_follow_the_definition(degree, interaction_only):
    powers = expand(inputs("normal"), degree, interaction_only=interaction_only)[1]
    powers = np.random.default_rng(0).permutation(powers)
    parents = parents_of(powers)
    assert isinstance(parents, sparse.csr_array)
    assert parents.shape == (len(powers), len(powers))
    assert set(zip(*parents.nonzero(), strict=True)) == pairs(powers)
    assert np.all(parents.data == 1)


@pytest.mark.parametrize(
    "kind", ["normal", "binary", "rare", "dummies", "scales", "far", "float32", "heavy", "flat"]
)
@pytest.mark.parametrize(
    ("before", "after"),
    [("none", "none"), ("none", "standard"), ("none", "maxabs"), ("standard", "minmax")],
)
def test_layouts_are_read_through_scalers(kind, before, after):
    for degree, bias, interaction_only in product([2, 3], [False, True], [False, True]):
        X, powers = expand(
            SCALERS[before](inputs(kind, p=5)),
            degree,
            include_bias=bias,
            interaction_only=interaction_only,
        )
        X = SCALERS[after](X).astype(float)
        held = sparse.csc_array(X) if bias == interaction_only else X
        np.testing.assert_array_equal(find_powers(held, None, None), powers)


@pytest.mark.parametrize(("p", "degree"), [(1, 2), (1, 3), (1, 5), (1, 9), (2, 2), (2, 5), (9, 2)])
@pytest.mark.parametrize("bias", [False, True])
def test_layouts_of_equal_width_are_told_apart(p, degree, bias):
    X, powers = expand(inputs("normal", p=p), degree, include_bias=bias)
    for held in (X, SCALERS["standard"](X)):
        np.testing.assert_array_equal(find_powers(held, None, None), powers)


@pytest.mark.parametrize("degree", [(2, 3), (2, 4), (3, 4)])
@pytest.mark.parametrize("interaction_only", [False, True])
def test_terms_without_their_inputs_keep_the_parents_they_have(degree, interaction_only):
    X, powers = expand(inputs("normal", p=5), degree, interaction_only=interaction_only)
    np.testing.assert_array_equal(find_powers(SCALERS["standard"](X), None, None), powers)


@pytest.mark.parametrize("n", [2, 3, 4, 5, 6])
def test_few_rows_are_enough_for_plain_products(n):
    X, powers = expand(inputs("normal", n=n, p=3), 2)
    np.testing.assert_array_equal(find_powers(X, None, None), powers)


def test_dummies_of_one_category():
    # These also fit interactions of five inputs, one of them constant, but only after shifts.
    X, powers = expand(np.eye(4)[np.arange(30) % 4], 2)
    np.testing.assert_array_equal(find_powers(X, None, None), powers)


def test_too_few_shifted_rows_ask_for_powers():
    X = SCALERS["standard"](expand(inputs("normal", n=3), 2)[0])
    with pytest.raises(ValueError, match=r"3 sample.*Pass powers"):
        find_powers(X, None, None)


def test_two_readings_ask_for_powers():
    # Five powers of one 0/1 input, or the quadratic terms of two equal ones.
    X = np.tile(inputs("binary", p=1), 5)
    with pytest.raises(ValueError, match=r"fit both.*Pass powers"):
        find_powers(X, None, None)


@pytest.mark.parametrize("layout", ["sparse", "dense", "centred"])
def test_rare_columns_of_tall_data_are_checked_on_their_own_rows(layout):
    rng = np.random.default_rng(0)
    Z = np.zeros((20_000, 3))
    Z[rng.choice(len(Z), 12, replace=False)] = rng.standard_normal((12, 3))
    X, powers = expand(Z, 2, include_bias=False)
    hold = {"sparse": sparse.csc_array, "dense": np.asarray, "centred": SCALERS["standard"]}[layout]
    np.testing.assert_array_equal(find_powers(hold(X), None, None), powers)
    X[:, 3:] = np.roll(X[:, 3:], 1, axis=0)
    assert_no_rule(hold(X))


def test_expansion_of_sparse_input():
    Z = sparse.csr_array(inputs("rare", n=100, p=30))
    X, powers = expand(Z, 2)
    X = sparse.csc_array(X)
    X.eliminate_zeros()
    np.testing.assert_array_equal(find_powers(X, None, None), powers)


@pytest.mark.parametrize("degree", [0, 1, (2, 2)])
@pytest.mark.parametrize("kind", ["normal", "binary", "rare"])
@pytest.mark.parametrize("p", [2, 3, 5])
def test_no_parents_no_rule(degree, kind, p):
    assert_no_rule(expand(inputs(kind, p=p), degree)[0])


@pytest.mark.parametrize("interaction_only", [False, True])
def test_the_square_of_a_dummy_does_not_stand_in_for_an_input(interaction_only):
    for seed in range(5):
        Z = inputs("normal", p=6, seed=seed)
        Z[:, 1::2] = Z[:, 1::2] > 0
        assert_no_rule(expand(Z, (2, 2), interaction_only=interaction_only)[0])


@pytest.mark.parametrize("load", [load_breast_cancer, load_diabetes, load_digits, load_wine])
def test_real_tables_have_no_products(load):
    assert_no_rule(load().data)


def test_related_columns_are_not_products():
    a, b = inputs("normal", p=2).T
    level = np.round(a).clip(-1, 1)
    for columns in (
        [a, a],
        [a, b, a + b],
        [a, b, 0 * a],
        [a, np.abs(a)],
        [b, level, level == 1, a],
    ):
        assert_no_rule(np.column_stack(columns))
    assert_no_rule(np.eye(3)[np.arange(30) % 3])
    assert_no_rule(np.zeros((10, 9)))


def test_wide_plain_data_gets_no_identity_matrix():
    X = sparse.random_array((50, 20_000), density=0.01, format="csc", random_state=0)
    with pytest.warns(UserWarning, match="no effect"):
        assert find_powers(X, None, None) is None


@pytest.mark.parametrize(("before", "after"), [(0, 1), (2, 0), (3, 4)])
@pytest.mark.parametrize("kind", ["normal", "binary", "rare"])
@pytest.mark.parametrize("scaler", ["none", "standard"])
def test_extra_columns_beside_an_expansion(before, after, kind, scaler):
    extra = inputs(kind, n=300, p=7, seed=1)
    for degree, bias, interaction_only in product([2, 3], [False, True], [False, True]):
        X, powers = expand(
            inputs(kind, n=300), degree, include_bias=bias, interaction_only=interaction_only
        )
        X = np.hstack([extra[:, :before], X, extra[:, 7 - after :]])
        assert found_pairs(SCALERS[scaler](X)) == pairs(powers, before)


def test_two_expansions_side_by_side():
    X, powers = expand(inputs("normal", p=3), 2)
    other, other_powers = expand(inputs("normal", p=1, seed=1), 3, include_bias=False)
    assert found_pairs(np.hstack([X, other])) == pairs(powers) | pairs(other_powers, X.shape[1])


def test_part_of_an_expansion_is_not_taken_for_the_whole():
    Z = inputs("normal", p=3)
    cubic = expand(Z, 3)[0][:, :-1]
    squares_last = np.hstack([expand(Z, 2, interaction_only=True)[0], Z**2])
    a, b, _ = Z.T
    moved = np.column_stack([a, a * a, b, a * b])
    for X in (cubic, squares_last, moved):
        with pytest.raises(ValueError, match=r"outside it.*Pass powers"):
            find_powers(X, None, None)


def test_given_powers_may_have_any_order_and_lack_squares():
    powers = [[1, 1, 0], [0, 0, 0], [0, 1, 0], [2, 0, 0], [1, 0, 0], [0, 0, 0]]
    for given in (powers, np.array(powers, dtype=float), sparse.csr_array(powers)):
        found = find_powers(inputs("normal", p=6), None, given)
        assert found.dtype.kind == "i"
        np.testing.assert_array_equal(found, powers)


def test_given_powers_without_a_product_warn():
    with pytest.warns(UserWarning, match="powers has no product"):
        found = find_powers(inputs("normal"), None, np.eye(4))
    np.testing.assert_array_equal(found, np.eye(4))


@pytest.mark.parametrize(
    ("powers", "message"),
    [
        ([[1, 0], [0, 1]], r"powers has shape \(2, 2\), but X has 3 columns"),
        ([1, 2, 3], "powers has shape"),
        ("auto", "powers has shape"),
        ([[1], [1, 0], [2]], "powers is not a matrix"),
        ([[1], [2], [-1]], "nonnegative integers"),
        ([[1], [2], [0.5]], "nonnegative integers"),
        ([[1], [2], [np.nan]], "nonnegative integers"),
        ([["1"], ["2"], ["3"]], "nonnegative integers"),
        ([[1, 0], [2, 0], [1, 1]], "powers lacks x1, a parent of x0 x1 in row 2. Add"),
    ],
)
def test_bad_powers(powers, message):
    with pytest.raises(ValueError, match=message):
        find_powers(inputs("normal", p=3), None, powers)
