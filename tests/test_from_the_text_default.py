"""The default method's chapters, implemented from their formulas alone, one protein at
a time, give the library's numbers.
"""

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, optimize, stats

import proteoquant as pq
from proteoquant.background.detections import CHANGES, Trial
from proteoquant.background.precision import (
    Estimates,
    add_disagreement,
    weighted_polish,
)
from proteoquant.background.sensitivity import Sensitivity

pytestmark = pytest.mark.filterwarnings("ignore::proteoquant.base.errors.DataWarning")


def test_the_polish_maximises_the_t_likelihood():
    random, noise = np.random.default_rng(0), np.array([[0.02], [0.05], [0.1], [0.3]])
    y = random.normal(np.arange(4)[:, None] + np.array([0, 0, 0, 1, 1, 1]), noise**0.5)

    def residuals(theta):
        return y - theta[:4, None] - np.r_[0, theta[4:]]

    def loss(theta):
        return -stats.t.logpdf(residuals(theta), 4, scale=noise**0.5).sum()

    best = optimize.minimize(loss, np.r_[y[:, 0], np.zeros(5)]).x
    (levels,), (variances,) = weighted_polish(
        y[None], np.broadcast_to(noise, (1, 4, 6))
    )
    np.testing.assert_allclose(levels[1:] - levels[0], best[4:], atol=0.01)
    weights = 5 / (4 * noise + residuals(best) ** 2)
    np.testing.assert_allclose(variances, 1 / weights.sum(axis=0), rtol=0.05)


def test_disagreement_adds_a_moderated_cochrans_q():
    random, codes = np.random.default_rng(0), np.repeat(np.arange(400), 3)
    d = random.normal(0, 0.3 * np.sqrt(6 / random.chisquare(6, 400))[codes])
    peptides = Estimates(d, np.full(1200, 0.04), np.full(1200, 9.0))
    proteins = Estimates(np.zeros(400), np.full(400, 0.02), np.full(400, 9.0))
    q = 2 * d.reshape(-1, 3).var(axis=1, ddof=1) / 0.04
    _, d0, _, phi0 = stats.f.fit(q / 2, fdfn=2, floc=0)
    extra = np.maximum((d0 * phi0 + q) / (d0 + 2) - 1, 0) / (3 / 0.04)
    found, _, _ = add_disagreement(proteins, peptides, codes)
    np.testing.assert_allclose(found.variance, 0.02 + extra, rtol=0.02)
    nu = (0.02 + extra) ** 2 / (0.02**2 / 9 + extra**2 / (d0 + 2))
    np.testing.assert_allclose(found.df, nu, rtol=0.02)


def test_the_likelihood_of_a_change_from_detections():
    a, b, c, s, m, (k1, k2), runs = -20, 1, 0.95, 0.8, 20.5, (4, 1), 4

    def likelihood(delta):
        levels = m + 2 * delta * np.array([k2, -k1]) / (k1 + k2)  # twice as steep

        def binomials(pi):
            return np.prod(
                pi ** np.array([k1, k2]) * (1 - pi) ** (runs - np.array([k1, k2]))
            )

        def given(u):
            return binomials(
                c * stats.norm.cdf(a + b * levels + s * u)
            ) * stats.norm.pdf(u)

        erratic = np.mean([binomials(pi) for pi in (0.1, 0.3, 0.5, 0.7, 0.9)])
        return 0.99 * integrate.quad(given, -8, 8)[0] + 0.01 * erratic

    trial = Trial(Sensitivity(a, b, c, s, np.zeros(2)), (runs, runs), (0, 0))
    (logs,) = trial.log_likelihood(*np.array([[a + b * m], [k1], [k2]]))
    some = slice(20, 45, 6)
    np.testing.assert_allclose(
        np.exp(logs[some]), [*map(likelihood, CHANGES[some])], rtol=0.03
    )


def test_the_floor_the_interval_and_the_q_values():
    random = np.random.default_rng(0)
    change = np.outer(
        random.normal(0, 1, 300) * (np.arange(300) < 100), [0, 0, 0, 1, 1, 1]
    )
    sd = 0.06 * np.sqrt(4 / random.chisquare(4, (300, 1)))
    table = pd.DataFrame(random.normal(random.normal(24, 2, (300, 1)) + change, sd))
    exp = pq.Experiment(table, dict(enumerate("aaabbb")))
    result = pq.compare(exp)
    plain, nulls = (
        pq.compare(exp, null="theoretical").table,
        result.details["null"].iloc[0],
    )

    floor = np.clip(2 * nulls.drift_background, *np.sqrt(2 / 3) * np.array([0.12, 0.2]))
    d = plain.log2fc.to_numpy()
    p = np.maximum(
        2 * stats.t.sf(abs(d) / plain.se, plain.df), 2 * stats.norm.sf(abs(d) / floor)
    )
    assert (p > plain.p_value * 1.01).sum() > 20  # the floor is in play
    np.testing.assert_allclose(result.table.p_value, p, rtol=1e-8)

    z = stats.norm.ppf(0.975)
    margin, g = (
        np.maximum(stats.t.ppf(0.975, plain.df) * plain.se, z * floor),
        (z * 0.15) ** 2,
    )
    for end in (result.table.ci_low, result.table.ci_high):
        np.testing.assert_allclose((d - end) ** 2, margin**2 + g * end**2)

    rates = 300 * p / (stats.rankdata(p) - 0.5)
    np.testing.assert_allclose(
        result.table.q_value, [min(1, rates[p >= one].min()) for one in p]
    )
