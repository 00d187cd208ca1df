"""Frames as people have them give the result of a clean one, or a message that names the column."""

import datetime
import io
import tracemalloc

import numpy as np
import pandas as pd
import polars as pl
import pytest
from scipy import sparse

import sparse_rankone as sr
from sparse_rankone.inputs import limits

pytestmark = pytest.mark.filterwarnings("error")

RANDOM, N = np.random.default_rng(0), 60
CLEAN = pd.DataFrame(
    {
        "age": RANDOM.integers(20, 70, N),
        "site": ["north", "south", "south", "west"] * 15,
        "smokes": RANDOM.random(N) < 0.5,
        "noise": RANDOM.standard_normal(N).round(3),
    }
)
Y = 0.1 * CLEAN["age"] + 3 * (CLEAN["site"] == "south") + 2 * CLEAN["smokes"]
Y = (Y + 0.3 * RANDOM.standard_normal(N)).to_numpy()
POLARS = pl.DataFrame({name: column.tolist() for name, column in CLEAN.items()})
each_way = pytest.mark.parametrize("formula", [None, "."])


def fit(X, formula=None, y=Y, weights=None):
    return sr.SparseLeastSquares(0.05, ridge=0, formula=formula).fit(X, y, weights)


def with_entry(name, value):
    return CLEAN.assign(**{name: CLEAN[name].astype(object).where(CLEAN.index != 7, value)})


def with_sites(*levels):
    return CLEAN.assign(
        site=CLEAN["site"].map(dict(zip(["north", "south", "west"], levels, strict=True)))
    )


@each_way
@pytest.mark.parametrize(
    "X",
    [
        CLEAN.astype(object),
        CLEAN.convert_dtypes(),
        CLEAN.astype({"site": "category", "age": "int8", "noise": pd.SparseDtype(float, 0)}),
        CLEAN.astype({"site": pd.CategoricalDtype(["unused", "west", "south", "east", "north"])}),
        with_sites(10, 30, 20).astype({"site": "category"}),
        with_sites("01", "02", "03").astype({"site": "category"}),
        with_sites("5 mg", "10 mg", "20 mg"),
        with_sites("north", "__other__", "{<b>}"),
        CLEAN.assign(site=pd.cut(with_sites(1, 2, 3)["site"], 3)),
        CLEAN.set_axis(["âge (ans)", 'the "site"', "it's: `x`", "1 / 0"], axis=1),
        CLEAN.set_axis(range(4), axis=1),
        CLEAN.set_axis(np.arange(N) // 2),
        POLARS,
        POLARS.cast({"site": pl.Categorical}),
        POLARS.cast({"site": pl.Enum(["west", "unused", "north", "south"])}),
    ],
)
def test_the_same_result_as_a_clean_frame(X, formula):
    design = np.column_stack([np.ones(N), pd.get_dummies(CLEAN.iloc[:, :3], drop_first=True)])
    design = design.astype(float)
    expected = design @ np.linalg.lstsq(design, Y, rcond=None)[0]
    model = fit(X, formula)
    assert model.selected_terms_ == model.terms_[:3]
    assert len(model.coef_) == len(model.coef_names_) == 5
    assert model.predict(X) == pytest.approx(expected)
    assert model.predict(X[1:3]) == pytest.approx(expected[1:3])


@each_way
@pytest.mark.parametrize(
    ("X", "message"),
    [
        (with_entry("age", None), r"'age' of X has a missing value \(NaN\) in row 7. Drop"),
        (with_entry("age", None).convert_dtypes(), "'age' of X has a missing value"),
        (with_entry("smokes", None).convert_dtypes(), "'smokes' of X has a missing value"),
        (with_entry("site", None), "'site' of X has a missing value in row 7.*level of their own"),
        (with_entry("site", " "), "'site' of X has a missing value in row 7"),
        (with_entry("site", None).astype({"site": "category"}), "'site' of X has a missing"),
        (POLARS.with_columns(site=pl.Series(["u", None] * 30)), "'site' of X has a missing.*1"),
        (with_entry("age", "?"), r"'age' of X holds text that spells numbers.*'\?'. Convert"),
        (CLEAN.astype({"age": str}), r"'age' of X holds text that spells numbers.*'category'"),
        (
            CLEAN.assign(age=CLEAN["age"].map("{} years".format)),
            "'age' of X holds text that spells",
        ),
        (with_sites("1,5", "1.234,5", "−2"), "'site' of X holds text that spells numbers"),
        (with_sites("$1,200", "(35)", "12 %"), "'site' of X holds text that spells numbers"),
        (with_sites("2024-01-02", "2024-01-03", "x"), "'site' of X holds text that spells dates"),
        (with_sites("1/2/24", "3 Feb 2024", "x"), "'site' of X holds text that spells dates"),
        (CLEAN.assign(day=pd.Timestamp(0)), "'day' of X holds dates.*days"),
        (CLEAN.assign(day=pd.Timestamp(0, tz="UTC")), "'day' of X holds dates"),
        (CLEAN.assign(day=datetime.date(2024, 1, 2)), "'day' of X holds dates"),
        (POLARS.with_columns(day=datetime.date(2024, 1, 2)), "'day' of X holds dates"),
        (CLEAN.assign(id=[f"p{i}" for i in range(N)]), "'id' of X has 60 levels in 60 rows.*Drop"),
        (CLEAN.assign(id=pd.Categorical(range(N))), "'id' of X has 60 levels in 60 rows"),
        (CLEAN.set_axis(list("abca"), axis=1), "several columns named 'a'. Rename"),
    ],
)
def test_a_message_names_the_column_and_the_mend(X, message, formula):
    with pytest.raises(ValueError, match=message):
        fit(X, formula)


@each_way
def test_frames_at_predict(formula):
    model = fit(CLEAN, formula)
    expected = model.predict(CLEAN)
    for X in POLARS, CLEAN.astype({"site": "category", "smokes": int}):
        assert np.array_equal(model.predict(X), expected)
    with pytest.warns(UserWarning, match="does not have valid feature names"):
        assert np.array_equal(model.predict(CLEAN.to_numpy()), expected)
    with pytest.raises(ValueError, match=r"'noise' of X stands where 'age' stood. Pass X\["):
        model.predict(CLEAN.iloc[:, ::-1])
    with pytest.raises(ValueError, match="'age' of X holds text"):
        model.predict(CLEAN.astype({"age": str}))
    with pytest.warns(
        UserWarning, match="'site' of X has levels.*'east', in 1 row.*'south'"
    ) as seen:
        guessed = model.predict(with_entry("site", "east"))
    assert seen[0].filename == __file__
    assert np.array_equal(guessed, model.predict(with_entry("site", "south")))
    without = fit(CLEAN, formula, y=CLEAN["age"])
    assert without.predict(with_entry("site", "east")) == pytest.approx(CLEAN["age"])


@each_way
@pytest.mark.parametrize("twin", ["South", "south ", "south\u00a0"])
def test_levels_that_differ_in_case_or_spaces(twin, formula):
    with pytest.warns(UserWarning, match="'site' of X has levels that differ only in case"):
        assert len(fit(with_entry("site", twin), formula).coef_) == 6


@each_way
def test_a_level_in_rows_of_no_weight_is_not_seen(formula):
    X, weights = with_entry("site", "east"), np.arange(N) != 7
    model, other = fit(X, formula, weights=weights), fit(X[weights], formula, Y[weights])
    assert model.coef_names_ == other.coef_names_
    assert model.coef_ == pytest.approx(other.coef_)


@pytest.mark.parametrize("formula", [None, ". + age:land"])
def test_a_factor_of_one_level_is_a_term_that_does_nothing(formula):
    X = CLEAN.assign(land="here")[["age", "land", "site", "smokes", "noise"]]
    model = fit(X, formula)
    assert model.coef_names_[:2] == model.terms_[:2] == ["age", "land"]
    assert model.predict(X) == pytest.approx(fit(CLEAN).predict(CLEAN))


def test_the_entry_that_made_y_text_is_named():
    y = pd.Series(Y).astype(str).where(CLEAN.index != 7, "#DIV/0!")
    with pytest.raises(ValueError, match=r"y holds text, such as '#DIV/0!'.*to numbers\.$"):
        fit(CLEAN, y=y)


def test_a_y_with_another_index():
    y = pd.Series(Y)
    assert np.array_equal(fit(CLEAN, y=y).coef_, fit(CLEAN).coef_)
    for model in sr.SparseLeastSquares(), sr.SparseLeastSquaresCV(2, cv=2):
        with pytest.warns(
            UserWarning, match=r"index of y is not that of X.*y.loc\[X.index\]"
        ) as seen:
            model.fit(CLEAN, y.sort_values())
        assert len(seen) == 1


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"sep": ";", "decimal": ","}, "'noise' of X holds text that spells numbers.*commas"),
        ({"float_format": "%.1f%%"}, "'noise' of X holds text that spells numbers"),
    ],
)
def test_numbers_that_a_spreadsheet_spelled_its_own_way(options, message):
    text = CLEAN.to_csv(index=False, **options)
    with pytest.raises(ValueError, match=message):
        fit(pd.read_csv(io.StringIO(text), sep=options.get("sep", ",")))


