"""Moderating before projecting, and an absorbed factor, from their chapters' formulas.
If the library departs from these, a chapter must change too.
"""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, special, stats

import proteoquant as pq

pytestmark = pytest.mark.filterwarnings("ignore::proteoquant.DataWarning")
GROUPS = np.repeat([0, 1, 2], [3, 5, 3])


def prior_of(variances, d):
    """s0 squared and d0, by the four steps of the chapter on moderation."""

    def a(df):
        return special.digamma(df / 2) - np.log(df / 2)

    e = np.log(variances) - a(d)
    excess = e.var(ddof=1) - np.mean(special.polygamma(1, d / 2))
    d0 = optimize.brentq(lambda x: special.polygamma(1, x / 2) - excess, 1e-3, 1e6)
    return np.exp(e.mean() + a(d0)), d0


def noisy_rows(rng, samples):
    return rng.normal(24, rng.lognormal(-1, 0.5, (100, 1)), (100, samples))


def test_moderating_the_matrix_and_then_projecting_it():
    rng = np.random.default_rng(0)
    values = noisy_rows(rng, 11)
    missing = (rng.random(values.shape) < 0.2) & (np.diff(GROUPS, prepend=-1) == 0)
    draws = values + missing * rng.normal(0, 0.4, (5, *values.shape))
    w, U, D, d = np.array([-1, 1, 0]), np.diag(1 / np.bincount(GROUPS)), 5, 11 - 3

    means = np.stack([draws[..., k == GROUPS].mean(axis=2) for k in range(3)], axis=2)
    residual = ((draws - means[..., GROUPS]) ** 2).sum(axis=2).mean(axis=0) / d
    between = np.array([np.cov(one.T) for one in means.swapaxes(0, 1)])
    total = residual[:, None, None] * U + (1 + 1 / D) * between
    s02, d0 = prior_of((np.einsum("pkk->pk", total) / U.diagonal()).mean(axis=1), d)
    moderated = (d * total + d0 * s02 * U) / (d + d0)
    projected = (np.einsum("pkk->pk", moderated) / U.diagonal()).max(axis=1)
    t = means.mean(axis=0) @ w / np.sqrt(projected * (w @ U @ w))

    design = pd.DataFrame({"condition": np.array(list("ABC"))[GROUPS]})
    exp = pq.Experiment(pd.DataFrame(np.where(missing, np.nan, values)), design)
    options = {"impute": draws, "pooling": "moderate-first", "normalize": "none"}
    table = pq.compare(exp, method="mi4p", contrasts="B vs A", **options).table
    assert_allclose(table.p_value, 2 * stats.t.sf(abs(t), d + d0), rtol=1e-8)


def test_limma_within_blocks():
    rng = np.random.default_rng(1)
    x, block = np.tile([0, 1, 1], 12), np.repeat(np.arange(12), 3)
    values = noisy_rows(rng, 36) + rng.normal(0, 1, (100, 12))[:, block]
    values[rng.random(values.shape) < 0.2] = np.nan

    fits = []
    for y in values:
        seen = pd.DataFrame({"y": y, "x": x, "block": block}).dropna()
        centred = seen[["y", "x"]] - seen.groupby("block").transform("mean")
        u = 1 / (centred.x @ centred.x)
        b, d = u * (centred.x @ centred.y), len(seen) - seen.block.nunique() - 1
        fits.append((b, u, d, np.sum((centred.y - b * centred.x) ** 2) / d))
    b, u, d, s2 = np.transpose(fits)
    s02, d0 = prior_of(s2, d)
    t = b / np.sqrt(u * (d * s2 + d0 * s02) / (d + d0))

    design = pd.DataFrame({"condition": np.where(x, "B", "A"), "batch": block})
    exp = pq.Experiment(pd.DataFrame(values), design)
    options = {"formula": "~ condition + C(batch)", "normalize": "none"}
    table = pq.compare(exp, method="limma", **options).table
    assert_allclose(table.p_value, 2 * stats.t.sf(abs(t), d + d0), rtol=1e-8)
