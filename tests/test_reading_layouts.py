"""Other versions and layouts of each tool's export, plain tables, and designs. In the
texts, | is a tab.
"""

import numpy as np
import pandas as pd
import pytest

import proteoquant as pq
from proteoquant.data.runs import combine_runs
from proteoquant.reading.designs import design_template

pytestmark = pytest.mark.filterwarnings("ignore::proteoquant.base.errors.DataWarning")

# Each holds one feature of protein P1, with 1024 in the first sample and 2048 in the
# second.
LAYOUTS = {
    "maxquant/peptides": [
        "Sequence|Proteins|Intensity|Intensity a|Intensity"
        " b|Contaminant\nK|P1|1|1024|2048|\nR|P2|1|9|9|+"
    ],
    "maxquant/proteinGroups": [
        (
            "Protein IDs|Majority Protein IDs|LFQ Intensity a|LFQ Intensity b|Intensity"
            " a\nP1|P1|1024|2048|9"
        ),
        "protein_ids|i_baq_peptides|iBAQ peptides|iBAQ a|iBAQ b\nP1|3|3|1024|2048",
    ],
    "maxquant/evidence": [
        "Modified Sequence|Charge|Leading Razor Protein|Raw File|Intensity\n"
        "_K_|2|P1|a|512\n_K_|2|P1|a|512\n_K_|2|P1|b|2048\n_K_|2|P1|b|"
    ],
    "diann/report": [
        "File.Name|Protein.Group|Precursor.Id|Precursor.Quantity\na|P1|K2|1024\nb|P1|K2|2048"
    ],
    "diann/pg_matrix": [
        (
            "Protein.Group|Protein.Names|Genes|First.Protein.Description|N.Sequences|N.Proteotypic.Sequences|"
            "D:\\raw\\a.d|D:\\raw\\b.d\nP1||||3|2|1024|2048"
        ),
        "Protein.Group|Genes|D..raw.a.raw|D..raw.b.raw\nP1|G|1024|2048",
    ],
    "fragpipe/combined_peptide": [
        "Sequence|Charge States|Protein|a Spectral Count|a Intensity|b Intensity|a"
        " MaxLFQ Intensity\nK|2|P1|1|1024|2048|9"
    ],
    "fragpipe/combined_ion": [
        "Modified Sequence|M/Z|Charge|Compensation Voltage|Protein|a Intensity|b"
        " Intensity\nK|99|2|-45|P1|1000|2048\nK|99|2|-65|P1|24|0"
    ],
    "fragpipe/combined_protein": [
        "Protein|Protein Probability|a Total Intensity|a Razor Intensity|b Razor"
        " Intensity\nP1|1|9|1024|2048"
    ],
    "spectronaut/long": [
        "R.FileName|PG.ProteinGroups|EG.ModifiedSequence|FG.Charge|FG.Quantity|EG.IsImputed|EG.IsDecoy\n"
        "a|P1|_K_|2|1024,0|False|False\nb|P1|_K_|2|2048,0|False|False\nb|P1|_R_|2|9,5|True|False\na|P1|_D_|2|9|False|True"
    ],
    "spectronaut/long-proteins": [
        "R_FileName|PG_ProteinGroups|PG_Quantity\na|P1|1024\na|P1|1024\nb|P1|2048"
    ],
    "spectronaut/long-fragments": [
        "R.FileName|PG.ProteinGroups|EG.PrecursorId|F.FrgIon|F.PeakArea\na|P1|_K_.2|y3|1024\nb|P1|_K_.2|y3|2048"
    ],
    "spectronaut/pivot": [
        "PG.ProteinAccessions|EG.PrecursorId|[1] a.htrms.EG.TotalQuantity"
        " (Settings)|[2] b.htrms.EG.TotalQuantity (Settings)|[1]"
        " a.htrms.EG.Qvalue\nP1|_K_.2|1024|2048|0.001"
    ],
    "spectronaut/pivot-proteins": [
        "PG.ProteinGroups|X.1..a.raw.PG.Quantity|X.2..b.raw.PG.Quantity\nP1|1024|2048"
    ],
    "skyline/report": [
        "Protein|Peptide Modified Sequence|Replicate Name|Total Area|Detection Q"
        " Value\nP1|K|a|1024|#N/A\nP1|K|b|2048|0.001\nP1|R|b|99|0.2"
    ],
    "skyline/report-light": [
        "Protein|Peptide|Fragment Ion|Replicate|light Area|heavy"
        " Area\nP1|K|y3|a|1024|9\nP1|K|y3|b|2048|9"
    ],
    "skyline/pivot": [
        "Protein Name|Peptide Sequence|Fragment Ion|a Area|a Background|b"
        " Area\nP1|K|y3|1024|9|2048"
    ],
    "msstats/long": [
        "ProteinName|PeptideSequence|PrecursorCharge|FragmentIon|Run|Intensity|Reference\n"
        "P1|K|2|NA|1|1024|a.mzML\nP1|K|2|NA|2|2000|b.mzML\nP1|K|2|NA|2|48|b.mzML"
    ],
    "proteome_discoverer/proteins": [
        "Master|Accession|# Peptides|Abundance Ratio: (x) / (y)|Abundance: a|Abundance:"
        " b|Abundances Count: a\nMaster Protein|P1|3|2|1024|2048|3\nMaster Protein"
        " Candidate|P2|3|2|99|99|3"
    ],
    "proline/proteins": [
        "protein_set_id|accession|raw_abundance_a|abundance_a|abundance_b\n7|P1|9|1024|2048"
    ],
    "sage/lfq": [
        "peptide|proteins|q_value|score|spectral_angle|a.mzML|b.mzML\nK|P1|0|1|1|1024|2048\nR|P1|0.2|1|1|99|99"
    ],
    "mztab/peptides": [
        "MTD|mzTab-version|1.0"
        " rc\nMTD|sub[1]-description|a\nMTD|sub[2]-description|b\n\nCOM|a note\n"
        "PEH|sequence|accession|modifications|charge|peptide_abundance_sub[1]|peptide_abundance_stdev_sub[1]|"
        "peptide_abundance_sub[2]\nPEP|K|P1|null|2|1024|9|2048"
    ],
    "perseus/matrix": [
        "a|b|Score|Reverse|Protein"
        " IDs\n#!{Type}E|E|N|C|T\n#!{C:Group}x|y\n10|11|99||P1\n20|20|99|+|P2"
    ],
    "plain/long": [
        "Run|Peptide|Protein|Intensity\na|K|P1|1024\nb|K|P1|2048",
        "protein|sample|value\nP1|a|10\nP1|b|11",
    ],
    "plain/wide": [
        "ion|protein|a|b\nK+|P1|1024|2048",
        "protein|a|b\n1|P1|1024|2048",
        (
            "|Accession|Description|Score|# Peptides|a|b|Notes\n0|P1|a"
            " kinase|99|3|1024|2048|"
        ),
        (
            "peptide|protein|charge|mz|Intensity|Intensity a|Intensity"
            " b|hydrophobicity\nK|P1|2|400|9|1024|2048|7"
        ),
    ],
}


