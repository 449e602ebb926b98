"""The one-call benchmark."""

import numpy as np
import pandas as pd
import pytest

import proteoquant as pq
from proteoquant.base.charts import png
from proteoquant.datasets.simulated_gaps import simulate_mixed
from proteoquant.testing.imputer_trials import benchmark_imputers

EXP = simulate_mixed(
    features=600, missing=0.1, conditions=3, technical=1, changed=50, rng=0
).observed


def test_same_seed_same_scores_in_any_order():
    backwards = pq.Experiment(EXP.intensities.iloc[::-1, ::-1], EXP.design)
    options = dict(methods=["mle", "low"], mnar=0.5, effect=3, draws=3, rng=0)
    first, second = (benchmark_imputers(exp, **options) for exp in (EXP, backwards))
    pd.testing.assert_frame_equal(
        first.table.drop(columns="seconds"), second.table.drop(columns="seconds")
    )
    assert first.table.bias["low"] < -1 and "low" not in first.advice
    assert png(first.chart()).data.startswith(b"\x89PNG")


@pytest.mark.parametrize("trial", ["random", "low"])
def test_values_are_scored_without_known_changes(trial):
    found = benchmark_imputers(EXP, methods=["mle", "low"], trial=trial, rng=0)
    assert "fdp" not in found.table and found.table.value_coverage["mle"] > 0.85
    assert found.table.rmse_mean.idxmin() == "mle" and "mle" in repr(found)
    assert png(found.chart()).data.startswith(b"\x89PNG")


def test_a_dilution_scores_the_values_that_are_really_missing():
    values = pd.DataFrame(np.tile([20.0, 20.5, 22, 22], (100, 1)))
    values.iloc[:30, 0] = np.nan
    values.iloc[:10, 3] = np.nan  # incomplete where it is high, so without a truth
    features = pd.DataFrame({"change": np.full(100, 3.0)})
    exp = pq.Experiment(values, dict(enumerate("aabb")), features)
    found = benchmark_imputers(exp, methods="MinDet", trial="dilution", truth="change")
    assert found.settings["scored"] == 20
    assert found.table.bias["MinDet"] == pytest.approx(20 - (22 - 3))


def test_says_when_the_changes_are_too_small_to_judge_by():
    assert (
        "larger effect"
        in benchmark_imputers(EXP, methods="mle", effect=0.1, draws=2, rng=0).advice
    )


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"methods": 5}, "methods must list imputers"),
        ({"methods": {"mle": {"k": 3}}}, "has no option 'k'"),
        ({"truth": "true_log2fc", "effect": 2}, "not both"),
        ({"truth": "spiked"}, "got 'spiked'"),
        ({"trial": "real"}, "trial must be one of"),
        ({"trial": "dilution"}, "needs truth"),
        ({"trial": "low", "effect": 2}, "'effect'"),
        ({"share": 20}, "share must be"),
    ],
)
def test_bad_options_are_refused(refused, options, message):
    with refused(message):
        benchmark_imputers(EXP, **options)
