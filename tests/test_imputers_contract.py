"""What every imputer promises, whatever the table."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

import proteoquant as pq
from proteoquant.base.errors import collect_cautions
from proteoquant.datasets.simulated_gaps import simulate_mixed
from proteoquant.imputation import multiple
from proteoquant.imputation.multiple import FOR_ACCIDENTS, FOR_CENSORED, IMPUTERS
from proteoquant.missingness.diagnosis import diagnose
from proteoquant.missingness.patterns import classify

pytestmark = pytest.mark.filterwarnings("ignore::proteoquant.DataWarning")

QUICK = {
    "forest": {"trees": 1, "rounds": 1},
    "hierarchical": {"warmup": 12, "steps": 2},
}
SIM = simulate_mixed(
    features=150, missing=0.2, mcar=0.5, conditions=2, technical=1, changed=20, rng=0
).observed


def experiment(rows, sizes, missing, flat, seed):
    """A random table in which every sample has a value; `flat` makes "rows" or the
    whole "table" constant.
    """
    rng, samples = np.random.default_rng(seed), sum(sizes)
    values = (
        24
        + (flat != "table") * rng.normal(0, 2, (rows, 1))
        + (not flat) * rng.normal(0, 0.4, (rows, samples))
    )
    lost = rng.random(values.shape) < missing
    lost[rng.integers(rows, size=samples), np.arange(samples)] = False
    table = pd.DataFrame(np.where(lost, np.nan, values))
    return pq.Experiment(
        table, dict(enumerate(np.repeat(list("abc")[: len(sizes)], sizes)))
    )


def awkward_tables(test):
    for shape in [
        (40, [3, 3], 0.2, ""),  # ordinary
        (40, [3, 3], 0.2, "rows"),
        (40, [3], 0.2, "table"),
        (40, [2], 0.2, ""),  # two samples, of one condition and of two
        (40, [1, 1], 0.2, ""),
        (40, [2, 3], 0.0, ""),  # nothing missing
        (40, [3, 3], 0.95, ""),  # nearly all missing
        (1, [2, 2], 0.0, ""),
    ]:
        test = example(*shape, 0)(test)
    sizes = st.lists(st.integers(1, 4), min_size=1, max_size=3)
    drawn = (
        st.integers(1, 30),
        sizes,
        st.floats(0, 1),
        st.sampled_from(["", "rows", "table"]),
        st.integers(0, 99),
    )
    return settings(max_examples=6)(given(*drawn)(test))


@pytest.mark.parametrize("method", IMPUTERS)
@awkward_tables
def test_contract(method, rows, sizes, missing, flat, seed):
    exp, options = experiment(rows, sizes, missing, flat, seed), QUICK.get(method, {})
    try:
        with collect_cautions() as cautions:
            first, second = pq.impute(
                exp, method=method, draws=2, rng=seed, **options
            ).arrays()
    except pq.InputError as error:
        assert method == "norm" and "Use 'mle'" in str(error)
        return
    seen = ~np.isnan(exp.values)
    assert np.isfinite(first).all() and (first[seen] == exp.values[seen]).all()
    assert (
        seen.all()
        or (first != second).any()
        or any("do not differ" in text for text in cautions)
    )
    assert classify(exp.values, exp.groups)[1].any() == any(
        "no value in some" in text for text in cautions
    )

    rng = np.random.default_rng(seed)
    table = exp.intensities.sample(frac=1, random_state=rng).sample(
        frac=1, axis=1, random_state=rng
    )
    shuffled = pq.Experiment(table, exp.design.sample(frac=1, random_state=rng))
    again = pq.impute(shuffled, method=method, draws=1, rng=seed, **options)[
        0
    ].intensities
    np.testing.assert_array_equal(again.reindex_like(exp.intensities), first)


@awkward_tables
def test_diagnosis_answers_or_refuses(rows, sizes, missing, flat, seed):
    exp = experiment(rows, sizes, missing, flat, seed)
    if max(sizes) == 1:
        with pytest.raises(pq.InputError, match="at least two samples"):
            diagnose(exp)
        return
    found = diagnose(exp)
    assert (
        0 <= found.mcar <= 1 if np.isnan(exp.values).any() else found.kind == "complete"
    )
    assert "nan" not in repr(found)


@pytest.mark.parametrize("method", IMPUTERS)
def test_every_imputer_works_in_mi4p(method):
    options = QUICK.get(method)
    result = pq.compare(
        SIM, method="mi4p", impute=method, impute_options=options, draws=2, rng=0
    )
    tested = result.table.dropna(subset="p_value").set_index("feature")
    assert len(tested) == len(pq.filter_observed(SIM).values)
    assert tested.log2fc.corr(SIM.features.true_log2fc) > 0.3


@pytest.mark.parametrize("method", ["mix", "mix-mi"])
def test_every_imputer_can_be_mixed(method):
    results = set()
    for mcar in FOR_ACCIDENTS:
        for mnar in FOR_CENSORED if mcar == "mle" else ["low"]:
            pair = dict(mcar=mcar, mnar=mnar, mcar_options=QUICK.get(mcar))
            pair |= {"threshold": 0.2} if method == "mix" else {"folds": 2}
            values = pq.impute(SIM, method=method, draws=1, rng=0, **pair)[0].values
            assert np.isfinite(values).all()
            results.add(values.tobytes())
    assert len(results) == len(FOR_ACCIDENTS) + len(FOR_CENSORED) - 1


@pytest.mark.parametrize("method", ["knn", "pca", "slsa", "forest"])
@pytest.mark.parametrize("noise", [True, False])
def test_identical_draws_are_cautioned(method, noise):
    with collect_cautions() as cautions:
        pq.impute(
            SIM, method=method, noise=noise, draws=2, rng=0, **QUICK.get(method, {})
        )
    assert any("differ" in text for text in cautions) != noise


@pytest.mark.parametrize("method", ["norm", "knn", "igcda"])
def test_absent_rows_follow_the_option(method):
    mec = classify(SIM.values, SIM.groups)[1]
    kept, low = (
        pq.impute(SIM, method=method, absent=how, draws=1, rng=0)[0]
        for how in ("keep", "low")
    )
    assert mec.any() and (np.isnan(kept.values) == mec).all()
    assert (low.values <= np.nanquantile(SIM.values, 0.025, axis=0))[mec].all()
    assert low.history[-1].count == mec.sum()


@pytest.mark.parametrize("method", ["knn", "pca", "forest"])
def test_across_conditions_is_the_imputer_on_one_condition(method):
    options = dict(method=method, draws=1, rng=0, **QUICK.get(method, {}))
    pooled = pq.Experiment(SIM.intensities, SIM.design.assign(condition="all"))
    np.testing.assert_array_equal(
        pq.impute(SIM, across_conditions=True, **options).filled,
        pq.impute(pooled, **options).filled,
    )


def test_mindet_and_minprob_lie_at_the_first_percentile_in_any_spelling():
    lowest = np.nanquantile(SIM.values, 0.01, axis=0)[np.isnan(SIM.values).nonzero()[1]]
    fixed = pq.impute(SIM, method="mindet", draws=1)
    assert fixed.method == "MinDet"
    np.testing.assert_allclose(fixed.filled[0], lowest)
    noise = pq.impute(SIM, method="MINPROB", width=2, draws=20, rng=0).filled - lowest
    sd = SIM.intensities.dropna(thresh=4).std(axis=1).median()
    np.testing.assert_allclose([noise.mean(), noise.std()], [0, 2 * sd], atol=0.05)


def test_mix_says_when_its_rule_sends_everything_low():
    for threshold in (0, 0.99):
        with collect_cautions() as cautions:
            pq.impute(SIM, method="mix", threshold=threshold, draws=1, rng=0)
        assert any("Lower the threshold" in text for text in cautions) == bool(
            threshold
        )


def test_replicate_labels_follow_their_samples():
    exp = simulate_mixed(features=150, missing=0.2, mcar=1, rng=0).observed
    shuffled = pq.Experiment(
        exp.intensities.iloc[:, [4, 0, 8, 2, 6, 1, 3, 7, 5]], exp.design
    )
    options = dict(method="slsa", draws=1, rng=0)
    plain, first, second = (
        pq.impute(e, biological=column, **options)[0].intensities
        for e, column in [(exp, None), (exp, "bio_rep"), (shuffled, "bio_rep")]
    )
    assert first.equals(second[first.columns]) and not first.equals(plain)


def test_workers_do_not_change_the_draws():
    one, two = (
        pq.impute(SIM, method="mix-mi", mcar="knn", draws=2, rng=0, n_jobs=n)
        for n in (1, 2)
    )
    np.testing.assert_array_equal(one.filled, two.filled)


@pytest.mark.parametrize("method", ["mle", "knn", "slsa", "pca", "forest", "mix-mi"])
def test_threads_give_the_numbers_of_one_worker(method, monkeypatch):
    options = dict(method=method, draws=3, rng=0, **QUICK.get(method, {}))
    alone = pq.impute(SIM, **options)
    monkeypatch.setattr(multiple, "_FEWEST_CELLS_FOR_THREADS", 0)
    monkeypatch.setattr(multiple, "_MOST_CELLS_KEPT", 0)
    shared = pq.impute(SIM, n_jobs=2, **options)
    np.testing.assert_array_equal(list(shared.filled), alone.filled)
