"""The default's two lists, its weights and its use of gaps, and the design's cautions.

The tables in cases/designs are simulated: proteins named SAME do not change.
"""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.special import ndtr

import proteoquant as pq
from proteoquant.cli.main import main
from proteoquant.datasets.spike_in import simulate_spike_in
from proteoquant.workflow.methods import METHODS

pytestmark = pytest.mark.filterwarnings("ignore::proteoquant.base.errors.DataWarning")
CASES = Path(__file__).parent / "cases" / "designs"


def case(name):
    return pq.read(CASES / f"{name}.tsv", design=CASES / f"{name}.design.tsv")


def calls(result):
    """The numbers of true and of false calls."""
    same = result.hits().feature.str.startswith("SAME")
    return (~same).sum(), same.sum()


def said(result, *texts):
    return any(all(text in one for text in texts) for one in result.cautions)


def simulated(change, sizes=(3, 3), *, noise=(0.3, 0.3), limits=None, seed=0):
    """Proteins that rise by `change` in b, undetected below each condition's limit."""
    rng, in_b = np.random.default_rng(seed), np.repeat([0, 1], sizes)
    sd = np.sqrt(6 / rng.chisquare(6, (len(change), 1))) * np.array(noise)[in_b]
    values = rng.normal(
        rng.normal(23, 2, (len(change), 1)) + np.outer(change, in_b), sd
    )
    if limits is not None:
        seen = rng.random(values.shape) < 0.98 * ndtr(values - np.array(limits)[in_b])
        values[~seen] = np.nan
    design = dict(enumerate(np.array(["a", "b"])[in_b]))
    return pq.Experiment(pd.DataFrame(values), design, pd.DataFrame({"truth": change}))


def test_widespread_change_is_found_and_both_lists_are_explained():
    exp = case("all_a_little")
    result = pq.compare(exp)
    assert calls(result)[0] >= len(pq.compare(exp, method="limma").hits()) > 200
    assert (result.table.q_background <= 0.05).sum() < 10
    (note,) = result.notes
    assert "blocks" in note and "repeated injections" in note
    (caution,) = result.cautions
    assert caution.startswith("More than half of the tested proteins are significant")


def test_gaps_that_a_batch_explains_are_no_evidence():
    result = pq.compare(case("batch_absence"))
    assert calls(result) == (0, 0)
    assert said(result, "'batch'", "where values are missing", "'~ condition + batch'")
    assert calls(pq.compare(case("batch_absence"), formula="~ condition + batch")) == (
        0,
        0,
    )


def test_a_noisy_run_is_weighted_down():
    exp = case("noisy_run")
    result = pq.compare(exp)
    worst = result.details["sample_weights"].idxmin()
    assert result.details["sample_weights"][worst] < 0.1 and said(result, worst)
    without = pq.compare(pq.drop_samples(exp, worst))
    assert calls(result)[0] + 1 >= calls(without)[0] > 35 and calls(result)[1] <= 3
    assert calls(pq.compare(exp, method="limma", sample_weights=True))[0] > 35


def test_unequal_noise_gives_no_call_and_limma_warns():
    exp = case("unequal")
    assert calls(pq.compare(exp, null="theoretical")) == (0, 0)
    assert said(pq.compare(exp, method="limma"), "differ in noise")


def test_following_the_advice_on_pairs_finds_the_changes():
    exp = case("paired")
    (advice,) = pq.compare(exp).cautions
    assert "'patient' pairs the samples" in advice
    result = pq.compare(exp, formula=advice.split("'")[-2])
    assert calls(result)[0] >= 39 and not result.cautions


@pytest.mark.parametrize("method", METHODS)
def test_every_method_names_a_batch_that_is_the_condition(method):
    exp = case("confounded")
    few = pq.Experiment(exp.intensities[:30], exp.design, exp.features[:30])
    assert said(pq.compare(few, method=method, rng=0), "'batch' coincides")


def test_a_column_that_restates_the_condition_is_no_batch():
    exp = simulated(np.zeros(300))
    design = exp.design.assign(drug=list("nnnyyy"), replicate=list("123123"))
    assert not pq.compare(replace(exp, design=design)).cautions


