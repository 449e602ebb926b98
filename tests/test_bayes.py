import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import proteoquant as pq
from proteoquant.bayes.correlation_study import correlated_peptides
from proteoquant.bayes.decisions import bayesian_fdr
from proteoquant.bayes.differences import Difference, overlap
from proteoquant.bayes.priors import flat_mean_prior

pytestmark = pytest.mark.filterwarnings("ignore::proteoquant.base.errors.DataWarning")
both_methods = pytest.mark.parametrize("method", ["bayes", "bayes-multivariate"])
NUMBERS = [
    "log2fc",
    "se",
    "ci_low",
    "ci_high",
    "direction_probability",
    "outside_probability",
    "q_value",
]


@pytest.fixture(scope="module")
def exp():
    return correlated_peptides(proteins=60, replicates=(3, 4), missing=0.1, rng=0)


def compare(exp, method, **options):
    return pq.compare(exp, method=method, **{"normalize": "none", "rng": 0} | options)


def small(rows, conditions="AAABBB", proteins=None):
    table = pd.DataFrame(rows, dtype=float)
    features = None if proteins is None else pd.DataFrame({"protein": proteins})
    return pq.Experiment(
        table, {str(i): name for i, name in enumerate(conditions)}, features
    )


@given(
    centres=st.lists(st.floats(-50, 50), min_size=1, max_size=5),
    terms=st.lists(
        st.tuples(st.floats(1e-3, 10), st.floats(1, 1e5)), min_size=2, max_size=4
    ),
    level=st.floats(0.3, 0.999),
)
def test_an_interval_holds_its_level(centres, terms, level):
    scales, df = np.transpose(terms)
    difference = Difference(np.array([centres]), scales[None, None], df[None])
    low, high = difference.interval(level)
    np.testing.assert_allclose(
        [difference.cdf(low), difference.sf(high)], (1 - level) / 2, rtol=2e-3
    )


@given(
    st.lists(st.sampled_from([0, 0.01, 0.2, 0.7, 1, np.nan]), min_size=1, max_size=12)
)
def test_the_false_discovery_rate_is_its_definition(p):
    p = np.array(p, dtype=float)
    expected = [np.nan if np.isnan(one) else p[p <= one].mean() for one in p]
    np.testing.assert_allclose(bayesian_fdr(p), expected)


@both_methods
@pytest.mark.parametrize("level", ["peptide", "protein"])
def test_the_default_prior_ignores_the_intensity_scale_and_the_direction(
    exp, method, level
):
    plain = compare(exp, method, level=level, reference="A").table
    shifted = pq.Experiment(exp.intensities + 9, exp.design, exp.features)
    other = compare(shifted, method, level=level, reference="B").table
    other = other.assign(
        log2fc=-other.log2fc, ci_low=-other.ci_high, ci_high=-other.ci_low
    )
    np.testing.assert_allclose(other[NUMBERS], plain[NUMBERS], atol=1e-3)
    assert (
        plain.p_value.isna().all()
        and (plain.q_value.notna() == (plain.status == "tested")).all()
    )


@both_methods
def test_the_order_of_rows_and_samples_does_not_matter(exp, method):
    table = exp.intensities.sample(frac=1, random_state=0).iloc[:, ::-1]
    results = [
        compare(one, method).table
        for one in (exp, pq.Experiment(table, exp.design, exp.features))
    ]
    first, second = (
        result.set_index("feature").sort_index()[NUMBERS] for result in results
    )
    np.testing.assert_allclose(first, second, atol=1e-3)


def test_imputing_never_adds_precision(exp):
    alone = compare(exp, "bayes", level="peptide").table
    means = exp.intensities.T.fillna(exp.intensities.mean(axis=1)).T
    for impute in ("mle", [means] * 3):
        mixed = compare(
            exp, "bayes-multivariate", level="peptide", impute=impute, min_observed=0
        ).table
        assert (
            mixed.se.isna().equals(alone.se.isna())
            and not (mixed.se < alone.se - 1e-12).any()
        )


def test_a_protein_is_compared_on_the_same_peptides_in_both_conditions():
    gone = [np.nan] * 3
    rows = [[20, 20.1, 19.9, 21, 21.1, 20.9], [30, 30.1, 29.9, *gone]]
    rows += [[25, 25.2, 25.1, *gone], [*gone, 18, 18.2, 18.1], [*gone, 19, 19.3, 19.1]]
    table = compare(
        small(rows, proteins=list("PPQQR")), "bayes-multivariate", min_observed=0
    ).table
    np.testing.assert_allclose(table.log2fc, [1, np.nan, np.nan])
    assert table.peptides_used.tolist() == [1, 0, 0]
    assert table.status.tolist() == [
        "tested",
        "no peptide seen in every condition compared",
        "no value in reference",
    ]


