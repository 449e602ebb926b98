"""Failures that users have reported of other tools, each on a small file."""

import numpy as np
import pandas as pd
import pytest

import proteoquant as pq

REPORT = pd.DataFrame(
    {
        "Run": ["a", "b", "a", "b"],
        "Precursor.Id": ["PEPK2", "PEPK2", "TIDEK2", "TIDEK2"],
        "Protein.Group": ["P1;P2", "P1;P2", "P1;P3", "P1;P3"],
        "Precursor.Normalised": [1024, 2048, 0, 4096],
        "Q.Value": 0.001,
    }
)
PLAIN = "protein|a|b\nP1|1024|2048\nP2|512|4096"


@pytest.fixture
def file(tmp_path):
    """Writes text, with | standing for a tab, and returns the path."""

    def write(text, name="table.txt", encoding="utf-8"):
        (tmp_path / name).write_text(text.replace("|", "\t") + "\n", encoding)
        return tmp_path / name

    return write


def values(exp):
    return np.where(np.isnan(exp.values), None, exp.values).tolist()


def counts(exp):
    return {step.action: step.count for step in exp.history}


@pytest.fixture
def study():
    """A table of 60 proteins in two conditions and two batches, and its design."""
    samples = [f"{group}_{n}" for group in ("ctrl", "drug") for n in range(4)]
    rng = np.random.default_rng(0)
    table = pd.DataFrame(
        2 ** (rng.normal(22, 2, (60, 1)) + rng.normal(0, 0.3, (60, 8))), columns=samples
    )
    design = pd.DataFrame(
        {
            "sample": samples,
            "condition": [name[:4] for name in samples],
            "batch": [1, 2] * 4,
        }
    )
    return (
        table.set_axis(pd.Index([f"P{n}" for n in range(60)], name="protein")),
        design,
    )


@pytest.mark.parametrize("flag", ["Reverse", "Decoy"])
def test_decoy_flag_under_either_name(file, flag):
    exp = pq.read(file(f"Sequence|Proteins|Intensity a|{flag}\nAK|P1|1024|\nKA||512|+"))
    assert list(exp.features.index) == ["AK"]


def test_no_decoy_flag_is_pointed_out(file):
    with pytest.warns(pq.DataWarning, match="no column 'Reverse' or 'Decoy'"):
        assert (
            len(
                pq.read(
                    file("Sequence|Proteins|Intensity a\nAK|P1|1024\nKA|REV__P1|512")
                ).values
            )
            == 1
        )


def test_genes_are_optional(file):
    exp = pq.read(
        file("Protein IDs|Majority protein IDs|LFQ intensity a|Reverse\nP1;P2|P1|1024|")
    )
    assert (
        exp.features.to_dict("index") == {"P1;P2": {"protein": "P1"}}
        and exp.level == "protein"
    )


def test_diann_needs_only_the_columns_used_and_prefers_run():
    paths = REPORT.assign(**{"File.Name": "D:\\raw\\" + REPORT.Run + ".raw"})
    assert (
        list(pq.read(REPORT).intensities)
        == list(pq.read(paths).intensities)
        == ["a", "b"]
    )
    assert pq.read(
        paths.drop(columns="Run"), design={"b": "y", "a": "x"}
    ).design.condition.tolist() == [
        "x",
        "y",
    ]


def test_parquet_and_text_agree(tmp_path):
    REPORT.to_parquet(tmp_path / "report.parquet")
    REPORT.to_csv(tmp_path / "report.tsv", sep="\t", index=False)
    binary, text = (
        pq.read(tmp_path / "report.parquet"),
        pq.read(tmp_path / "report.tsv"),
    )
    assert binary.intensities.equals(text.intensities) and binary.features.equals(
        text.features
    )


def test_linear_zeros_are_missing():
    exp = pq.read(REPORT)
    assert (
        values(exp) == [[10, 11], [None, 12]] and counts(exp)["made zeros missing"] == 1
    )


@pytest.mark.parametrize("scale", [None, "log2"])
def test_logged_zeros_and_negatives_stay(file, scale):
    exp = pq.read(file("protein|a|b\nP1|0|-1.5\nP2|2.25|NA"), scale=scale)
    assert (
        values(exp) == [[0, -1.5], [2.25, None]]
        and "log2 scale" in exp.history[-1].action
    )


