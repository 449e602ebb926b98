"""The checks of Chion's results fail on numbers that should not pass."""

import json
import re
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from proteoquant.calibration.splines import m_splines
from proteoquant.reproduction import bayes_checks, catalogue, spike_in_checks
from proteoquant.reproduction.catalogue import RESULTS, select
from proteoquant.reproduction.reproduce import STUDIES, stored
from proteoquant.reproduction.verdicts import AGREEING, judge, sampling_tolerance

ROOT = Path(__file__).parents[1]
# The results that agree and compare the two methods, with the study behind each.
STUDY_OF = {
    **{f"A.{n}": f"A.{n}" for n in [*range(2, 17), 19, 21]},
    "3.3": "A.14",
    "3.6": "A.19",
    "chion-figure-3.7": "A.2",
    "chion-figure-3.8": "A.7",
    "chion-figure-3.9": "A.12",
}
# With one table for all draws and the columns in order, the methods are the same test.
SAME_FOR_BOTH = ["A.3", "A.5", "A.6", "A.21"]
DISTINCT = [name for name in STUDY_OF if name not in SAME_FOR_BOTH]
table = cache(stored)


def judged(name, change=lambda study: table(study)):
    (result,) = select([name])
    return judge(result, change)


def means(rows):
    numeric = rows.select_dtypes("number").columns.drop(
        ["missing", "repeats"], errors="ignore"
    )
    return [column for column in numeric if not column.endswith("_sd")]


def methods_swapped(study):
    rows = table(study).replace({"method": {"mi4p": "dapar", "dapar": "mi4p"}})
    rows.loc[rows.method == "difference", means(rows)] *= -1
    return rows


def without_gain(study):
    """DAPAR's means entered as mi4p's. The SDs stay, and so do the tolerances."""
    rows = table(study).copy()
    scores = means(rows)
    rows.loc[rows.method == "mi4p", scores] = rows[rows.method == "dapar"][
        scores
    ].values
    rows.loc[rows.method == "difference", scores] = 0.0
    return rows


@pytest.mark.parametrize("name", DISTINCT)
@pytest.mark.parametrize("change", [methods_swapped, without_gain])
def test_the_wrong_method_and_a_null_gain_differ(name, change):
    assert judged(name, change).verdict == "differs"


@pytest.mark.parametrize("name", SAME_FOR_BOTH)
def test_the_other_tables_print_no_gain(name):
    printed = stored(name, printed=True)
    mi4p, dapar = (
        printed[printed.method == m][["tp", "fp"]] for m in ("mi4p", "dapar")
    )
    assert np.abs(mi4p.to_numpy() - dapar.to_numpy()).max() < 0.11


def neighbour(study):
    if study in ("A.19", "A.21"):
        return {"A.19": "A.21", "A.21": "A.19"}[study]
    number = int(study.removeprefix("A."))
    return f"A.{number - 1 if number in (6, 11, 16) else number + 1}"  # same design


# PCA and the forest impute almost alike, and our tables of one pass for the other's.
TWINS = ["A.10", "A.16"]


@pytest.mark.parametrize("name", TWINS)
def test_the_printed_tables_of_pca_and_the_forest_are_as_close(name):
    own, other = (stored(study, printed=True) for study in (name, neighbour(name)))
    for score in ("tp", "fp"):
        sds = own[f"{score}_sd"], other[f"{score}_sd"]
        chance = sampling_tolerance(*sds, repeats=100, comparisons=36) + 0.1
        assert ((own[score] - other[score]).abs() <= chance).all()


@pytest.mark.parametrize("name", [name for name in STUDY_OF if name not in TWINS])
def test_a_neighbouring_table_is_not_reproduced(name):
    verdict = judged(name, lambda study: table(neighbour(study))).verdict
    assert verdict in ("approximate", "differs")


@pytest.mark.parametrize("name", [*STUDY_OF, "3.2"])
def test_every_single_number_can_fail(name):
    def shifted(study):
        rows = table(study).copy()
        if "empty" in rows and name == "3.3":
            return rows.assign(empty=np.where(rows["empty"] < 25, 100, 0))
        scores = means(rows)
        rows[scores] += 500
        if "method" in rows:
            rows.loc[rows.method != "dapar", scores] += 5000
        return rows

    checks = judged(name, shifted).evidence.checks
    assert not any(check.agrees for check in checks)


def by_the_text(study):
    """The protocol that follows the text, in the place of the one that is judged."""
    rows = table(study)
    text = "proteoquant" if (rows.protocol == "proteoquant").any() else "as described"
    as_run = rows[rows.protocol == text].assign(protocol="as run")
    return pd.concat([rows[rows.protocol != "as run"], as_run])


