"""A curve for each peptide: properties, bad input, the command and the page."""

import json

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import proteoquant as pq
from proteoquant.base import charts
from proteoquant.calibration.amounts import protein_amounts
from proteoquant.calibration.assay import ASSAY_CURVES
from proteoquant.calibration.dilution import isotope_dilution
from proteoquant.calibration.simulated_study import simulate_series, simulate_study
from proteoquant.cli.main import main

WHOLE = simulate_series(peptides=12, replicates=4, rng=0)
SERIES, LATER = WHOLE[WHOLE.replicate < 4], WHOLE[WHOLE.replicate == 4]
UNKNOWNS = LATER.drop(columns="quantity")
FIT = pq.calibrate(SERIES, per="feature")
LIMITS = ["lob", "lod", "lloq", "uloq"]


def calibrate(*arguments):
    return CliRunner().invoke(main, ["calibrate", *arguments], catch_exceptions=False)


def written(name):
    return pd.read_csv(f"calibration/{name}.tsv", sep="\t")


def skyline(table=WHOLE):
    """`table` as Skyline would export it, with its fourth pass as unknowns."""
    types = np.where(table.quantity == 0, "Blank", "Standard")
    types = np.where(table.replicate == 4, "Unknown", types)
    return pd.DataFrame(
        {
            "Protein Name": table.protein,
            "Peptide Sequence": table.feature,
            "Replicate Name": table["sample"],
            "Sample Type": types,
            "Analyte Concentration": table.quantity.where(types == "Standard"),
            "Normalized Area": table.intensity,
        }
    )


@pytest.fixture(autouse=True)
def _in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("method", ASSAY_CURVES)
def test_amounts_are_right_and_ok_only_within_the_limits(method):
    fit = pq.calibrate(SERIES, per="feature", method=method)
    found = fit.predict(UNKNOWNS)
    assert found.index.equals(UNKNOWNS.index)
    own = fit.limits.loc[found.feature].set_axis(found.index)
    ok = found.status == "ok"
    assert ok.equals(found.quantity.between(own.lloq, own.uloq))
    assert ok.mean() > 1 / 3 and not ok[LATER.quantity == 0].any()
    assert (found.quantity / LATER.quantity - 1)[ok].abs().median() < 0.1
    assert LATER.quantity.between(found.low, found.high)[ok].mean() > 0.85
    assert (np.diff(fit.limits[LIMITS].dropna(), axis=1) >= 0).all()


def test_units_and_the_order_of_rows_do_not_matter():
    other = SERIES.assign(
        intensity=SERIES.intensity * 1e-7, quantity=SERIES.quantity * 1000
    ).sample(frac=1, random_state=0)
    limits = pq.calibrate(other, per="feature").limits
    assert_allclose(limits[LIMITS], 1000 * FIT.limits[LIMITS], rtol=1e-6)


def test_peptides_may_have_levels_of_their_own():
    ragged = SERIES.sample(frac=0.8, random_state=0)
    factor = ragged.feature.str.len() ** 3
    for method in ASSAY_CURVES:
        fit = pq.calibrate(
            ragged.assign(quantity=ragged.quantity * factor),
            per="feature",
            method=method,
        )
        good = fit.standards[fit.standards.status == "ok"]
        assert len(good) > 100 and (good.accuracy - 1).abs().median() < 0.1


@pytest.mark.filterwarnings("ignore::proteoquant.DataWarning")
@settings(max_examples=25, deadline=None, derandomize=True)
@given(
    st.lists(st.sampled_from([0, 1e-3, 1, 1, 7, 1e6]), min_size=5, max_size=5),
    st.sampled_from(list(ASSAY_CURVES)),
)
def test_any_signals_give_ordered_intervals_and_a_reason(signals, method):
    levels = np.array([0, 1, 2, 10, 100])
    table = pd.concat(
        pd.DataFrame({"feature": name, "quantity": levels, "intensity": values})
        for name, values in {"exact": 3.0 * levels, "odd": signals}.items()
    )
    fit = pq.calibrate(table, per="feature", method=method)
    assert (fit.limits.status == "ok").equals(fit.limits.lloq.notna())
    found = fit.predict(table).dropna(subset="quantity")
    assert (found.low <= found.quantity).all() and (found.quantity <= found.high).all()


