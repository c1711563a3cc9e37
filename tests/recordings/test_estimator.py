"""The estimator keeps scikit-learn's conventions, and unmixes what the solver unmixes."""

import re
import warnings

import numpy as np
import pandas as pd
import pytest
from scipy.stats import ortho_group
from sklearn.exceptions import NotFittedError
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils.estimator_checks import (
    check_dataframe_column_names_consistency,
    check_estimator,
    check_set_output_transform_pandas,
    check_transformer_get_feature_names_out_pandas,
)

from lpcnb.estimator import LateralPredictiveCoding
from seeds import SEED

RNG = np.random.default_rng(SEED)
SOURCES = RNG.laplace(size=(2000, 3))
MIXING = np.eye(3) + 0.4 * RNG.normal(size=(3, 3))
FRAME = pd.DataFrame(50 + 7 * SOURCES @ MIXING.T, columns=["Fz", "Cz", "Pz"])


def least_match(outputs, sources=SOURCES):
    """The correlation of the worst-recovered source with its closest output."""
    n = sources.shape[1]
    return np.abs(np.corrcoef(sources.T, np.transpose(outputs))[:n, n:]).max(axis=1).min()


def thoroughly_mixed(sources, condition, rng):
    n = sources.shape[1]
    first, second = ortho_group.rvs(n, size=2, random_state=rng)
    return sources @ (first * np.geomspace(1, condition, n) @ second)


def auto(**options):
    return LateralPredictiveCoding("auto", **{"random_state": SEED} | options)


@pytest.mark.filterwarnings("ignore::UserWarning")  # its tiny tables of integers look like labels
def test_scikit_learns_own_checks():
    estimator = LateralPredictiveCoding(effort=0.05)
    results = check_estimator(estimator, on_fail=None, on_skip=None)
    failed = {r["check_name"]: r["exception"] for r in results if r["status"] == "failed"}
    assert not failed
    assert sum(r["status"] == "passed" for r in results) > 40
    check_dataframe_column_names_consistency("LateralPredictiveCoding", estimator)
    check_transformer_get_feature_names_out_pandas("LateralPredictiveCoding", estimator)
    check_set_output_transform_pandas("LateralPredictiveCoding", estimator)


def test_in_a_pipeline(seed):
    unmix = auto(random_state=np.random.RandomState(seed))
    pipeline = make_pipeline(StandardScaler(), unmix).set_output(transform="pandas")
    outputs = pipeline.fit_transform(FRAME)
    assert list(outputs.columns) == [f"lateralpredictivecoding{k}" for k in range(3)]
    assert unmix.network_.inputs.names == ("Fz", "Cz", "Pz")
    assert least_match(outputs.to_numpy()) > 0.99 > least_match(FRAME.to_numpy())
    np.testing.assert_allclose(pipeline.inverse_transform(outputs), FRAME)


def test_a_clock_gets_no_weight():
    frame = FRAME.assign(time=np.arange(2000.0))[["Fz", "time", "Cz", "Pz"]]
    with pytest.warns(UserWarning, match="'time' .* left out; screen=False keeps it"):
        fitted = auto().fit(frame)
    outputs = fitted.transform(frame)
    np.testing.assert_allclose(outputs, fitted.network_.transform(frame), atol=1e-12)
    np.testing.assert_allclose(fitted.mixing_, np.linalg.pinv(fitted.components_), atol=1e-9)
    np.testing.assert_allclose(fitted.inverse_transform(outputs), frame.assign(time=999.5))
    with pytest.raises(ValueError, match="3 units"):
        fitted.inverse_transform(frame)


@pytest.mark.parametrize(("n", "condition"), [(4, 100), (8, 10), (12, 100)])
def test_auto_unmixes_what_one_temperature_cannot(n, condition, seed):
    rng = np.random.default_rng(seed + n)
    sources = rng.laplace(size=(5000, n))
    rows = thoroughly_mixed(sources, condition, rng)
    fitted = auto().fit(rows)
    assert least_match(fitted.transform(rows), sources) > 0.99
    assert fitted.network_.lambda0 >= 1e-5
    with pytest.warns(UserWarning, match='still mixed.*temperature="auto"'):
        outputs = LateralPredictiveCoding(effort=0.1, random_state=seed).fit_transform(rows)
    assert least_match(outputs, sources) < 0.99


def test_a_temperature_that_unmixes_gets_no_warning(seed):
    rows = SOURCES @ (np.eye(3) + 0.1)
    assert least_match(LateralPredictiveCoding(0.7, random_state=seed).fit_transform(rows)) > 0.99


@pytest.mark.parametrize(
    ("draw", "rows", "floor", "cause"),
    [
        ("laplace", 4000, 0.95, "stability"),
        ("laplace", 600, 1e-5, "the number of rows"),
        ("normal", 2000, 1e-5, "the sources"),
        ("uniform", 2000, 1e-5, "the sources"),
    ],
)
def test_auto_says_what_limits_it(draw, rows, floor, cause, seed):
    rng = np.random.default_rng(seed + 1)
    sources = getattr(rng, draw)(size=(rows, 4))
    # However a positive mixing is wired, it has a large eigenvalue, and so a small one too.
    table = sources @ (np.eye(4) + 1) if floor > 0.5 else thoroughly_mixed(sources, 30, rng)
    with pytest.warns(UserWarning, match=f"^{cause} limits? the separation"):
        assert auto(min_lambda0=floor, effort=0.2).fit(table).network_.lambda0 >= floor


def test_a_failed_fit_changes_nothing():
    unmix, flawed = auto(), FRAME.set_axis(["a", "b", "c"], axis=1).assign(b=1.0)
    with pytest.raises(ValueError, match=r"sound columns, which are \['a', 'c'\]"):
        unmix.fit(flawed)
    with pytest.raises(NotFittedError):
        unmix.transform(FRAME)
    outputs = unmix.fit_transform(FRAME)
    with pytest.raises(ValueError, match="constant"):
        unmix.fit(flawed)
    np.testing.assert_array_equal(unmix.transform(FRAME), outputs)
    with pytest.raises(ValueError, match="feature names"):
        unmix.transform(flawed)


def test_without_a_seed_it_follows_numpys():
    def filters(seed):
        np.random.seed(seed)  # noqa: NPY002
        return auto(random_state=None).fit(FRAME).components_

    assert np.array_equal(filters(1), filters(1))
    assert not np.array_equal(filters(1), filters(2))


@pytest.mark.parametrize(
    "table", [FRAME.T.to_numpy()[:, :9], FRAME.assign(Cz=FRAME.Fz), FRAME.assign(k=FRAME.Fz > 50)]
)
def test_no_advice_names_an_argument_that_it_lacks(table):
    with pytest.raises((ValueError, UserWarning)) as caught:
        auto().fit(table)
    assert not re.search("columns=|transpose=", str(caught.value))


def test_other_words_are_no_temperature():
    with pytest.raises(ValueError, match='a number or "auto"'):
        LateralPredictiveCoding("hot").fit(FRAME)


def test_samples_in_other_units_get_a_warning(seed):
    microvolts = np.random.default_rng(seed).laplace(scale=30, size=(200, 2))
    with warnings.catch_warnings(action="ignore"):  # of whether so few rows are unmixed
        fitted = LateralPredictiveCoding(effort=0.1, random_state=seed).fit(microvolts)
    with pytest.warns(UserWarning, match="1e-06 times as large"):
        fitted.transform(1e-6 * microvolts)