@pytest.fixture
def file(tmp_path):
    def write(text):
        (tmp_path / "table.txt").write_text(text.replace("|", "\t") + "\n")
        return tmp_path / "table.txt"

    return write


@pytest.mark.parametrize(
    ("name", "text"),
    [(name, text) for name, texts in LAYOUTS.items() for text in texts],
)
def test_layout(file, name, text):
    exp = pq.read(file(text), design={"b": "y", "a": "x"})
    assert exp.history[0].action.split(" as ")[1].split(",")[0] == name
    assert exp.values.tolist() == [[10, 11]] and exp.design.condition.tolist() == [
        "x",
        "y",
    ]
    assert exp.features.protein.tolist() == ["P1"]
    assert pq.read(file(text), format=name).values.tolist() == [[10, 11]]


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (
            "Sequence|A Count|Mass|Intensity\nK|0|99|1024",
            {},
            "no quantities per sample",
        ),
        (
            "Run|Precursor.Id|Protein.Group|RT|Ms2.Scan\na|K2|P1|9|700",
            {},
            "like a long table",
        ),
        ("sample|condition|age\na|x|40", {}, "looks like a design"),
        ("K|P1|102400|204800\nR|P1|512000|100000", {}, "no header"),
        ("protein|a|b\nP1|1024|2048\nTotal|1024|2048", {}, "a row 'Total'"),
        (
            "protein|a|b\nP1|1024|2048\n|512|512",
            {},
            "row 3 has values but no 'protein'",
        ),
        ("protein|a|b\nP1|1024|low\nP2|512|512", {}, "column 'b' has 'low' in row 2"),
        ("protein|a|b\nP1|0|0", {}, "zero or missing"),
        (
            "protein|a||b\nP1|100|200|300",
            {},
            "(column 3) holds numbers but has no name",
        ),
        ("MTD|mzTab-version|1.0.0\nPSH|sequence\nPSM|K", {}, "no quantities"),
        ("protein|a\nP1|1024", {"format": "maxquant"}, "as the format 'maxquant'"),
        ("protein|a\nP1|1024", {"format": "mascot"}, "format must be one of"),
        ("protein|a\nP1|1024", {"quantity": "iBAQ"}, "no quantity 'iBAQ'"),
        ("protein|a\nP1|1024", {"id_column": "name"}, "id_column='name' is no column"),
        ("protein|a\nP1|1024", {"sheet": "data"}, "not a workbook"),
        ("protein|a\nP1|1024", {"encoding": "klingon"}, "'klingon'"),
        ("protein|a\nP1|1024", {"drop_unlisted": True}, "needs a design"),
    ],
)
def test_refused(file, refused, text, options, message):
    with refused(message):
        pq.read(file(text), **options)


