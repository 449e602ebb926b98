"""Invented tables and sample sheets as people edit them, and other programs' own rules.

Each file of `cases` shows one kind of fault; the tables made here vary it.
"""

from pathlib import Path
from typing import get_args

import anndata
import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner
from hypothesis import given, settings
from hypothesis import strategies as st

import proteoquant as pq
from proteoquant.base.errors import InputError, collect_cautions
from proteoquant.cli.main import main
from proteoquant.data.scales import SCALES, Scale
from proteoquant.reading import experiments, tables
from proteoquant.reading.formats import FORMATS

pytestmark = pytest.mark.filterwarnings("ignore::proteoquant.base.errors.DataWarning")

EDITED = Path(__file__).parent / "cases" / "edited"
SPECS = Path(__file__).parent / "cases" / "specs"
PROTEINS = EDITED / "proteins6.csv"
SAMPLES = [f"{group}_{n}" for group in ("ctl", "trt") for n in (1, 2, 3)]
GROUPS = ["ctl"] * 3 + ["trt"] * 3


@pytest.fixture
def table():
    return pd.read_csv(PROTEINS)


def said(exp):
    return "\n".join(exp.cautions)


def dropped(exp, reason):
    (step,) = [s for s in exp.history if s.parameters.get("reason") == reason]
    return step.count


def assert_same_values(exp, table):
    np.testing.assert_allclose(exp.values, np.log2(table[SAMPLES].to_numpy(float)))


def saved(tmp_path, rows, name="table.csv"):
    pd.DataFrame(rows).to_csv(tmp_path / name, header=False, index=False)
    return tmp_path / name


def command(*arguments):
    result = CliRunner().invoke(main, list(map(str, arguments)))
    assert result.exit_code == 0, result.output
    return result.output


@pytest.mark.parametrize(
    "file, options, proteins, samples, caution",
    [
        ("zip_times_differ.xlsx", {}, 40, 6, ""),
        ("decoy_tags.tsv", {}, 35, 6, ""),
        ("renamed_q_value.csv", {}, 40, 6, "No q-value filter was applied"),
        ("renamed_q_value.csv", {"q_columns": "q-value"}, 35, 6, ""),
        ("contaminants_column.tsv", {}, 36, 6, ""),
        ("samples_in_rows.csv", {}, 60, 8, "so it was transposed"),
        ("group_names_as_header.xlsx", {}, 40, 6, "row 2 was read as a part of"),
        ("counts_above_header.xlsx", {}, 40, 6, ""),
        ("one_odd_sample.csv", {}, 120, 6, "'trt_3' does not correlate"),
        ("one_repeated_accession.csv", {}, 40, 6, "'Q9Z041' occurs more than once"),
        ("old_combined_protein.tsv", {"id_column": "row number"}, 20, 4, ""),
        ("two_index_columns.csv", {}, 40, 6, ""),
        ("gene_rows.csv", {}, 40, 6, ""),
        ("header_break.csv", {}, 30, 6, ""),
    ],
)
def test_an_edited_table_is_read_whole(file, options, proteins, samples, caution):
    exp = pq.read(EDITED / file, **options)
    assert exp.level == "protein" and exp.values.shape == (proteins, samples)
    assert np.isfinite(exp.values).all()
    assert caution in said(exp) and len(exp.cautions) == bool(caution)


# Marks of decoys and contaminants


@pytest.mark.parametrize(
    "name, reason",
    [
        *[(n, "decoys") for n in ("REV_Q9Z901", "Decoy_P1", "Q9Z901_REVERSED")],
        *[(n, "contaminants") for n in ("CON_P02769", "sp|cRAP001|A", "P1;P2-contam")],
        *[(n, None) for n in ("sp|P04618|REV_HV1H2", "REV1", "CNTN1", "CRABP1")],
    ],
)
def test_tags(table, name, reason):
    table.loc[5, "Accession"] = name
    exp = pq.read(table)
    assert (name in exp.features.index) == (reason is None)
    assert reason is None or dropped(exp, reason) == 1


