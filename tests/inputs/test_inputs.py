"""Data as people hold it reads as clean float64, or gets an error that says what to do."""

import pickle
from decimal import Decimal

import numpy as np
import pandas as pd
import polars as pl
import pytest
from scipy import sparse
from sklearn.base import BaseEstimator
from sklearn.exceptions import DataConversionWarning

from sparse_rankone.inputs.arguments import (
    read_labels,
    read_nonneg,
    read_penalty,
    read_target,
    read_weights,
    read_X,
    weigh_classes,
)

pytestmark = pytest.mark.filterwarnings("error")

X = np.array([[1.0, 0, 1], [0, 0, 1], [1, 1, 0], [0, 1, 0]])
NAMES = ["a", "b", "c"]
FRAME = pd.DataFrame(X, columns=NAMES)
POLARS = pl.DataFrame(X, schema=NAMES)


def read(data):
    return read_X(BaseEstimator(), data, reset=True)


def with_entry(value, dtype=object):
    data = X.astype(dtype)
    data[2, 1] = value
    return data


@pytest.mark.parametrize(
    "data",
    [
        *(X.astype(dtype) for dtype in (int, np.uint8, bool, np.float32, object, ">f8")),
        X.tolist(),
        with_entry(Decimal(1)),
        np.ma.masked_array(X),
        *(FRAME.astype(dtype) for dtype in (float, "Int64", "Float32", "boolean", "category")),
        FRAME.astype({"a": bool, "b": object, "c": pd.SparseDtype(float, 0)}),
        FRAME.astype(pd.SparseDtype(float, 1.0)),
        POLARS,
        POLARS.cast({"a": pl.Boolean, "b": pl.Int8, "c": pl.Decimal(5, 1)}),
    ],
)
def test_dense_data(data):
    matrix = read(data)
    assert type(matrix) is np.ndarray
    assert matrix.dtype == np.float64
    np.testing.assert_array_equal(matrix, X)


def test_float64_is_not_copied(tmp_path):
    np.save(tmp_path / "X.npy", X)
    mapped = np.load(tmp_path / "X.npy", mmap_mode="r")
    for data in (X, np.asfortranarray(X), X[::-1, ::2], mapped, FRAME):
        assert np.shares_memory(read(data), np.asarray(data))


def test_values_whose_sum_overflows_are_finite():
    np.testing.assert_array_equal(read(X * 1e308), X * 1e308)
    np.testing.assert_array_equal(read(sparse.csr_array(X * 1e308)).toarray(), X * 1e308)


@pytest.mark.parametrize("layout", ["csr", "csc", "coo", "bsr", "lil", "dok", "dia"])
@pytest.mark.parametrize("container", [sparse.coo_array, sparse.coo_matrix])
def test_sparse_formats(layout, container):
    matrix = read(container(X.astype(np.float32)).asformat(layout))
    assert type(matrix) is sparse.csc_array
    assert matrix.dtype == np.float64
    np.testing.assert_array_equal(matrix.toarray(), X)


@pytest.mark.parametrize("layout", ["csr", "csc", "coo"])
@pytest.mark.parametrize("dtype", [np.int8, np.float64])
def test_untidy_sparse_data_is_made_canonical_on_a_copy(layout, dtype):
    values = np.array([100, 3, 100, 0, 5, -5, 3], dtype=dtype)
    indices, starts = np.array([1, 0, 1, 2, 1, 1, 0]), np.array([0, 4, 7, 7])
    if layout == "coo":
        data = sparse.coo_array((values, (np.repeat([0, 1], [4, 3]), indices)), shape=(3, 3))
    else:
        data = getattr(sparse, f"{layout}_array")((values, indices, starts), shape=(3, 3))
    before = pickle.dumps(data)
    matrix = read(data)
    assert pickle.dumps(data) == before
    expected = np.array([[3, 200, 0], [3, 0, 0], [0, 0, 0]])
    tidy = sparse.csc_array(expected.T if layout == "csc" else expected)
    for part in ("data", "indices", "indptr"):
        np.testing.assert_array_equal(getattr(matrix, part), getattr(tidy, part))


@pytest.mark.parametrize("first", [float, pd.SparseDtype(int, 0)])
def test_sparse_frames_stay_sparse(first):
    dtypes = {"a": first, "b": pd.SparseDtype(bool, False), "c": pd.SparseDtype(float, 0)}
    matrix = read(FRAME.astype(dtypes))
    assert type(matrix) is sparse.csc_array
    np.testing.assert_array_equal(matrix.toarray(), X)


