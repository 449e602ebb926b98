"""Slopes, F tests, interactions and repeated measures, as a user asks for them."""

import json
from dataclasses import replace
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import proteoquant as pq
from proteoquant.cli.commands.compare import command
from proteoquant.datasets.sources import fetch
from proteoquant.testing.expressions import expression_weights
from proteoquant.testing.formulas import build_model
from proteoquant.testing.model_fit import fit_model
from proteoquant.workflow.methods import METHODS

pytestmark = pytest.mark.filterwarnings("ignore::proteoquant.base.errors.DataWarning")
CASES = Path(__file__).parent / "cases" / "designs"
CHANGES = "(ko_6h - ko_0h) - (wt_6h - wt_0h)"
WITH_TERMS = [name for name, method in METHODS.items() if method.terms]
WITH_SUBJECTS = [name for name, method in METHODS.items() if method.subjects]


def case(name):
    """A simulated table; its proteins named SAME do not change, and 40 others may."""
    return pq.read(CASES / f"{name}.tsv", design=CASES / f"{name}.design.tsv")


def compare(exp, method, **question):
    """The cases need no normalising, and are no test of msqrob's shrinking."""
    plain = dict(ridge=False, robust=False) if method == "msqrob" else {}
    return pq.compare(exp, method=method, normalize="none", **plain, **question)


def true_and_false(table):
    same = table.feature[table.q_value <= 0.05].str.startswith("SAME")
    return (~same).sum(), same.sum()


@pytest.mark.parametrize("method", WITH_SUBJECTS)
def test_visits_are_not_replicates(method):
    exp = case("visits")
    naive, honest = (
        compare(exp, method, formula=formula).table
        for formula in ("~ condition", "~ condition + (1|patient)")
    )
    assert (naive.p_value <= 0.05).mean() > 0.12
    assert true_and_false(honest) == (0, 0) and (honest.p_value <= 0.05).mean() < 0.08


@pytest.mark.parametrize(
    ("method", "term"),
    [*product(WITH_TERMS, ["subject"]), *product(WITH_SUBJECTS, ["(1|subject)"])],
)
def test_changes_of_nested_subjects(method, term):
    table = compare(
        case("nested"),
        method,
        formula=f"~ condition + {term}",
        contrasts=[CHANGES],
    ).table
    true, false = true_and_false(table)
    assert set(table.condition) == {CHANGES} and true >= 30 and false <= 7


@pytest.mark.parametrize("method", WITH_TERMS)
def test_a_slope_needs_no_conditions(method):
    result = compare(case("slope"), method, formula="~ age")
    table = result.table
    true, false = true_and_false(table)
    assert true >= 38 and false <= 4
    assert set(table.condition) == {"age"} and set(table.effect) == {
        "slope per unit of age"
    }
    assert (table.n_condition == len(result.given.design)).all()


def test_a_design_may_lack_the_column_condition(refused):
    exp = case("slope")
    design = pd.read_csv(CASES / "slope.design.tsv", sep="\t").drop(columns="condition")
    expected = pq.compare(exp, formula="~ age").table
    for other in (
        pq.read(CASES / "slope.tsv", design=design),
        replace(exp, design=design.set_index("sample")),
    ):
        pd.testing.assert_frame_equal(
            pq.compare(other, formula="~ age").table, expected
        )
        with refused("a column 'condition'", "formula='~ age'"):
            pq.compare(other)


@pytest.mark.parametrize("method", [name for name in WITH_TERMS if name != "bayes"])
def test_an_average_is_called_one_and_the_interaction_is_tested(method):
    """The drug acts by 1.5 in the knock-out alone."""
    result = compare(
        case("factorial"),
        method,
        formula="~ condition * genotype",
        reference="ctrl",
    )
    moved = result.table[~result.table.feature.str.startswith("SAME")]
    sizes = moved.log2fc.abs().groupby(moved.effect).mean()
    assert sizes.to_dict() == pytest.approx(
        {"drug - ctrl, averaged over genotype": 0.75, "(drug - ctrl) x (wt - ko)": 1.5},
        rel=0.12,
    )
    assert (
        true_and_false(result.table.query("condition == 'condition:genotype'"))[0] >= 35
    )
    assert any("is an average" in text for text in result.cautions)


