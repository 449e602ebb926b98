import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import proteoquant as pq
from proteoquant.base.errors import DataWarning
from proteoquant.data.experiment import drop_features
from proteoquant.proteins.checks import predictive_check, run_effects
from proteoquant.proteins.hierarchy import BayesQuantPrior
from proteoquant.proteins.mean_field import fit_mean_field

REFERENCE = Path(__file__).parent / "reference" / "proteins"
SUMMARY = ["log2fc", "se", "ci_low", "ci_high"]
DESIGN = dict(zip("uvwxyz", "aaabbb", strict=True))


def bayesquant(values, proteins, index=None, **options):
    table = pd.DataFrame(values, index, list(DESIGN), dtype=float)
    exp = pq.Experiment(table, DESIGN, pd.DataFrame({"protein": proteins}, index))
    return pq.compare(exp, method="bayesquant", normalize="none", **options)


def agrees_with_sampler(path):
    sampled = pd.read_csv(path, sep="\t", comment="#", index_col="feature")
    hela = pq.datasets.hela_ecoli()
    ten = drop_features(hela, ~hela.features.protein.isin(sampled.index), "others")
    table = pq.compare(ten, method="bayesquant", reference="L", normalize="none").table
    assert len(table) == 10
    # In Monte Carlo errors of the mean; the ends of an interval are about five times as
    # noisy as the mean.
    errors = (table.set_index("feature")[SUMMARY] - sampled[SUMMARY]).div(
        sampled.se / sampled.ess**0.5, axis=0
    )
    assert (errors.abs() < 3 * np.array([1, 1.5, 5, 5])).all(axis=None), errors


def test_agrees_with_stored_nuts(real_file):
    real_file("hela_ecoli.tsv")
    agrees_with_sampler(REFERENCE / "nuts.tsv")


@pytest.mark.slow
def test_agrees_with_nuts(real_file, tmp_path):
    python = os.environ.get("PROTEOQUANT_PEERS", sys.executable)
    if subprocess.run([python, "-c", "import pymc"], capture_output=True).returncode:
        pytest.skip("PROTEOQUANT_PEERS must name a Python with PyMC")
    subprocess.run(
        [
            python,
            REFERENCE / "nuts.py",
            real_file("hela_ecoli.tsv"),
            tmp_path / "nuts.tsv",
        ],
        check=True,
    )
    agrees_with_sampler(tmp_path / "nuts.tsv")


@settings(max_examples=8)
@given(st.integers(0, 1000))
def test_swapping_conditions_mirrors_the_posterior_whatever_the_other_proteins(seed):
    rng = np.random.default_rng(seed)
    values = rng.normal(22, 1, (7, 6)) + rng.normal(0, 1, (7, 1))
    values[1:][rng.random((6, 6)) < 0.3] = np.nan
    one = bayesquant(values, list("PPPQQQR")).table.iloc[0]
    other = bayesquant(values[:3, ::-1], list("PPP")).table.iloc[0]
    mirrored = [-other.log2fc, other.se, -other.ci_high, -other.ci_low]
    np.testing.assert_allclose(one[SUMMARY].astype(float), mirrored, atol=0.005)
    assert one.log10_bayes_factor == pytest.approx(other.log10_bayes_factor, abs=1e-6)


def test_degenerate_proteins():
    nan = np.nan
    rows = {
        "constant": [[22] * 6, [20] * 6],
        "noise-free": [[20] * 3 + [22] * 3, [21] * 3 + [23] * 3],
        "one each": [[20, nan, nan, 22, nan, nan]],
        "absent": [[20, 21, 20, nan, nan, nan]],
        "one value": [[nan] * 5 + [22]],
        "huge": [[10, 10.2, 9.9, 35, 35.1, 34.8]],
    }
    result = bayesquant(
        np.vstack(list(rows.values())), [name for name in rows for _ in rows[name]]
    )
    table = result.table.set_index("feature")
    assert table.decision[:3].tolist() == ["equivalent", "changed", "undecided"]
    assert table.log2fc["noise-free"] == pytest.approx(2, abs=1e-3)
    assert (
        table.ci_low["huge"]
        < table.log2fc["huge"]
        < np.mean([25, 24.9, 24.9])
        < table.ci_high["huge"]
    )
    assert table.status[["absent", "one value"]].tolist() == [
        "no value in condition",
        "no value in reference",
    ]
    assert predictive_check(result, rng=0).isna().all(axis=None)
    assert run_effects(result, "absent", rng=0).isna().to_numpy().sum() == 3


def test_a_centred_prior_follows_the_data():
    values = np.random.default_rng(0).normal(22, 0.5, (6, 6))
    here, far = (
        bayesquant(values + shift, list("PPPQQQ"), prior="centred").table
        for shift in (0, -10)
    )
    np.testing.assert_allclose(here[SUMMARY], far[SUMMARY], atol=1e-6)
    with pytest.warns(pq.DataWarning, match="prior='centred'"):
        assert (bayesquant(values - 10, list("PPPQQQ")).table.se > here.se).all()


