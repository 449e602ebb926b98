"""What the hierarchical imputer takes from the design and the proteins."""

import numpy as np
import pandas as pd
import pytest

import proteoquant as pq

pytestmark = pytest.mark.filterwarnings("ignore::proteoquant.DataWarning")

QUICK = dict(method="hierarchical", warmup=30, steps=5, draws=8, rng=0)
ROWS = 400
DESIGN = pd.DataFrame({"condition": list("aaaabbbb"), "patient": list("wxyzwxyz")})


def table(seed=0):
    rng = np.random.default_rng(seed)
    values = rng.normal(25, 2, (ROWS, 1)) + rng.normal(0, 0.2, (ROWS, 8))
    return rng, values


def draws_of(values, features=None, **options):
    exp = pq.Experiment(pd.DataFrame(values), DESIGN, features)
    return np.array(list(pq.impute(exp, **QUICK | options).arrays()))


def error(full, hidden, features=None, **options):
    draws = draws_of(np.where(hidden, np.nan, full), features, **options)
    return np.std((draws.mean(axis=0) - full)[hidden])


def test_a_covariate_is_used():
    rng, full = table()
    full += np.tile(rng.normal(0, 1, (ROWS, 4)), 2)
    hidden = np.eye(16, 8, dtype=bool)[np.arange(ROWS) % 16]
    without = error(full, hidden, covariates=[], factors=0)
    assert error(full, hidden, factors=0) < 0.5 * without


def test_a_proteins_other_peptides_are_used():
    rng, full = table()
    protein = np.arange(ROWS) // 4
    full += rng.normal(0, 1, (ROWS // 4, 8))[protein]
    hidden = np.eye(16, 8, dtype=bool)[np.arange(ROWS) % 16]
    features = pd.DataFrame({"protein": protein.astype(str)})
    assert error(full, hidden, features) < 0.5 * error(full, hidden)


def test_an_intense_protein_absent_from_a_condition_falls_by_an_uncertain_amount():
    rng, full = table()
    full[0] += 29 - full[0].mean()
    values = np.where(rng.normal(full, 0.7) < 22, np.nan, full)
    values[0, 4:] = np.nan
    change = draws_of(values, draws=20)[:, 0, 4:].mean(axis=1) - 29
    assert change.mean() < -1.5 and change.std() > 1


def test_a_failed_run_gets_wide_draws_and_leaves_the_others_alone():
    rng, full = table()
    full[:, 0] += rng.normal(0, 2, ROWS)
    hidden = rng.random(full.shape) < [0.8, *[0.1] * 7]
    sd = draws_of(np.where(hidden, np.nan, full)).std(axis=0)
    assert np.median(sd[hidden[:, 0], 0]) > 1
    assert np.median(sd[:, 1:][hidden[:, 1:]]) < 0.35


def test_workers_do_not_change_the_draws():
    rng, full = table()
    values = np.where(rng.random(full.shape) < 0.1, np.nan, full)
    few = dict(warmup=12, steps=1, draws=2)
    np.testing.assert_array_equal(
        draws_of(values, **few), draws_of(values, n_jobs=2, **few)
    )


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"covariates": ["batch"]}, "must be one of 'patient'; got 'batch'"),
        ({"covariates": 3}, "covariates must list columns"),
        ({"factors": 5}, "factors must be a whole number from 0 to 2"),
        ({"steps": 0}, "steps must be"),
    ],
)
def test_bad_options_are_refused(refused, options, message):
    with refused(message):
        draws_of(table()[1], **options)