def test_text_columns_become_annotation(file):
    exp = pq.read(
        file("peptide|protein|origin|a\nK|P1;P2|matched|1024\nR|P1|identified|512")
    )
    assert exp.features.to_dict("list") == {
        "protein": ["P1;P2", "P1"],
        "origin": ["matched", "identified"],
    }
    assert (
        "kept 'origin' as annotation" in [step.action for step in exp.history]
        and exp.level == "peptide"
    )


def test_columns_named_by_the_user(file):
    long = file("ion|parent|well|signal\nK|P1|a|1024\nK|P1|b|2048")
    exp = pq.read(
        long,
        id_column="ion",
        protein_column="parent",
        sample_column="well",
        quantity="signal",
    )
    assert exp.to_frame().to_dict("records") == [
        {"feature": "K", "protein": "P1", "a": 10, "b": 11}
    ]
    exp = pq.read(file("protein|a\nP1|1024\n\nP1|512"), id_column="row number")
    assert exp.intensities.a.to_dict() == {
        "2": 10,
        "4": 9,
    } and exp.features.protein.tolist() == ["P1", "P1"]


def test_shared_peptides_are_marked(file):
    flagged = file(
        "Sequence|Proteins|Unique (Groups)|Intensity a\nK|P1|yes|1024\nR|P1;P2|no|512"
    )
    assert pq.read(flagged).features["unique"].tolist() == [True, False]
    listed_twice = file(
        "PeptideSequence|ProteinName|Run|Intensity\nK|P1|a|1024\nR|P2|a|512\nR|P1|a|512"
    )
    exp = pq.read(listed_twice)
    assert exp.to_frame().to_numpy().tolist() == [
        ["K", "P1", True, 10],
        ["R", "P1;P2", False, 9],
    ]


def test_filters_can_be_changed(file):
    header = (
        "Run|Precursor.Id|Protein.Group|Precursor.Normalised|Q.Value|Global.Q.Value"
    )
    path = file(
        f"{header}\na|A2|P1|99|0.01|0\na|B2|P2|99|0.03|0\na|C2|P3|99|0|0.03\na|D2|P4(cRAP)|99|0|0"
    )

    def kept(**options):
        return "".join(name[0] for name in pq.read(path, **options).features.index)

    assert (kept(), kept(max_q=0.05), kept(contaminant_tag="(cRAP)")) == (
        "AD",
        "ABCD",
        "A",
    )
    assert kept(q_columns="Q.Value") == "ACD"