def test_sequence_features_help_where_conditions_saw_different_peptides():
    rng = np.random.default_rng(0)
    sequences = ["".join(rng.choice(list("ADELGSTK"), 12)) for _ in range(240)]
    values = (
        20.5
        + np.array([[s.count("L")] for s in sequences])
        + rng.normal(0, 0.1, (240, 6))
    )
    values[0:80:2, :3] = values[1:80:2, 3:] = np.nan
    proteins = (np.arange(240) // 2).astype(str)
    plain, extended = (
        bayesquant(values, proteins, sequences, sequence_features=on)
        for on in (False, True)
    )
    assert extended.details["response"].weights["mean"].idxmax() == "L"
    assert (
        extended.table.log2fc[:40].abs().mean()
        < plain.table.log2fc[:40].abs().mean() / 3
    )


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"prior": "flat"}, "'centred'"),
        ({"prior": {"runs": 1}}, "has no option 'runs'"),
        ({"min_log2fc": -1}, "min_log2fc"),
        ({"sequence_features": True}, "sequence"),
        ({"fit": "advi"}, "'mean-field'"),
        ({"sequence_weights": "own"}, "'per-protein'"),
        ({"sequence_weights": "per-protein"}, "without sequence_features=True"),
    ],
)
def test_bad_options(refused, options, message):
    with refused(message):
        bayesquant(22 + np.eye(2, 6), ["P", "P"], **options)


def test_mean_field_is_where_advi_is_heading(real_file):
    real_file("hela_ecoli.tsv")
    advi = pd.read_csv(REFERENCE / "advi.tsv", sep="\t", comment="#")
    advi, hela = advi.query("centred and copies == 1"), pq.datasets.hela_ecoli()
    tables = np.array([hela.values[hela.features.protein == p] for p in advi.feature])
    fit = fit_mean_field(tables, np.repeat(np.eye(2), 3, axis=0), BayesQuantPrior())
    # ADVI climbs the same bound, and its noisy steps stop a little below the summit.
    assert (fit.elbo[-1] - advi.elbo).between(0, 1).all()
    mean, sd = fit.contrast(np.array([1.0, -1]))
    assert (np.abs(mean - advi.log2fc) < sd).all()


def simulated_proteins(seed):
    """Proteins of 1, 4 and 5 peptides with gaps; the last two share a batch."""
    rng = np.random.default_rng(seed)
    values = (
        rng.normal(22, 1, (10, 1)) + rng.normal(0, 0.4, (10, 6)) + np.repeat([0, 1], 3)
    )
    values[rng.integers(10, size=3), rng.integers(6, size=3)] = np.nan
    sequences = ["".join(rng.choice(list("ACDEFGHIKL"), 9)) for _ in range(10)]
    return values, np.repeat(["P", "Q", "R"], [1, 4, 5]), np.array(sequences)


PER_PROTEIN = {"sequence_features": True, "sequence_weights": "per-protein"}


@pytest.mark.filterwarnings("ignore:The mean-field fit")
@pytest.mark.parametrize("options", [{}, PER_PROTEIN])
@settings(max_examples=4)
@given(st.integers(0, 1000))
def test_mean_field_of_a_protein_does_not_depend_on_the_others(options, seed):
    values, proteins, sequences = simulated_proteins(seed)
    together, alone = (
        bayesquant(
            values[rows], proteins[rows], sequences[rows], fit="mean-field", **options
        )
        .table.set_index("feature")
        .loc["Q", SUMMARY]
        for rows in (slice(None), proteins == "Q")
    )
    np.testing.assert_allclose(together.astype(float), alone.astype(float), atol=0.01)


def test_mean_field_warns_and_gives_no_bayes_factor(refused):
    values, proteins, _ = simulated_proteins(0)
    with pytest.warns(DataWarning, match="too narrow"):
        result = bayesquant(values, proteins, fit="mean-field")
    exact = bayesquant(values, proteins).table
    assert result.table.log10_bayes_factor.isna().all()
    assert (result.table.se < exact.se).all()
    with refused("exact posterior"):
        run_effects(result)


def test_the_per_protein_prior_is_only_a_vaguer_intercept():
    values, proteins, sequences = simulated_proteins(0)
    result = bayesquant(values, proteins, sequences, **PER_PROTEIN)
    plain, vague = (
        bayesquant(values, proteins, prior={"intercept_sd": sd}).table.log2fc
        for sd in (1, 1000)
    )
    # a blend of those two, to the accuracy of the grid
    low, high = np.minimum(plain, vague) - 0.005, np.maximum(plain, vague) + 0.005
    assert result.table.log2fc.between(low, high).all()
    assert result.details["posterior"]("R").inside.any()


def test_workers_agree():
    rng = np.random.default_rng(0)
    proteins = np.repeat(list("PQRS"), [1, 2, 5, 9])
    values = rng.normal(22, 1, (len(proteins), 6))
    values[::3, 1] = np.nan
    alone, shared = (bayesquant(values, proteins, n_jobs=n).table for n in (1, 2))
    pd.testing.assert_frame_equal(alone, shared, check_exact=True)