@pytest.mark.parametrize("method", [name for name in WITH_TERMS if name != "bayes"])
def test_an_f_test_has_q_values_and_no_interval(method, refused):
    exp = case("three")
    table = compare(exp, method, test="condition").table
    true, false = true_and_false(table)
    assert true >= 30 and false <= 5 and (table.f_df == 2).all()
    assert (
        table[["se", "ci_low", "ci_high"]].isna().all(axis=None)
        and table.log2fc.notna().all()
    )
    with refused("min_log2fc does not apply to an F test"):
        pq.compare(exp, method=method, test="condition", min_log2fc=1)


def test_limmas_test_of_all_contrasts_has_q_values_too():
    exp = case("three")
    pairs, joint = (
        pq.compare(exp, method="limma", test=t).table for t in (None, "condition")
    )
    assert_allclose(pairs.f_q_value[: len(joint)], joint.q_value)


@pytest.mark.parametrize("method", WITH_TERMS)
def test_a_wide_interaction_leaves_the_contrasts_possible(method):
    exp = case("three")
    exp = replace(
        exp, design=exp.design.assign(sex=np.resize(["f", "m"], len(exp.design)))
    )
    table = compare(exp, method, formula="~ condition * sex").table
    assert table.q_value.notna().all() and table.condition.nunique() >= 2


def test_the_command(tmp_path):
    files = [
        str(CASES / "factorial.tsv"),
        "--design",
        str(CASES / "factorial.design.tsv"),
    ]
    asked = [
        "--formula",
        "~ condition * genotype",
        "--test",
        "condition:genotype",
        "--test",
        "genotype",
    ]
    done = CliRunner().invoke(command, [*files, *asked, "--out", str(tmp_path)])
    assert done.exit_code == 0, done.output
    table = pd.read_csv(tmp_path / "results.tsv", sep="\t")
    options = json.loads((tmp_path / "run.json").read_text())["options"]
    assert table.condition.unique().tolist() == options["test"] == asked[3::2]
    assert "wt - ko, averaged over condition" in done.output
    assert (tmp_path / "report.html").exists()


@pytest.mark.parametrize(
    ("options", "texts"),
    [
        (
            dict(formula="~ condition + subject"),
            ["'~ condition + (1|subject)' would work", "it can test 'ko_6h vs ko_0h'"],
        ),
        (dict(formula="~ subject"), ["must contain 'condition'", "test='subject'"]),
        (dict(test="age"), ["Cannot test 'age'", "has the terms 'condition'"]),
        (dict(test=["condition", "condition"]), ["each once"]),
        (dict(test=3), ["got 3"]),
        (dict(formula=3), ["formula must be text"]),
        (dict(contrasts="ko_6h - ko_12h"), ["no condition 'ko_12h'"]),
        (dict(contrasts="ko_6h + ko_0h"), ["sum to 0"]),
        (
            dict(formula="~ (1|subject) + condition + (1|condition)"),
            ["one random intercept"],
        ),
        (
            dict(formula="~ condition + (1|subject)", method="bayes"),
            ["cannot fit a random intercept"],
        ),
        (dict(test="condition", method="bayes"), ["one effect at a time"]),
        (dict(test="condition", method="welch"), ["has no option 'test'"]),
        (
            dict(test="condition", method="mi4p", projection="max"),
            ["only to contrasts"],
        ),
        (dict(method="limma", correlation="common"), ["needs a random intercept"]),
        (
            dict(method="limma", formula="~ condition + (1|subject)", correlation=1),
            ["got 1"],
        ),
        (dict(formula="~ condition" + " + subject" * 1000), ["the limit is 5,000"]),
        (dict(formula="~ " + "(" * 2000 + "condition"), ["Cannot read the formula"]),
        (
            dict(formula="~ condition + I(" + "-" * 3000 + "1)"),
            ["Cannot read the formula"],
        ),
    ],
)
def test_refusals_name_the_way_out(options, texts, refused):
    with refused(*texts):
        pq.compare(case("nested"), **options)


VALUES = np.random.default_rng(0).normal(20, 0.3, (60, 12))
GROUPS = pd.DataFrame({"condition": list("aaaabbbbcccc")})


def p_values(design, values=VALUES, **question):
    return fit_model(values, build_model(design, **question)).columns()["p_value"]