def test_runs_are_combined_kept_or_counted():
    design = pd.DataFrame(
        [
            (f"{c}{m}_{t}", c, m, t, 40 + m)
            for c in "xy"
            for m in (1, 2)
            for t in (1, 2)
        ],
        columns=["Sample.name", "Condition", "Bio.Rep", "Tech.Rep", "age"],
    )
    table = pd.DataFrame([[256.0, 1024] * 4], ["K"], design["Sample.name"].tolist())
    exp, apart = (
        pq.read(table, design=design),
        pq.read(table, design=design, runs="keep"),
    )
    assert exp.values.tolist() == [[9] * 4] and exp.design.age.tolist() == [
        41,
        42,
        41,
        42,
    ]
    assert (
        exp.design["Bio.Rep"].tolist() == ["1", "2", "1", "2"]
        and exp.history[-1].count == 8
    )
    assert {"biological_sample", "fraction", "technical_replicate"} <= set(apart.design)
    assert combine_runs(apart).intensities.equals(exp.intensities)
    assert (
        combine_runs(independent := pq.read(table, design=design, runs="independent"))
        is independent
    )
    assert independent.values.tolist() == [[8, 10] * 4]


def test_conditions_in_the_export_are_used_only_without_a_design(file):
    rows = [
        f"P1|K|{run}|{condition}|{mouse}|1024"
        for run, condition, mouse in ("axm", "bxm", "cxn", "dyo")
    ]
    path = file(
        "\n".join(
            ["ProteinName|PeptideSequence|Run|Condition|BioReplicate|Intensity", *rows]
        )
    )
    exp = pq.read(path)
    assert exp.design.condition.tolist() == list("xxxy") and combine_runs(
        exp
    ).values.shape == (1, 3)
    assert pq.read(path, design=dict(zip("abcd", "ppqq", strict=True))).design.to_dict(
        "list"
    ) == {"condition": list("ppqq")}


def test_a_design_decides_what_is_a_sample(file):
    exp = pq.read(
        file("protein|start|end|blank\nP1|1024|2048|0"),
        design={"start": "x", "end": "y"},
        drop_unlisted=True,
    )
    assert list(exp.intensities) == ["start", "end"] and "dropped 'blank'" in str(
        exp.history
    )


def test_ambiguous_names_are_not_matched(file, refused):
    with refused("match more than one name"):
        pq.read(
            file("protein|mon/a.raw|tue/a.raw\nP1|1024|2048"),
            design={"a": "x", "b": "y"},
        )
    exp = pq.read(
        file("protein|mon/a.raw|tue/a.raw\nP1|1024|2048"),
        design={"tue\\a.mzML": "y", "mon\\a.mzML": "x"},
    )
    assert exp.design.condition.tolist() == ["x", "y"]


def test_without_a_design_compare_offers_a_template(refused):
    samples = ["wt_1", "wt_2", "ko_1", "ko_2"]
    assert design_template(samples).condition.tolist() == ["wt", "wt", "ko", "ko"]
    with refused("design", "wt_1"):
        pq.compare(
            pq.read(pd.DataFrame(np.full((3, 4), 1e6), list("ABC"), samples)),
            method="limma",
        )


def test_an_unknown_protein_written_as_na_is_no_protein(file):
    exp = pq.read(file("peptide|protein|a\nK|NA|1024\nR|P1|512"))
    assert exp.features.protein.isna().tolist() == [True, False]


def test_a_column_of_words_and_numbers_is_pointed_out(file, refused):
    path = file("protein|a|b\nP1|1024|lost\nP2|512|faint\nP3|128|256")
    with pytest.warns(pq.DataWarning, match="column 'b' was read as annotation"):
        pq.read(path)
    with refused("column 'b' has 'lost' in row 2"):
        pq.read(path, design={"A": "x", "B": "y"})
