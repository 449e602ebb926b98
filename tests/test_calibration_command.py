"""`proteoquant calibrate` as a user meets it: files, exit status and messages."""

import json

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner
from numpy.testing import assert_allclose

import proteoquant as pq
from proteoquant.calibration.simulated_study import simulate_study
from proteoquant.cli.main import main

STUDY = simulate_study(samples=6, unknowns=100, rng=0)


def calibrate(*arguments, plot=False):
    return CliRunner().invoke(
        main,
        ["calibrate", *arguments] + ["--no-plot"] * (not plot),
        catch_exceptions=False,
    )


def written(name):
    return pd.read_csv(f"calibration/{name}.tsv", sep="\t")


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    STUDY.standards.to_csv("standards.tsv", sep="\t", index=False)
    STUDY.unknowns.features[["protein"]].join(2**STUDY.unknowns.intensities).to_csv(
        "peptides.csv"
    )
    STUDY.unknowns.design.to_csv("design.csv")


def test_an_export_with_a_design_gives_every_table(tmp_path):
    run = calibrate(
        "standards.tsv", "peptides.csv", "--design", "design.csv", "--log", plot=True
    )
    assert run.exit_code == 0, run.output
    expected = pq.calibrate(STUDY.standards).predict(STUDY.unknowns)
    assert_allclose(written("quantities").quantity, expected.quantity, rtol=1e-4)
    assert len(written("proteins")) == 6 * 20 and "C letters" in written("anova")
    assert (tmp_path / "calibration/curves.png").read_bytes().startswith(b"\x89PNG")
    record = json.loads((tmp_path / "calibration/run.json").read_text())
    assert record["options"]["method"] == "gp-shared-mean"
    assert list(record["inputs"]) == ["standards", "unknowns", "design"]
    assert "'anova.tsv'" in calibrate("standards.tsv", "--method", "linear").stderr


def test_a_long_table_keeps_its_rows_and_text(tmp_path):
    (tmp_path / "long.csv").write_text(
        "Sample;Intensity;id\ns1;1000000,5;007\ns1;;=1+1\ns9;5;x\n"
    )
    run = calibrate("standards.tsv", "long.csv", "--method", "spline", "--knots", "3")
    assert run.exit_code == 0 and "no sample 's9'" in run.stderr
    assert written("quantities").status.tolist() == [
        "ok",
        "no intensity",
        "unknown sample",
    ]
    assert written("quantities").id.tolist() == ["007", "'=1+1", "x"]


def test_amounts_alone_take_their_intensities_from_the_export():
    STUDY.truth.s1.iloc[::5].rename("quantity").to_csv("amounts.csv")
    assert calibrate("amounts.csv", "peptides.csv", "--method", "linear").exit_code == 0
    standards = written("standards").pivot(
        index="feature", columns="sample", values="intensity"
    )
    assert_allclose(standards, 2 ** STUDY.unknowns.intensities.loc[standards.index])


def test_a_skyline_report_is_enough():
    amounts = {"AAAAK": 1, "CCCCK": 10, "DDDDK": 100, "EEEEK": 1e5, "FFFFK": 30}
    rows = [
        ("r1", "P" + peptide[0], peptide, ion, label, share * 1000 * amount)
        for peptide, light in amounts.items()
        for label, amount in {"light": light, "heavy": 50}.items()
        for ion, share in {"y3": 1, "y4": 3}.items()
        if (peptide, label) != ("FFFFK", "heavy")
    ]
    header = [
        "Replicate Name",
        "Protein Name",
        "Peptide Modified Sequence",
        "Fragment Ion",
        "Isotope Label Type",
    ]
    pd.DataFrame(rows, columns=[*header, "Area"]).to_csv("report.csv", index=False)
    levels = enumerate(np.repeat([0, 0.5, 5, 50, 500], 3))
    series = [
        (f"r{i}", peptide, c, 4000 * c * (1 + i % 3 / 50))
        for i, c in levels
        for peptide in amounts
    ]
    header = ["Replicate", "Peptide", "Analyte Concentration", "heavy Total Area"]
    pd.DataFrame(series, columns=header).to_csv("series.csv", index=False)

    run = calibrate("report.csv", "--spiked", "50", "--series", "series.csv")
    assert run.exit_code == 0 and "1 above ULOQ" in run.stderr, run.output
    assert written("limits").dynamic_range.tolist() == [1000] * 5
    assert_allclose(written("proteins").quantity, [1, 10, 100, np.nan, 30], rtol=1e-3)
    assert "Give the amounts of heavy peptide" in calibrate("report.csv").stderr


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["absent.tsv"], "does not exist"),
        (["peptides.csv"], "No column"),
        (["standards.tsv", "--knots", "4"], "has no option 'knots'"),
        (["standards.tsv", "--design", "design.csv"], "'--design' cannot be used"),
        (["standards.tsv", "peptides.csv", "--log"], "'--log' cannot be used"),
        (["standards.tsv", "standards.tsv", "--top", "3"], "column 'protein'"),
        (["standards.tsv", "--out", "."], "would replace an input"),
    ],
)
def test_bad_input_writes_nothing(tmp_path, arguments, words):
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    run = calibrate(*arguments)
    assert run.exit_code == 2 and words in run.stderr
    assert before == {path: path.read_bytes() for path in tmp_path.iterdir()}
