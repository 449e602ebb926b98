"""`Experiment.select`: queries, masks and names give the same rows, on the record."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import proteoquant as pq

TABLE = pd.DataFrame(np.arange(12.0).reshape(3, 4), list("abc"), list("wxyz"))
EXP = pq.Experiment(
    TABLE,
    pd.DataFrame({"condition": list("ABAB"), "my age": [30, 40, 50, 60]}, list("wxyz")),
    pd.DataFrame(
        {"protein": ["P1", "P2", "P2"], "gene": ["KRT1", None, "TP53"]}, list("abc")
    ),
)


@pytest.mark.parametrize(
    "features",
    [
        "protein == 'P2'",
        "feature != 'a'",
        "feature.isin(['b', 'c'])",
        "~gene.str.startswith('KRT', na=False)",
        [False, True, True],
        np.array([False, True, True]),
        pd.Series({"c": True, "a": False, "b": True}),
        pd.Series({"c": True, "a": False, "b": True}, dtype="boolean"),
        ["c", "b"],
        {"c", "b"},
        pd.Series(["c", "b"]),
    ],
)
def test_every_form_selects_the_same_rows(features):
    chosen = EXP.select(features=features)
    assert chosen.intensities.equals(EXP.intensities.loc[["b", "c"]])
    assert chosen.features.equals(EXP.features.loc[["b", "c"]])
    assert (chosen.history[-1].kind, chosen.history[-1].count) == ("dropped", 1)


def test_a_query_sees_the_callers_variables_and_quoted_columns():
    oldest = 45  # noqa: F841
    chosen = EXP.select(samples="`my age` < @oldest")
    assert list(chosen.design.index) == list(chosen.intensities) == ["w", "x"]
    assert chosen.history.last("dropped_samples").parameters == {"names": ["y", "z"]}


@given(
    st.lists(st.booleans(), min_size=3, max_size=3).filter(any),
    st.lists(st.booleans(), min_size=4, max_size=4).filter(any),
)
def test_whatever_is_dropped_is_counted(rows, columns):
    chosen = EXP.select(features=rows, samples=columns)
    np.testing.assert_array_equal(chosen.values, EXP.values[np.ix_(rows, columns)])
    assert sum(step.count for step in chosen.history) == 7 - sum(rows + columns)


@pytest.mark.parametrize(
    "selection, message",
    [
        ({"samples": "condition == A"}, "text in it needs quotes"),
        ({"samples": "tissue == 'liver'"}, "'sample', 'condition', 'my age'"),
        ({"samples": "condition == ('A'"}, "Cannot evaluate"),
        ({"samples": ""}, "Cannot evaluate"),
        ({"samples": "condition = 'A'"}, "must be true or false"),
        ({"samples": "`my age`"}, "must be true or false"),
        ({"samples": "condition == 'C'"}, "keeps none of the 4 samples"),
        ({"samples": ["w", "v"]}, "There is no sample 'v'"),
        ({"samples": [0, 1, 0, 1]}, "True or False for each sample"),
        ({"samples": [True]}, "has 1 values, but there are 4 samples"),
        ({"features": EXP.intensities > 3}, "got DataFrame"),
        ({"features": "gene.str.startswith('KRT')"}, "false for feature 'b'"),
        ({"features": pd.Series([True, False, True])}, "do not match the table"),
        ({"features": []}, "Nothing is left"),
    ],
)
def test_a_bad_selection_is_refused(selection, message, refused):
    with refused(message):
        EXP.select(**selection)
    assert EXP.conditions == ["A", "B"]


def test_the_methods_paragraph_reports_the_selection():
    exp = pq.datasets.example().select(
        features="protein < 'SIM0300'", samples="sample != 'treated_2'"
    )
    text = pq.compare(exp, method="limma").methods_text()
    assert "protein < 'SIM0300'" in text and "treated_2" in text