def test_filtered_is_missing_and_other_words_are_named(file, refused):
    pivot = (
        "PG.ProteinGroups|[1] a.raw.PG.Quantity|[2]"
        " b.raw.PG.Quantity\nP1|1024|Filtered\nP2|512|{}"
    )
    assert values(pq.read(file(pivot.format(256)))) == [[10, None], [9, 8]]
    with refused("'[2] b.raw.PG.Quantity'", "'Profiled'", "row 3", "'P2'"):
        pq.read(file(pivot.format("Profiled")))


def test_decimal_commas(file, refused):
    assert 2 ** pq.read(file("protein|a\nP1|1024,5\nP2|2,048")).values == pytest.approx(
        np.array([[1024.5], [2.048]])
    )
    unclear = file("protein|a\nP1|1,024\nP2|512")
    with refused("'1,024'", "decimal"):
        pq.read(unclear)
    assert values(pq.read(unclear, decimal=".")) == [[10], [9]]


def test_genes_turned_into_dates(file):
    with pytest.warns(pq.DataWarning, match="'2-Sep' look like dates"):
        exp = pq.read(file("gene|a\n2-Sep|1024\n007|512\n1E5|256\nNAN|128"))
    assert list(exp.features.index) == ["2-Sep", "007", "1E5", "NAN"]


def test_groups_stay_whole_and_repeated_ids_are_listed(file, refused):
    assert pq.read(REPORT).features.protein.tolist() == ["P1;P2", "P1;P3"]
    with refused("'P1' occurs more than once"):
        pq.read(file("Protein.Group|Genes|a\nP1|A|1024\nP1|B|512\nP2|C|256"))


def test_repeated_sample_names(file, refused):
    with refused("column 'a' occurs more than once"):
        pq.read(file("protein|a|a\nP1|1024|512"))
    with refused("sample 'a' occurs more than once"):
        pq.read(
            file(PLAIN), design=file("sample|condition\na|x\na|y\nb|y", "design.txt")
        )
    alike = file("sample|condition|replicate\na|x|1\nb|x|1", "design.txt")
    assert list(pq.read(file(PLAIN), design=alike).intensities) == ["a", "b"]


def test_design_is_joined_by_name(file, refused):
    exp = pq.read(
        file(PLAIN), design=file("sample|condition\nb|drug\na|ctrl", "design.txt")
    )
    assert exp.design.condition.to_dict() == {"a": "ctrl", "b": "drug"}
    with refused("Only in the table: 'b'", "Only in the design: 'c'"):
        pq.read(file(PLAIN), design={"a": "ctrl", "c": "drug"})


def test_stray_spaces(file):
    exp = pq.read(
        file(PLAIN.replace("|b", "|b ")),
        design=file("sample |condition\na | ctrl\nb|ctrl\u00a0", "d.txt"),
    )
    assert exp.design.condition.to_dict() == {"a": "ctrl", "b": "ctrl"}


def test_design_in_utf16(file):
    design = file("sample|condition\na|témoin\nb|traité", "design.txt", "utf-16")
    assert pq.read(file(PLAIN), design=design).conditions == ["traité", "témoin"]


def test_one_sample_per_condition(study, refused):
    exp = pq.read(
        study[0], design={"ctrl_0": "ctrl", "drug_0": "drug"}, drop_unlisted=True
    )
    with refused("one sample", "'ctrl', 'drug'"):
        pq.compare(exp, method="limma")


@pytest.mark.filterwarnings("ignore::proteoquant.base.errors.DataWarning")
def test_protein_seen_in_one_condition_keeps_its_row(study):
    table, design = study
    table.iloc[0, :4] = 0
    row = (
        pq.compare(pq.read(table, design=design), method="limma")
        .table.set_index("feature")
        .loc["P0"]
    )
    assert (row.n_condition, row.n_reference) == (4, 0) and row.status not in (
        "",
        "tested",
        "ok",
    )