@pytest.mark.parametrize("frame", [FRAME, POLARS])
def test_names_and_width_are_recorded_then_checked(frame):
    estimator = BaseEstimator()
    read_X(estimator, frame, reset=True)
    assert estimator.n_features_in_ == 3
    assert list(estimator.feature_names_in_) == NAMES
    with pytest.raises(ValueError, match="feature names should match"):
        read_X(estimator, frame[["c", "b", "a"]], reset=False)
    read_X(estimator, X, reset=True)
    assert not hasattr(estimator, "feature_names_in_")
    with pytest.raises(ValueError, match="X has 2 features, but"):
        read_X(estimator, X[:, :2], reset=False)


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (with_entry(np.nan, float), r"Column 1 of X has a missing value \(NaN\) in row 2. Drop"),
        (with_entry(-np.inf, float), r"Column 1 of X has an infinite value \(inf\) in row 2"),
        (sparse.csr_array(with_entry(np.nan, float)), "Column 1 of X has a missing.*row 2"),
        (sparse.csr_array(with_entry(np.inf, float)), "Column 1 of X has an infinite.*row 2"),
        (with_entry(None), "Column 1 of X has a missing"),
        (np.ma.masked_equal(with_entry(7, int), 7), "Column 1 of X has a missing"),
        (with_entry("tall").tolist(), "Column 1 of X holds text, such as 'tall'.*OneHotEncoder"),
        (X.astype(str), "Column 0 of X holds text"),
        (FRAME.assign(b=pd.array([1, None, 2, 3], "Int64")), "Column 'b' of X has a missing"),
        (FRAME.assign(b=pd.array([1, None, 0, 1], "boolean")), "Column 'b' of X has a missing"),
        (FRAME.assign(b=pd.Categorical([1, None, 0, 1])), "Column 'b' of X has a missing"),
        (FRAME.replace(0, np.nan).astype("Sparse[float]"), "Column 'b' of X has a missing"),
        (FRAME.assign(b=["02134"] * 4), "Column 'b' of X holds text"),
        (FRAME.assign(b=pd.Categorical(list("uvuv"))), "Column 'b' of X holds text"),
        (FRAME.assign(b=pd.Timestamp(0)), "Column 'b' of X holds dates"),
        (POLARS.with_columns(b=pl.Series(list("uvuv"))), "Column 'b' of X holds text"),
        (POLARS.with_columns(b=pl.Series([1, None, 2, 3])), "Column 'b' of X has a missing"),
        (POLARS.with_columns(b=pl.Series([True, None] * 2)), "Column 'b' of X has a missing"),
        (X * 1j, "Complex data not supported"),
        (sparse.csr_array(X * 1j), "Complex data not supported"),
        (X[0], "Reshape your data"),
        (FRAME["a"], "Reshape your data"),
        (X[None], "2D array"),
        (None, "2D array"),
        ([[1, 2], [3]], "unequal length"),
        (X[:0], r"0 sample\(s\)"),
        (FRAME[[]], r"0 feature\(s\) \(shape=\(4, 0\)\) while a minimum of 1 is required."),
    ],
)
def test_bad_X(data, message):
    with pytest.raises(ValueError, match=message):
        read(data)


def test_an_object_that_is_no_number():
    with pytest.raises(TypeError, match=r"Column 1 of X.*argument must be .* string.* number"):
        read(with_entry({"a": 1}))


@pytest.mark.parametrize("hold", [list, np.array, pd.Series, pd.array, pl.Series])
def test_targets(hold):
    target = read_target(hold([3, 1, 2]), 3)
    assert target.dtype == np.float64
    np.testing.assert_array_equal(target, [3, 1, 2])


@pytest.mark.parametrize("hold", [list, np.array, pd.Series, pd.array, pd.Categorical, pl.Series])
@pytest.mark.parametrize(
    "labels", [["b", "a", "b"], [True, False, True], [7, -1, 3], [2.0, 1.0, 2.0]]
)
def test_labels(hold, labels):
    classes, codes = read_labels(hold(labels), 3)
    assert classes.tolist() == sorted(set(labels))
    assert [type(label) for label in classes.tolist()] == [type(labels[0])] * len(classes)
    assert classes[codes].tolist() == labels
    assert classes.dtype != object or isinstance(labels[0], str)


@pytest.mark.parametrize("hold", [np.array, pd.DataFrame, pl.DataFrame])
def test_y_as_a_column(hold):
    column = hold(np.array([[1], [0], [1]]))
    with pytest.warns(DataConversionWarning, match="A column-vector y was passed"):
        np.testing.assert_array_equal(read_target(column, 3), [1, 0, 1])
    with pytest.warns(DataConversionWarning, match="A column-vector y was passed"):
        np.testing.assert_array_equal(read_labels(column, 3)[1], [1, 0, 1])


@pytest.mark.parametrize("reader", [read_target, read_labels])
@pytest.mark.parametrize(
    ("y", "message"),
    [
        (None, "requires y to be passed, but the target y is None"),
        (1, "y should be a 1d array"),
        (np.eye(3), "y should be a 1d array"),
        ([0, 1], "inconsistent numbers of samples: 3 and 2"),
        ([0, np.nan, 1], "y has a missing.*position 1"),
        (pd.array([True, None, False]), "y has a missing.*position 1"),
        ([0, np.inf, 1], "y has an infinite"),
        ([0, 1j, 1], "Complex data not supported"),
    ],
)
def test_bad_y(reader, y, message):
    with pytest.raises(ValueError, match=message):
        reader(y, 3)


