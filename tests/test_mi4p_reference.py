"""The mi4p workflow against what the R packages mi4p and preprocessCore returned for a
simulated table.
"""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import proteoquant as pq
from proteoquant.base.files import bundled
from proteoquant.datasets.scoring import score

PAIRS = [("A", "B"), ("A", "C"), ("B", "C")]


def stored(name, **options):
    return pd.read_csv(
        Path(__file__).parent / "reference" / "mi4p" / f"{name}.tsv",
        sep="\t",
        **options,
    )


def close(ours, theirs):
    np.testing.assert_allclose(ours, theirs, rtol=1e-8, atol=1e-14)


@pytest.fixture(scope="module")
def exp():
    return pq.Experiment(
        stored("observed", index_col=0), stored("design", index_col=0).Condition
    )


def analyse(exp, method):
    draws = [
        table.drop(columns="draw")
        for _, table in stored("imputed", index_col="peptide").groupby("draw")
    ]
    return pq.compare(exp, method=method, impute=draws, contrasts=PAIRS)


def test_quantile_normalisation(exp):
    close(
        pq.normalize(exp, method="quantile").values,
        stored("quantile_normalised", index_col=0),
    )


@pytest.mark.parametrize("part", ["within", "between", "total"])
def test_rubin_covariances(exp, part):
    theirs = stored("rubin_covariance").sort_values(["peptide", "row", "column"])[part]
    close(getattr(analyse(exp, "mi4p").details["pooled"], part).ravel(), theirs)


def test_means_and_projection(exp):
    result, theirs = analyse(exp, "mi4p"), stored("results")
    close(result.details["pooled"].estimate, theirs[["mean.A", "mean.B", "mean.C"]])
    close(
        result.table.projected_variance, np.tile(theirs.projected_variance, len(PAIRS))
    )


@pytest.mark.parametrize(("method", "prefix"), [("mi4p", ""), ("dapar", "dapar.")])
def test_changes_and_p_values(exp, method, prefix):
    table, theirs = (
        analyse(exp, method).table.set_index(["condition", "reference"]),
        stored("results"),
    )
    for a, b in PAIRS:
        close(table.loc[a, b].log2fc, theirs[f"{a}_vs_{b}_logFC"])
        close(table.loc[a, b].p_value, theirs[f"{prefix}{a}_vs_{b}_pval"])


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_table_a19_of_the_thesis(real_file, seed):
    real_file("arabidopsis_ups.rda")
    exp = pq.datasets.arabidopsis_ups()
    table = pq.compare(
        exp, method="mi4p", level="peptide", reference="10fmol", rng=seed
    ).table
    ours = score(table, exp.features.changed).droplevel("reference")
    printed = pd.read_csv(
        bundled("published/chion_A.19.csv"),
        comment="#",
        index_col=["method", "condition"],
    )
    assert (abs(ours.tp - printed.tp["mi4p"]) <= 15).all()
    assert (abs(ours.fp / printed.fp["mi4p"] - 1) <= 0.25).all()
