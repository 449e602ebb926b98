"""Ortega Jiménez's results: the stored runs are right, and every result can fail."""

from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from proteoquant.reproduction import bayesquant_checks, pipeline_checks, thp1_checks
from proteoquant.reproduction.bayesquant_checks import bayesquant_on, run_tolerance
from proteoquant.reproduction.bayesquant_studies import outside_rope, peptides_of
from proteoquant.reproduction.catalogue import RESULTS
from proteoquant.reproduction.reproduce import STUDIES, stored
from proteoquant.reproduction.verdicts import judge

REFERENCE = Path(__file__).parent / "reference" / "reproduction"
SUMMARIES = ["log2fc", "se", "ci_low", "ci_high"]


@pytest.fixture(autouse=True)
def authors_files(real_file):
    for name in ("hela_ecoli", "hela_ecoli_bayesquant", "thp1_bayesquant"):
        real_file(f"{name}.tsv")


def judged(name, tables=None):
    judgement = judge(RESULTS[f"ortega-{name}"], tables)
    if judgement.verdict == "skipped":
        pytest.skip(judgement.remark)
    return judgement


def assert_among_stored_runs(name, found, columns):
    keys = STUDIES[name].keys
    found = found.set_index(keys)[columns]
    runs = stored(name).set_index(keys).loc[found.index]
    assert (runs.repeats == STUDIES[name].repeats).all()
    for column in columns:
        tolerance = 0.0005 + run_tolerance(
            runs[f"{column}_sd"] + 0.0005,
            repeats=STUDIES[name].repeats,
            comparisons=found.size,
        )
        assert ((found[column] - runs[column]).abs() <= tolerance).all(), column


@pytest.mark.parametrize(
    ("name", "columns"),
    [("ortega-4.5", ["centre", "spread"]), ("ortega-4.6", SUMMARIES)],
)
def test_a_run_of_the_two_proteins_agrees_with_the_stored_ones(name, columns):
    assert_among_stored_runs(name, STUDIES[name].run(0), columns)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "task", "columns"),
    [
        ("ortega-4.4", (), ["elbo"]),
        ("ortega-4.8", ("hela_ecoli", 6), SUMMARIES),
        ("ortega-5.2", ("thp1", 4), SUMMARIES),
    ],
)
def test_a_run_of_the_other_studies_agrees_with_the_stored_ones(name, task, columns):
    assert_among_stored_runs(name, STUDIES[name].run(*task, 0), columns)


def test_runs_of_pymc3_could_be_runs_of_ours():
    theirs = pd.read_csv(REFERENCE / "pymc3_advi.tsv", sep="\t", comment="#")
    assert_among_stored_runs("ortega-4.6", theirs, SUMMARIES)
    final = stored("ortega-4.4").query("step == 40_000").set_index("protein").elbo
    np.testing.assert_allclose(theirs.elbo, final[theirs.protein], rtol=0.01)


@pytest.mark.parametrize(
    ("name", "verdict"),
    [
        ("figure-4.4", "qualitative"),
        ("figure-4.5", "qualitative"),
        ("figure-4.6", "differs"),
        ("figure-4.7", "qualitative"),
        ("figure-4.8", "reproduced"),
        ("figure-4.9", "qualitative"),
        ("table-5.2", "reproduced"),
        ("figure-5.2", "reproduced"),
    ],
)
def test_the_verdict_on_the_stored_runs(name, verdict):
    assert judged(name).verdict == verdict


@cache
def wrong_method(name):
    """The stored table `name`, with the mean-field fit of the printed model."""
    runs = stored(name).set_index("protein")
    exp = peptides_of("thp1" if name == "ortega-5.2" else "hela_ecoli")
    fit = bayesquant_on(exp, runs.index, "mean-field").table.set_index("feature")
    runs[SUMMARIES] = fit[SUMMARIES]
    return runs.assign(changed=1.0 * outside_rope(runs)).reset_index()


def no_change(name):
    """The same, with every posterior moved to zero."""
    runs = stored(name)
    ends = ["log2fc", "ci_low", "ci_high"]
    runs[ends] = runs[ends].sub(runs.log2fc, axis=0)
    return runs.assign(changed=0.0)


def neighbours(name):
    """The same, with every protein given the results of the next."""
    runs = stored(name)
    return runs.assign(protein=np.roll(runs.protein, 1))


@pytest.mark.parametrize("tables", [wrong_method, no_change, neighbours])
@pytest.mark.parametrize(
    "name", ["figure-4.6", "figure-4.8", "table-5.2", "figure-5.2"]
)
def test_other_posteriors_fail(name, tables):
    checks = judged(name, tables).evidence.checks
    missed = [check for check in checks if check.agrees is False and not check.near]
    # Figure 4.6 misses one number already, and Table 5.2 has twelve.
    assert len(missed) >= {"figure-4.6": 2, "table-5.2": 10}.get(name, 1)