@pytest.mark.parametrize(
    "column, yes, no, reason",
    [
        ("is_contaminant", 1, 0, "contaminants"),
        ("Potential contaminants", True, False, "contaminants"),
        ("cRAP", "yes", "no", "contaminants"),
        ("Reversed", "+", "", "decoys"),
        ("Target/Decoy", "decoy", "target", "decoys"),
        ("Filter", "reversed", "", "decoys"),
    ],
)
def test_columns_that_mark_rows(table, column, yes, no, reason):
    table[column] = [yes] * 4 + [no] * 36
    exp = pq.read(table)
    assert dropped(exp, reason) == 4
    assert_same_values(exp, table[4:])
    assert len(pq.read(table, **{f"keep_{reason}": True}).values) == 40


def test_an_added_column_of_marks_leaves_the_tags_in_force(table):
    table["Contaminants"] = ["Yes"] + [""] * 39
    table.loc[1, "Accession"] = "CON__P02769"
    assert dropped(pq.read(table), "contaminants") == 2


def test_tagged_rows_that_the_flag_spares_are_counted(table):
    table.loc[:1, "Accession"] = ["REV__P1", "REV__P2"]
    exp = pq.read(table.assign(Reverse=""))
    assert "has a decoy's tag" in said(exp)
    assert "with a decoy's tag that the export does not flag: 2" in str(exp.history)


def test_a_filter_that_could_not_run_is_named():
    history = pq.read(EDITED / "zip_times_differ.xlsx").history
    assert "could not filter on 'Exp. q-value: Combined'" in str(history)


# Layouts


def test_samples_in_rows_with_a_design():
    file = EDITED / "samples_in_rows.csv"
    exp = pq.read(file, design=EDITED / "samples_in_rows_design.csv")
    by_sample = pd.read_csv(file, index_col=0)
    assert exp.design.condition.to_dict() == by_sample.pop("Group").to_dict()
    np.testing.assert_allclose(exp.values, by_sample.to_numpy().T)
    assert pq.read(file, format="plain/wide").values.shape == (8, 60)


@pytest.mark.parametrize(
    "heading, genes, design",
    [("Sample", True, False), ("mouse", True, True), ("", False, False)],
)
def test_each_sign_of_samples_in_rows(table, tmp_path, heading, genes, design):
    names = [f"Gene{n}" for n in range(40)] if genes else table.Accession
    turned = table[SAMPLES].set_axis(names).T
    turned.insert(0, "Age", [61, 48, 55, 70, 66, 59])
    turned.to_csv(tmp_path / "t.csv", index_label=heading, sep=";", decimal=",")
    groups = dict(zip(SAMPLES, GROUPS, strict=True)) if design else None
    exp = pq.read(tmp_path / "t.csv", design=groups)
    assert exp.level == "protein" and list(exp.features.index) == list(names)
    assert_same_values(exp, table)


def test_samples_named_like_accessions_are_not_transposed(table):
    patients = {name: f"P1000{n}" for n, name in enumerate(SAMPLES)}
    assert_same_values(pq.read(table.rename(columns=patients)), table)


@pytest.mark.parametrize(
    "top, names",
    [
        ([["Accession", *SAMPLES], ["Group", *GROUPS]], SAMPLES),
        ([["Accession", *SAMPLES], ["", *GROUPS]], SAMPLES),
        ([["Accession", *SAMPLES], ["Batch", *"123123"], ["Group", *GROUPS]], SAMPLES),
        ([["Accession", *GROUPS], ["", *"123123"]], SAMPLES),
        ([["Accession", *GROUPS], ["", *"abcdef"]], list("abcdef")),
        ([["", *GROUPS], ["GeneID", *SAMPLES]], SAMPLES),
    ],
)
def test_rows_under_the_header(table, tmp_path, top, names):
    exp = pq.read(saved(tmp_path, [*top, *table.to_numpy().tolist()]))
    assert exp.design.condition.to_dict() == dict(zip(names, GROUPS, strict=True))
    assert_same_values(exp, table)


