"""The theses' studies at the quick size, R's imputers, and the command."""

import hashlib
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner
from hypothesis import given
from hypothesis import strategies as st

from proteoquant.cli.main import main
from proteoquant.datasets import sources
from proteoquant.reproduction.catalogue import review
from proteoquant.reproduction.imputers_in_r import (
    mice_draw,
    mle_tables,
    whole_table_knn,
)
from proteoquant.reproduction.reproduce import STUDIES, reproduce, stored
from proteoquant.reproduction.simulation_studies import simulation_cell

REFERENCE = Path(__file__).parent / "reference" / "reproduction"
STORED = [name for name in STUDIES if not name.startswith(("raw-", "ortega-"))]
SIMULATIONS = [name for name in STORED if STUDIES[name].run is simulation_cell]
FILES = {
    "cptac": ["cptac6.rda"],
    "rebuilt": ["yeast_ups_posteriors.rda", "crap.fasta", "cptac6.rda"],
}


def near_stored(name, found):
    """The repeats are among the stored ones; counts also move in steps of one."""
    study = STUDIES[name]
    full, found = stored(name).set_index(study.keys), found.set_index(study.keys)
    assert (full.repeats == study.repeats).all()
    expected = full.loc[found.index]
    steps = {"tp": 1, "fp": 1} if "tp" in found else {"median": 0.002, "q3": 0.002}
    for score, step in steps.items():
        limit = 3 * expected[f"{score}_sd"] + step
        assert (np.abs(found[score] - expected[score]) <= limit).all()


@pytest.mark.parametrize("name", SIMULATIONS)
def test_a_simulated_data_set_agrees_with_the_stored_table(name):
    study = STUDIES[name]
    near_stored(name, study.run(*study.grid[-1], 0))


# These run the code of "cptac-A.25" again, on another table or with other settings.
LONG = {"cptac-A.26", "cptac-A.27", "rebuilt-A.25"}


@pytest.mark.parametrize(
    "name",
    [
        pytest.param(name, marks=[pytest.mark.slow] if name in LONG else [])
        for name in sorted(set(STORED) - set(SIMULATIONS))
    ],
)
def test_one_repeat_agrees_with_the_stored_table(name, real_file):
    if name != "errors":
        for file in FILES.get(name.split("-")[0], ["arabidopsis_ups.rda"]):
            real_file(file)
    study = STUDIES[name]
    near_stored(name, pd.concat(study.run(*task, 0) for task in study.grid))


def test_workers_change_no_number(tmp_path):
    serial = reproduce("A.5", out=tmp_path / "serial")
    assert reproduce("A.5", out=tmp_path / "parallel", n_jobs=2).equals(serial)


@pytest.fixture(scope="module")
def in_r():
    """A simulated table, and what R made of each of its gaps."""
    values = pd.read_csv(REFERENCE / "observed.tsv", sep="\t", header=None).to_numpy()
    return values, pd.read_csv(REFERENCE / "imputed.tsv", sep="\t")


def test_knn_is_rs(in_r):
    values, cells = in_r
    error = np.abs(whole_table_knn(values)[cells.row, cells.column] - cells.knn)
    # For the rows more than half empty, R's mean of the first column is 0.6% low.
    too_empty = np.isnan(values).mean(axis=1)[cells.row] > 0.5
    assert error[~(too_empty & (cells.column == 0))].max() < 1e-3
    assert (too_empty & (cells.column > 0)).any()


def test_chained_draws_spread_as_those_of_mice(in_r):
    (values, cells), rng = in_r, np.random.default_rng(0)
    draws = np.array(
        [mice_draw(values, rng)[cells.row, cells.column] for _ in range(30)]
    )
    both = cells.assign(mean=draws.mean(axis=0), sd=draws.std(axis=0, ddof=1))
    by_condition = both.groupby(cells.column >= 5).mean()
    np.testing.assert_allclose(by_condition.sd, by_condition.mice_sd, rtol=0.05)
    error = (both["mean"] - both.mice_mean) / np.hypot(both.sd, both.mice_sd) * 30**0.5
    assert 0.85 < error.std() < 1.15


