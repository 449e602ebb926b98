"""When nothing changes, no method of `compare` may find anything.

The simulated runs shift all peptides of a protein together, by more than the noise. A
method that takes peptides for replicates, or borrows degrees of freedom that its
variance does not have, fails here. The published faults are asserted as faults.
"""

import numpy as np
import pandas as pd
import pytest

import proteoquant as pq
from proteoquant.workflow.methods import METHODS

pytestmark = pytest.mark.filterwarnings("ignore::proteoquant.base.errors.DataWarning")
IMPUTING = ("dapar", "mi4p")


def null_table(method, *, missing=0.0, proteins=1500, **options):
    """The result for 3 v 3 runs of six peptides a protein: run SD 0.3, noise 0.25."""
    rng = np.random.default_rng(0)
    levels = rng.normal(22, 1.5, (proteins, 6, 1)) + rng.normal(
        0, 0.3, (proteins, 1, 6)
    )
    values = rng.normal(levels, 0.25).reshape(-1, 6)
    values[rng.random(values.shape) < missing] = np.nan
    exp = pq.Experiment(
        pd.DataFrame(values),
        pd.DataFrame({"condition": list("aaabbb")}),
        pd.DataFrame({"protein": np.repeat(np.arange(proteins), 6).astype(str)}),
    )
    table = pq.compare(exp, method=method, rng=0, **options).table
    return table[table.q_value.notna()]


def calls(table):
    return (table.q_value <= 0.05).sum()


def missed(table):
    """The share of 95% intervals that exclude the truth, zero."""
    return ((table.ci_low > 0) | (table.ci_high < 0)).mean()


@pytest.mark.parametrize("method", METHODS)
def test_a_complete_null(method):
    table = null_table(method)
    # a valid method has a call in one such experiment in twenty, and then rarely more
    assert len(table) == 1500 and calls(table) <= 1 and missed(table) < 0.07


@pytest.mark.parametrize("method", [name for name in METHODS if name not in IMPUTING])
def test_a_null_with_gaps(method):
    table = null_table(method, missing=0.2, proteins=600)
    assert len(table) == 600 and calls(table) <= 1 and missed(table) < 0.08


def test_fault_of_dapar_it_takes_imputed_values_for_measured():
    table = null_table("dapar", missing=0.2, level="peptide")
    assert missed(table) > 0.12 and calls(table) > 5
    assert missed(null_table("dapar", missing=0.2)) > 0.12


def test_fault_of_mi4p_its_projection_is_not_the_variance_of_the_contrast():
    """Too wide for peptides, which Barnard and Rubin's test mends; too narrow for their
    sums.
    """
    peptides = dict(missing=0.2, level="peptide")
    assert missed(null_table("mi4p", **peptides)) < 0.04
    assert 0.04 < missed(null_table("mi4p", **peptides, pooling="barnard-rubin")) < 0.06
    proteins = null_table("mi4p", missing=0.2)
    assert 0.06 < missed(proteins) < 0.1 and calls(proteins) <= 1


def test_fault_of_msqrob_as_published_it_counts_peptides_as_replicates():
    assert calls(null_table("msqrob", df="residual")) > 20
