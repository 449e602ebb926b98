"""Real exports of each tool, against counts and sums that were worked out without this
package.
"""

import json
import os
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import proteoquant as pq
from proteoquant.reading.designs import read_design

pytestmark = pytest.mark.filterwarnings("ignore::proteoquant.base.errors.DataWarning")

FOLDER = Path(os.environ.get("PROTEOQUANT_DATA", ".")).parent / "formats"
if not (FOLDER / "FACTS.tsv").is_file():
    pytest.skip(
        "The real exports are not in 'formats', beside PROTEOQUANT_DATA.",
        allow_module_level=True,
    )
FACTS = list(pd.read_csv(FOLDER / "FACTS.tsv", sep="\t", quoting=3).itertuples())
TABLES = [fact for fact in FACTS if not fact.format.startswith("sdrf")]
MAIN = [fact for fact in TABLES if fact.view == "main"]
OTHER_QUANTITY = {
    "maxquant": "Intensity",
    "fragpipe": "Intensity",
    "diann": "Precursor.Quantity",
    "mztab": "protein_abundance_assay",
}


def as_counted(fact):
    """The facts of DIA-NN's reports were counted with the run's two q-values at 1%."""
    return (
        {"q_columns": "Q.Value,PG.Q.Value"}
        if fact.sample_column == "Run" and "diann" in fact.file
        else {}
    )


def label(fact):
    return f"{fact.file}-{fact.view}"


def total(exp, fact):
    return np.nansum(exp.values if fact.format.startswith("perseus") else 2**exp.values)


def default_view(file):
    views = {fact.view: fact for fact in TABLES if fact.file == file}
    return views.get("q_filtered", views["main"])


@pytest.mark.parametrize("fact", TABLES, ids=label)
def test_facts(fact):
    tool = fact.format.split("/")[0]
    options = as_counted(fact) if fact is default_view(fact.file) else {"max_q": 1}
    if fact.view == "other_quantity":
        options["quantity"] = OTHER_QUANTITY[tool]
    exp = pq.read(FOLDER / fact.file, **options)
    seen = ~np.isnan(exp.values)
    assert f" as {tool}/" in exp.history[0].action
    assert list(exp.intensities) == json.loads(fact.samples)
    assert exp.history[0].count == fact.n_rows
    assert (
        sum(step.count for step in exp.history[1:] if step.unit == "rows")
        == fact.n_rows_dropped
    )
    assert (len(seen), seen.any(axis=1).sum()) == (
        fact.n_features,
        fact.n_features_with_a_value,
    )
    assert seen.sum() == fact.n_observed
    assert total(exp, fact) == pytest.approx(fact.sum_observed, rel=1e-6)
    assert exp.features.protein.notna().mean() > 0.9
    proteins = json.loads(fact.id_columns)[0] in (
        "Protein IDs",
        "Protein.IDs",
        "Protein.Group",
        "Protein",
        "accession",
    )
    assert exp.level == ("protein" if proteins else "peptide")


@pytest.mark.parametrize(
    "fact", [fact for fact in MAIN if "site" not in fact.rule], ids=label
)
def test_without_filters(fact):
    exp = pq.read(FOLDER / fact.file, max_q=1, keep_decoys=True, keep_contaminants=True)
    assert len(exp.values) == fact.unfiltered_n_features
    assert np.isfinite(exp.values).sum() == fact.unfiltered_n_observed
    assert total(exp, fact) == pytest.approx(fact.unfiltered_sum, rel=1e-6)


@pytest.mark.parametrize(
    ("file", "quantity", "name"),
    [
        ("diann/report.parquet", "PG.MaxLFQ", "diann/report-proteins"),
        ("diann/report.parquet", "Ms1.Apex.Area", "diann/report"),
        ("maxquant/proteinGroups.txt", "LFQ", "maxquant/proteinGroups"),
        ("maxquant/proteinGroups.txt", "MS/MS count", "maxquant/proteinGroups"),
        ("fragpipe/combined_protein.tsv", "MaxLFQ", "fragpipe/combined_protein"),
        (
            "spectronaut/spectronaut_input.csv",
            "PEP.Quantity",
            "spectronaut/long-peptides",
        ),
        (
            "proteome_discoverer/PeptideGroups.txt",
            "Abundances (Normalized)",
            "proteome_discoverer/peptide_groups",
        ),
        ("proline/Proline_DDA_quan_ions_subset.xlsx", "raw_abundance", "proline/ions"),
    ],
)
def test_another_quantity_keeps_the_tool_and_the_samples(file, quantity, name):
    exp = pq.read(FOLDER / file, quantity=quantity)
    assert f" as {name}, quantity '{quantity}" in exp.history[0].action
    assert exp.values.shape[1] == default_view(file).n_samples