@pytest.mark.parametrize("formula", [None, "age * site + C(smokes):site + smokes + one"])
def test_a_large_design_of_dummies_is_sparse_and_the_same(formula, monkeypatch):
    X = CLEAN.assign(site=[f"s{i % 30}" for i in range(N)], one="only")
    model = sr.SparseLeastSquares(formula=formula)
    dense = model._read_problem(X, Y, None).X
    monkeypatch.setattr(limits, "LARGE_DESIGN", 0)
    design = model._read_problem(X, Y, None).X
    assert type(design) is sparse.csc_array
    assert design.data.all()
    assert np.array_equal(design.toarray(), dense)


@pytest.mark.parametrize(
    ("formula", "message"),
    [
        (None, "'many' of X has 1,001 levels, and the limit is 1,000. Merge"),
        ("C(number)", r"'C\(number\)' in formula has 1,001 levels"),
        ("g * h", "up to 251,000 columns, and the limit is 100,000.*'g:h'"),
        ("(g + h + many + number)**12", "16,777,216 products, and the limit is 1,000,000"),
    ],
)
def test_limits_are_kept_before_the_design_is_made(formula, message):
    rows = np.arange(5000)
    X = pd.DataFrame({"g": rows % 500, "h": rows // 10, "many": rows % 1001}).astype("category")
    X["number"] = rows % 1001
    fit(CLEAN, "age")  # so that no import is traced
    tracemalloc.start()
    try:
        with pytest.raises(ValueError, match=message):
            fit(X, formula, rows)
        assert tracemalloc.get_traced_memory()[1] < 5e6
    finally:
        tracemalloc.stop()


@each_way
def test_a_design_beyond_memory_is_refused(formula, monkeypatch):
    X = pd.DataFrame({"g": pd.Categorical(np.arange(5000) % 500)})
    monkeypatch.setattr(limits, "available_memory", lambda: 2**24)
    with pytest.raises(MemoryError, match=r"5,000 rows and (499|500) columns"):
        fit(X, formula, np.arange(5000))