def test_a_peptide_without_a_range_is_told_why():
    rng = np.random.default_rng(0)
    one = WHOLE[WHOLE.feature == "peptide1"]
    flawed = {
        "too few standards": one[one.quantity < 0.1],
        "not detected": one.assign(intensity=rng.lognormal(5, 0.3, len(one))),
        "CV above 20%": one.assign(
            intensity=one.intensity * np.array([0.6, 0.8, 1.25, 1.6])[one.replicate - 1]
        ),
    }
    table = pd.concat(
        [WHOLE, *(part.assign(feature=name) for name, part in flawed.items())]
    )
    fit = pq.calibrate(table, per="feature")
    assert fit.limits.status[list(flawed)].tolist() == list(flawed)
    assert not (fit.standards.status[fit.standards.feature.isin(flawed)] == "ok").any()


def test_a_level_that_does_not_read_back_ends_the_range():
    top = (SERIES.feature == "peptide1") & (SERIES.quantity > 99)
    hooked = SERIES.assign(intensity=SERIES.intensity.mask(top, SERIES.intensity / 20))
    assert pq.calibrate(hooked, per="feature").limits.uloq["peptide1"] < 32


def test_every_row_of_the_unknowns_comes_back():
    rows = {"feature": ["peptide1"] * 3 + ["x"], "intensity": [None, 0, 1e30, 1]}
    with pytest.warns(pq.DataWarning, match="no feature 'x'"):
        found = FIT.predict(pd.DataFrame(rows))
    expected = ["no intensity", "below LOD", "above ULOQ", "unknown feature"]
    assert found.status.tolist() == expected
    assert_allclose(found.quantity, [np.nan, 0, np.nan, np.nan])


def test_a_skyline_report_needs_no_option(tmp_path):
    skyline().to_csv("report.csv", index=False, na_rep="#N/A")
    run = calibrate("report.csv")
    assert run.exit_code == 0 and not run.stderr, run.output
    assert_allclose(written("quantities").quantity, FIT.predict(UNKNOWNS).quantity)
    for name in ("quantities", "proteins", "standards"):
        blanks = written(name).query("sample.str.startswith('level0')")
        assert len(blanks) and (blanks.status != "ok").all()
    record = json.loads((tmp_path / "calibration/run.json").read_text())
    assert record["options"]["per"] == "feature"
    assert (tmp_path / "calibration/curves.html").is_file()


def test_a_series_alone_gives_limits_and_a_second_file_amounts(tmp_path):
    SERIES.to_csv("series.csv", index=False)
    skyline(LATER).to_csv("later.csv", index=False)
    assert calibrate("series.csv").exit_code == 0
    assert_allclose(written("limits")[LIMITS], FIT.limits[LIMITS])
    assert not (tmp_path / "calibration/quantities.tsv").exists()
    assert calibrate("series.csv", "later.csv").exit_code == 0
    assert_allclose(written("quantities").quantity, FIT.predict(UNKNOWNS).quantity)


def test_a_wide_table_with_concentrations():
    wide = WHOLE.pivot(index="feature", columns="sample", values="intensity")
    wide.rename_axis("Peptide").to_csv("wide.csv")
    runs = WHOLE.assign(concentration=WHOLE.quantity.where(WHOLE.replicate < 4))
    runs[["sample", "concentration"]].drop_duplicates().to_csv("runs.csv", index=False)
    run = calibrate("wide.csv", "--concentrations", "runs.csv")
    assert run.exit_code == 0, run.output
    assert_allclose(written("limits")[LIMITS], FIT.limits[LIMITS])
    assert len(written("quantities")) == len(LATER)


def test_skylines_other_columns_are_honoured():
    report = skyline()
    unknown = report["Sample Type"] == "Unknown"
    report["Sample Dilution Factor"] = np.where(unknown, 5, 1)
    spoilt = report[~unknown].tail(9).assign(**{"Replicate Name": list("abcdefghi")})
    spoilt = spoilt.assign(**{"Normalized Area": 1, "Exclude From Calibration": True})
    control = spoilt.tail(1).assign(**{"Sample Type": "Quality Control"})
    control["Replicate Name"] = "qc"
    fit = pq.calibrate(pd.concat([report, spoilt, control]), per="feature")
    found = fit.predict()
    assert (~fit.standards.used).sum() == 9 and found.nominal.iloc[-1] == 100
    assert_allclose(found.quantity[:-1], 5 * FIT.predict(UNKNOWNS).quantity)


