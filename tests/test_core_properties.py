"""Properties that the array cores keep on any input."""

from functools import partial

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import proteoquant as pq
from proteoquant.data.preprocessing import quantile_normalize
from proteoquant.datasets.simulators import ampute, hierarchical
from proteoquant.imputation import mle, multiple
from proteoquant.testing.basis import basis_of
from proteoquant.testing.fdr import q_values
from proteoquant.testing.linear import fit_linear, least_squares
from proteoquant.testing.robust import estimate_prior
from proteoquant.testing.rubin import rubin

seeds = st.integers(0, 2**32 - 1)


def gappy(seed, rows, columns, missing, decimals=6):
    """A table with gaps, in which the first row is complete."""
    rng = np.random.default_rng(seed)
    values = (rng.normal(24, 2, (rows, 1)) + rng.normal(0, 0.4, (rows, columns))).round(
        decimals
    )
    values[1:][rng.random((rows - 1, columns)) < missing] = np.nan
    return values


@given(
    seeds,
    st.integers(2, 40),
    st.integers(1, 6),
    st.floats(0, 0.8),
    st.sampled_from([0, 6]),
)
def test_quantile_normalisation_keeps_gaps_ranks_and_range(
    seed, rows, columns, missing, decimals
):
    values = gappy(seed, rows, columns, missing, decimals)
    result = quantile_normalize(values)
    assert (np.isnan(result) == np.isnan(values)).all()
    assert not (
        np.diff(np.take_along_axis(result, values.argsort(axis=0), axis=0), axis=0)
        < -1e-12
    ).any()
    assert (
        np.nanmin(values) - 1e-9 <= np.nanmin(result)
        and np.nanmax(result) <= np.nanmax(values) + 1e-9
    )


@given(seeds, st.floats(0, 0.6), st.sampled_from([1e-4, 1, 1e6]))
def test_batched_fit_equals_one_regression_per_row(seed, missing, unit):
    values, covariate = (
        gappy(seed, 15, 8, missing),
        np.random.default_rng(seed).normal(size=8),
    )
    matrix = np.c_[np.ones(8), np.arange(8) >= 3, covariate]
    fit = fit_linear(values, matrix * [1, 1, unit], np.array([[0.0, 1, 0]]))
    for row, y in enumerate(values):
        seen = ~np.isnan(y)
        rank = np.linalg.matrix_rank(matrix[seen]) if seen.any() else 0
        assert fit.df[row] == seen.sum() - rank
        if rank == 3:
            assert np.isclose(
                fit.estimate[row, 0],
                np.linalg.lstsq(matrix[seen], y[seen])[0][1],
                atol=1e-6,
            )
            assert np.isclose(
                fit.unscaled[row, 0], np.linalg.inv(matrix[seen].T @ matrix[seen])[1, 1]
            )
        if not seen[:3].any() or not seen[3:].any():
            assert np.isnan(fit.estimate[row, 0])


@given(seeds, st.integers(1, 60), st.booleans(), st.booleans())
def test_moderated_variance_lies_between_own_and_prior(seed, rows, trend, robust):
    rng = np.random.default_rng(seed)
    df, level = rng.integers(1, 8, rows).astype(float), rng.normal(24, 2, rows).round()
    # some rows have identical replicates
    variance = rng.f(df, 5) * (np.arange(rows) % 9 != 8)
    prior = estimate_prior(variance, df, level, trend=trend, robust=robust)
    low, high = np.sort([variance, prior.variance], axis=0)
    moderated = prior.shrink(variance, df)
    assert ((low * (1 - 1e-12) <= moderated) & (moderated <= high * (1 + 1e-12))).all()


@given(st.lists(st.floats(0, 1), min_size=1, max_size=40))
def test_q_values_keep_the_order_of_p_values(p):
    p = np.sort(p)
    plain, adaptive = q_values(p), q_values(p, adjust="adaptive")
    assert (np.diff(plain) >= 0).all() and (np.diff(adaptive) >= 0).all()
    assert (p <= plain + 1e-15).all() and (adaptive <= plain).all() and plain.max() <= 1


@given(seeds, st.integers(2, 6))
def test_streamed_rubin_equals_the_textbook_sums(seed, draws):
    tables = np.random.default_rng(seed).normal(24, 1, (draws, 4, 5))
    matrix = np.eye(2)[[0, 0, 1, 1, 1]]
    pooled = rubin(iter(tables), matrix, np.eye(2))
    means = np.stack(
        [tables[..., :2].mean(axis=2), tables[..., 2:].mean(axis=2)], axis=2
    )
    np.testing.assert_allclose(pooled.estimate, means.mean(axis=0))
    np.testing.assert_allclose(
        pooled.between, [np.cov(means[:, row].T) for row in range(4)], atol=1e-12
    )


@given(seeds, st.integers(2, 12), st.sampled_from([2, 3, 8, 100]), st.floats(0.05, 0.7))
@pytest.mark.filterwarnings("ignore:EM had not settled")
def test_mle_is_stable_with_few_rows_or_many_samples(seed, rows, columns, missing):
    values = gappy(seed, rows, columns, missing)
    values = values[~np.isnan(values).all(axis=1)]
    completed = mle.fit(values, np.zeros(columns, dtype=int))(np.random.default_rng(0))
    assert (
        np.isfinite(completed).all() and (completed == values)[~np.isnan(values)].all()
    )
    if len(values) >= 6:
        assert np.abs(completed - 24).max() < 25