@pytest.mark.parametrize(
    "name",
    [
        "center",
        "scale",
        "prep.day",
        "batch id",
        "class",
        "x[1]",
        "C",
        "np",
        "Größe",
        "a-b",
    ],
)
def test_any_name_of_a_column_works(name):
    batch = list("xyzxyzxyzxyy")
    expected = p_values(GROUPS.assign(batch=batch), formula="~ condition + batch")
    for written in {f"`{name}`", f"C(`{name}`)", f"`{name}`" if name == "np" else name}:
        found = p_values(
            GROUPS.assign(**{name: batch}), formula=f"~ condition + {written}"
        )
        assert_allclose(found, expected)


def test_odd_conditions_and_numbered_plexes():
    plex = [1, 2, 3] * 4
    expected = p_values(
        GROUPS.assign(plex=list("xyz") * 4),
        formula="~ condition + plex",
        contrasts="b vs a",
    )
    odd = GROUPS.replace({"a": "1", "b": "B", "c": "__C"}).assign(plex=plex)
    for formula in (
        "~ condition + plex",
        "~ C(condition) + plex",
        "~ plex + treatment",
    ):
        assert_allclose(p_values(odd, formula=formula, contrasts="B - 1"), expected)


@given(st.integers(0, 10_000), st.sampled_from([1e-6, 1.0, 3e7]))
def test_order_units_and_offsets_do_not_matter(seed, unit):
    rng = np.random.default_rng(seed)
    design = GROUPS.assign(age=rng.uniform(20, 70, 12), subject=list("pqrspqrsttuu"))
    values = VALUES + rng.normal(0, 0.4, (60, 6))[:, pd.factorize(design.subject)[0]]
    values[rng.random(values.shape) < 0.15] = np.nan
    asked = dict(test=["age", "condition"])
    one = p_values(design, values, formula="~ condition + age + (1|subject)", **asked)
    rows, columns = rng.permutation(60), rng.permutation(12)
    other = p_values(
        design.assign(age=unit * (design.age + 1900)).iloc[columns],
        values[rows][:, columns] - 7,
        formula="~ (1|subject) + age + condition - 1",
        **asked,
    )
    assert_allclose(other, one[rows], rtol=1e-4)


@given(st.lists(st.integers(-9, 9), min_size=4, max_size=4))
def test_an_expression_gives_back_its_weights(weights):
    conditions = ["wt", "wt-1", "10 uM", "2"]
    text = " + ".join(
        f"{w}*{name}" for w, name in zip(weights, conditions, strict=True)
    )
    assert expression_weights(text, conditions).tolist() == weights


@pytest.mark.parametrize("correlation", ["shrunk", "common", "own"])
def test_sparse_features_are_untested_or_sane(correlation):
    design = GROUPS.assign(subject=list("pqrs") * 3)
    values = VALUES + np.tile(VALUES[::-1, :4] - 20, 3)
    values[0], values[1, 1:], values[2, :4], values[3] = np.nan, np.nan, np.nan, 20.0
    model = build_model(
        design, formula="~ condition + (1|subject)", reference="a", test="condition"
    )
    fit = fit_model(values, model, correlation=correlation)
    p = fit.columns()["p_value"]
    assert np.isnan(p[:2]).all() and np.isnan(p[2, :2]).all() and fit.rank[2, 2] == 1
    assert not (p[3] < 0.99).any() and np.isfinite(p[4:]).all()


def test_pairs_with_gaps_keep_the_error_rate():
    """Subjects seen once enter with a weight that is only estimated, which costs."""
    rng, count = np.random.default_rng(0), 30_000
    design = pd.DataFrame(
        {"condition": list("ab") * 6, "subject": np.repeat(list("pqrstu"), 2)}
    )
    levels = rng.lognormal(0, 0.5, (count, 1)) * rng.normal(size=(count, 6))
    values = rng.normal(levels.repeat(2, axis=1)) / np.sqrt(
        rng.chisquare(6, (count, 1))
    )
    values[rng.random(values.shape) < 0.2] = np.nan
    p = p_values(design, values, formula="~ condition + (1|subject)")
    assert 0.045 < np.mean(p[~np.isnan(p)] <= 0.05) < 0.052


