"""The moderated tests against R's limma, on the simulated cases that
reference/limma/make.R wrote.
"""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import proteoquant as pq

FOLDER = Path(__file__).parent / "reference" / "limma"
KEYS = ["table", "formula", "trend", "robust", "min_log2fc"]
CASES = dict(list(pd.read_csv(FOLDER / "results.tsv.gz", sep="\t").groupby(KEYS)))


@pytest.mark.parametrize("case", CASES, ids=lambda case: "-".join(map(str, case)))
def test_equal_to_limma(case):
    options, theirs = dict(zip(KEYS, case, strict=True)), CASES[case].set_index("row")
    values = pd.read_csv(FOLDER / f"{options.pop('table')}.tsv.gz", sep="\t")
    exp = pq.Experiment(values, pd.read_csv(FOLDER / "design.tsv", sep="\t"))
    table = pq.compare(
        exp, method="limma", normalize="none", reference="A", **options
    ).table
    ours = table[table.condition == "B"].reset_index(drop=True)

    columns = ["log2fc", "ci_low", "t", "df", "p_value", "q_value"]
    tested = theirs.p_value.notna()
    if "age" in options["formula"] and (three := values.count(axis=1) == 3).any():
        # Three values cannot separate the conditions from two covariates. limma drops
        # the covariates for
        # that row and tests it anyway; we leave it untested, so the q-values count one
        # test fewer.
        assert (ours.status[three] == "too few values to fit").all()
        tested, columns = tested & ~three, columns[:-1]
    assert ours.p_value.notna().equals(tested.rename_axis(None))
    np.testing.assert_allclose(
        ours.loc[tested, columns], theirs.loc[tested, columns], rtol=1e-6
    )

    # limma's F takes the coefficients' correlation from the full design, which is exact
    # for complete rows only.
    complete, joint = values.notna().all(axis=1), ["f", "f_p_value"]
    assert complete.sum() >= 10
    np.testing.assert_allclose(
        ours.loc[complete, joint], theirs.loc[complete, joint], rtol=1e-6
    )


@pytest.mark.filterwarnings("ignore::proteoquant.DataWarning")
def test_with_missing_values_we_equal_limma_before_3_62():
    """Later versions estimate the prior in another way, unless legacy=TRUE."""
    cases = Path(__file__).parent / "cases" / "limma"
    exp = pq.read(
        cases / "limma_gaps.tsv", design=cases / "limma_gaps_design.tsv", scale="log2"
    )
    theirs = pd.read_csv(cases / "limma_gaps_expected.tsv", sep="\t", index_col=0)
    table = pq.compare(exp, method="limma", normalize="none", reference="a").table
    ours = table.set_index("feature").p_value[theirs.index]
    np.testing.assert_allclose(ours, theirs["p_3.54"], rtol=1e-8)
    factor = np.exp(np.log(ours / theirs["p_3.63"]).abs().max())
    assert 1.2 < factor < 1.5