def test_fragpipe_kinds_of_intensity_are_not_mixed(file):
    path = file(
        "Protein|Protein Probability|a Intensity|a Total Intensity|a MaxLFQ"
        " Intensity\nP1|1|256|512|1024"
    )
    for quantity, expected in {None: 10, "Intensity": 8, "Total Intensity": 9}.items():
        exp = pq.read(path, quantity=quantity)
        assert exp.intensities.to_dict("list") == {"a": [expected]}
        assert repr(quantity or "MaxLFQ Intensity") in exp.history[0].action


@pytest.mark.parametrize("nothing", ["0", ""])
def test_empty_sample_is_named(file, nothing):
    with pytest.warns(pq.DataWarning, match="Nothing was observed in sample 'b'"):
        assert list(pq.read(file(f"protein|a|b\nP1|1024|{nothing}")).intensities) == [
            "a",
            "b",
        ]


def test_every_filter_is_counted(file):
    header = (
        "Protein IDs|LFQ intensity a|Reverse|Potential contaminant|Only identified by"
        " site"
    )
    exp = pq.read(
        file(
            f"{header}\nP1|1024|||\nP2|0|||\nP3|99|+|+|\nP4|99||+|\nP5|99||+|\nP6|99|||+"
        )
    )
    assert [(step.count, step.features) for step in exp.history] == [
        (6, 6),
        (1, 5),
        (2, 3),
        (1, 2),
        (1, 2),
        (1, 2),
    ]
    assert [step.action.split()[1] for step in exp.history[1:3]] == [
        "decoys",
        "contaminants",
    ]


def test_sage_merged_charges(file):
    exp = pq.read(
        file(
            "peptide|charge|proteins|q_value|score|spectral_angle|a.mzML\nPEPK|-1|P1|0.001|0.9|0.9|1024"
        )
    )
    assert (
        exp.intensities.to_dict() == {"a.mzML": {"PEPK": 10}} and exp.level == "peptide"
    )


def test_several_files_of_one_sample_are_fractions(file):
    rows = [
        f"P1|PEPK|2|y3|{sample}|{sample}_{part}.raw|512"
        for sample in "ab"
        for part in ("low", "high")
    ]
    header = (
        "Protein Name|Peptide Sequence|Precursor Charge|Fragment Ion|Replicate"
        " Name|File Name|Area"
    )
    path = file("\n".join([header, *rows]))
    with pytest.warns(pq.DataWarning, match="several runs share the name 'a', 'b'"):
        assert values(pq.read(path)) == [[9] * 4]
    exp = pq.read(path, design={"a": "ctrl", "b": "ctrl"})
    assert (
        exp.intensities.to_dict("list") == {"a": [10], "b": [10]}
        and counts(exp)["summed fractions"] == 4
    )


def test_order_of_a_formula_does_not_matter(study):
    exp = pq.read(study[0], design=study[1])
    one, other = (
        pq.compare(exp, method="limma", formula=f).table
        for f in ("~ condition + batch", "~ batch + condition")
    )
    np.testing.assert_allclose(
        one[["log2fc", "p_value"]], other[["log2fc", "p_value"]], rtol=1e-8
    )


@pytest.mark.parametrize("name", ["run", "Sample", "id", "protein"])
def test_a_sample_named_like_a_column_is_not_the_header(file, name):
    header = "Protein Name|Peptide Modified Sequence|Replicate Name|Total Area"
    report = file(f"{header}\nP1|PEPK|{name}|1024\nP1|PEPK|other|2048")
    design = file(f"File Name|Group\n{name}|wt\nother|ko", "design.txt")
    exp = pq.read(report, design=design)
    assert values(exp) == [[10, 11]] and exp.design.condition.to_dict() == {
        name: "wt",
        "other": "ko",
    }


def test_a_feature_named_like_a_column_is_not_the_header(file):
    exp = pq.read(file("analyte|a|b\nP1|1024|2048\ngene|512|4096"))
    assert exp.features.index.tolist() == ["P1", "gene"] and values(exp) == [
        [10, 11],
        [9, 12],
    ]


@pytest.mark.parametrize("marks", [("2", ""), ("", "")])
def test_the_marks_of_imputed_values_are_no_sample(file, marks):
    exp = pq.read(
        file(
            "feature|imputed|1|2\nPEPK|{}|20.5|21.5\nTIDEK|{}|22.5|23.5".format(*marks)
        )
    )
    assert exp.design.index.tolist() == ["1", "2"]