def test_values_centred_by_subject_have_no_correlation():
    by_subject = VALUES.reshape(60, 3, 4)
    centred = (by_subject - by_subject.mean(axis=1, keepdims=True)).reshape(60, 12)
    model = build_model(
        GROUPS.assign(subject=list("pqrs") * 3), formula="~ condition + (1|subject)"
    )
    assert (fit_model(centred, model).correlation == 0).all()


@pytest.fixture(scope="module")
def visits_srm(real_file):
    """76 people in two groups, at up to four visits (PNNL, from MSnSet.utils)."""
    real_file("insulin_sites.rda")
    folder = fetch("insulin_sites.rda").parents[1] / "biology"
    if not (folder / "visits_srm.tsv.gz").exists():
        pytest.skip(f"visits_srm has no public address, and is not in {folder}.")
    return pq.read(
        folder / "visits_srm.tsv.gz",
        design=folder / "visits_srm.design.tsv",
        scale="linear",
    )


def test_real_subjects_in_shuffled_groups_do_not_differ(visits_srm):
    """Peptides move together, so one shuffle's rate has an SD of 0.03."""
    design, rng = visits_srm.design, np.random.default_rng(0)
    values = pq.normalize(visits_srm, method="median").values
    codes, subjects = pd.factorize(design.subject)
    formulas = "~ condition + visit", "~ condition + visit + (1|subject)"
    rates = []
    for _ in range(40):
        groups = rng.permutation(np.resize(["a", "b"], len(subjects)))[codes]
        shuffled = design.assign(condition=groups)
        found = [p_values(shuffled, values, formula=formula) for formula in formulas]
        rates.append([np.mean(p <= 0.05) for p in found])
    naive, honest = np.mean(rates, axis=0)
    assert naive > 0.09 and 0.02 < honest < 0.07


AGED = GROUPS.assign(age=np.arange(20, 80, 5), sex=list("fm") * 6)


@pytest.mark.parametrize(
    "factor",
    [
        "I(open('ran', 'w').write('x'))",
        "{open('ran', 'w').write('x')}",
        "np.savetxt('ran', age)",
        "I(age.to_csv('ran'))",
        "I(age.agg('to_csv', 0, 'ran'))",
        "I(age**9**9**9)",
        "I(age + abs(9)**abs(9)**abs(9))",
        "I(age + np.power(9, 999999999999999999999))",
        "I(age + 'a' * 999999 * 999999)",
        "bs(age, degree=999999)",
    ],
)
def test_a_formula_runs_no_program_and_does_not_hang(factor, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(pq.InputError):
        build_model(AGED, formula=f"~ condition + {factor}")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("factor", "column"),
    [
        ("I((age - age.mean())**2 / 10)", (AGED.age - 47.5) ** 2 / 10),
        ("I(age**12)", AGED.age.astype(float) ** 12),  # too large for whole numbers
        ("np.log1p(np.maximum(age, 30))", np.log1p(AGED.age.clip(30))),
        ("I((sex == 'f') * age)", (AGED.sex == "f") * AGED.age),
        ("I(((age > 30) & ~sex.isin(['m'])).astype(int))", [0] * 4 + [1, 0] * 4),
        ("np.where(age % 2 == 0, -1, np.pi)", [-1, np.pi] * 6),
    ],
)
def test_arithmetic_in_a_formula(factor, column):
    model = build_model(AGED, formula=f"~ condition + {factor}")
    assert_allclose(model.matrix[:, -1], column)


def test_many_pairs_give_the_paired_t_test():
    rng = np.random.default_rng(0)
    design = pd.DataFrame(
        {"condition": ["a", "b"] * 200, "patient": np.arange(400) // 2}
    )
    values = rng.normal(rng.normal(20, 1, (20, 200)).repeat(2, axis=1), 0.3)
    values[rng.random(values.shape) < 0.2] = np.nan
    model = build_model(design, formula="~ condition + C(patient)")
    fit, changes = fit_model(values, model), values[:, 1::2] - values[:, ::2]
    assert_allclose(fit.estimate[:, 0], np.nanmean(changes, axis=1), atol=1e-10)
    assert_allclose(fit.residual_variance, np.nanvar(changes, axis=1, ddof=1) / 2)
    assert_allclose(fit.residual_df, np.isfinite(changes).sum(axis=1) - 1)