@pytest.mark.parametrize(
    ("reader", "y", "message"),
    [
        (read_target, ["a", "b", "c"], "y holds text"),
        (read_labels, [0.5, 1, 2], "Unknown label type: y is continuous"),
        (read_labels, ["a", 1, 2], "Unknown label type: y holds int and str"),
        (read_labels, ["a", np.nan, "b"], "y has a missing"),
        (read_labels, ["a", "a", "a"], "only 1 class, 'a'"),
    ],
)
def test_y_of_the_wrong_kind(reader, y, message):
    with pytest.raises(ValueError, match=message):
        reader(y, 3)


def test_weights_and_penalties():
    np.testing.assert_array_equal(read_weights(None, 2), [1, 1])
    given = np.array([0.0, 3.0])
    for reader in (read_weights, read_penalty):
        np.testing.assert_array_equal(reader(2, 2), [2, 2])
        for values in (given, [0, 3], pd.Series([0, 3], dtype="Int64"), pl.Series([0, 3])):
            assert reader(values, 2).dtype == np.float64
            np.testing.assert_array_equal(reader(values, 2), given)
        assert not np.shares_memory(reader(given, 2), given)
    np.testing.assert_array_equal(read_penalty(0, 2), [0, 0])
    with pytest.raises(ValueError, match="sample_weight is zero for every sample"):
        read_weights([0, 0], 2)


@pytest.mark.parametrize(
    ("reader", "name"), [(read_weights, "sample_weight"), (read_penalty, "penalty")]
)
@pytest.mark.parametrize(
    "values", [-1, [1, -1], np.nan, [1, np.inf], [1], [1, 2, 3], [[1], [2]], "l2", ["a", "b"]]
)
def test_bad_weights_and_penalties(reader, name, values):
    with pytest.raises(ValueError, match=f"^{name} "):
        reader(values, 2)


@pytest.mark.parametrize(
    ("class_weight", "totals"), [(None, [2, 4, 6]), ("balanced", [4, 4, 4]), ({"b": 3}, [2, 12, 6])]
)
def test_integer_weights_are_repeated_rows(class_weight, totals):
    labels, counts = np.array(list("aabbcc")), np.array([2, 0, 1, 3, 5, 1])
    weighted = weigh_classes(read_weights(counts, 6), class_weight, *read_labels(labels, 6))
    repeated = weigh_classes(np.ones(12), class_weight, *read_labels(labels.repeat(counts), 12))
    np.testing.assert_allclose(weighted, np.bincount(np.arange(6).repeat(counts), repeated))
    np.testing.assert_allclose(weighted.reshape(3, 2).sum(axis=1), totals)


@pytest.mark.parametrize(
    ("weights", "class_weight", "message"),
    [
        ([1, 0, 1], None, "sample_weight is zero for every sample of class 'b'"),
        ([1, 0, 1], "balanced", "sample_weight is zero for every sample of class 'b'"),
        (1, {"b": 0}, "class_weight gives class 'b' the weight 0"),
        (1, {"b": -1}, "class_weight gives class 'b' the weight -1"),
        (1, {"b": np.nan}, "class_weight gives class 'b' the weight nan"),
        (1, {1: 2}, r"class_weight has the key 1.*\['a', 'b'\]"),
        (1, "auto", "class_weight must be"),
        (1, np.ones(2), "class_weight must be"),
    ],
)
def test_bad_class_weights(weights, class_weight, message):
    with pytest.raises(ValueError, match=message):
        weigh_classes(read_weights(weights, 3), class_weight, *read_labels(list("aba"), 3))


@pytest.mark.parametrize(
    ("nonneg", "mask"),
    [
        (True, [1, 1, 1]),
        (np.False_, [0, 0, 0]),
        ([], [0, 0, 0]),
        ([False, True, True], [0, 1, 1]),
        (pd.Series([False, True, True]), [0, 1, 1]),
        ([0, -1], [1, 0, 1]),
        (["b", 2], [0, 1, 1]),
        ("b", [0, 1, 0]),
    ],
)
def test_nonneg(nonneg, mask):
    found = read_nonneg(nonneg, 3, np.array(NAMES))
    assert found.dtype == bool
    np.testing.assert_array_equal(found, mask)


@pytest.mark.parametrize("nonneg", [1, None, "yes", [3], [True, False], [0.5], [0, 1, 1]])
def test_bad_nonneg(nonneg):
    with pytest.raises(ValueError, match=r"^nonneg "):
        read_nonneg(nonneg, 3, np.array(NAMES))
