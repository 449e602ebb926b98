"""Pull-downs, and the filter on peptides, for every method of `compare`."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner
from scipy.special import ndtr
from scipy.stats import binom

import proteoquant as pq
from proteoquant.cli.main import main
from proteoquant.datasets.spike_in import simulate_spike_in
from proteoquant.workflow.methods import METHODS

pytestmark = pytest.mark.filterwarnings("ignore::proteoquant.base.errors.DataWarning")
KINDS = np.repeat(["enriched", "level", "depleted"], [140, 45, 15])


@pytest.fixture(scope="module")
def capture():
    """Simulated: 70% of the proteins rise eightfold, and faint values are lost."""
    random, is_bait = np.random.default_rng(0), np.repeat([0, 1], 4)
    change = (
        pd.Series(KINDS).map({"enriched": 3, "level": 0, "depleted": -2}).to_numpy()
    )
    level = random.normal(23, 1.5, (200, 1)) + np.outer(change, is_bait)
    values = random.normal(level, 0.25) + random.normal(0, 0.1, 8)
    values[random.random(values.shape) > ndtr(2 * (values - 21.5))] = np.nan
    names = [f"P{n}" for n in range(200)]
    return pq.Experiment(
        pd.DataFrame(values, names),
        dict(enumerate(np.where(is_bait, "treated", "control"))),
        pd.DataFrame({"protein": names, "kind": KINDS}, names),
    )


@pytest.mark.parametrize("method", METHODS)
def test_only_enriched_proteins_are_hits(capture, method):
    result = pq.compare(
        capture, method=method, reference="control", pulldown=True, rng=0
    )
    hits = result.hits()
    assert result.options["normalize"] == "within" and (hits.log2fc > 0).all()
    # A Bayesian list is filled up to an expected 5%, so allow for chance around that.
    true, false = (hits.kind == "enriched").sum(), (hits.kind != "enriched").sum()
    assert true > 90 and false <= binom.ppf(0.95, len(hits), 0.05)
    assert not any("--pulldown" in text for text in result.cautions)


def test_proteins_absent_from_the_control_are_among_the_hits(capture):
    table = pq.compare(capture, reference="control", pulldown=True).table
    absent = table.query("n_condition == 4 and n_reference == 0")
    assert len(absent) >= 10 and (absent.q_value <= 0.05).mean() > 0.9


@pytest.mark.parametrize("method", ["background", "limma", "bayes"])
def test_an_undeclared_pull_down_draws_a_caution(capture, method):
    result = pq.compare(capture, method=method, reference="control")
    assert any("moved one whole condition" in text for text in result.cautions)


@pytest.mark.parametrize("method", ["background", "limma"])
def test_named_controls_take_precedence(capture, method):
    overloaded = capture.intensities + 1.5 * capture.groups
    exp = pq.Experiment(overloaded, capture.design, capture.features)
    controls = exp.features.index[KINDS == "level"]
    result = pq.compare(
        exp, method=method, reference="control", pulldown=True, controls=controls
    )
    assert abs(result.table.query("kind == 'level'").log2fc.median()) < 0.1


def test_a_pull_down_needs_a_direction(capture, refused):
    with refused("which condition is the control", "--reference"):
        pq.compare(capture, pulldown=True)
    with refused("pulldown"):
        pq.compare(capture, pulldown="yes", reference="control")
    with refused("relative_to"):
        pq.compare(capture, pulldown=True, reference="control", relative_to=capture)


def test_the_command_finds_a_real_baits_partners_and_no_carboxylase(
    real_file, tmp_path
):
    table = real_file("unc13a_pulldown.csv")
    pq.datasets.unc13a_pull_down().design.to_csv(tmp_path / "design.csv")
    words = ["compare", str(table), "--design", str(tmp_path / "design.csv")]
    words += ["--reference", "Control", "--pulldown", "--out", str(tmp_path / "out")]
    run = CliRunner().invoke(main, [*words, "--no-report", "--no-workbook"])
    assert run.exit_code == 0 and "enriched" in run.output
    results = pd.read_csv(Path(tmp_path, "out", "results.tsv"), sep="\t")
    only_bait = results.query("n_condition == 6 and n_reference == 0")
    assert len(only_bait) > 300 and (only_bait.q_value <= 0.05).mean() > 0.9
    carboxylases = results[results.gene.isin(["PC", "PCCA", "PCCB", "MCCC1", "ACACA"])]
    assert len(carboxylases) == 5 and (carboxylases.q_value > 0.05).all()


@pytest.mark.parametrize("method", METHODS)
def test_proteins_with_too_few_peptides_keep_a_row_and_are_not_tested(method):
    exp = simulate_spike_in(proteins=60, rng=0)
    sizes = exp.features.protein.value_counts()
    result = pq.compare(exp, method=method, min_peptides=2, rng=0)
    table = result.table.set_index("feature")
    assert (
        len(table) == len(sizes) and table.q_value[sizes.index[sizes == 1]].isna().all()
    )
    assert table.q_value[sizes.index[sizes > 1]].notna().mean() > 0.9
    assert "fewer than 2 peptides" in repr(result.history)


def test_min_peptides_needs_peptides(capture, refused):
    with refused("min_peptides", "table of peptides"):
        pq.compare(capture, min_peptides=2)
    with refused("min_peptides"):
        pq.compare(capture, min_peptides=0)
