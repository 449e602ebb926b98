"""The method "background" through `compare`: its error rates, its options, and odd but
honest tables.
"""

import pickle
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import proteoquant as pq
from proteoquant._compat.absence import fit_weighted
from proteoquant.data.centring import mode_normalize
from proteoquant.datasets.scoring import score
from proteoquant.datasets.spike_in import simulate_spike_in
from proteoquant.testing.formulas import build_model

pytestmark = pytest.mark.filterwarnings("ignore::proteoquant.base.errors.DataWarning")


def complete(effect, conditions="aaabbb", drift=0.0, seed=0):
    """A table without gaps whose rows rise by `effect` in condition b."""
    rng, in_b = np.random.default_rng(seed), np.array(list(conditions)) == "b"
    sd = 0.25 * np.sqrt(6 / rng.chisquare(6, (len(effect), 1)))
    mean = rng.normal(24, 2, (len(effect), 1)) + np.outer(
        rng.normal(effect, drift), in_b
    )
    table = pd.DataFrame(rng.normal(mean, sd))
    return pq.Experiment(
        table, dict(enumerate(conditions)), pd.DataFrame({"truth": effect})
    )


def with_gaps(exp, rows, samples):
    table = exp.intensities.copy()
    table.iloc[rows, samples] = np.nan
    return replace(exp, intensities=table)


@pytest.fixture(scope="module")
def exp():
    return simulate_spike_in(proteins=300, replicates=3, rng=0)


def test_it_is_the_default(exp):
    result = pq.compare(exp)
    assert result.method == "background" and result.options["normalize"] == "mode"
    assert result.details["null"].null.item() == "auto" and not result.cautions
    assert (
        pickle.loads(pickle.dumps(result))
        .details["diagnostic"]()
        .to_dict()["facet"]["field"]
        == "contrast"
    )


@pytest.mark.parametrize("share", [0.01, 0.2, 0.5])
@pytest.mark.parametrize("kind", ["one way", "small"])
def test_without_drift_it_finds_what_limma_finds(share, kind):
    size = 1.5 if kind == "one way" else np.random.default_rng(1).normal(0, 0.6, 3000)
    exp = complete(size * (np.arange(3000) < share * 3000))
    ours, limma = pq.compare(exp), pq.compare(exp, method="limma", normalize="none")
    assert (ours.hits().truth != 0).sum() >= 0.9 * (limma.hits().truth != 0).sum()
    covered = ours.table.truth.between(ours.table.ci_low, ours.table.ci_high)
    assert 0.93 < covered[ours.table.truth == 0].mean() < 0.97
    assert covered[ours.table.truth != 0].mean() > 0.93


def test_with_drift_the_error_rate_holds():
    exp = complete(2.0 * (np.arange(4000) < 800), drift=0.3)
    result = pq.compare(exp, null="background")
    assert (result.hits().truth == 0).mean() < 0.05 and len(result.hits()) > 750
    covered = result.table.truth.between(result.table.ci_low, result.table.ci_high)
    assert 0.95 < covered.mean() < 0.99  # this drift has lighter tails than the null
    assert result.table.widening.median() == pytest.approx(
        result.details["null"].widening.item()
    )
    trusting = pq.compare(exp, null="theoretical")
    assert (trusting.hits().truth == 0).mean() > 0.25 and (
        trusting.table.widening == 1
    ).all()


def test_an_emptied_list_is_explained():
    result = pq.compare(complete(np.zeros(3000), drift=0.35), null="background")
    assert result.hits().empty and "treated as drift" in result.cautions[0]


def test_it_falls_back_without_a_majority():
    result = pq.compare(
        complete(np.random.default_rng(1).normal(0, 1.5, 2000)), null="background"
    )
    assert (
        result.details["null"].null.item() == "theoretical"
        and len(result.hits()) > 1000
    )
    assert any("could not be estimated" in text for text in result.cautions)


@pytest.mark.parametrize("method", ["background", "limma"])
def test_controls_anchor_a_pull_down(method):
    exp = complete(3.0 * (np.arange(600) >= 60))
    result = pq.compare(
        exp, method=method, normalize="mode", controls=exp.features.index[:40]
    )
    assert abs((result.table.log2fc - result.table.truth).median()) < 0.1
    assert result.options["controls"] == [str(row) for row in range(40)]


def test_few_or_unknown_controls_are_reported(exp):
    result = pq.compare(exp, controls=["SIM0200_HOST", "ACTB"])
    assert (
        "1 of the controls are not among" in result.cautions[0]
        and "fewer than 10 controls" in result.cautions[1]
    )


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"null": "empirical"}, "null must be one of"),
        ({"controls": ["ACTB"]}, "No control is among"),
        ({"controls": []}, "controls must be a list"),
        ({"controls": 3}, "controls must be a list"),
        ({"controls": [True, False]}, "controls must be a list"),
        (
            {
                "controls": ["SIM0200_HOST"],
                "null": "theoretical",
                "normalize": "median",
            },
            "controls would do nothing",
        ),
        ({"controls": ["SIM0200_HOST"], "method": "limma"}, "has no option 'controls'"),
        ({"impute": "mle"}, "has no option 'impute'"),
    ],
)
def test_bad_options_are_refused(exp, refused, options, message):
    with refused(message):
        pq.compare(exp, **options)


def test_no_normalisation_means_none():
    result = pq.compare(complete(np.full(500, 0.1)), normalize="none")
    assert result.table.log2fc.median() == pytest.approx(0.1, abs=0.03)


