"""Invented tables in many tools' layouts, each of which can be misread in its own way.

The expected values are taken from the files with pandas alone.
"""

from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner

import proteoquant as pq
from proteoquant.base.errors import InputError, collect_cautions
from proteoquant.cli.main import main

pytestmark = pytest.mark.filterwarnings("ignore::proteoquant.base.errors.DataWarning")

TABLES = Path(__file__).parent / "cases" / "tables"
SAMPLES = [f"{group}_{n}" for group in ("ctl", "drug") for n in (1, 2, 3)]


class Case(NamedTuple):
    """`column` holds the values of the first sample, or of all in a long table."""

    file: str
    level: str
    features: int
    proteins: int
    column: str
    options: list[dict] = [{}]  # each of these must give the same table
    design: str = "design.tsv"


UNLISTED = {"drop_unlisted": True}
CASES = [
    Case(
        "pd_proteins_area.txt",
        "protein",
        36,
        36,
        "Area: F1",
        [{}, {"quantity": "Area"}, {"quantity": "Area", "protein_column": "Accession"}],
        design="design_f.tsv",
    ),
    Case("pd_proteins_renamed.tsv", "protein", 40, 40, "ctl_1"),
    Case("pd_peptides_renamed.tsv", "peptide", 40, 20, "ctl_1"),
    Case(
        "pd_psms_lfq.txt",
        "peptide",
        40,
        20,
        "Precursor Area",
        [{}, {"sample_column": "Spectrum File", "quantity": "Precursor Area"}],
    ),
    Case("supplement_names.xlsx", "protein", 40, 40, "ctl_1"),
    Case(
        "peaks_proteins.csv",
        "protein",
        19,
        19,
        "Area ctl_1",
        [{}, {"id_column": "Accession", "quantity": "Area"}],
    ),
    Case(
        "peaks_features.csv",
        "peptide",
        40,
        20,
        "ctl_1.raw Normalized Area",
        [{}, {"quantity": "Normalized Area"}],
    ),
    Case(
        "tmt_integrator_abundance.tsv",
        "protein",
        40,
        40,
        "ctl_1",
        [{}, {"scale": "log2"}],
    ),
    Case("fragpipe_tmt_protein.tsv", "protein", 40, 40, "ctl_1"),
    Case("diann_crap.pg_matrix.tsv", "protein", 37, 37, "D:\\raw\\ctl_1.raw"),
    Case("metamorpheus_protein_groups.tsv", "protein", 26, 26, "Intensity_ctl_1"),
    Case("flashlfq_peptides.tsv", "peptide", 38, 19, "Intensity_ctl_1"),
    Case("spectronaut_ptm_sites.tsv", "site", 40, 10, "PTM.Quantity"),
    Case("diann.phosphosites_90.tsv", "site", 40, 10, "D:\\raw\\ctl_1.raw", [UNLISTED]),
    # Ten of its sites are localised with a probability of 0.3.
    Case(
        "maxquant_sites.txt",
        "site",
        30,
        10,
        "Intensity ctl_1",
        [{}, {"quantity": "Intensity", "id_column": "id"}],
    ),
    Case(
        "maxquant_sites.txt",
        "site",
        40,
        10,
        "Intensity ctl_1",
        [{"min_localization": 0}],
    ),
    Case(
        "fragpipe_combined_site.tsv",
        "site",
        40,
        10,
        "ctl_1 Intensity",
        [{}, {"quantity": "Intensity"}],
    ),
    Case("alphapept_proteins.csv", "protein", 40, 40, "ctl_1_LFQ", [UNLISTED]),
    Case("alphadia_precursors.tsv", "peptide", 40, 20, "intensity"),
    Case("progenesis_proteins.csv", "protein", 40, 40, "ctl_1"),
    Case(
        "progenesis_proteins.csv",
        "protein",
        40,
        40,
        "ctl_1.1",
        [{"quantity": "Raw abundance"}],
    ),
    Case("diann_renamed.pg_matrix.tsv", "protein", 40, 40, "LFQ.intensity.ctl_1"),
    Case("annotation_with_list.tsv", "peptide", 40, 0, "ctl_1", [UNLISTED]),
    Case("annotation_with_comma_list.tsv", "protein", 40, 40, "ctl_1", [UNLISTED]),
    Case("cr_line_ends.tsv", "protein", 40, 40, "ctl_1"),
    Case("perseus_prefixed.txt", "protein", 37, 37, "LFQ intensity ctl_1"),
    # Ten of its proteins have a q-value of 0.04.
    Case(
        "pd_proteins_grouped.txt",
        "protein",
        30,
        30,
        "Abundances (Grouped): ctl_1",
        [{}, {"quantity": "Abundances (Grouped)"}],
    ),
    Case(
        "spectronaut_pivot_log2.tsv", "protein", 40, 40, "[1] ctl_1.raw.PG.Log2Quantity"
    ),
    Case("skyline_protein_pivot.csv", "protein", 40, 40, "ctl_1 Protein Abundance"),
    Case("proteins.tsv", "protein", 40, 40, "ctl_1", design="design_trailing_tab.tsv"),
    Case("proteins.tsv", "protein", 40, 40, "ctl_1", design="design_groups.tsv"),
    Case(
        "proteins.tsv",
        "protein",
        40,
        40,
        "ctl_1",
        design="design_other_name_column.csv",
    ),
]