@pytest.mark.parametrize("course", ["flat", "slow"])
def test_another_course_of_the_elbo_fails(course):
    rows = stored("ortega-4.4")
    start = rows.groupby("protein").elbo.transform("first")
    remaining = 1 if course == "flat" else 1 - rows.step / 40_000
    other = rows.assign(elbo=start * remaining, lowest=1.5 * start * remaining)
    checks = judged("figure-4.4", lambda _: other).evidence.checks
    assert not any(check.agrees for check in checks if "fast" in check.what)
    assert all(c.agrees == (course == "slow") for c in checks if "around 0" in c.what)


def test_effects_that_are_not_separated_fail():
    unfitted = stored("ortega-4.5").assign(spread=np.log(2))  # as at the first step
    checks = judged("figure-4.5", lambda _: unfitted).evidence.checks
    assert not any(check.agrees for check in checks)


def test_the_other_proteins_fit_fails_the_predictive_check():
    rows = stored("ortega-4.5")
    swapped = rows.replace({"protein": {"P0A8I8": "A6NDG6", "A6NDG6": "P0A8I8"}})
    assert judged("figure-4.7", lambda _: swapped).verdict == "differs"


def test_weights_that_move_the_fit_fail(monkeypatch):
    mean_field = bayesquant_checks._mean_field

    def moved(*, sequences):
        fit = mean_field(sequences=sequences)
        means = {kind: (1 + sequences) * mean + 0.1 for kind, mean in fit.means.items()}
        return replace(fit, means=means)

    monkeypatch.setattr(bayesquant_checks, "_mean_field", moved)
    assert not any(check.agrees for check in judged("figure-4.9").evidence.checks)


SPOILED = {
    "another scale": lambda table, estimate: table.assign(
        **{estimate: table[estimate] / 1.16}
    ),
    "no change": lambda table, estimate: table.assign(**{estimate: 0.0}),
    "neighbours": lambda table, estimate: table.assign(
        **{estimate: np.roll(table[estimate], 1)}
    ),
}


@pytest.mark.parametrize("how", SPOILED)
def test_table_3_2_fails_with_other_estimates(how, monkeypatch):
    assert judged("table-3.2").verdict == "redrawn"
    read = pipeline_checks._read
    monkeypatch.setattr(
        pipeline_checks,
        "_read",
        lambda file: SPOILED[how](read(file).head(100), "estimate"),
    )
    checks = judged("table-3.2").evidence.checks
    assert not any(check.agrees for check in checks if "log2fc" in check.what)


@pytest.mark.parametrize("name", ["figure-3.6", "figure-3.7", "figure-3.8"])
def test_the_pipelines_figures_fail_with_two_pipelines_exchanged(name, monkeypatch):
    before = sum(check.agrees for check in judged(name).evidence.checks)
    files = pipeline_checks._OUTPUTS
    exchanged = files | {"Comp+Rob": files["MQ+Rob"], "MQ+Rob": files["Comp+Rob"]}
    monkeypatch.setattr(pipeline_checks, "_OUTPUTS", exchanged)
    assert sum(check.agrees for check in judged(name).evidence.checks) < before


def test_figure_3_3_fails_with_the_neighbouring_fractions(monkeypatch):
    assert judged("figure-3.3").verdict == "redrawn"
    runs = pipeline_checks._read("ortega_runs.tsv")
    shifted = runs.assign(Fraction=runs.Fraction + 1)
    monkeypatch.setattr(pipeline_checks, "_read", lambda _: shifted)
    assert judged("figure-3.3").verdict == "differs"


@pytest.mark.parametrize("how", SPOILED)
def test_table_5_1_passes_with_his_estimates_alone(how, monkeypatch, real_file):
    real_file("thp1_msqrob.tsv")
    his = thp1_checks.authors_msqrob()
    monkeypatch.setattr(thp1_checks, "msqrob_as_run", lambda _: his)
    assert judged("table-5.1").verdict == "reproduced"
    spoiled = SPOILED[how](his, "log2fc")
    monkeypatch.setattr(thp1_checks, "msqrob_as_run", lambda _: spoiled)
    assert judged("table-5.1").verdict == "differs"


def test_table_5_5_fails_without_the_thesiss_filters(monkeypatch):
    assert judged("table-5.5").verdict == "approximate"
    monkeypatch.setattr(thp1_checks, "assign_peptides", lambda exp, **_: exp)
    assert judged("table-5.5").verdict == "differs"
