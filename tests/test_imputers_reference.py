"""The missingness models and the imputers against R: imp4p 1.2, impute and mice."""

from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import proteoquant as pq
from proteoquant.imputation.mle import fit_normal
from proteoquant.missingness.mixture import fit_mixture, mcar_probability
from proteoquant.missingness.patterns import bounds, classify
from proteoquant.missingness.proportion import mcar_by_regression, mcar_by_spline

pytestmark = pytest.mark.filterwarnings("ignore::proteoquant.DataWarning")


@cache
def read(name):
    return pd.read_csv(
        Path(__file__).parent / "reference" / "imp4p" / f"{name}.tsv", sep="\t"
    )


EXP = pq.Experiment(read("observed"), read("design"))
VALUES, GROUPS = EXP.values, EXP.groups


def test_em_mean_and_covariance():
    fitted, expected = (
        fit_normal(VALUES[:, :6], prior_rows=0, tolerance=1e-8),
        read("em_condition1"),
    )
    assert_allclose(fitted.mean, expected["mean"], rtol=0, atol=1e-5)
    assert_allclose(fitted.covariance, expected.filter(like="cov"), rtol=0, atol=1e-5)


def test_bounds():
    assert_allclose(
        bounds(VALUES, GROUPS),
        [read("bound_lower"), read("bound_upper")],
        rtol=0,
        atol=1e-8,
    )


@pytest.mark.parametrize("link", ["logit", "probit"])
def test_regression_estimates(link):
    found, expected = mcar_by_regression(VALUES, GROUPS, link=link), read("pi_mcar")
    columns = [link, f"{link}_intercept", f"{link}_slope"]
    assert_allclose(
        [found.mcar, found.intercept, found.slope],
        expected[columns].T,
        rtol=0,
        atol=1e-4,
    )


def test_spline_is_imp4ps_once_its_divisor_is_undone():
    lost = np.isnan(VALUES).reshape(-1, 2, 6).mean(axis=2)
    at_top = read("pi_mcar").karpievitch[[0, 6]] * lost.sum(axis=0)
    assert_allclose(
        mcar_by_spline(VALUES, GROUPS), at_top / lost.mean(axis=0), atol=0.002
    )


@pytest.mark.parametrize("imputed", [None, "slsa"])
def test_mixture_is_as_close_to_the_truth_as_imp4ps(imputed):
    mixture = fit_mixture(VALUES, GROUPS, imputed=imputed and read(imputed).to_numpy())
    truth, theirs = read("design").true_pi_mcar, read("pi_mcar")
    assert_allclose(mixture.missing, theirs.pi_na)
    assert (mixture.mcar - truth).abs().mean() <= (theirs.mixture - truth).abs().mean()
    # The truth counts every gap, so also compare after converting imp4p's share as we
    # convert ours.
    converted = theirs.mixture * theirs.pi_na / np.isnan(VALUES).mean(axis=0)
    assert (mixture.mcar_overall - truth).abs().mean() <= (
        converted - truth
    ).abs().mean()


def test_probabilities_from_imp4ps_mixture():
    cdfs = read("mixture_cdfs").pivot(index="x", columns="sample")
    theirs = replace(
        fit_mixture(VALUES, GROUPS),
        grid=cdfs.index.to_numpy(),
        mcar=read("pi_mcar").mixture.to_numpy(),
        f_tot=cdfs.F_tot.to_numpy(),
        f_obs=cdfs.F_obs.to_numpy(),
    )
    assert_allclose(
        mcar_probability(theirs, bounds(VALUES, GROUPS)[1]),
        read("prob_mcar"),
        rtol=0,
        atol=1e-6,
    )


# imp4p's SLSA, PCA and forest add no noise, and its impute.mi averages three draws.
AS_IN_R = {
    "slsa": dict(method="slsa", biological="bio_rep", noise=False),
    "mle": dict(method="mle"),
    "rand": dict(method="random"),
    "pa": dict(method="low"),
    "igcda": dict(method="igcda"),
    "pca": dict(method="pca", noise=False),
    "rf": dict(method="forest", noise=False, trees=20),
    "mix": dict(method="mix"),
    "mi": dict(method="mix-mi", draws=3),
}


@pytest.mark.parametrize("name", AS_IN_R)
def test_error_is_at_most_a_tenth_worse_than_imp4ps(name):
    completed = pq.impute(EXP, rng=0, **{"draws": 1, **AS_IN_R[name]}).mean().values
    error = (completed - read("complete").to_numpy())[classify(VALUES, GROUPS)[0]]
    assert (
        np.sqrt(np.mean(error**2))
        <= 1.1 * read("imputation_error").set_index("method").rmse[name]
    )


def imputed_like_peers(method, **options):
    table = EXP.intensities[EXP.intensities.iloc[:, :6].notna().any(axis=1)].iloc[:600]
    draws = pq.impute(pq.Experiment(table, EXP.design), method=method, rng=0, **options)
    return np.array(
        [
            values[read("peers").row - 1, read("peers").col - 1]
            for values in draws.arrays()
        ]
    )


def test_knn_is_that_of_the_impute_package():
    assert_allclose(
        imputed_like_peers("knn", draws=1, noise=False)[0],
        read("peers").knn,
        rtol=0,
        atol=1e-6,
    )


def test_norm_differs_from_mice_by_chance_alone():
    draws, mice = imputed_like_peers("norm", draws=15, sweeps=60), read("peers")
    sd = draws.std(axis=0, ddof=1)
    z = (draws.mean(axis=0) - mice.norm_mean) / np.sqrt((sd**2 + mice.norm_sd**2) / 15)
    assert abs(z.mean()) < 0.15 and z.std() < 1.15
    assert sd.mean() == pytest.approx(mice.norm_sd.mean(), rel=0.03)
    by_default = imputed_like_peers("norm", draws=15).std(axis=0, ddof=1)
    assert by_default.mean() == pytest.approx(mice.norm_sd.mean(), rel=0.05)
