"""The hierarchical imputer against the model as its chapter states it."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import proteoquant as pq
from proteoquant.imputation import hierarchical
from proteoquant.imputation.chains import lay_out, start, warm_up

pytestmark = pytest.mark.filterwarnings("ignore::proteoquant.DataWarning")

GROUPS = np.repeat([0, 1], 5)
SLOPE, RANDOM_LOSS = 1.2, 0.04


@pytest.mark.parametrize("mu", [-2.0, 0.5, 3.0])
def test_one_missing_value_follows_bayes_rule(mu, monkeypatch):
    """With every parameter held fixed, the posterior is a one-dimensional integral."""
    sigma, outlier_rate, alpha, h = 0.5, 0.2, 0.7, -0.3
    y = np.linspace(-15, 10, 5001)
    prior = (1 - outlier_rate) * stats.norm.pdf(y, mu, sigma)
    prior += outlier_rate * stats.norm.pdf(y, mu - 3 * sigma, 3 * sigma)
    detected = (1 - RANDOM_LOSS) * stats.norm.cdf(SLOPE * y + alpha + h)
    posterior = np.cumsum(prior * (1 - detected))

    rows = 20_000
    values = np.tile([np.nan, 1, -1], (rows, 1))
    values[0, 0] = 0
    table = lay_out(values, np.zeros(3, int))
    state = start(table, 0, censored=False)
    state.expected[:] = mu
    state.row_variance[:] = sigma**2
    state.outlier_rate[:] = outlier_rate
    state.sample_sensitivity[:], state.row_sensitivity[:] = alpha, h
    state.slope, state.random_loss = SLOPE, RANDOM_LOSS
    for step in ("_draw_expected", "_draw_noise", "_draw_detection"):
        monkeypatch.setattr(hierarchical, step, lambda *_: None)
    hierarchical.sweep(table, state, np.random.default_rng(0))

    found = stats.kstest(
        state.imputed, lambda x: np.interp(x, y, posterior / posterior[-1])
    )
    assert found.pvalue > 0.001


@pytest.fixture(scope="module")
def simulated():
    """Complete and observed values from "The whole model", and each row's protein."""
    rng, proteins, rows, samples = np.random.default_rng(0), 500, 1500, len(GROUPS)
    protein = np.arange(rows) // 3
    x = GROUPS - 0.5
    b, c = 0.5 * rng.standard_t(4, proteins), 0.1 * rng.standard_t(4, rows)
    u = rng.normal(0, 0.2, (proteins, samples))
    u *= np.sqrt(4 / rng.chisquare(4, (proteins, 1)))
    mu = rng.normal(24, 2, (rows, 1)) + rng.normal(0, 0.2, samples)
    mu = mu + np.outer(b[protein] + c, x) + u[protein]
    s = 0.3 * np.sqrt(10 / rng.chisquare(10, (rows, 1)))
    sigma = s * np.linspace(0.8, 1.25, samples)
    outlier = rng.random(mu.shape) < rng.beta(5 * 0.04, 5 * 0.96, (rows, 1))
    y = rng.normal(mu - 3 * sigma * outlier, sigma * np.where(outlier, 3, 1))
    sensitivity = rng.normal(-22 * SLOPE, 0.3, samples) + rng.normal(0, 0.5, (rows, 1))
    seen = rng.random(y.shape) < stats.norm.cdf(SLOPE * y + sensitivity)
    seen &= rng.random(y.shape) > RANDOM_LOSS
    return y, np.where(seen, y, np.nan), pd.Series(protein.astype(str))


def test_the_parameters_are_recovered(simulated):
    _, values, proteins = simulated
    table = lay_out(values, GROUPS, None, proteins)
    for chain in warm_up(table, factors=0, warmup=80, steps=10):
        state = chain.state
        assert state.slope == pytest.approx(SLOPE, rel=0.2)
        assert state.random_loss == pytest.approx(RANDOM_LOSS, abs=0.01)
        assert state.outlier_rate.mean() == pytest.approx(0.04, abs=0.015)
        sigma = np.sqrt(np.median(state.row_variance) * state.sample_variance)
        np.testing.assert_allclose(sigma, 0.31 * np.linspace(0.8, 1.25, 10), rtol=0.15)


def test_the_truth_is_one_more_draw(simulated):
    """Its rank among nine draws is uniform."""
    y, values, proteins = simulated
    exp = pq.Experiment(
        pd.DataFrame(values), dict(enumerate(GROUPS)), proteins.to_frame("protein")
    )
    draws = np.array(pq.impute(exp, method="hierarchical", draws=9, rng=0).filled)
    ranks = (draws < y[np.isnan(values)]).sum(axis=0)
    np.testing.assert_allclose(np.bincount(ranks) / len(ranks), 0.1, atol=0.03)