@given(st.integers(0, 1000), st.floats(0, 0.3))
def test_imitations_fill_every_gap_and_keep_the_rest(seed, share):
    rng = np.random.default_rng(seed)
    values = rng.normal(20, 1, (60, 1)) + rng.normal(0, 0.5, (60, 5))
    values[rng.random(values.shape) < share] = np.nan
    seen = ~np.isnan(values)
    for completed in (whole_table_knn(values), mice_draw(values, rng)):
        assert np.isfinite(completed).all() and (completed[seen] == values[seen]).all()


@given(st.integers(0, 1000), st.floats(0.02, 0.3))
def test_fixed_draws_keep_the_values_and_follow_their_scale(seed, share):
    rng, groups = np.random.default_rng(seed), np.repeat([0, 1], 3)
    values = rng.normal(20, 1, (60, 1)) + rng.normal(0, 0.5, (60, 6))
    gaps = rng.random(values.shape) < share
    gaps[:, [0, 3]] = False
    values[gaps] = np.nan
    tables = np.array(mle_tables(values, groups))
    assert len(tables) == 1 + gaps.sum() % 2 and np.isfinite(tables).all()
    assert (tables[:, ~gaps] == values[~gaps]).all()
    np.testing.assert_allclose(mle_tables(2 * values + 3, groups), 2 * tables + 3, 1e-3)


@pytest.mark.parametrize("name", ["A.19", "A.21"])
def test_the_arabidopsis_counts_are_exactly_the_printed_ones(name, real_file):
    real_file("arabidopsis_ups.rda")
    study, keys = STUDIES[name], ["condition", "method"]
    found = study.run(*study.grid[0], 0).set_index(keys)
    printed = stored(name, printed=True).set_index(keys)[["tp", "fp", "tn", "fn"]]
    assert (found.loc[printed.index, printed.columns] == printed).all(axis=None)


def command(folder, *arguments):
    done = CliRunner().invoke(main, ["reproduce", *arguments, "--out", str(folder)])
    assert done.exit_code == 0, done.output
    return done.output, pd.read_csv(folder / "verdicts.csv", index_col="name").verdict


@pytest.fixture
def without_data(tmp_path, monkeypatch):
    monkeypatch.setenv("PROTEOQUANT_OFFLINE", "1")
    monkeypatch.delenv("PROTEOQUANT_DATA", raising=False)
    monkeypatch.setattr(sources, "cache_folder", lambda: tmp_path / "cache")


def test_a_result_without_its_data_is_skipped_and_the_rest_go_on(
    tmp_path, without_data
):
    output, verdicts = command(tmp_path, "ortega-3.6", "A.22", "A.1", "chion-1.11")
    assert verdicts.tolist() == [
        "skipped",
        "skipped",
        "data not available",
        "qualitative",
    ]
    page = (tmp_path / "reproduction.html").read_text(encoding="utf-8")
    assert (
        page.index("Figure 1.11") < page.index("Table A.22") < page.index("Table A.1:")
    )
    for text in (output, page):
        assert "ortega_compomics_taxon.tsv is not on this computer" in text
        assert "bovine muscle" in text


def test_a_table_that_restates_another_shows_itself(tmp_path, real_file, monkeypatch):
    real_file("arabidopsis_ups.rda")
    monkeypatch.setenv("PROTEOQUANT_OFFLINE", "1")
    monkeypatch.setattr(sources, "cache_folder", lambda: tmp_path / "cache")
    output, verdicts = command(tmp_path, "3.6", "A.20")
    assert "Table 3.6" in output and "-69.3" in output and "3677" not in output
    assert "The input is not the thesis's" in output
    assert verdicts.tolist() == ["reproduced", "stand-in"]  # at the quick size
    assert "Only with the authors' slips repeated: 1 of 1 reproduced." in output
    assert (tmp_path / "A.19-quick.csv").is_file()


