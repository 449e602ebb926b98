"""The contract that every method of `compare` keeps, and the input that it refuses."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import proteoquant as pq
from proteoquant.datasets.simulators import hierarchical
from proteoquant.datasets.spike_in import simulate_spike_in
from proteoquant.workflow.methods import METHODS

COLUMNS = (
    "feature condition reference log2fc se ci_low ci_high p_value q_value n_condition"
    " n_reference status"
)
pytestmark = pytest.mark.filterwarnings("ignore::proteoquant.base.errors.DataWarning")
every_method = pytest.mark.parametrize("method", METHODS)


@pytest.fixture(scope="module")
def exp():
    """A small spike-in whose last protein is never seen, and whose last but one is
    absent from "treated".
    """
    exp = simulate_spike_in(proteins=150, replicates=3, rng=0)
    table, (absent, never) = exp.intensities.copy(), exp.features.protein.unique()[-2:]
    table.loc[exp.features.protein == never] = np.nan
    table.loc[exp.features.protein == absent, exp.design.condition == "treated"] = (
        np.nan
    )
    return replace(exp, intensities=table)


def by_feature(result):
    return result.table.set_index("feature").sort_index()


@pytest.mark.parametrize(
    ("method", "level"), [(m, level) for m in METHODS for level in METHODS[m].levels]
)
def test_the_table(exp, method, level):
    before = exp.intensities.copy()
    table = pq.compare(
        exp, method=method, level=level, reference="control", rng=0
    ).table
    assert list(table.columns[:12]) == COLUMNS.split() and exp.intensities.equals(
        before
    )
    features = (
        exp.features.protein.unique() if level == "protein" else exp.features.index
    )
    assert table.feature.tolist() == list(features)
    assert table.status.iloc[-1] == "no observed value" and table.status.notna().all()

    tested = table[table.q_value.notna()]
    assert (
        table.status[(table.n_condition == 3) & (table.n_reference == 3)] == "tested"
    ).all()
    assert len(tested) >= ((table.n_condition >= 2) & (table.n_reference >= 2)).sum()
    assert (table.status[table.q_value.isna()] != "tested").all()
    assert (
        tested.q_value.between(0, 1).all()
        and tested.p_value.isna().all() == METHODS[method].bayesian
    )
    inside = (
        (tested.ci_low < tested.log2fc)
        & (tested.log2fc < tested.ci_high)
        & (tested.se > 0)
    )
    shrunk_away = (tested.log2fc == 0) & (
        tested.p_value == 1
    )  # a ridge penalty can remove an effect entirely
    assert (inside | shrunk_away).all()
    assert tested.n_condition.between(0, 3).all() and tested.n_reference.max() == 3
    medians = tested.groupby("true_log2fc").log2fc.median()
    np.testing.assert_allclose(medians, medians.index, atol=0.35)


@every_method
def test_order_changes_nothing(exp, method):
    rng = np.random.default_rng(0)
    shuffled = exp.intensities.sample(frac=1, random_state=rng).sample(
        frac=1, axis=1, random_state=rng
    )
    other = pq.Experiment(shuffled, exp.design[::-1], exp.features)
    first, second = (
        by_feature(pq.compare(e, method=method, rng=0)) for e in (exp, other)
    )
    pd.testing.assert_frame_equal(
        first.iloc[:, :11], second.iloc[:, :11], rtol=1e-4, atol=1e-6
    )


@every_method
def test_swapping_the_reference_flips_the_sign(exp, method):
    up, down = (
        by_feature(pq.compare(exp, method=method, reference=r, rng=0))
        for r in ("control", "treated")
    )
    np.testing.assert_allclose(
        up[["log2fc", "ci_low"]], -down[["log2fc", "ci_high"]], rtol=1e-4, atol=1e-5
    )
    np.testing.assert_allclose(up.q_value, down.q_value, rtol=1e-4, atol=1e-6)


@every_method
def test_bad_input_is_refused(exp, method, refused):
    with refused("one sample", "'control_1'"):
        pq.compare(
            replace(exp, design={name: name for name in exp.design.index}),
            method=method,
        )
    with refused("'treated_2' is empty"):
        pq.compare(
            replace(exp, intensities=exp.intensities.assign(treated_2=np.nan)),
            method=method,
        )
    with refused("has no option 'colour'"):
        pq.compare(exp, method=method, colour="red")
    with refused(
        "confounded" if METHODS[method].formulas else "has no option 'formula'"
    ):
        confounded = replace(exp, design=exp.design.assign(batch=list("xxxyyy")))
        pq.compare(confounded, method=method, formula="~ condition + batch")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "ttest"}, "method must be one of"),
        ({"reference": "Control"}, "There is no condition 'Control'"),
        ({"normalize": "loess"}, "got 'loess'"),
        ({"draws": 1}, "at least 2 draws"),
        ({"min_log2fc": -1}, "min_log2fc must be"),
        ({"min_observed": 4}, "Nothing is left"),
        ({"trend": "no"}, "trend must be True or False"),
        ({"pooling": "multivariate", "projection": "max"}, "projects nothing"),
        ({"rng": "seed"}, "got 'seed'"),
    ],
)
def test_bad_options_are_refused(exp, refused, options, message):
    with refused(message):
        pq.compare(exp, **{"method": "mi4p"} | options)


@pytest.mark.parametrize(
    "method", [name for name, method in METHODS.items() if method.formulas]
)
def test_pairing_helps_whatever_the_order_of_terms(exp, method):
    rng = np.random.default_rng(0)
    patient = rng.normal(0, 1, (150, 3))[pd.factorize(exp.features.protein)[0]]
    design = exp.design.assign(patient=list("xyzxyz"))
    paired = replace(
        exp, intensities=exp.intensities + np.tile(patient, 2), design=design
    )
    formulas = ("~ condition", "~ condition + patient", "~ 0 + patient + condition")
    plain, first, second = (
        pq.compare(paired, method=method, formula=f, rng=0).table for f in formulas
    )
    np.testing.assert_allclose(first.p_value, second.p_value, rtol=1e-4, atol=1e-12)
    assert first.se.median() < 0.6 * plain.se.median()


def test_workers_and_recorded_seed_repeat_the_result(exp):
    first = pq.compare(exp, method="mi4p", draws=3)
    assert pq.compare(exp, **first.options, n_jobs=2).table.equals(first.table)
    assert not pq.compare(exp, method="mi4p", draws=3).table.equals(first.table)


def test_shared_and_orphan_peptides_are_accounted_for(exp):
    first = exp.features.protein == exp.features.protein.iloc[0]
    features = exp.features.assign(
        unique=~first, protein=exp.features.protein.mask(np.arange(len(first)) == 50)
    )
    result = pq.compare(replace(exp, features=features), method="mi4p", rng=0)
    assert (
        result.table.status[0] == "no usable peptide"
        and "1 peptides have no protein" in result.cautions[0]
    )
    steps = result.history.to_frame().set_index("action")
    assert (
        steps["count"].filter(like="dropped").sum()
        == len(features) - steps.features.iloc[-1]
    )


def test_one_against_all(exp):
    three = replace(exp, design=dict(zip(exp.design.index, "aabccc", strict=True)))
    result = pq.compare(
        three, method="limma", level="peptide", normalize="none", contrasts="one-vs-all"
    )
    means = exp.intensities.T.groupby(three.design.condition).mean().T
    ours = result.table.query("condition == 'c' and reference == 'rest'").log2fc
    np.testing.assert_allclose(ours, means.c - (means.a + means.b) / 2, atol=1e-9)


def test_adaptive_rate_uses_the_share_of_nulls():
    half = hierarchical(features=4000, changed=2000, rng=0)
    plain, adaptive = (
        pq.compare(half, method="limma", normalize="none", adjust=a)
        for a in ("bh", "adaptive")
    )
    np.testing.assert_allclose(
        (adaptive.table.q_value / plain.table.q_value)[plain.hits().index],
        0.5,
        atol=0.04,
    )