@pytest.mark.parametrize("name", STUDY_OF)
def test_slips_are_listed_exactly_where_the_text_does_worse(name):
    as_run = judged(name)
    assert as_run.verdict in AGREEING
    assert as_run.needs_slips == (judged(name, by_the_text).verdict != as_run.verdict)


def test_exact_studies_do_not_vary_between_seeds():
    exact = [n for n, study in STUDIES.items() if study.exact and "raw" not in n]
    assert {"3.2", "A.19", "A.21"} <= set(exact)
    for name in exact:
        spread = table(name).query("protocol == 'as run'").filter(like="_sd")
        assert (spread == 0).all(axis=None)


def test_every_computed_result_names_its_section():
    for result in RESULTS.values():
        assert result.section or result.gather is None


def failing(judgement):
    return [check.agrees is False for check in judgement.evidence.checks]


def test_statements_on_the_imputers_errors_can_fail():
    def neighbouring(study):  # the errors of single draws and of their mean, exchanged
        return table(study).replace({"of": {"mean": "each draw", "each draw": "mean"}})

    def wrong_imputers(study):
        names = {"mle": "pca", "pca": "mle", "norm": "knn", "knn": "norm"}
        return table(study).replace({"imputer": names}).eval("median = median + 0.1")

    def all_alike(study):
        return table(study).assign(q1=-0.4, q3=0.4)

    for name in ("chion-figure-3.4", "chion-figure-3.5"):
        assert judged(name).verdict == "qualitative"
        assert all(failing(judged(name, wrong_imputers)))
        assert judged(name, neighbouring).verdict == "differs"
        assert judged(name, all_alike).verdict == "differs"


def test_statements_on_the_splines_can_fail(monkeypatch):
    def not_integrated(x, knots, order):
        return m_splines(x, knots, order=order + 1)

    monkeypatch.setattr(catalogue, "i_splines", not_integrated)
    assert all(failing(judged("chion-1.11")))


def test_the_tutorials_p_values_are_not_dapars(monkeypatch, real_file):
    real_file("arabidopsis_ups.rda")
    right = spike_in_checks.workflow_p_values
    monkeypatch.setattr(
        spike_in_checks,
        "workflow_p_values",
        lambda *given, **options: {"mi4p": right(*given, **options)["dapar"]},
    )
    wrong = judged("chion-4.3")
    tests = [c for c in wrong.evidence.checks if c.what.endswith((": p", ": q"))]
    assert wrong.verdict == "differs" and len(tests) == 19
    assert not any(check.agrees for check in tests)


@pytest.fixture(scope="module")
def real_curves():
    return cache(bayes_checks.figure_curves)


@pytest.mark.parametrize("figure", ["5.3", "5.4", "5.5", "5.6", "5.7"])
def test_statements_on_the_posteriors_can_fail(
    figure, real_curves, monkeypatch, real_file
):
    real_file("arabidopsis_ups.rda")
    curves = real_curves(figure, "as run")
    panels, shapes = list(curves), list(curves.values())
    # Figure 5.7 has nine panels alike, so no order of them is a wrong one.
    wrong = [] if figure == "5.7" else [shapes[::-1]]
    centred = shapes[0].assign(log2fc=shapes[0].log2fc - shapes[0].log2fc.median())
    wrong.append([centred] * len(panels))  # no change, and no gain
    other = "5.7" if figure == "5.3" else "5.3"
    if figure != "5.5":  # all that it states is that the second panel is narrower
        wrong.append(list(real_curves(other, "as run").values()) * len(panels))

    for shown in wrong:
        replaced = dict(zip(panels, shown, strict=False))
        monkeypatch.setattr(bayes_checks, "figure_curves", lambda *_, r=replaced: r)
        assert any(failing(judged(f"chion-figure-{figure}")))


def test_the_readme_has_the_counts_of_the_index():
    index = json.loads((ROOT / "nbs/results/00_index.ipynb").read_text("utf-8"))
    (summary,) = re.findall(r"Of 84 results: \*\*(.*?)\*\*", json.dumps(index))
    verdicts, slips = summary.split(". ")
    readme = " ".join((ROOT / "README.md").read_text("utf-8").split())
    for count, verdict in re.findall(r"(\d+) (\w+)", verdicts)[:4]:
        assert re.search(rf"\b{count} (are |is )?{verdict.removesuffix('s')}", readme)
    needing, agreeing = np.array(re.findall(r"(\d+) of (\d+)", slips), int).sum(axis=0)
    assert f"Of the {agreeing} that agree, {needing} " in readme