def raw(name):
    if name.endswith(".xlsx"):
        return pd.read_excel(TABLES / name)
    separator = "," if name.endswith(".csv") else "\t"
    return pd.read_csv(TABLES / name, sep=separator, header=2 * ("progenesis" in name))


@pytest.mark.parametrize(
    ("case", "stated"),
    [pytest.param(case, one, id=case.file) for case in CASES for one in case.options],
)
def test_case(case, stated):
    exp = pq.read(TABLES / case.file, design=TABLES / case.design, **stated)
    assert (exp.level, exp.values.shape) == (case.level, (case.features, 6))
    assert exp.design.condition.tolist() == ["ctl"] * 3 + ["drug"] * 3
    proteins = exp.features.get("protein", pd.Series(dtype=str))
    assert proteins.nunique() == case.proteins and proteins.str.contains("ZZ0").all()
    written = raw(case.file)[case.column].to_numpy(float)
    written = written if written.max() < 64 else np.log2(written)
    assert np.isclose(exp.values[:, :1], written, rtol=0, atol=1e-9).any(axis=1).all()
    options = {k: v for k, v in stated.items() if k != "drop_unlisted"}
    assert np.array_equal(pq.read(TABLES / case.file, **options).values, exp.values)


def test_the_summary_names_the_columns(tmp_path):
    arguments = ["compare", TABLES / "pd_peptides_renamed.tsv", "--no-report"]
    arguments += ["--design", TABLES / "design.tsv", "--out", tmp_path]
    output = CliRunner().invoke(main, list(map(str, arguments))).output
    assert (
        "quantities from 'ctl_1' to 'drug_3', id 'Sequence', protein 'Master Protein"
        " Accessions'" in output
    )
    assert len(pd.read_csv(tmp_path / "results.tsv", sep="\t")) == 20


def test_groups_of_peaks_are_named_by_their_accessions():
    assert pq.read(TABLES / "peaks_proteins.csv").features.index[0] == "ZZ000;ZZ001"


def test_one_run_of_alphadia_is_a_long_table():
    exp = pq.read(TABLES / "alphadia_precursors_one_run.tsv")
    assert list(exp.intensities) == ["ctl_1"]
    assert np.allclose(
        2 ** exp.values[:, 0], raw("alphadia_precursors_one_run.tsv").intensity
    )


def test_grouped_abundances_are_called_summaries():
    assert (
        "summary of a group" in pq.read(TABLES / "pd_proteins_grouped.txt").cautions[0]
    )


def test_progenesis_brings_its_conditions():
    exp = pq.read(TABLES / "progenesis_proteins.csv")
    assert exp.design.condition.to_dict() == {name: name[:-2] for name in SAMPLES}


def edited_progenesis(folder, columns):
    cells = pd.read_csv(TABLES / "progenesis_proteins.csv", header=None, dtype=str)
    cells[list(columns)].to_csv(folder / "edited.csv", header=False, index=False)
    return folder / "edited.csv"


@pytest.mark.parametrize("columns", [range(16), range(16, -1, -1)])
def test_progenesis_with_unequal_bands_is_refused(tmp_path, columns):
    with pytest.raises(InputError, match="not every heading stands over.*'drug_3'"):
        pq.read(edited_progenesis(tmp_path, columns))


def test_progenesis_with_a_sample_deleted_under_every_heading(tmp_path):
    whole = pq.read(TABLES / "progenesis_proteins.csv").intensities
    less = pq.read(edited_progenesis(tmp_path, [*range(10), *range(11, 16)]))
    pd.testing.assert_frame_equal(less.intensities, whole.drop(columns="drug_3"))


@pytest.mark.parametrize("mark", ["_", "...", " "])
def test_parts_of_sites_that_lost_their_mark_need_a_design(mark):
    table = raw("maxquant_sites.txt")
    tidied = table.rename(columns=lambda name: name.replace("___", mark))
    with pytest.raises(InputError, match="may be samples or the parts"):
        pq.read(tidied)
    design = {name: name[:-2] for name in SAMPLES}
    followed = pq.read(tidied, design=design, drop_unlisted=True)
    pd.testing.assert_frame_equal(followed.intensities, pq.read(table).intensities)


def test_q_values_of_a_pivot_take_out_single_values():
    doubtful = (
        raw("spectronaut_pivot_qvalue.tsv").filter(like="Qvalue").to_numpy() > 0.01
    )
    exp = pq.read(TABLES / "spectronaut_pivot_qvalue.tsv")
    assert doubtful.any() and np.array_equal(np.isnan(exp.values), doubtful)
    assert f"dropped values with EG.Qvalue above 0.01: {doubtful.sum()} values" in str(
        exp.history
    )