def test_the_groups_in_a_header_are_the_conditions():
    design = pq.read(EDITED / "group_names_as_header.xlsx").design
    assert design.condition.tolist() == ["WT"] * 3 + ["KO"] * 3


def test_words_in_a_first_row_with_an_id_are_an_error(table, tmp_path):
    rows = [list(table), ["P1", *["low", "high"] * 3], *table.to_numpy().tolist()]
    with pytest.raises(InputError, match="has 'low' in row 2"):
        pq.read(saved(tmp_path, rows))


def test_a_line_break_in_a_name_is_kept():
    assert pq.read(EDITED / "header_break.csv").design.index[0] == "wt\n1"


@pytest.mark.parametrize("name", ["Nr", "X.1", "Unnamed: 0.1", "level_0"])
def test_a_row_counter_is_no_sample(table, name):
    table.insert(0, name, np.delete(np.arange(42), [7, 20]))
    assert_same_values(pq.read(table), table)


def test_a_sample_far_below_the_others_is_kept(table):
    table["trt_3"] /= 1000
    exp = pq.read(table)
    assert "'trt_3' is far larger or smaller" in said(exp)
    assert_same_values(exp, table)


def test_the_quantity_is_matched_to_the_letter_first():
    exp = pq.read(EDITED / "quantity_matches_ratios.csv", quantity="(Normalized)")
    assert [name[:2] for name in exp.design.index] == [f"F{n}" for n in range(1, 7)]
    assert exp.intensities.count().sum() == 240


def test_numbering_the_rows_keeps_the_format():
    file = EDITED / "old_combined_protein.tsv"
    numbered = pq.read(file, id_column="row number")
    np.testing.assert_array_equal(numbered.values, pq.read(file).values)


def test_the_advised_quantity_is_the_intensity(table):
    kinds = ["intensity", "unique intensity"]
    both = {f"{name} {kind}": table[name] for name in SAMPLES for kind in kinds}
    with pytest.raises(InputError, match="as in quantity='intensity'"):
        pq.read(table[["Accession"]].assign(**both))


# Rows


@settings(max_examples=10, deadline=None, derandomize=True)
@given(st.lists(st.integers(0, 39), min_size=1, max_size=6), st.booleans())
def test_no_value_is_lost_with_a_repeated_id(rows, copied):
    table = pd.read_csv(PROTEINS)
    again = table.iloc[rows].copy()
    if not copied:
        again[SAMPLES] = again[SAMPLES].mul(2 + np.arange(len(rows)), axis=0)
    longer = pd.concat([table, again], ignore_index=True)
    with collect_cautions():
        exp = pq.read(longer)
    assert exp.level == "protein" and "occurs more than once" in said(exp)
    assert_same_values(exp, table if copied else longer)


def test_repeats_are_found_across_slabs(table, tmp_path, monkeypatch):
    monkeypatch.setattr(tables, "_SLAB_ROWS", 10)
    table.loc[[25, 38], "Accession"] = first = table.Accession[0]
    table.to_parquet(tmp_path / "t.parquet")
    exp = pq.read(tmp_path / "t.parquet")
    found = exp.intensities.loc[[first, f"{first} (2)", f"{first} (3)"]]
    np.testing.assert_allclose(found, np.log2(table.loc[[0, 25, 38], SAMPLES]))


def test_a_repeated_accession_is_compared_and_enriched():
    file, design = EDITED / "one_repeated_accession.csv", EDITED / "design6.csv"
    result = pq.compare(pq.read(file, design=design), method="limma")
    assert len(result.table) == 40
    found = pq.enrich(result, {"all": pd.read_csv(file).Accession[:20].tolist()})
    assert len(found.table) == 1


