"""The default's error rate on real replicates, and the mishaps that threaten it.

The tables in cases/statistics are simulated. Nothing changes in those that were made
from null.tsv.
"""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner
from hypothesis import given
from hypothesis import strategies as st

import proteoquant as pq
from proteoquant.background.evidence import strict_q_values
from proteoquant.background.noisy_runs import close_replicates, run_noise
from proteoquant.cli.main import main
from proteoquant.datasets.planted import judge, real_replicates, trials
from proteoquant.testing.fdr import q_values
from proteoquant.testing.formulas import build_model
from proteoquant.workflow.methods import METHODS

pytestmark = pytest.mark.filterwarnings("ignore::proteoquant.base.errors.DataWarning")
CASES = Path(__file__).parent / "cases" / "statistics"
LIMMA = dict(method="limma", normalize="mode", trend=True, robust=True)


def case(name, design="design_3v3.tsv"):
    return pq.read(CASES / name, design=CASES / design)


def first_rows(exp, rows=80):
    return pq.Experiment(exp.intensities[:rows], exp.design, exp.features[:rows])


def said(result, *texts):
    return any(all(text in one for text in texts) for one in result.cautions)


@pytest.fixture(scope="module")
def studies(real_file):
    for name in ("kidney_tmt.tsv", "froehlich2022.txt", "microglia.rda"):
        real_file(name)
    return real_replicates()


def planted(studies, name, count):
    return [exp for _, _, exp in trials(studies, [name], count, proteins=600)]


def rates(experiments, **options):
    results = [(exp, pq.compare(exp, reference="a", **options)) for exp in experiments]
    return pd.DataFrame(judge(exp, result.hits()) for exp, result in results).mean()


def test_few_real_splits_without_a_change_give_a_discovery(studies):
    # At a true rate of 5%, more than 6 of 60 happens 3% of the time.
    assert rates(planted(studies, "no change, 3 v 3", 4)).fdp <= 6 / 60


@pytest.mark.parametrize(
    "name", ["3 v 3", "a failed run", "missing values filled with the minimum"]
)
def test_planted_changes_keep_the_error_rate_and_limmas_power(studies, name):
    experiments = planted(studies, name, 4)
    ours, limma = rates(experiments), rates(experiments, **LIMMA)
    assert ours.fdp <= max(0.07, limma.fdp + 0.02) and ours.power >= 0.95 * limma.power


def test_repeated_injections_of_real_samples_are_not_replicates(studies):
    experiments = planted(studies, "a repeated injection in each group", 4)
    assert rates(experiments).fdp <= 0.07 < 0.3 < rates(experiments, **LIMMA).fdp


@pytest.mark.parametrize(
    "name", ["null.tsv", "close_pairs.tsv", "copied.tsv", "failed_run.tsv"]
)
def test_no_mishap_makes_a_discovery_of_nothing(name):
    result = pq.compare(case(name))
    assert result.hits().empty
    named = said(result, "'s00' and 's01'; 's03' and 's04'", "averaged")
    assert named == (name in ("close_pairs.tsv", "copied.tsv"))


def test_the_independent_third_keeps_its_weight():
    result = pq.compare(case("one_copy.tsv"))
    np.testing.assert_allclose(
        result.details["sample_weights"], [0.5, 0.5, 1, 1, 1, 1], atol=0.1
    )
    assert not said(result, "s02")


@pytest.mark.parametrize("method", METHODS)
def test_every_method_names_copies_and_filled_values(method):
    copies = pq.compare(first_rows(case("one_copy.tsv")), method=method, rng=0)
    assert said(copies, "'s00' and 's01'", "biological_sample")
    filled = first_rows(case("filled.tsv", "design_4v4.tsv"))
    assert said(pq.compare(filled, method=method, rng=0), "filled", "--missing-value")


def test_python_holds_every_warning_that_the_command_prints(tmp_path):
    exp = first_rows(case("null.tsv"), 300)
    table = exp.intensities.iloc[:, 1:].rename_axis("protein")
    table.to_csv(tmp_path / "table.tsv", sep="\t")
    exp.design.iloc[1:].rename_axis("sample").to_csv(tmp_path / "design.tsv", sep="\t")
    files = [tmp_path / "table.tsv", "--design", tmp_path / "design.tsv"]
    flags = ["--no-report", "--no-workbook", "--out", tmp_path / "out"]
    run = CliRunner().invoke(main, ["compare", *map(str, files + flags)])
    printed = [line for line in run.stderr.splitlines() if line.startswith("Warning")]
    result = pq.compare(pq.read(files[0], design=files[2]))
    assert said(result, "only two samples")
    assert sorted(printed) == sorted(f"Warning: {text}" for text in result.cautions)