@pytest.mark.parametrize(
    ("name", "own"), [("3.3", "% with no positive"), ("3.8", "change in %")]
)
def test_a_derived_table_has_its_own_rows(name, own):
    assert review(name).table().check.str.contains(own).all()


def test_an_unknown_name_stops_before_any_work(tmp_path):
    done = CliRunner().invoke(
        main, ["reproduce", "A.2", "A.99", "--out", str(tmp_path)]
    )
    assert done.exit_code == 2 and "There is no result 'A.99'" in done.output
    assert not list(tmp_path.iterdir())


def simulated_peptides(runs, rng):
    """A MaxQuant table of 30 spiked and 270 other peptides, 10 decoys and 10
    contaminants. Every tenth is shared, and no condition has two gaps in a row.
    """
    row = np.arange(320)
    spiked = row < 30
    log2 = rng.normal(24, 1.5, (320, 1)) + rng.normal(0, 0.15, (320, len(runs)))
    # At the largest amount the spiked peptides lie among the others. Were they the top
    # of the table, quantile normalisation would remove the smallest change.
    amounts = np.array(list(runs.values()))
    log2 += np.outer(spiked, np.log2(amounts / amounts.max()))
    gaps = np.zeros(log2.shape, bool)
    gaps[:, ::3] = rng.random((320, len(runs) // 3)) < 0.1
    protein = [
        f"P{i // 3}ups|X_HUMAN_UPS" if i < 30 else f"sp|Q{i // 3}|X" for i in row
    ]
    table = pd.DataFrame(np.where(gaps, 0, 2**log2).round(), columns=list(runs))
    annotation = {
        "Sequence": [f"PEPTIDE{i}" for i in row],
        "Leading razor protein": protein,
        "Unique (Groups)": np.where((row // 3) % 10 == 9, "no", "yes"),
        "Reverse": np.where((row >= 300) & (row < 310), "+", ""),
        "Potential contaminant": np.where(row >= 310, "+", ""),
    }
    return table.assign(**annotation).to_csv(sep="\t", index=False).encode()


YEAST = {
    f"Intensity TG-{fmol}fmol_{k}": fmol
    for fmol in (0.5, 1, 10, 2.5, 25, 5)
    for k in "123"
}
ARABIDOPSIS = {
    f"Intensity Point{point}_{k}": fmol
    for point, fmol in enumerate((0.05, 0.25, 0.5, 1.25, 2.5, 5, 10), start=1)
    for k in "123"
}


@pytest.mark.parametrize(
    ("file", "runs", "counted"),
    [
        ("yeast_ups_peptides.txt", YEAST, {"A.25": 300, "A.26": 300, "A.27": 90}),
        ("arabidopsis_ups_peptides.txt", ARABIDOPSIS, {"A.20": 300, "A.24": 90}),
        (
            "arabidopsis_ups_unmatched_peptides.txt",
            ARABIDOPSIS,
            {"A.22": 300, "A.23": 300},
        ),
    ],
)
def test_raw_tables_are_fetched_by_their_hash(file, runs, counted, server, tmp_path):
    server.body = simulated_peptides(runs, np.random.default_rng(0))
    blob = hashlib.sha1(b"blob %d\0" % len(server.body) + server.body).hexdigest()
    sources.SOURCES[file] = replace(
        sources.SOURCES["toy.tsv"], sha256="", git_blob=blob
    )
    output, verdicts = command(tmp_path / "out", *counted)
    assert server.requests == 1 and set(verdicts) == {"differs"}  # not the real file
    assert "We have not run this on the real table" in output
    for name, features in counted.items():
        table = pd.read_csv(tmp_path / "out" / f"raw-{name}-quick.csv")
        table = table[table.method != "difference"]
        assert set(table.condition) == set(stored(name, printed=True).condition)
        assert np.allclose(table.eval("tp + fp + tn + fn"), features)
        assert np.allclose(table.eval("tp + fn"), features / 10)
        assert table[table.protocol == "as described"].sensitivity.min() > 70