def r_names(names):
    """What R's make.names(unique = TRUE) does to a header."""
    dotted = pd.Series(
        [
            re.sub(r"[^\w.]", ".", name if name[:1].isalpha() else f"X{name}")
            for name in names
        ]
    )
    return dotted + dotted.groupby(dotted).cumcount().map(
        lambda n: f".{n}" if n else ""
    )


@pytest.mark.parametrize(
    "fact",
    [f for f in MAIN if f.file.endswith((".tsv", ".txt", ".csv", ".tab"))],
    ids=label,
)
def test_saved_again_by_r_and_joined_to_a_design(fact, tmp_path):
    table = pd.read_csv(
        FOLDER / fact.file, sep="," if fact.file.endswith(".csv") else "\t", dtype=str
    )
    table.set_axis(r_names(table), axis=1).to_csv(
        tmp_path / "again.csv", index=False, na_rep="NA"
    )
    samples = json.loads(fact.samples)
    design = {
        sample: f"group {at % 2}" for at, sample in reversed(list(enumerate(samples)))
    }
    exp, expected = (
        pq.read(tmp_path / "again.csv", design=design, **as_counted(fact)),
        default_view(fact.file),
    )
    assert exp.design.condition.tolist() == [design[sample] for sample in samples]
    assert (len(exp.values), np.isfinite(exp.values).sum()) == (
        expected.n_features,
        expected.n_observed,
    )
    assert total(exp, fact) == pytest.approx(expected.sum_observed, rel=1e-6)


def test_sdrf():
    [fact] = [fact for fact in FACTS if fact.format.startswith("sdrf")]
    runs = [name.replace(".raw", ".mzML") for name in json.loads(fact.samples)]
    design = read_design(FOLDER / fact.file, runs[::-1])
    assert design.condition.to_dict() == {
        run: re.search(r"_(\d+)amol", run)[1] + " amol" for run in runs
    }
    assert design.biological_sample.nunique() == int(
        re.search(r"(\d+) distinct source names", fact.rule)[1]
    )
    table = pd.DataFrame(1e6, ["P1", "P2"], runs)
    with pytest.warns(pq.DataWarning, match="no replicates are left"):
        assert pq.read(table, design=FOLDER / fact.file).values.shape == (2, 9)
    assert pq.read(
        table, design=FOLDER / fact.file, runs="independent"
    ).values.shape == (2, 27)


@pytest.mark.parametrize(
    ("file", "names"),
    [
        ("mztab/ProteomicsLFQ_1_out.mzTab", ["BSA1_F1", "BSA2_F1", "BSA3_F1"]),
        ("proteome_discoverer/PeptideGroups.txt", [f"F{n}" for n in range(1, 7)]),
        (
            "maxquant/evidence.txt",
            [f"{c}_Sample_Alpha_0{n}" for c in "AB" for n in "123"],
        ),
    ],
)
def test_a_design_may_use_the_exports_other_names(file, names):
    exp = pq.read(
        FOLDER / file, design={name: f"is {name}" for name in reversed(names)}
    )
    assert exp.design.condition.tolist() == [f"is {name}" for name in names]


def test_maxquant_gzip_with_design(real_file):
    design = {f"{group}{n}": group for group in "abcde" for n in range(1, 5)}
    exp = pq.read(real_file("shen2018_peptides.txt.gz"), design=design)
    raw = pd.read_csv(
        real_file("shen2018_peptides.txt.gz"),
        sep="\t",
        index_col="Sequence",
        low_memory=False,
    )
    raw = raw[raw.Reverse.isna() & ~raw.Proteins.fillna("").str.contains("CON__")]
    assert exp.features.protein.tolist() == raw.Proteins.tolist()
    np.testing.assert_allclose(
        np.nan_to_num(2**exp.values), raw.filter(like="Intensity "), rtol=1e-12
    )
