"""The displays draw the numbers that they are given, and names as plain text."""

import subprocess
import sys
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot
from matplotlib.figure import Figure
from sklearn.exceptions import NotFittedError
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import PolynomialFeatures

import sparse_rankone as sr
from sparse_rankone.plotting import (
    CoefficientDisplay,
    CVDisplay,
    InteractionDisplay,
    PathDisplay,
    SearchDisplay,
)

NAMES = [r"$\nonsense$", "_a<b&c", "noise"]  # the first would fail if it were read as mathematics
random = np.random.default_rng(0)
inputs = pd.DataFrame(random.standard_normal((80, 3)), columns=NAMES)
X = PolynomialFeatures(2, include_bias=False).set_output(transform="pandas").fit_transform(inputs)
y = X.to_numpy() @ [2, -1, 0, 0, 3, 0, 0, 0, 0] + 0.1 * random.standard_normal(80)


@pytest.fixture(scope="module")
def model():
    return sr.SparseLeastSquaresCV([0.1, 20], ridges=[0, 0.1], cv=3, hierarchy="strong").fit(X, y)


@pytest.fixture
def ax():
    figure = Figure()
    yield figure.subplots()
    figure.draw_without_rendering()


def texts(labels):
    return [label.get_text() for label in labels]


def test_coefficients(model, ax):
    display = CoefficientDisplay.from_estimator(model, ax=ax)
    assert (display.ax_, display.figure_) == (ax, ax.figure)
    assert [bar.get_width() for bar in ax.patches] == model.coef_[model.support_].tolist()
    assert texts(ax.get_yticklabels()) == X.columns[model.support_].tolist()


def test_coefficients_of_several_classes(model, ax):
    summary = replace(model.summary(), coefs=np.eye(3), labels=np.array(NAMES))
    CoefficientDisplay(summary).plot(ax)
    assert len(ax.patches) == 9
    assert texts(ax.get_legend().get_texts()) == NAMES


@pytest.mark.parametrize("options", [{}, {"penalties": [0.1, 20, 2]}, {"sizes": 3}])
def test_path(model, ax, options):
    path = model.path(X, y, **options)
    PathDisplay.from_path(path, ax=ax)
    names = texts(ax.get_legend().get_texts())
    assert set(names) == set(X.columns[path.supports.any(axis=0)])
    steps = path.sizes if "sizes" in options else path.penalties
    for name, line in zip(names, ax.lines, strict=False):
        expected = zip(steps, path.coefs[:, X.columns.get_loc(name)], strict=True)
        assert set(map(tuple, line.get_xydata())) == set(expected)


def test_cv_curve(model, ax):
    CVDisplay.from_estimator(model, ax=ax)
    means = model.cv_results_["mean_test_score"]
    assert texts(ax.get_legend().get_texts()) == ["ridge 0", "ridge 0.1", "chosen"]
    np.testing.assert_array_equal(ax.lines[1].get_ydata(), means[1::2])
    np.testing.assert_array_equal(ax.lines[2].get_xydata(), [[model.penalty_, means.max()]])


def test_interactions(model, ax):
    InteractionDisplay.from_estimator(model, ax=ax)
    assert texts(ax.get_xticklabels()) == NAMES[:2]
    assert [line.get_xdata().tolist() for line in ax.lines] == [[0], [1], [0, 1]]


def test_search(model, ax):
    SearchDisplay.from_estimator(model, ax=ax)
    assert [line.get_ydata()[-1] for line in ax.lines] == [model.objective_, model.lower_bound_]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("display", [CoefficientDisplay, InteractionDisplay, SearchDisplay])
def test_an_empty_model_on_a_new_figure(display):
    pyplot.switch_backend("agg")
    empty = sr.SparseLeastSquares(1e6, hierarchy="weak").fit(X, y)
    figure = display.from_estimator(empty).figure_
    figure.draw_without_rendering()
    assert len(figure.axes) == 1
    pyplot.close(figure)


def test_bad_calls(model):
    plain = sr.SparseLeastSquares().fit(X, y)
    with pytest.raises(NotFittedError):
        SearchDisplay.from_estimator(sr.SparseLeastSquares())
    with pytest.raises(TypeError, match=r"pipeline\[-1\]"):
        CoefficientDisplay.from_estimator(make_pipeline(model))
    with pytest.raises(TypeError, match="Fit a SparseLeastSquaresCV"):
        CVDisplay.from_estimator(plain)
    with pytest.raises(ValueError, match="hierarchy='strong'"):
        InteractionDisplay.from_estimator(plain)
    with pytest.raises(TypeError, match=r"estimator\.path"):
        PathDisplay.from_path(model)


@pytest.mark.slow
def test_without_matplotlib_the_error_names_the_extra():
    code = (
        "import sys; sys.modules['matplotlib'] = None\n"
        "from sparse_rankone.plotting import SearchDisplay; SearchDisplay(None).plot()"
    )
    run = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert 'pip install "sparse-rankone[plot]"' in run.stderr.splitlines()[-1]


table = pd.DataFrame({"dose": inputs["noise"], "site": np.resize(NAMES, 80)})
response = table["dose"] * (table["site"] == "noise") + 0.1 * random.standard_normal(80)


@pytest.fixture(scope="module")
def by_bic():
    return sr.SparseLeastSquaresIC(formula="dose * site", hierarchy="strong").fit(table, response)


def test_coefficients_of_a_factor_with_their_errors(by_bic, ax):
    CoefficientDisplay.from_estimator(by_bic, ax=ax)
    assert texts(ax.get_yticklabels()) == by_bic.coef_names_
    lengths = [np.ptp(segment[:, 0]) for segment in ax.collections[0].get_segments()]
    np.testing.assert_allclose(lengths, 2 * by_bic.standard_errors_)


def test_a_path_has_a_colour_for_each_term(by_bic, ax):
    PathDisplay.from_path(by_bic.path(table, response, sizes=3), ax=ax)
    assert sorted(texts(ax.get_legend().get_texts())) == sorted(by_bic.terms_)
    assert (len(ax.lines[:-1]), len({line.get_color() for line in ax.lines[:-1]})) == (5, 3)


def test_interactions_of_a_factor(by_bic, ax):
    InteractionDisplay.from_estimator(by_bic, ax=ax)
    assert texts(ax.get_xticklabels()) == ["dose", "site"]
    assert texts(ax.get_yticklabels())[2] == f"{np.linalg.norm(by_bic.coef_[3:]):.3g} (norm of 2)"


def test_search_of_a_criterion_below_zero(by_bic, ax):
    SearchDisplay.from_estimator(by_bic, ax=ax)
    ends = [line.get_ydata()[-1] for line in ax.lines]
    assert ends == [by_bic.criterion_, by_bic.criterion_bound_]
    assert (ax.get_ylabel(), ends[0] < 0) == ("BIC", True)
