from pathlib import Path
from typing import get_args, get_type_hints

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import proteoquant as pq
from proteoquant.proteins.groups import _RULES, assign_peptides
from proteoquant.proteins.summaries import _METHODS

REFERENCE = Path(__file__).parent / "reference" / "proteins"
METHODS = ["maxlfq", "median-polish", "sum", "top-n"]
seeds = st.integers(0, 10_000)


def simulated(seed, missing=0.4):
    rng = np.random.default_rng(seed)
    proteins = rng.integers(0, 8, 30)
    values = rng.normal(22, 2, (30, 1)) + rng.normal(0, 1, (30, 5))
    values[rng.random(values.shape) < missing] = np.nan
    return pq.Experiment(
        pd.DataFrame(values), None, pd.DataFrame({"protein": proteins.astype(str)})
    )


def test_median_polish_equals_r():
    table = pd.read_csv(REFERENCE / "peptides.tsv", sep="\t", index_col="peptide")
    exp = pq.Experiment(table.drop(columns="protein"), None, table[["protein"]])
    expected = pd.read_csv(REFERENCE / "medpolish.tsv", sep="\t", index_col="protein")
    np.testing.assert_allclose(
        pq.summarize(exp, method="median-polish").values, expected, atol=1e-10
    )


@given(seeds, st.sampled_from(METHODS))
def test_a_protein_depends_on_its_own_peptides_only(seed, method):
    exp = simulated(seed)
    whole = pq.summarize(exp, method=method).intensities
    own = exp.features.protein == whole.index[0]
    alone = pq.Experiment(
        exp.intensities[own].iloc[::-1, ::-1] + 3, None, exp.features[own]
    )
    np.testing.assert_allclose(
        pq.summarize(alone, method=method).values[0, ::-1] - 3, whole.iloc[0]
    )


@given(seeds)
def test_maxlfq_solves_its_least_squares_problem(seed):
    table = simulated(seed, missing=0.25).intensities[:8]
    exp = pq.Experiment(table, None, pd.DataFrame({"protein": ["P"] * 8}))
    pairs = [(j, k) for j in range(5) for k in range(j)]
    ratios = {(j, k): (table.iloc[:, j] - table.iloc[:, k]).dropna() for j, k in pairs}
    ratios = {
        pair: differences.median()
        for pair, differences in ratios.items()
        if len(differences)
    }
    profile = np.linalg.lstsq(
        [np.eye(5)[j] - np.eye(5)[k] for j, k in ratios], list(ratios.values())
    )[0]
    np.testing.assert_allclose(
        np.diff(pq.summarize(exp).values[0]), np.diff(profile), atol=1e-10
    )


@given(seeds)
def test_maxlfq_recovers_ratios_across_fractions(seed):
    rng, sample = np.random.default_rng(seed), np.repeat(np.arange(4), 3)
    truth = np.outer(np.arange(60) < 12, [0, 0, 1.5, 1.5])
    protein = np.repeat(np.arange(60), 4)
    amounts = truth[protein] + rng.normal(22, 2, (240, 1))
    amounts[rng.random(amounts.shape) < 0.25] = np.nan
    position = (rng.uniform(0, 2, (240, 1)) + rng.normal(0, 0.3, 4)).clip(0, 2)[
        :, sample
    ]
    shares = np.maximum(1 - np.abs(position - np.tile(np.arange(3), 4)), 0)
    table = pd.DataFrame(
        np.nan_to_num(2 ** amounts[:, sample]) * shares * 2 ** rng.normal(0, 0.5, 12)
    )
    table = table.add_prefix("run").assign(
        peptide=[f"K{i}" for i in range(240)], protein=protein.astype(str)
    )
    design = pd.DataFrame(
        {"sample": table.columns[:12], "condition": np.where(sample < 2, "a", "b")}
    )
    design = design.assign(
        biological_sample=[f"s{i}" for i in sample], fraction=[1, 2, 3] * 4
    )

    exp = pq.read(table, design=design, runs="keep", scale="linear")
    error = pq.summarize(exp).values - truth
    assert np.nanmax(np.nanmax(error, axis=1) - np.nanmin(error, axis=1)) < 1e-6
    assert np.isnan(error).mean() < 0.1
    assert np.nanstd(np.diff(pq.summarize(exp, fractions="sum").values - truth)) > 0.05


@given(
    st.lists(
        st.frozensets(st.sampled_from("ABCDE"), min_size=1), min_size=1, max_size=10
    )
)
def test_rules_for_shared_peptides(lists):
    lists = [*lists, frozenset("Z")]
    cells = pd.DataFrame({"protein": [";".join(sorted(names)) for names in lists]})
    exp = pq.Experiment(pd.DataFrame({"a": [20.0] * len(lists)}), None, cells)
    owners = {
        rule: assign_peptides(exp, shared=rule).features.protein
        for rule in ("unique", "razor", "smallest")
    }
    peptides = {
        name: {i for i, names in enumerate(lists) if name in names} for name in "ABCDEZ"
    }
    for i, names in enumerate(lists):
        razor = owners["razor"][str(i)].split(";")
        assert set(razor) <= names and len(peptides[razor[0]]) == max(
            len(peptides[name]) for name in names
        )
        assert (str(i) in owners["unique"]) == (
            len({frozenset(peptides[name]) for name in names}) == 1
        )
        assert (str(i) in owners["smallest"]) != any(
            o & names and len(o) < len(names) for o in lists
        )


def test_nothing_is_dropped_in_silence():
    table = pd.DataFrame({"a": [20, np.nan, 21, np.nan], "b": [np.nan, 25, 21, np.nan]})
    proteins = pq.summarize(
        pq.Experiment(table, None, pd.DataFrame({"protein": ["P", "P", None, "Q"]}))
    )
    assert [(step.action, step.count) for step in proteins.history] == [
        ("dropped peptides without a protein", 1),
        ("dropped peptides without a value", 1),
        ("summarised to proteins (maxlfq)", 2),
        ("left missing for want of shared peptides", 1),
    ]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "mean"}, "'maxlfq'"),
        ({"method": "top-n", "top": 0}, "top must be"),
        ({"shared": "all"}, "'razor'"),
        ({"min_peptides": 99}, "Nothing is left"),
        ({"fractions": "delayed"}, "no fractions"),
    ],
)
def test_bad_options(refused, options, message):
    with refused(message):
        pq.summarize(simulated(0), **options)


@pytest.mark.parametrize("name, table", [("method", _METHODS), ("shared", _RULES)])
def test_the_types_of_summarize_list_its_choices(name, table):
    assert set(get_args(get_type_hints(pq.summarize)[name])) == set(table)