def test_a_better_signal_is_named():
    runs, _ = pd.factorize(SERIES["sample"])
    injected = np.random.default_rng(0).lognormal(0, 0.6, runs.max() + 1)[runs]
    report = skyline(SERIES).drop(columns="Normalized Area")
    report = report.assign(light=SERIES.intensity * injected, heavy=injected)
    assert pq.calibrate(report, per="feature").options["signal"] == "light/heavy"
    with pytest.warns(pq.DataWarning, match="Consider signal='light/heavy'"):
        pq.calibrate(report, per="feature", signal="light")


@pytest.mark.parametrize(
    ("table", "options", "words"),
    [
        (UNKNOWNS, {}, "No row is a standard"),
        (SERIES[SERIES.quantity < 0.1], {}, "3 different amounts"),
        (SERIES.assign(quantity=-1), {}, "quantity is -1 in row 1"),
        (SERIES, {"method": "isotonic"}, "must be one of 'response'"),
        (SERIES, {"knots": 3}, "has no option 'knots'"),
        (SERIES, {"max_cv": 20}, "max_cv must be a number from 0.01 to 1"),
        (SERIES, {"signal": "heavy"}, "does not apply"),
        (skyline(), {"signal": "heavy"}, "must be one of 'normalized'"),
        (skyline().replace("Blank", "Zero"), {}, "sample type 'Zero'"),
        (skyline().replace("Standard", "Blank"), {}, "has the concentration 0.03"),
    ],
)
def test_bad_input_is_named(table, options, words):
    with pytest.raises(pq.InputError, match=words):
        pq.calibrate(table, per="feature", **options)


def spiked_runs():
    """Light and heavy areas of a full run, and of a blank with three peptides in it."""
    rows = WHOLE[WHOLE.replicate == 4]
    amount = np.geomspace(3, 30, 12)
    slope = rows[rows.quantity.between(9, 10)].eval("intensity / quantity").to_numpy()
    blank = rows[rows.quantity == 0]
    noise = np.where(np.arange(12) % 5 == 0, slope * amount, blank.intensity)
    about = blank[["protein", "feature"]].assign(heavy=10 * slope)
    return pd.concat(
        [
            about.assign(sample="full", light=slope * amount),
            about.assign(sample="blank", light=noise),
        ]
    )


@pytest.mark.parametrize("unknowns", [[], ["report.csv"]])
def test_a_curve_per_sample_keeps_the_limits_of_a_series(unknowns):
    spiked_runs().to_csv("report.csv", index=False)
    series = skyline().rename(columns={"Normalized Area": "heavy Total Area"})
    series.to_csv("series.csv", index=False)
    options = ["--spiked", "10", "--series", "series.csv", "--extrapolate", "--no-plot"]
    run = calibrate("report.csv", *unknowns, *options)
    assert run.exit_code == 0, run.output
    low = written("dilution").status.isin(["below LOD", "below LLOQ"])
    found = written("quantities")
    assert low.sum() >= 8 and found.quantity[low].isna().all()
    assert found.status[low].equals(written("dilution").status[low])
    proteins = written("proteins").set_index(["sample", "protein"])
    assert proteins.status["blank", "P3"] in ("below LOD", "below LLOQ")
    assert (proteins.status["full"] == "ok").all()


def test_the_status_of_isotope_dilution_passes_through_predict():
    limits = pd.DataFrame({"feature": WHOLE.feature.unique(), "lloq": 1, "uloq": 50})
    diluted = isotope_dilution(spiked_runs(), spiked=10, limits=limits)
    fit = pq.calibrate(diluted[diluted.status == "ok"], method="linear")
    found = fit.predict(diluted, extrapolate=True)
    assert (found.status == "below LLOQ").sum() == 9
    assert protein_amounts(found).status.tolist().count("below LLOQ") == 1


def test_the_tables_are_written_before_a_picture_is_drawn(monkeypatch):
    def aborted(*_, **__):
        raise SystemExit(134)

    monkeypatch.setattr(charts, "save_figure", aborted)
    simulate_study(samples=2, unknowns=1, rng=0).standards.to_csv("known.csv")
    assert calibrate("known.csv", "known.csv").exit_code == 134
    assert (written("quantities").status == "ok").all()