def test_a_repeated_accession_does_not_make_another_column_the_id(table):
    table.loc[5, "Accession"] = table.Accession[4]
    table.insert(0, "Name", [f"N{n}" for n in range(40)])
    exp = pq.read(table.reset_index(names="Unnamed: 0"))
    assert exp.level == "protein" and exp.features.index[0] == table.Accession[0]


def test_many_repeated_ids_are_refused(table):
    with pytest.raises(InputError, match="occurs more than once"):
        pq.read(table.assign(Accession=np.repeat(table.Accession[:20].to_numpy(), 2)))


def test_rows_of_genes_are_proteins(tmp_path):
    printed = command(
        *["compare", EDITED / "gene_rows.csv", "--design", EDITED / "design6.csv"],
        *["--gene-sets", EDITED / "gene_rows.gmt", "--no-report", "--out", tmp_path],
    )
    assert "protein" in printed.lower() and "Peptides changed" not in printed


@pytest.mark.parametrize("column", ["Description", "Fasta headers", "Accession"])
def test_genes_come_from_descriptions(table, column):
    ids = table.Accession
    table[column] = [f"sp|{n}|X_HUMAN A OS=Homo sapiens GN=G{n} PE=1" for n in ids]
    table.loc[1, column] = f"{ids[1]} Uncharacterized protein"
    genes = pq.read(table).features.gene
    assert genes.iloc[0] == f"G{ids[0]}" and genes.isna().tolist()[:3] == [0, 1, 0]
    assert set(pq.read(table.assign(Gene="OWN")).features.gene) == {"OWN"}


# Sample sheets


def test_the_advice_names_a_column_with_replicates():
    sheet = EDITED / "design_no_condition.csv"
    exp = pq.read(PROTEINS, design=sheet)
    for options in ({}, {"formula": "~ Tissue", "reference": "ctl"}):
        with pytest.raises(InputError, match="condition='Tissue'") as error:
            pq.compare(exp, **options)
        assert "~ Tube" not in str(error.value)
    named = pq.read(PROTEINS, design=sheet, condition="Tissue")
    assert named.design.condition.tolist() == GROUPS


@pytest.mark.parametrize("condition", [["Tissue", "Diet"], "tissue, diet"])
def test_several_columns_are_combined(condition):
    sheet = pd.DataFrame({"sample": SAMPLES, "Tissue": GROUPS, "Diet": list("hhlhll")})
    design = pq.read(PROTEINS, design=sheet, condition=condition).design
    assert design.condition.tolist()[1:4] == ["ctl_h", "ctl_l", "trt_h"]
    assert list(design) == ["condition", "Tissue", "Diet"]


def test_the_earlier_conditions_stay_in_the_design():
    sheet = pd.DataFrame({"sample": SAMPLES, "Condition": GROUPS, "day": [1, 2, 1] * 2})
    design = pq.read(PROTEINS, design=sheet, condition=["condition", "day"]).design
    assert design.condition.tolist()[:2] == ["ctl_1", "ctl_2"]
    assert design.original_condition.tolist() == GROUPS


@pytest.mark.parametrize("name", ["disease", "characteristics[disease]"])
def test_the_condition_of_an_sdrf_file(name):
    sdrf = {"source name": SAMPLES, "characteristics[disease]": GROUPS}
    sdrf = pd.DataFrame(sdrf | {"factor value[time]": list("xyzxyz")})
    design = pq.read(PROTEINS, design=sdrf, condition=name).design
    assert design.condition.tolist() == GROUPS and design.time.nunique() == 3


