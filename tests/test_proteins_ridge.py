from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import proteoquant as pq

REFERENCE = Path(__file__).parent / "reference" / "proteins"


def experiment(columns=("condition", "batch")):
    table = pd.read_csv(REFERENCE / "peptides.tsv", sep="\t", index_col="peptide")
    design = pd.read_csv(REFERENCE / "design.tsv", sep="\t", index_col="sample")
    return pq.Experiment(
        table.drop(columns="protein"), design[list(columns)], table[["protein"]]
    )


def msqrob(exp, **options):
    return pq.compare(
        exp, method="msqrob", normalize="none", contrasts="b vs a", **options
    )


@pytest.mark.parametrize(
    ("model", "columns", "options"),
    [
        ("peptides", [], dict(ridge=False, run_effects=False)),
        ("runs", ["batch"], dict(ridge=False, formula="~ condition + batch")),
        ("ridge", ["batch"], dict(formula="~ condition + batch")),
        ("fractions", ["biological_sample", "fraction"], dict(ridge=False)),
    ],
)
def test_equals_lme4_without_huber_weights(model, columns, options):
    exp = experiment(["condition", *columns])
    result = msqrob(exp, robust=False, df="residual", **options)
    expected = pd.read_csv(REFERENCE / "lmer.tsv", sep="\t").query("model == @model")
    noise = result.details["noise"]
    np.testing.assert_allclose(result.table.log2fc, expected.b_minus_a, atol=1e-4)
    np.testing.assert_allclose(noise.variance, expected.variance, rtol=1e-4)
    np.testing.assert_allclose(noise.df, expected.df, rtol=1e-4)
    if model != "ridge":
        unmoderated = (
            result.table.se * np.sqrt(noise.variance / noise.moderated).to_numpy()
        )
        np.testing.assert_allclose(unmoderated, expected.se, rtol=5e-4)


@settings(max_examples=5)
@given(st.integers(0, 1000))
def test_order_and_offset_do_not_matter(seed):
    exp = experiment()
    table = exp.intensities.sample(frac=1, random_state=seed).sample(
        frac=1, axis=1, random_state=seed
    )
    one, other = (
        msqrob(e).table.set_index("feature").sort_index()[["log2fc", "p_value"]]
        for e in (exp, pq.Experiment(table - 7, exp.design, exp.features))
    )
    np.testing.assert_allclose(one, other, atol=1e-6)


def test_sparse_proteins_keep_their_rows():
    exp, nan = experiment(), np.nan
    odd = {
        "one value": [20] + [nan] * 11,
        "not in b": [20, 21, 20, 21] + [nan] * 4 + [22] * 4,
        "not in c": [20, 20.1, 20, 20.2, 23, 23.1, 23.2, 23] + [nan] * 4,
        "constant": [20] * 12,
        "one each": [20, nan, nan, nan, 22] + [nan] * 7,
        "P01;P02": [20] * 6 + [25] * 6,
    }
    table = pd.concat([exp.intensities, pd.DataFrame(odd, exp.intensities.columns).T])
    features = pd.concat(
        [exp.features, pd.DataFrame({"protein": list(odd)}, list(odd))]
    )
    for ridge in (True, False):
        found = msqrob(
            pq.Experiment(table, exp.design, features), ridge=ridge
        ).table.set_index("feature")
        assert found.status[["one value", "not in b"]].eq("no value in condition").all()
        assert found.status["P01;P02"] == "no usable peptide"
        assert found.q_value["not in c"] < 0.01 and found.log2fc[
            "not in c"
        ] == pytest.approx(3, abs=0.05)
        assert (
            found.p_value["constant"] == pytest.approx(1)
            and found.status["one each"] == "tested"
        )


def test_repeating_a_run_is_not_replication():
    rng = np.random.default_rng(0)
    samples = np.repeat(np.arange(6), 3)
    values = rng.normal(0, 0.4, (300, 1, 6))[..., samples] + rng.normal(
        22, 0.2, (300, 4, 18)
    )
    design = pd.DataFrame({"condition": np.where(samples < 3, "a", "b")})
    features = pd.DataFrame({"protein": np.repeat(np.arange(300), 4).astype(str)})
    declared = design.assign(replicate=samples % 3, technical_replicate=[1, 2, 3] * 6)
    honest, naive = (
        (
            msqrob(
                pq.Experiment(pd.DataFrame(values.reshape(-1, 18)), d, features)
            ).table.p_value
            < 0.05
        ).mean()
        for d in (declared, design)
    )
    assert honest < 0.06 and naive > 0.25


@pytest.mark.parametrize("n_jobs", [2, 3], ids=["threads", "processes"])
def test_workers_agree(n_jobs):
    pd.testing.assert_frame_equal(
        msqrob(experiment()).table, msqrob(experiment(), n_jobs=n_jobs).table
    )


@pytest.mark.parametrize("method", ["msqrob", "bayesquant"])
def test_a_table_of_proteins_is_tested_row_by_row(method):
    exp = experiment()
    features = pd.DataFrame(
        {"protein": ["A", "A;B", "A", None]}, exp.features.index[-4:]
    )
    proteins = pq.Experiment(
        exp.intensities[-4:], exp.design, features, level="protein"
    )
    table = pq.compare(
        proteins, method=method, normalize="none", contrasts="b vs a"
    ).table
    assert (
        table.feature.tolist() == features.index.tolist()
        and (table.status == "tested").all()
    )


@pytest.mark.parametrize(
    "options",
    [
        {},
        dict(run_effects=False),
        dict(ridge=False, formula="~ condition + batch + (1|subject)"),
    ],
)
def test_absorbing_many_runs_changes_nothing(options, monkeypatch):
    rng, owner, run = np.random.default_rng(0), np.arange(60) // 4, np.arange(32)
    values = rng.normal(22, 2, (60, 1)) + rng.normal(0, 0.2, (15, 32))[owner]
    values = rng.normal(values + run % 2 * (owner < 5)[:, None], 0.3)
    values[rng.random(values.shape) < 0.2] = np.nan
    design = pd.DataFrame(
        {
            "condition": list("ab") * 16,
            "batch": [f"b{i % 3}" for i in run],
            "subject": [f"s{i // 2}" for i in run],
        }
    )
    features = pd.DataFrame({"protein": [f"P{i}" for i in owner]})
    exp = pq.Experiment(pd.DataFrame(values), design, features)
    absorbed = msqrob(exp, **options).table
    for module in ("peptide_model", "ridge"):
        monkeypatch.setattr(f"proteoquant.proteins.{module}.FEW_RUNS", 32)
    plain = msqrob(exp, **options).table
    assert not absorbed.equals(plain)  # they differ in rounding, so both solvers ran
    pd.testing.assert_frame_equal(absorbed, plain, rtol=1e-6, atol=1e-8)


@pytest.mark.parametrize("method", ["msqrob", "bayesquant"])
def test_replicates_that_are_all_copies_are_refused(method, refused):
    cases = Path(__file__).parent / "cases" / "statistics"
    exp = pq.read(cases / "all_copies.tsv", design=cases / "design_3v3.tsv")
    with refused("No feature differs between replicates"):
        pq.compare(exp, method=method)