@both_methods
def test_contrasts_of_several_conditions_match_their_draws(method):
    rng = np.random.default_rng(0)
    rows = rng.normal(22, 0.3, (30, 12)) + np.repeat([0, 1, 2, 5], 3)
    result = compare(
        small(rows, "AAABBBCCCDDD", np.arange(30) // 3 + 100),
        method,
        contrasts="one-vs-all",
    )
    row = result.table.query("condition == 'D'").iloc[0]
    draws = pickle.loads(pickle.dumps(result.details["posterior"])).sample(
        row.feature, "D", size=100_000, rng=0
    )
    assert abs(row.log2fc - 4) < 0.4
    np.testing.assert_allclose(
        np.quantile(draws, [0.025, 0.975]), [row.ci_low, row.ci_high], atol=0.01
    )


@both_methods
@pytest.mark.parametrize(
    "rows, conditions",
    [
        ([[20, 20.2, 19.9, 23, 23.1, 22.8]], "AAABBB"),
        ([[20, 20.2, 23]], "AAB"),
        ([[20, 20.2, 23, 23.1], [25, 25, 25, 25]], "AABB"),
        ([[20, np.nan, 23, np.nan], [25, 25.1, 25.2, 25], [np.nan] * 4], "AABB"),
    ],
)
def test_tiny_tables_get_an_answer(method, rows, conditions):
    first = compare(small(rows, conditions), method).table.iloc[0]
    assert first.status == "tested" and first.ci_low < 2.95 < first.ci_high
    assert np.isfinite(first[NUMBERS].astype(float)).all()


def test_rows_that_are_proteins_are_blocks_of_one():
    exp = small(
        np.random.default_rng(0).normal(22, 0.3, (20, 6)), proteins=np.arange(20)
    )
    joint, alone = (compare(exp, method) for method in ("bayes-multivariate", "bayes"))
    assert joint.level == "protein"
    np.testing.assert_allclose(joint.table[NUMBERS], alone.table[NUMBERS])


@both_methods
def test_a_given_prior_serves_where_none_can_be_estimated(method, refused):
    copies = small([[20, 20, 21, 21], [25, 25, 26, 26]], "AABB", ["P", "P"])
    with refused("No feature differs between replicates"):
        compare(copies, method)
    options = {"correlation": 0.5} if method == "bayes-multivariate" else {}
    assert np.isclose(
        compare(copies, method, prior=flat_mean_prior(0.04, 4), **options).table.log2fc[
            0
        ],
        1,
    )


@pytest.mark.parametrize(
    "method, options, message",
    [
        ("bayes", {"draws": 7}, "need an imputer"),
        ("bayes", {"test_absent": True}, "need an imputer"),
        ("bayes", {"impute": "mle", "test_absent": "no"}, "must be True or False"),
        ("bayes", {"impute": "low", "test_absent": True, "draws": 1}, "least 2 draws"),
        ("bayes", {"prior": 3}, "prior must be"),
        ("bayes", {"min_log2fc": -1}, "min_log2fc"),
        ("bayes-multivariate", {"correlation": 1.5}, "correlation must be"),
        ("bayes-multivariate", {"impute": "best"}, "got 'best'"),
    ],
)
def test_bad_options_are_refused(exp, refused, method, options, message):
    with refused(message):
        compare(exp, method, **options)


def test_with_one_imputer_both_methods_give_a_peptide_the_same_posterior(exp):
    first, second = (
        compare(exp, method, level="peptide", impute="mle", draws=5)
        for method in ("bayes", "bayes-multivariate")
    )
    np.testing.assert_allclose(first.table[NUMBERS], second.table[NUMBERS])
    assert first.experiment.history.last("imputed")
    assert not compare(exp, "bayes").experiment.history.last("imputed")


def test_completed_peptides_are_refused_where_proteins_are_imputed(exp, refused):
    tables = pq.impute(exp, draws=2, rng=0)
    with refused("call pq.summarize before pq.impute"):
        compare(exp, "bayes", impute=tables)


@pytest.fixture(scope="module")
def vanished():
    """Twenty proteins of two peptides, the first of which is absent from B; and twenty
    completed tables that put it 4 lower there, give or take 1.
    """
    rng = np.random.default_rng(0)
    values = rng.normal(rng.normal(24, 1, (40, 1)), 0.2, (40, 9))
    tables = np.tile(values, (20, 1, 1))
    tables[:, :2, 3:6] -= 4 + np.linspace(-1.7, 1.7, 20)[:, None, None]
    values[:2, 3:6] = np.nan
    design = pd.DataFrame({"condition": list("AAABBBCCC"), "batch": list("xyz") * 3})
    proteins = pd.DataFrame({"protein": [f"P{n // 2}" for n in range(40)]})
    return pq.Experiment(pd.DataFrame(values), design, proteins), list(tables)


@pytest.mark.parametrize(
    "method, options",
    [
        ("bayes", {"level": "peptide"}),
        ("bayes", {"level": "peptide", "formula": "~ condition + batch"}),
        ("bayes-multivariate", {"level": "peptide"}),
        ("bayes-multivariate", {"level": "protein"}),
    ],
)
def test_an_absent_feature_is_tested_on_request_with_its_imputations_spread(
    vanished, method, options
):
    exp, tables = vanished
    options = options | {"impute": tables, "contrasts": "B vs A"}
    without = compare(exp, method, **options)
    result = compare(exp, method, test_absent=True, **options)
    assert without.table.status[0] == "no value in condition" and not without.notes
    row = result.table.iloc[0]
    assert row.status == "tested" and row.n_condition == 0
    assert abs(row.log2fc + 4) < 0.4 and 1.03 < row.se < 1.2
    assert row.ci_low < -5.7 and -2.3 < row.ci_high < 0
    assert "tested from their imputations" in result.notes[0]
    others = slice(2, None), ["log2fc", "se", "ci_low"]
    np.testing.assert_allclose(result.table.loc[others], without.table.loc[others])


@pytest.mark.parametrize("formula", ["~ condition", "~ condition + batch"])
def test_a_feature_absent_from_both_sides_is_never_tested(vanished, formula):
    exp, tables = vanished
    values = exp.intensities.copy()
    values.iloc[0, 6:] = np.nan
    table = compare(
        pq.Experiment(values, exp.design),
        "bayes",
        formula=formula,
        impute=tables,
        test_absent=True,
        contrasts="C vs B",
    ).table
    assert np.isnan(table.log2fc[0]) and table.status[0] != "tested"
    assert table.status[1] == "tested"


def test_imputing_never_adds_precision_to_a_regression(exp):
    design = exp.design.assign(age=[30, 60, 45, 50, 25, 70, 40])
    aged = pq.Experiment(exp.intensities, design, exp.features)
    options = {"level": "peptide", "formula": "~ condition + age"}
    alone = compare(aged, "bayes", **options).table
    means = exp.intensities.T.fillna(exp.intensities.mean(axis=1)).T
    constant = compare(aged, "bayes", impute=[means] * 3, **options).table
    np.testing.assert_allclose(constant.se, alone.se)
    drawn = compare(aged, "bayes", impute="mle", **options).table
    assert not (drawn.se < alone.se - 1e-12).any() and (drawn.se > alone.se).any()


@both_methods
def test_a_failed_run_makes_no_discovery(method):
    cases = Path(__file__).parent / "cases" / "statistics"
    exp = pq.read(cases / "failed_run.tsv", design=cases / "design_3v3.tsv")
    result = pq.compare(exp, method=method, impute="mle", rng=0)
    assert result.hits().empty and abs(result.table.log2fc.median()) < 0.05
    assert any("'s01' has far fewer values" in text for text in result.cautions)


def test_joint_draws_agree_with_each_peptides_interval_despite_missing_values(exp):
    result = compare(exp, "bayes-multivariate")
    incomplete = exp.intensities.isna().any(axis=1).groupby(exp.features.protein).sum()
    draws = result.details["joint"].sample(incomplete.idxmax(), size=40_000, rng=0)
    assert draws.shape[1] > 3
    for peptide, column in draws.items():
        low, high = result.details["posterior"].peptides.of(peptide).interval()
        assert abs(column.between(low[0], high[0]).mean() - 0.95) < 0.005


@given(st.floats(0, 8), st.floats(0.05, 3), st.floats(1, 200))
@settings(max_examples=10)
def test_the_overlap_of_equal_posteriors_is_twice_a_tail(distance, scale, df):
    difference = Difference(
        np.array([[distance]]), np.full((1, 1, 2), scale), np.full((1, 2), df)
    )
    expected = 2 * stats.t.sf(distance / 2, df, scale=scale)
    assert abs(overlap(difference)[0] - expected) < 1e-3


@both_methods
def test_the_hierarchical_imputer_gives_absent_proteins_a_wide_posterior(exp, method):
    values = exp.intensities.copy()
    values.loc[exp.features.protein == "protein1", exp.design.condition == "B"] = np.nan
    lost = pq.Experiment(values, exp.design, exp.features)
    result = compare(lost, method, impute="hierarchical")
    table = result.table.set_index("feature")
    assert len(result.details["imputations"]) == 20
    assert table.status["protein1"] == "tested" and table.n_condition["protein1"] == 0
    assert table.se["protein1"] > 2 * table.se.median()