def test_the_default_undoes_a_filling_and_records_it():
    exp = case("gaps.tsv", "design_4v4.tsv")
    # The table was filled with its own minimum, which cannot be told from the filling.
    table = exp.intensities.where(exp.intensities > np.nanmin(exp.values))
    missing = pq.compare(replace(exp, intensities=table))
    filled = pq.compare(case("filled.tsv", "design_4v4.tsv"))
    np.testing.assert_allclose(filled.table.q_value, missing.table.q_value)
    assert "made filled values missing: 601 values" in repr(filled.history)
    assert not missing.cautions and pq.compare(case("filled_null.tsv")).hits().empty


def test_one_detection_against_none_is_never_significant():
    table = pq.compare(case("seen_once.csv", "design8.csv")).table
    once = table[table.n_condition + table.n_reference == 1]
    assert len(once) >= 30 and (once.q_value >= 0.5 - 1e-9).all()
    assert ((once.ci_low <= 0) & (once.ci_high >= 0)).all()


def test_two_lists_of_different_lengths_are_no_warning():
    result = pq.compare(case("many_small_changes.csv", "design8.csv"))
    lengths = result.details["null"].iloc[0]
    assert lengths.calls > 2 * lengths.calls_background and not result.cautions
    assert f"removed {lengths.calls_unwidened - lengths.calls} more" in repr(result)


def noisy(noise, seed=0):
    random = np.random.default_rng(seed)
    return random.normal(random.normal(24, 2, (1500, 1)), 0.3 * np.array(noise))


def test_of_a_pair_the_failed_run_is_blamed_and_not_its_partner():
    design = pd.DataFrame({"condition": list("aaaabbbb"), "patient": list("wxyz") * 2})
    model = build_model(design, formula="~ condition + patient")
    values = noisy([1, 1, 1, 1, 1, 1, 1, 5])
    values += np.tile(np.random.default_rng(1).normal(0, 0.4, (1500, 4)), 2)
    own = run_noise(values, np.ones(values.shape), model).own
    assert own[-1] > 5 and (own[:-1] == 1).all()


def test_a_noisy_condition_is_not_a_set_of_failed_runs():
    model = build_model(pd.DataFrame({"condition": list("aaaabbbb")}))
    values = noisy([1, 1, 1, 1, 3, 3, 3.5, 4])
    values[:, 4:] += np.random.default_rng(1).normal(0, 3, (1500, 1))
    assert (run_noise(values, np.ones(values.shape), model).own == 1).all()


@given(st.permutations(range(6)), st.floats(0.1, 10))
def test_repeats_are_found_in_any_order_and_on_any_scale(order, scale):
    values = noisy([1] * 6)[:200]
    values[:, 1] = values[:, 0] + np.random.default_rng(1).normal(0, 0.05, 200)
    design = pd.DataFrame({"condition": np.array(list("aaabbb"))[order]})
    samples = close_replicates(scale * values[:, order], build_model(design))
    assert len(set(samples)) == 5 and samples[order.index(0)] == samples[order.index(1)]


@given(st.lists(st.floats(0, 1), min_size=1, max_size=30))
def test_strict_q_values_lie_between_the_usual_ones_and_their_double(p_values):
    usual, strict = q_values(np.array(p_values)), strict_q_values(np.array(p_values))
    assert (usual <= strict + 1e-12).all() and (strict <= 2 * usual + 1e-12).all()


def test_the_ratio_error_widens_intervals_and_nothing_else(refused):
    exp = case("gaps.tsv", "design_4v4.tsv")
    usual, exact = (pq.compare(exp, ratio_error=one).table for one in (0.15, 0))
    pd.testing.assert_frame_equal(
        *(t.drop(columns=["ci_low", "ci_high"]) for t in (usual, exact))
    )
    measured = exact.evidence == "intensity"
    np.testing.assert_allclose(
        (exact.ci_low + exact.ci_high)[measured] / 2, exact.log2fc[measured]
    )
    assert (usual.ci_high - usual.ci_low > exact.ci_high - exact.ci_low)[measured].all()
    with refused("ratio_error"):
        pq.compare(exp, ratio_error=0.6)