def test_mle_copes_with_identical_replicates():
    values = np.tile(np.linspace(20, 30, 50)[:, None], 4)
    hidden = np.where(np.arange(200).reshape(50, 4) % 7 == 0, np.nan, values)
    np.testing.assert_allclose(
        mle.fit(hidden, np.zeros(4, int))(np.random.default_rng(0)), values, atol=0.05
    )


def test_draws_are_independent():
    exp = ampute(hierarchical(rng=0), 0.2, rng=1)
    draws = np.array(list(pq.impute(exp, draws=40, rng=0).filled))
    correlation = pd.DataFrame((draws - draws.mean(axis=0)).T).corr().to_numpy()
    assert np.abs(correlation[np.triu_indices(40, 1)] + 1 / 39).max() < 0.07


def test_draws_too_large_to_keep_are_made_again_identically(monkeypatch):
    exp = ampute(hierarchical(features=200, rng=0), 0.2, rng=1)
    kept = pq.impute(exp, draws=3, rng=0)
    monkeypatch.setattr(multiple, "_MOST_CELLS_KEPT", 0)
    redrawn = pq.impute(exp, draws=3, rng=0)
    assert not isinstance(redrawn.filled, list) and redrawn[-1].intensities.equals(
        kept[2].intensities
    )
    np.testing.assert_array_equal(list(redrawn.arrays()), list(kept.arrays()))


def test_mle_learnt_from_a_subsample_is_still_calibrated(monkeypatch):
    rng = np.random.default_rng(0)
    full = rng.normal(24, 2, (4000, 1)) + rng.normal(0, 0.4, (4000, 12))
    hidden = rng.random(full.shape) < 0.2
    monkeypatch.setattr(mle, "learning_rows", partial(mle.learning_rows, budget=3000))
    draw = mle.fit(np.where(hidden, np.nan, full), np.zeros(12, dtype=int))
    draws = np.array([draw(rng)[hidden] for _ in range(19)])
    assert (
        abs(
            (
                (draws.min(axis=0) < full[hidden]) & (full[hidden] < draws.max(axis=0))
            ).mean()
            - 0.9
        )
        < 0.015
    )


@given(seeds, st.lists(st.integers(1, 4), min_size=2, max_size=4), st.floats(0, 0.6))
def test_a_mean_for_each_group_in_any_coding(seed, sizes, missing):
    rng, count = np.random.default_rng(seed), len(sizes)
    groups = rng.permutation(np.repeat(np.arange(count), sizes))
    values = gappy(seed, 12, len(groups), missing)
    coding = np.eye(count) + np.tril(rng.normal(size=(count, count)), -1)
    fit = fit_linear(values, coding[groups], coding[[1]] - coding[[0]])
    by_group = pd.DataFrame(values.T).groupby(groups)
    means, seen = by_group.mean(), by_group.count().replace(0, np.nan)
    np.testing.assert_allclose(
        fit.estimate[:, 0], means.loc[1] - means.loc[0], atol=1e-9
    )
    np.testing.assert_allclose(fit.unscaled[:, 0], 1 / seen.loc[0] + 1 / seen.loc[1])
    np.testing.assert_array_equal(fit.df, (seen - 1).sum())


@given(seeds, st.sampled_from([3, 6, 45]), st.floats(0, 0.7), st.booleans())
def test_absorbed_levels_give_the_plain_weighted_fit(seed, patients, missing, weighted):
    """The plain fit has a column for each patient. Some of the effects involve them."""
    rng, samples = np.random.default_rng(seed), 2 * patients + 2
    member = np.eye(patients)[np.arange(samples) % patients]
    treated = np.arange(samples) >= patients
    matrix = np.c_[np.ones(samples), treated, rng.normal(size=samples), member[:, 1:]]
    effects = np.eye(matrix.shape[1])[1:4]
    values = gappy(seed, 4, samples, missing)
    weights = rng.uniform(0.1, 5, values.shape) if weighted else np.ones(values.shape)

    basis = basis_of(matrix)
    fit = least_squares(values, basis, weights if weighted else None)
    rotated = basis.rotated(effects)
    covariance, unknown = (x[fit.which] for x in fit.equations.covariance(rotated))
    leverage = fit.equations.leverage()[fit.which]
    for row, y in enumerate(values):
        seen = ~np.isnan(y)
        root = np.sqrt(weights[row, seen])
        x = matrix[seen] * root[:, None]
        inverse = np.linalg.pinv(x, 1e-10)
        beta = inverse @ (y[seen] * root)
        estimable = np.abs(effects @ inverse @ x - effects).max(axis=1) < 1e-8
        assert fit.df[row] == seen.sum() - np.trace(x @ inverse).round()
        assert ((unknown[row].diagonal() < 1e-12) == estimable).all()
        for ours, plain in [
            (fit.residuals[row, seen], y[seen] - matrix[seen] @ beta),
            (leverage[row, seen], (x @ inverse).diagonal()),
            ((rotated @ fit.coefficients[row])[estimable], effects[estimable] @ beta),
            (
                covariance[row].diagonal()[estimable],
                np.sum((effects[estimable] @ inverse) ** 2, axis=1),
            ),
        ]:
            np.testing.assert_allclose(ours, plain, rtol=1e-6, atol=1e-7)
