"""Slopes, F tests and random intercepts beside R; see reference/designs/make.R."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import proteoquant as pq
from proteoquant.testing.formulas import build_model
from proteoquant.testing.model_fit import fit_model

pytestmark = pytest.mark.filterwarnings("ignore::proteoquant.base.errors.DataWarning")


def stored(name):
    folder = Path(__file__).parent / "reference" / "designs"
    return pd.read_csv(folder / f"{name}.tsv.gz", sep="\t")


DESIGN, LIMMA = stored("design").set_index("sample"), stored("limma")
FIXED, BLOCKED = (
    dict(iter(rows.groupby(["table", "formula", "test"], sort=False)))
    for _, rows in LIMMA.groupby(LIMMA.correlation.notna())
)


def limma(table, formula, test, **options):
    exp = pq.Experiment(stored(table), DESIGN)
    return pq.compare(
        exp, method="limma", normalize="none", formula=formula, test=test, **options
    ).table


def assert_same_tests(table, expected, rtol):
    names = ["f"] if expected.f.notna().all() else ["log2fc", "t"]
    for name in [*names, "p_value", "q_value"]:
        assert_allclose(table[name], expected[name], rtol=rtol, err_msg=name)


@pytest.mark.parametrize("key", FIXED, ids=" | ".join)
def test_slopes_and_f_tests_are_limmas(key):
    assert_same_tests(limma(*key), FIXED[key], rtol=1e-6)


@pytest.mark.parametrize("key", BLOCKED, ids=" | ".join)
def test_a_common_correlation_is_duplicate_correlations(key):
    (table, formula, test), expected = key, BLOCKED[key]
    formula, theirs = f"{formula} + (1|subject)", expected.correlation.iloc[0]
    assert_same_tests(
        limma(table, formula, test, correlation=theirs), expected, rtol=1e-6
    )
    # R stops each feature's iterations early; ours run to the end
    ours = limma(table, formula, test, correlation="common")
    assert_allclose(ours.correlation, theirs, atol=1e-4)


@pytest.mark.parametrize("weighted", [False, True])
def test_each_features_own_correlation_is_lme4s(weighted):
    expected = stored("lmer").query("weighted == @weighted")
    model = build_model(
        DESIGN,
        formula="~ condition + dose + visit + (1|subject)",
        test=["condition", "dose", "visit"],
    )
    values = stored("gaps").to_numpy()[:40]
    weights = stored("weights").weights.to_numpy() if weighted else np.ones(len(DESIGN))
    fit = fit_model(values, model, weights=weights, correlation="own")
    columns = fit.columns()
    for k, test in enumerate(["condition", "dose"]):
        rows = expected[expected.test == test]
        assert_allclose(columns["log2fc"][:, k], rows.estimate, atol=1e-6)
        assert_allclose(columns["se"][:, k], rows.se, rtol=1e-5)
        assert_allclose(columns["df"][:, k], rows.df, rtol=1e-3)
        assert_allclose(columns["p_value"][:, k], rows.p_value, rtol=1e-3)
    assert_allclose(fit.noise, rows.noise, rtol=1e-5)
    typical = (np.isfinite(values) @ weights) / np.isfinite(values).sum(axis=1)
    ratio = rows.ratio * typical  # lme4's is for a weight of 1
    assert_allclose(fit.correlation, ratio / (1 + ratio), atol=1e-5)
    assert (rows.ratio < 1e-8).any() and (rows.ratio > 1).any()
    assert_allclose(columns["f"][:, 2], rows.visit_f, rtol=1e-5)
    # lmerTest's degrees of freedom of an F test depend on the coding, and ours do not
    assert np.abs(columns["p_value"][:, 2] - rows.visit_p).max() < 0.002