def test_a_pull_down_under_median_normalisation_is_cautioned():
    exp = simulated(4.0 * (np.arange(600) < 150), limits=(21, 21))
    assert said(pq.compare(exp, method="limma"), "pull-down", "median")
    assert not said(pq.compare(exp, method="limma", normalize="mode"), "pull-down")


def test_technical_replicates_get_the_learnt_null():
    exp = simulated(np.random.default_rng(1).normal(0, 0.4, 1500))
    design = exp.design.assign(biological_sample=exp.design.condition)
    for declared in (exp.design, design):
        technical = pq.read(
            exp.to_frame().drop(columns="truth"), design=declared, runs="independent"
        )
        table = pq.compare(technical).table
        assert table.q_value.equals(table.q_background) and table.q_value.min() > 0.05
    assert len(pq.compare(exp).hits()) > 50


def test_the_allowance_shrinks_as_samples_are_added():
    change = np.random.default_rng(1).normal(0, 0.5, 400)
    floors = [
        pq.compare(simulated(change, (n, n))).details["null"]["floor"].item()
        for n in (3, 48)
    ]
    np.testing.assert_allclose(floors, [0.2 * np.sqrt(2 / 3), 0.05 * np.sqrt(2 / 3)])


@pytest.mark.parametrize("scatter", [0.4, 0.6, 0.9])
def test_dropping_a_run_moves_the_calls_gently(scatter):
    exp = simulated(np.random.default_rng(1).normal(0, scatter, 1000), (5, 5))
    counts = [len(pq.compare(pq.drop_samples(exp, run)).hits()) for run in "0279"]
    assert len(pq.compare(exp).hits()) < 2 * min(counts)


@pytest.mark.parametrize(
    "options",
    [
        dict(sizes=(3, 3)),
        dict(sizes=(12, 3), noise=(0.2, 0.6), limits=(20, 20)),
        dict(sizes=(4, 4), limits=(20, 21.5)),
    ],
    ids=["plain", "unequal groups and noise", "unequal depth"],
)
def test_p_values_hold_when_nothing_changes(options):
    exps = (simulated(np.zeros(2500), **options, seed=seed) for seed in range(10))
    p_values = pd.concat(pq.compare(exp).table.p_value for exp in exps).dropna()
    assert 0.02 < (p_values < 0.05).mean() < 0.055 and (p_values < 0.002).mean() < 0.003


def test_absent_proteins_are_not_exaggerated():
    table = pq.compare(simulated(1.0 * (np.arange(4000) < 1000), limits=(22, 22))).table
    absent = table.query("evidence == 'absence' and truth == 1 and n_condition > 0")
    assert len(absent) > 50 and 0.7 < absent.log2fc.mean() < 1.5
    changed = table.query("truth == 1 and status == 'tested'")
    assert changed.truth.between(changed.ci_low, changed.ci_high).mean() > 0.93


@settings(max_examples=8)
@given(st.integers(0, 1000), st.sampled_from(["auto", "background", "theoretical"]))
def test_a_call_has_an_interval_that_excludes_zero(seed, null):
    change = np.random.default_rng(seed).normal(0, 2, 300)
    table = pq.compare(simulated(change, limits=(22, 22), seed=seed), null=null).table
    tested = table.dropna(subset="p_value")
    assert ((tested.ci_low * tested.ci_high > 0) == (tested.p_value < 0.05)).all()
    assert (tested.q_value >= tested.p_value).all()
    assert (tested.q_background >= tested.p_value - 1e-12).all()
    assert tested.log2fc.between(tested.ci_low, tested.ci_high).all()


def test_swapping_the_reference_only_swaps_the_signs():
    exp = simulate_spike_in(proteins=200, replicates=3, rng=0)
    one, other = (pq.compare(exp, reference=name).table for name in exp.conditions)
    np.testing.assert_allclose(one.log2fc, -other.log2fc, atol=1e-8)
    np.testing.assert_allclose(one.q_background, other.q_background, rtol=1e-6)


def test_the_command_shows_both_lists(tmp_path):
    files = [str(CASES / f"all_a_little{end}.tsv") for end in ("", ".design")]
    words = ["compare", files[0], "--design", files[1], "--out", str(tmp_path)]
    output = CliRunner().invoke(main, [*words, "--no-report"]).output
    assert "q_background" in output
    assert "q_background" in pd.read_csv(tmp_path / "results.tsv", sep="\t")