def test_a_strong_absent_protein_is_found_and_one_dirty_tube_is_not(exp):
    strong = (
        exp.intensities.min(axis=1, skipna=False)
        .gt(23)
        .groupby(exp.features.protein)
        .sum()
    )
    gone, dirt = strong.filter(like="HOST").nlargest(2).index
    table = with_gaps(exp, (exp.features.protein == gone).to_numpy(), [3, 4, 5])
    table = with_gaps(table, (exp.features.protein == dirt).to_numpy(), [1, 2, 3, 4, 5])
    rows = pq.compare(table, reference="control").table.set_index("feature")
    # Three runs against three are six chances of detection, however many peptides.
    assert (
        1e-4 < rows.q_value[gone] < 0.01
        and rows.ci_high[gone] < -2
        and rows.evidence[gone] == "absence"
    )
    assert rows.q_value[dirt] > 0.05 and rows.status[dirt] == "tested"


def test_a_threshold_tests_for_larger_changes(exp):
    plain, large = (
        pq.compare(exp, min_log2fc=least).table.dropna(subset="p_value")
        for least in (0, 1.2)
    )
    assert (large.p_value >= plain.p_value - 1e-12).all() and large.log2fc.equals(
        plain.log2fc
    )
    assert (large.q_value[large.true_log2fc == -1] > 0.05).all()


def test_contrasts_of_several_conditions():
    exp = with_gaps(
        complete(2.0 * (np.arange(500) < 50), "aaabbbccc"), [60], [0, 1, 2, 6, 7, 8]
    )
    table = pq.compare(exp, contrasts="one-vs-all").table
    np.testing.assert_allclose(
        table[table.truth > 0].groupby("condition").log2fc.median(),
        [-1, 2, -1],
        atol=0.1,
    )
    assert table.query("feature == '60' and condition == 'b'").log2fc.item() > 0
    once, twice = (
        pq.compare(exp, contrasts={"x": {"b": k, "a": -k}}).table for k in (1, 2)
    )
    np.testing.assert_allclose(twice.log2fc, 2 * once.log2fc, atol=0.01)


@pytest.mark.parametrize("conditions", ["aab", "aabb", "aabbc"])
@pytest.mark.parametrize("rows", [1, 2, 5, 60])
def test_tiny_tables(conditions, rows):
    exp = complete(np.zeros(rows), conditions)
    exp = with_gaps(exp, [1], [2]) if rows > 1 else exp
    result = pq.compare(exp, normalize="none" if rows == 1 else None)
    assert result.table.p_value.between(0, 1).all()
    assert any("fewer than 50" in text for text in result.cautions) == (rows < 50)


def test_constant_and_rounded_values():
    exp = complete(2.0 * (np.arange(400) < 40))
    table = exp.intensities.round(1)
    table.iloc[-20:] = 20.0
    hits = pq.compare(replace(exp, intensities=table)).hits()
    assert (hits.truth != 0).sum() >= 35 and (hits.truth == 0).sum() <= 6


def test_conditions_that_share_nothing():
    exp = with_gaps(
        with_gaps(complete(np.zeros(100)), slice(50), slice(3)),
        slice(50, None),
        slice(3, None),
    )
    result = pq.compare(exp)
    assert (
        result.table.evidence == "absence"
    ).all() and "could not be aligned" in result.cautions[0]
    assert result.details["diagnostic"]().to_dict()["facet"]["field"] == "contrast"


@given(st.lists(st.floats(-3, 3), min_size=6, max_size=6))
def test_the_mode_undoes_any_loading(loading):
    values, groups = complete(1.5 * (np.arange(300) < 60)).values, np.repeat([0, 1], 3)
    plain, loaded = (
        mode_normalize(one, groups=groups) for one in (values, values + loading)
    )
    np.testing.assert_allclose(loaded - np.mean(loading), plain, atol=0.01)


@given(st.integers(0, 1000))
def test_weighted_fit_matches_least_squares(seed):
    rng = np.random.default_rng(seed)
    design = pd.DataFrame({"condition": list("aaaabbbb"), "age": rng.normal(50, 10, 8)})
    model = build_model(design, formula="~ condition + age")
    y, w = rng.normal(20, 1, 8), rng.lognormal(0, 1, 8)
    y[rng.integers(8)] = np.nan
    root, seen = np.sqrt(w), ~np.isnan(y)
    x = (model.matrix * root[:, None])[seen]
    beta, squares, *_ = np.linalg.lstsq(x, (y * root)[seen])
    c = model.contrasts[0]
    expected = [c @ beta, c @ np.linalg.inv(x.T @ x) @ c, squares[0] / 4, 4]
    np.testing.assert_allclose(
        [one.item() for one in fit_weighted(y[None], w[None], model)],
        expected,
        rtol=1e-7,
    )


def test_half_the_proteins_change_one_way(real_file):
    real_file("hela_ecoli.tsv")
    exp = pq.datasets.hela_ecoli()
    scores = score(
        pq.compare(exp).table, exp.features.groupby("protein").changed.first()
    )
    assert scores.fdp.item() < 0.05 and scores.f1.item() > 0.9


@pytest.mark.parametrize("formula", ["~ condition", "~ condition + batch"])
def test_the_last_bit_of_the_input_does_not_matter(formula):
    """Rows that lack a whole condition make the normal equations singular."""
    made = simulate_spike_in(proteins=400, replicates=4, rng=1)
    design = made.design.assign(batch=list("xy") * 4)
    table = with_gaps(made, slice(0, 300), slice(0, 4)).intensities
    towards = np.random.default_rng(0).choice([0.0, 99.0], table.shape)
    first, second = (
        pq.compare(pq.Experiment(values, design, made.features), formula=formula)
        for values in (table, np.nextafter(table, towards))
    )
    columns = ["log2fc", "se", "q_value", "q_background"]
    np.testing.assert_allclose(
        first.table[columns], second.table[columns], rtol=0, atol=1e-8
    )
