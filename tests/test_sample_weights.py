"""Weights per sample against R's arrayWeights, on stored simulated tables."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import proteoquant as pq
from proteoquant.testing.formulas import build_model
from proteoquant.testing.sample_weights import weigh_samples


def stored(name):
    path = Path(__file__).parent / "reference" / "weights" / f"{name}.tsv"
    return pd.read_csv(path, sep="\t", index_col=0)


DESIGN = stored("design")
MATRIX = build_model(DESIGN).matrix


@pytest.mark.filterwarnings("ignore::proteoquant.base.errors.DataWarning")
@pytest.mark.parametrize(
    ("name", "formula"), [("plain", "~ condition"), ("age", "~ condition + age")]
)
def test_limma_with_weights_equals_r(name, formula):
    exp = pq.Experiment(stored("complete"), DESIGN[["condition", "age"]])
    result = pq.compare(
        exp,
        method="limma",
        formula=formula,
        contrasts="B vs A",
        normalize="none",
        sample_weights=True,
    )
    weights = DESIGN[f"weight_{name}"]
    np.testing.assert_allclose(
        result.details["sample_weights"], weights / weights.median(), rtol=1e-6
    )
    for column in ("log2fc", "p_value"):
        np.testing.assert_allclose(
            result.table[column],
            stored("results")[f"{column}_{name}"],
            rtol=1e-5,
            atol=1e-7,
        )


def test_with_gaps_they_are_near_those_that_r_updates_row_by_row():
    weights = weigh_samples(stored("gaps").to_numpy(), MATRIX)
    np.testing.assert_allclose(np.log(weights), np.log(DESIGN.weight_gaps), atol=0.3)


@given(st.integers(0, 1000))
def test_a_rows_level_and_scale_do_not_matter(seed):
    rng, values = np.random.default_rng(seed), stored("gaps").to_numpy()[:60]
    moved = values * rng.lognormal(0, 1, (60, 1)) + rng.normal(0, 5, (60, 1))
    np.testing.assert_allclose(
        weigh_samples(moved, MATRIX), weigh_samples(values, MATRIX), rtol=1e-5
    )