def test_the_condition_among_what_the_table_itself_says(table):
    obs = pd.DataFrame({"Tissue": GROUPS, "Diet": "h"}, SAMPLES)
    adata = anndata.AnnData(table[SAMPLES].to_numpy().T, obs)
    design = pq.read(adata, condition="Tissue,Diet").design
    assert design.condition.tolist() == [f"{group}_h" for group in GROUPS]
    assert (
        pq.read(EDITED / "samples_in_rows.csv", condition="Group").conditions[0] == "a"
    )


@pytest.mark.parametrize(
    "options, message",
    [
        ({"condition": "Tissue"}, "condition needs a design"),
        ({"condition": []}, "condition must be the name of a column"),
        (
            {"condition": "Organ", "design": EDITED / "design_no_condition.csv"},
            "'Organ', which is no column of .* 'Tissue'",
        ),
        ({"missing_value": "lowest"}, "must be a number or 'minimum'"),
        ({"missing_value": "minimum"}, "occurs only once"),
        ({"missing_value": 5}, "occurs nowhere"),
    ],
)
def test_options_that_do_not_apply(options, message):
    with pytest.raises(InputError, match=message):
        pq.read(PROTEINS, **options)


def test_text_among_numbers_matters_only_in_a_formula():
    exp = pq.read(PROTEINS, design=EDITED / "design_unused_text.csv")
    assert len(pq.compare(exp, method="limma").table) == 40
    with pytest.raises(InputError, match="column 'weeks' has 'Unk' in row trt_2"):
        pq.compare(exp, method="limma", formula="~ condition + weeks")


def test_a_design_with_half_of_the_quantity_in_its_names():
    design = EDITED / "design_maxlfq_suffix.csv"
    exp = pq.read(EDITED / "combined_protein.tsv", design=design)
    assert exp.design.condition.to_dict() == dict(zip(SAMPLES, GROUPS, strict=True))


# Values that were filled in


@pytest.mark.parametrize("missing_value", [337373, "minimum"])
def test_filled_values_become_missing_again(missing_value):
    exp = pq.read(EDITED / "filled.tsv", missing_value=missing_value)
    filled = pd.read_csv(EDITED / "filled.tsv", sep="\t", index_col=0)
    np.testing.assert_allclose(exp.values, np.log2(filled.mask(filled == 337373)))
    assert f"337373 as missing: {np.isnan(exp.values).sum():,}" in str(exp.history)


def test_the_filled_value_is_on_the_scale_of_the_table(table):
    linear = table.set_index("Accession")
    linear.iloc[:3, 0], linear.iloc[3, 1] = 1000, 0
    logged = np.log10(linear.mask(linear == 0))
    for exp in (
        pq.read(linear, missing_value="minimum"),
        pq.read(logged, scale="log10", missing_value=3),
        pq.read(anndata.AnnData(linear.T), missing_value=1000),
    ):
        assert exp.intensities.isna().sum().tolist() == [3, 1, 0, 0, 0, 0]


def test_the_command_takes_both_options(table, tmp_path):
    table.loc[:2, "ctl_1"] = 1000
    table.to_csv(tmp_path / "filled.csv", index=False)
    command(
        *["compare", tmp_path / "filled.csv", "--method", "limma", "--no-report"],
        *["--design", EDITED / "design_no_condition.csv", "--condition", "Tissue"],
        *["--missing-value", "1e3", "--out", tmp_path / "out"],
    )
    results = pd.read_csv(tmp_path / "out" / "results.tsv", sep="\t")
    assert set(results.condition) == {"trt"} and (results.n_reference == 2).sum() == 3


def test_the_types_of_the_choices_list_them_all():
    assert get_args(Scale) == tuple(SCALES)
    assert get_args(experiments.Runs) == tuple(experiments._RUNS)
    assert set(get_args(experiments.Tool)) == {f.name.split("/")[0] for f in FORMATS}


# Other programs' own rules


