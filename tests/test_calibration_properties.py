"""What must hold for any standards, and what happens with awkward ones."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import proteoquant as pq
from proteoquant.base.errors import collect_cautions
from proteoquant.calibration.amounts import protein_amounts
from proteoquant.calibration.anova import anova
from proteoquant.calibration.calibrate import CURVES
from proteoquant.calibration.curves import Points
from proteoquant.calibration.limits import quantification_limits
from proteoquant.calibration.simulated_study import simulate_study
from proteoquant.calibration.splines import fit_splines

STUDY = simulate_study(samples=4, unknowns=40, rng=0)
KNOWN = STUDY.standards
ESTIMATES = ["quantity", "low", "high"]
logs = st.floats(-3, 9).map(lambda value: round(value, 6)) | st.sampled_from(
    [4.0, 5.0, 5.000001]
)
samples = st.lists(
    st.lists(st.tuples(logs, logs), min_size=3, max_size=13), min_size=1, max_size=4
)
every_method = pytest.mark.parametrize("method", CURVES)


def flat(pairs):
    return (
        np.repeat(range(len(pairs)), [len(one) for one in pairs]),
        *np.concatenate(pairs).T,
    )


@settings(max_examples=100)
@given(samples, st.integers(2, 12), st.integers(1, 4))
def test_splines_never_decrease(pairs, knots, order):
    points = Points.gather(*flat(pairs))
    assume(np.nanstd(points.y) > 0)
    fit = fit_splines(points, knots=knots, order=order)
    for n, (y, _) in enumerate(points):
        z, _ = fit.predict(n, np.linspace(y[0], y[-1], 300))
        assert np.isfinite(z).all() and np.diff(z).min() >= -1e-6


@every_method
@settings(max_examples=12)
@given(pairs=samples)
def test_any_standards_give_ordered_intervals_or_a_reason(method, pairs):
    sample, y, z = flat(pairs)
    table = pd.DataFrame({"sample": sample, "intensity": 10**y, "quantity": 10**z})
    table["feature"] = table.groupby("sample").cumcount()
    with collect_cautions():
        try:
            found = pq.calibrate(table, method=method).predict(table)
        except pq.InputError as error:
            assert "No sample can be calibrated" in str(error)
            return
    ok = found.status == "ok"
    assert ((found.low <= found.quantity) & (found.quantity <= found.high)).equals(ok)
    assert ok.any() and set(found.status[~ok]) <= {"tied intensities", "tied amounts"}


@every_method
def test_units_and_row_order_do_not_matter(method):
    expected = pq.calibrate(KNOWN, method=method).predict(STUDY.unknowns)
    other = KNOWN.assign(
        intensity=KNOWN.intensity / 64, quantity=KNOWN.quantity * 1e-15
    ).iloc[::-1]
    found = pq.calibrate(other, method=method).predict(
        expected.assign(intensity=expected.intensity / 64)
    )
    assert_allclose(found[ESTIMATES] * 1e15, expected[ESTIMATES], rtol=1e-3)
    assert found.status.equals(expected.status) and found.quantity_input.equals(
        expected.quantity
    )


@every_method
def test_noiseless_proportional_standards_are_recovered(method):
    exact = KNOWN.assign(quantity=KNOWN.intensity / 1e4)
    found = (
        pq.calibrate(exact, method=method)
        .predict(STUDY.unknowns)
        .query("status == 'ok'")
    )
    assert_allclose(found.quantity, found.intensity / 1e4, rtol=1e-3)


@every_method
def test_the_range_ends_at_the_standards(method):
    fit = pq.calibrate(KNOWN, method=method)
    low, high = fit.samples.loc["s2", ["min_intensity", "max_intensity"]]
    at = pd.DataFrame(
        {
            "sample": "s2",
            "intensity": [low * 0.999, 2 ** np.log2(low), high, high * 1.001, None],
        }
    )
    found = fit.predict(at.set_axis(list("vwxyz")))
    assert found.status.tolist() == [
        "below range",
        "ok",
        "ok",
        "above range",
        "no intensity",
    ]
    assert found.quantity.dropna().index.tolist() == ["w", "x"]


@every_method
def test_awkward_samples_get_a_status(method):
    awkward = pd.DataFrame(
        {
            "sample": ["few"] + ["tied"] * 3 + ["empty"] + ["s1"] * 2,
            "intensity": [1e6] * 4 + [0] + [1e6] * 2,
            "quantity": [30, 20, 30, 40, 30, 25, 35],
        }
    )
    with collect_cautions() as cautions:
        fit = pq.calibrate(pd.concat([KNOWN, awkward]), method=method)
        found = fit.predict(
            pd.DataFrame(
                {"sample": ["few", "tied", "empty", "s1", "x"], "intensity": 1e6}
            )
        )
    own = (
        ["ok", "ok"]
        if method == "gp-shared-mean"
        else ["too few standards", "tied intensities"]
    )
    assert found.status.tolist() == [*own, "too few standards", "ok", "unknown sample"]
    assert len(fit.standards) == len(KNOWN) + 7
    assert all(
        repr(name) in " ".join(cautions) for name in ("few", "tied", "empty", "x")
    )


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"quantity": 0}, "positive amount"),
        ({"quantity": -1}, "quantity is -1 in row 1"),
        ({"intensity": np.inf}, "intensity is inf"),
        ({"intensity": "high"}, "'high'"),
        ({"intensity": 5}, "tied intensities"),
        ({"quantity": 5}, "tied amounts"),
        ({"quantity": np.nan}, "too few standards"),
        ({"sample": " "}, "has no sample"),
    ],
)
def test_bad_standards_are_refused(change, words, refused):
    with collect_cautions(), refused(words):
        pq.calibrate(KNOWN.assign(**change))


def test_bad_options_are_refused(refused):
    for options in (
        {"method": "loess"},
        {"noise": "each"},
        {"starts": 0},
        {"length_scale": 0},
        {"knots": 5},
    ):
        with refused(*options):
            pq.calibrate(KNOWN, **options)
    with refused("No column 'quantity'"):
        pq.calibrate(KNOWN.drop(columns="quantity"))


def test_likely_slips_draw_a_caution():
    with pytest.warns(pq.DataWarning, match="look like logarithms"):
        pq.calibrate(KNOWN.assign(intensity=np.log2(KNOWN.intensity)), method="linear")
    with pytest.warns(pq.DataWarning, match="amounts fall"):
        pq.calibrate(KNOWN.assign(quantity=1 / KNOWN.quantity), method="linear")
    with pytest.warns(pq.DataWarning, match="same kind and scale"):
        pq.calibrate(KNOWN, method="linear").predict(
            KNOWN.assign(intensity=np.log2(KNOWN.intensity))
        )


@given(
    st.lists(
        st.tuples(st.sampled_from("AC"), st.sampled_from("DEF"), st.floats(0.01, 1e4)),
        min_size=1,
    ),
    st.integers(1, 3),
)
def test_top_n_is_the_mean_of_the_largest_summed_forms(rows, top):
    table = pd.DataFrame(rows, columns=["protein", "last", "quantity"]).assign(
        sample="a"
    )
    table["feature"] = [f"AAM[+{i}]A{last}" for i, last in enumerate(table["last"])]
    forms = table.groupby(["protein", "last"]).quantity.sum()
    found = protein_amounts(table, top=top).set_index("protein").quantity.sort_index()
    assert_allclose(
        found,
        forms.groupby("protein").agg(lambda amounts: amounts.nlargest(top).mean()),
    )


def test_limits_of_a_peptide_do_not_depend_on_the_others():
    rng = np.random.default_rng(0)
    levels = {
        f"p{i}": np.r_[0, 0, 10.0**-i * 4.0 ** np.arange(2 + i)].repeat(3)
        for i in range(7)
    }
    series = pd.concat(
        pd.DataFrame({"feature": name, "concentration": c})
        for name, c in levels.items()
    )
    series["signal"] = (series.concentration + 1e-5) * rng.lognormal(
        0, 0.1, len(series)
    )
    together = quantification_limits(
        series.sample(frac=1, random_state=rng)
    ).sort_index()
    apart = pd.concat(
        quantification_limits(one) for _, one in series.groupby("feature")
    )
    pd.testing.assert_frame_equal(together, apart)
    assert together.status.nunique() > 1


def test_anova_says_why_a_protein_is_not_tested():
    nan = np.nan
    rows = {
        "fine": [1, 2, 8, 9, nan],
        "rare": [1, 2, 8, nan, nan],
        "flat": [0.1, 0.1, 0.7, 0.7, 0.7],
    }
    amounts = (
        pd.DataFrame(rows, list("abcde"))
        .rename_axis(index="sample", columns="protein")
        .stack()
    )
    result = anova(
        amounts.rename("quantity").reset_index(),
        dict(zip("abcde", "xxyyy", strict=True)),
    )
    assert result.table.status.tolist() == [
        "ok",
        "in less than 80% of samples",
        "no variance within conditions",
    ]
    assert result.groups.letters.tolist() == ["b", "a", "", "", "", ""]


@pytest.mark.parametrize("method", ["gp", "gp-shared-mean"])
def test_standards_at_a_few_fixed_amounts_give_no_staircase(method):
    rng = np.random.default_rng(0)
    z = np.tile(np.arange(4.0).repeat(6), 6)
    y = 5 + z + rng.normal(0, 0.2, len(z))
    table = pd.DataFrame(
        {"sample": np.arange(6).repeat(24), "intensity": 10**y, "quantity": 10**z}
    )
    grid = np.linspace(5.5, 7.5, 41)
    found, _ = pq.calibrate(table, method=method).curves.predict(0, grid)
    assert_allclose(np.diff(found) / np.diff(grid), 1, atol=0.25)
