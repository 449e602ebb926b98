"""Behaviour follows from what was done, and never from how it is worded."""

import shutil

import pandas as pd
import pytest

import proteoquant as pq
from proteoquant.base.files import bundled
from proteoquant.report.methods_text import methods_text

pytestmark = pytest.mark.filterwarnings("ignore::proteoquant.DataWarning")
TABLE, DESIGN = bundled("example/peptides.txt"), bundled("example/design.tsv")


def paragraph(path):
    result = pq.compare(
        pq.read(path, design=DESIGN), method="limma", normalize="none", rng=0
    )
    return methods_text(result, 0.05)[0].replace(path.name, "FILE")


@pytest.mark.parametrize("name", ["x_unnormalised.txt", "HeLa as control.txt"])
def test_a_files_name_does_not_change_the_methods_paragraph(name, tmp_path):
    shutil.copy(TABLE, tmp_path / name)
    text = paragraph(tmp_path / name)
    assert text == paragraph(TABLE)
    assert "No normalisation was applied." in text


def test_an_experiment_rebuilt_from_its_frames_gives_the_same_result():
    exp = pq.read(TABLE, design=DESIGN, runs="independent")
    rebuilt = pq.Experiment(exp.intensities, exp.design, exp.features)
    first, second = pq.compare(exp), pq.compare(rebuilt)
    assert list(second.details["null"].null) == ["background"]
    pd.testing.assert_frame_equal(first.table, second.table)


def test_an_anndata_keeps_the_kinds_and_parameters():
    pytest.importorskip("anndata")
    exp = pq.normalize(pq.read(TABLE, design=DESIGN), method="mode")
    assert pq.Experiment.from_anndata(exp.to_anndata()).history == exp.history


def test_an_anndata_of_version_1_gets_its_technical_replicates_from_its_history():
    pytest.importorskip("anndata")
    stored = pq.read(TABLE, design=DESIGN).to_anndata()
    step = '[["counted technical replicates as samples", 8, "samples", 4580, 8]]'
    stored.uns["proteoquant"] = {"level": "peptide", "scale": "log2", "history": step}
    assert set(pq.Experiment.from_anndata(stored).design.replicate_kind) == {
        "technical"
    }