def test_modified_forms_in_fragpipes_msstats_file_stay_apart():
    spectra = pd.read_csv(SPECS / "fragpipe_tmt_msstats.csv")
    exp = pq.read(SPECS / "fragpipe_tmt_msstats.csv")
    np.testing.assert_allclose(exp.values, np.log2(spectra.filter(like="Channel")))
    spectra.loc[2, "Modified.Peptide.Sequence"] = None
    assert pq.read(spectra).features.index[2] == "LLGDEAVK/2"


def test_deuterated_channels_are_in_order_of_mass():
    design = SPECS / "maxquant_tmt35_design.tsv"
    exp = pq.read(SPECS / "maxquant_tmt35.txt", design=design)
    # The file lists the tags by their masses in OpenMS.
    assert exp.design.tag.tolist() == pd.read_csv(design, sep="\t").tag.tolist()
    assert "Programs differ in where they list deuterated tags" in said(exp)


def test_the_reference_intensity_tells_the_scale_of_ratios():
    design = SPECS / "tmti_design.tsv"
    file = SPECS / "tmti_ratio_protein_MD_linear.tsv"
    ratios = pd.read_csv(file, sep="\t")
    exp = pq.read(file, design=design)
    assert_same_values(exp, ratios)
    assert not exp.cautions
    # Someone has logged the abundances, and not the reference.
    ratios[SAMPLES] = np.log2(ratios[SAMPLES] * 1e6)
    np.testing.assert_allclose(pq.read(ratios, design=design).values, ratios[SAMPLES])


def test_a_pool_that_only_the_annotation_lists_is_left_out():
    file = SPECS / "tmti_ratio_protein_MD.tsv"
    annotation = pd.read_csv(SPECS / "tmti_experiment_annotation.tsv", sep="\t")
    exp = pq.read(file, design=SPECS / "tmti_experiment_annotation.tsv")
    assert list(exp.design.index) == SAMPLES and "channel 'pool'" in said(exp)
    with pytest.raises(InputError, match=r"Only in the design: 'mix'.*drop_channels"):
        pq.read(file, design=annotation.replace("pool", "mix"))


def test_flashlfqs_own_choice_of_peaks():
    found = pq.read(SPECS / "flashlfq_peaks_pip.tsv").intensities.fillna(0)
    assert found.T.to_dict("list") == {
        "PEPTIDEK/2": [20, 0],
        "ELVISLIVESK/2": [22, 22],
        "LESLIEK/2": [21, 21],
    }


def test_spectra_without_a_label_are_dropped():
    exp = pq.read(SPECS / "pd_psms_no_labels.txt")
    assert len(exp.values) == 2 and not exp.features.index.str.contains("NQAAL").any()


@pytest.mark.parametrize("kind", ["precursor", "peptide"])
def test_the_matrices_of_alphadia_2(kind):
    file = SPECS / f"alphadia2_{kind}.matrix.parquet"
    exp = pq.read(file)
    assert exp.level == "peptide" and exp.values.shape == (30, 4)
    runs = pd.read_parquet(file).filter(like="run_")
    np.testing.assert_allclose(exp.values, np.log2(runs))


@pytest.mark.parametrize(
    "file, column",
    [
        ("diann_peptidoform.parquet", "Lib.Peptidoform.Q.Value"),
        ("diann19_mbr.tsv", "Lib.PG.Q.Value"),
    ],
)
def test_the_guide_says_how_to_filter_on_diann_library_q_values(file, column):
    guide = Path(__file__).parents[1] / "nbs" / "guide" / "inputs.ipynb"
    assert column in guide.read_text(encoding="utf-8")
    filtered = pq.read(SPECS / file, q_columns=f"Q.Value,Lib.Q.Value,{column}")
    assert len(filtered.values) == len(pq.read(SPECS / file).values) - 1


def test_several_kinds_of_modification_are_pointed_out():
    exp = pq.read(SPECS / "spectronaut_sites_mixed.tsv")
    assert "2 Phospho (STY), 1 Carbamidomethyl (C), 1 Oxidation (M)" in said(exp)