@pytest.mark.parametrize(
    ("file", "plexes", "channels", "columns"),
    [
        ("msstats_tmt.csv", 2, 6, "^Intensity"),
        ("pd_tmt_psms.txt", 2, 6, "^Abundance"),
        ("pd_tmt_proteins.txt", 2, 6, "^Abundance"),
        ("maxquant_tmt_proteinGroups.txt", 4, 6, "^Reporter"),
        ("diann_channels.tsv", 6, 2, "^Precursor.Normalised"),
    ],
)
def test_a_sample_for_each_plex_and_channel(file, plexes, channels, columns):
    exp = pq.read(TABLES / file, **{"max_q": 1} if "diann" in file else {})
    assert (
        exp.labelled
        and pd.crosstab(exp.design.plex, exp.design.channel).to_numpy().tolist()
        == [[1] * channels] * plexes
    )
    written = raw(file).filter(regex=columns).to_numpy()
    assert np.allclose(np.sort(2**exp.values, axis=None), np.sort(written, axis=None))


@pytest.mark.parametrize(
    "file", ["tmt_integrator_abundance.tsv", "fragpipe_tmt_protein.tsv"]
)
def test_fragpipes_channels_are_known_to_be_labelled(file):
    exp = pq.read(TABLES / file)
    assert exp.labelled and list(exp.intensities) == SAMPLES


def test_channels_of_diann_are_filtered_on_their_own_q_value():
    exp = pq.read(TABLES / "diann_channels.tsv")
    assert exp.intensities.count().groupby(exp.design.channel).max().to_dict() == {
        "H": 0,
        "L": 40,
    }


def test_a_layout_of_channels_serves_every_plex():
    exp = pq.read(TABLES / "pd_tmt_psms.txt", design=TABLES / "design_channels.tsv")
    with collect_cautions():
        result = pq.compare(exp, method="limma", normalize="none", level="peptide")
    assert result.options["formula"] == "~ condition + plex"
    logged = np.log2(
        raw("pd_tmt_psms.txt").set_index("Annotated Sequence").filter(like="Abundance")
    )
    within = logged.iloc[:, 3:].mean(axis=1) - logged.iloc[:, :3].mean(axis=1)
    assert np.allclose(result.table.log2fc, within.groupby(level=0, sort=False).mean())


@pytest.mark.parametrize(
    "file",
    [
        "diann.phosphosites_90.tsv",
        "fragpipe_combined_site.tsv",
        "spectronaut_ptm_sites.tsv",
        "maxquant_sites.txt",
    ],
)
def test_opposite_sites_of_a_protein_do_not_cancel(file):
    exp = pq.read(TABLES / file, design=TABLES / "design.tsv")
    result = pq.compare(exp, normalize="none", null="theoretical")
    change = (
        result.hits().query("protein.str.contains('ZZ000')").set_index("site").log2fc
    )
    assert result.level == "site" and change["S15"] > 2.5 and change["S88"] < -2.5


def assert_reads_as(name, table, tmp_path):
    table.to_csv(tmp_path / name, sep="\t", index=False)
    found, expected = pq.read(tmp_path / name), pq.read(TABLES / name)
    pd.testing.assert_frame_equal(found.intensities, expected.intensities)
    pd.testing.assert_frame_equal(found.design, expected.design)


def with_totals(table):
    totals = table.sum(numeric_only=True).to_dict() | {table.columns[0]: "Total"}
    return pd.concat([table.astype(object), pd.DataFrame([totals], dtype=object)])


@pytest.mark.parametrize(
    "name", ["msstats_tmt.csv", "diann_channels.tsv", "maxquant_sites.txt"]
)
def test_totals_without_an_id_change_nothing(name, tmp_path):
    assert_reads_as(name, with_totals(raw(name)), tmp_path)


def test_totals_of_logged_values_are_refused_as_totals(refused):
    with refused("a row 'Total'"):
        pq.read(with_totals(raw("tmt_integrator_abundance.tsv")))


@pytest.mark.parametrize("added", [{"": ""}, {"Remarks": "checked"}])
def test_text_added_to_a_copy_from_perseus_changes_nothing(added, tmp_path):
    name = "perseus_prefixed.txt"
    assert_reads_as(name, raw(name).assign(**added), tmp_path)


def test_a_sample_with_two_conditions_is_named():
    table = raw("msstats_tmt.csv")
    table.loc[0, "Condition"] = "drug"
    exp = pq.read(table)
    assert "condition" not in exp.design
    assert "sample '1_1' has several ('ctl', 'drug')" in exp.cautions[0]


def test_channels_written_with_a_decimal_point(tmp_path):
    design = raw("design_channels.tsv").set_axis(["channel", "condition"], axis=1)
    design.astype({"channel": float}).to_csv(tmp_path / "design.csv", index=False)
    exp = pq.read(TABLES / "pd_tmt_psms.txt", design=tmp_path / "design.csv")
    assert exp.design.condition.tolist() == (["ctl"] * 3 + ["drug"] * 3) * 2
