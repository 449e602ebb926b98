"""One simulated TMT study in each tool's layout, with each kind of
design; and sites.
"""

import json
import os
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner

import proteoquant as pq
from proteoquant.cli.main import main

pytestmark = pytest.mark.filterwarnings("ignore::proteoquant.base.errors.DataWarning")

CHANNELS = ["126", "127N", "127C", "128N", "131"]
LAYOUT = {"A": ["wt", "wt", "ko", "ko", "pool"], "B": ["ko", "wt", "ko", "wt", "pool"]}
PEPTIDES = [f"{letter}EPTIDEK" for letter in "ACDEFG"]
TRUTH = pd.DataFrame(
    np.random.default_rng(0).integers(1000, 9000, (6, 10)) * 4.0,
    PEPTIDES,
    pd.MultiIndex.from_product([list(LAYOUT), CHANNELS]),
)


def spectra():
    """Each value of TRUTH split over two fractions: a row per spectrum."""
    parts = [
        (TRUTH[plex] * share).assign(plex=plex, fraction=n, file=f"mix{plex}_f{n}")
        for plex in LAYOUT
        for n, share in ((1, 0.25), (2, 0.75))
    ]
    table = pd.concat(parts).reset_index(names="peptide")
    return table.assign(protein="P" + table.peptide.str[0] + "1", charge=2)


def maxquant_evidence(experiments=True):
    names = {
        name: f"Reporter intensity corrected {n}" for n, name in enumerate(CHANNELS, 1)
    }
    names |= {"peptide": "Modified sequence", "file": "Raw file", "plex": "Experiment"}
    table = spectra().rename(columns=names).assign(Intensity=9e9, Reverse="")
    return table if experiments else table.drop(columns="Experiment")


def maxquant_sites():
    parts = {
        f"Reporter intensity corrected {n} {plex}___{part}": TRUTH[plex, channel] / 2
        for plex in LAYOUT
        for n, channel in enumerate(CHANNELS, 1)
        for part in (1, 2)
    }
    about = {
        "Protein": "P1",
        "Position": range(6),
        "Localization prob": 1,
        "Reverse": "",
    }
    totals = {"Reporter intensity corrected 1___1": 9e9, "Intensity A": 9e9}
    return pd.DataFrame(about | totals | parts).reset_index(drop=True)


def discoverer_psms(prefix="Abundance: "):
    table = spectra()
    table["File ID"] = table.plex.map({"A": "F1.", "B": "F2."}) + table.fraction.astype(
        str
    )
    names = {
        "peptide": "Annotated Sequence",
        "protein": "Master Protein Accessions",
        "file": "Spectrum File",
    }
    names |= {name: prefix + name for name in CHANNELS}
    return (
        table.drop(columns=["plex", "fraction"])
        .rename(columns=names)
        .assign(Intensity=9e9)
    )


def msstats():
    table = spectra().melt(
        ["peptide", "protein", "charge", "plex", "file"],
        CHANNELS,
        "Channel",
        "Intensity",
    )
    return table.sort_values("plex", kind="stable").rename(
        columns={
            "peptide": "PeptideSequence",
            "protein": "ProteinName",
            "plex": "Mixture",
            "file": "Run",
        }
    )


def annotation():
    """As MSstatsTMT wants it: a row per file and channel."""
    rows = [
        (f"mix{plex}_f{n}.raw", n, 1, channel, condition, plex, f"{plex}{channel}")
        for plex in LAYOUT
        for n in (1, 2)
        for channel, condition in zip(CHANNELS, LAYOUT[plex], strict=True)
    ]
    columns = "Run Fraction TechRepMixture Channel Condition Mixture BioReplicate"
    return pd.DataFrame(rows[::-1], columns=columns.split())


def sdrf():
    rows = annotation()
    return pd.DataFrame(
        {
            "source name": rows.BioReplicate.mask(rows.Condition == "pool", "pool"),
            "assay name": "run " + rows.Run.str[:-4],
            "comment[label]": "AC=PRIDE:0000285;NT=TMT" + rows.Channel,
            "comment[fraction identifier]": rows.Fraction,
            "comment[technical replicate]": 1,
            "comment[data file]": rows.Run,
            "factor value[genotype]": rows.Condition,
        }
    )


def by_plex():
    return annotation().drop_duplicates(["Mixture", "Channel"])[
        ["Mixture", "Channel", "Condition"]
    ]


@pytest.mark.parametrize(
    ("table", "design"),
    [
        (maxquant_evidence(), annotation),
        (maxquant_evidence(), sdrf),
        (maxquant_evidence(), by_plex),
        (maxquant_evidence(experiments=False), annotation),
        (maxquant_evidence(experiments=False), sdrf),
        (maxquant_sites(), annotation),
        (discoverer_psms(), annotation),
        (discoverer_psms(), sdrf),
        (discoverer_psms(prefix=""), sdrf),
        (msstats(), by_plex),
        (msstats(), sdrf),
        (msstats().drop(columns="Mixture"), annotation),
    ],
)
def test_fractions_are_summed_and_channels_are_not(table, design):
    exp = pq.read(table, design=design())
    assert np.allclose(2**exp.values, TRUTH)
    assert exp.design.condition.tolist() == [*LAYOUT["A"], *LAYOUT["B"]]
    assert pd.factorize(exp.design.plex)[0].tolist() == [0] * 5 + [1] * 5
    without = pq.read(table, design=design(), drop_channels="pool")
    assert np.allclose(2**without.values, TRUTH.drop(columns="131", level=1))
    assert "drop_channels='pool'" in " ".join(exp.cautions)


def test_fragpipes_names_with_an_sdrf():
    samples = TRUTH.drop(columns="131", level=1)
    table = np.log2(samples).set_axis(samples.columns.map("".join), axis=1)
    table.insert(0, "ReferenceIntensity", 14.0)
    table = table.reset_index(names="Index")
    unasked = pq.read(table, design=sdrf())
    assert "The reference channel 'pool'" in " ".join(unasked.cautions)
    exp = pq.read(table, design=sdrf(), drop_channels="131")
    assert exp.design.equals(unasked.design)
    assert exp.design.condition.tolist() == LAYOUT["A"][:4] + LAYOUT["B"][:4]
    assert pq.compare(exp, method="limma").options["formula"] == "~ condition + plex"


@pytest.mark.parametrize("names", ["131", ["TMT131N"], "A_131,B_131"])
def test_a_reference_needs_no_row_in_the_design(names, refused):
    design = by_plex().query("Channel != '131'")
    with refused("Only in the table: 'A_131', 'B_131'"):
        pq.read(msstats(), design=design)
    assert pq.read(msstats(), design=design, drop_channels=names).values.shape == (6, 8)
    assert pq.read(msstats(), drop_channels=names).values.shape == (6, 8)


def test_repeated_runs_of_a_plex_are_averaged():
    runs = [msstats().assign(TechRepMixture=1), msstats().assign(TechRepMixture=2)]
    runs[1] = runs[1].assign(Intensity=runs[1].Intensity * 4, Run=runs[1].Run + "b")
    exp = pq.read(pd.concat(runs, ignore_index=True), design=by_plex())
    assert np.allclose(2**exp.values, TRUTH * 2) and exp.design.plex.nunique() == 2


def test_a_design_that_cannot_place_the_channels_is_refused(refused):
    with refused("which plex", "'A', 'B'"):
        pq.read(maxquant_sites(), design=sdrf())
    assert pq.read(
        maxquant_sites(), design=by_plex().rename(columns={"Mixture": "plex"})
    ).labelled
    with refused("labelled", "'plex' ('A', 'B')"):
        pq.read(msstats(), design={"A": "wt", "B": "ko"})
    with refused("Only in the design: 'C_131'"):
        pq.read(msstats(), design=by_plex().replace("B", "C"))
    label_free = pd.DataFrame(1e6, ["P1"], annotation().Run.unique())
    with refused("the table has no channels"):
        pq.read(label_free, design=sdrf())
    for table in (maxquant_evidence(), discoverer_psms()):
        with refused("total over the channels"):
            pq.read(table, quantity="Intensity")


def test_labels_survive_a_long_table():
    exp = pq.read(msstats(), design=by_plex())
    again = pq.read(exp.to_frame(long=True))
    assert again.intensities.equals(exp.intensities)
    assert (
        again.design.to_dict() == exp.design[list(again.design)].to_dict()
        and again.labelled
    )


def test_kidney_from_export_to_report(tmp_path):
    folder = Path(os.environ.get("PROTEOQUANT_DATA", "."))
    if not (folder / "kidney_tmt.tsv").is_file():
        pytest.skip("kidney_tmt.tsv is not in PROTEOQUANT_DATA.")
    arguments = ["compare", folder / "kidney_tmt.tsv", "--out", tmp_path]
    arguments += ["--design", folder / "kidney_tmt_annotation.tsv"]
    assert CliRunner().invoke(main, list(map(str, arguments))).exit_code == 0
    record = json.loads((tmp_path / "run.json").read_text())
    assert record["options"]["formula"] == "~ condition + plex"
    assert {"count": 232_150, "samples": 24}.items() <= record["history"][-1].items()
    results = pd.read_csv(tmp_path / "results.tsv", sep="\t", index_col="feature")
    # Clear cell carcinoma: targets of HIF go up, the tubule's own proteins down.
    markers = results.loc[["CA9", "NDUFA4L2", "ALDOB", "UMOD"]]
    assert (
        np.sign(markers.log2fc).tolist() == [1, 1, -1, -1]
        and (markers.q_value < 0.01).all()
    )
    assert "plex" in (tmp_path / "report.html").read_text(encoding="utf-8")


@pytest.fixture(scope="module")
def phospho():
    """Sites and proteins. Site 0 follows its protein, site 2 rises on its own, and the
    protein of the last two was not measured.
    """
    rng, samples = (
        np.random.default_rng(0),
        [f"{c}{n}" for c in "abc" for n in range(4)],
    )
    in_b = np.array([name[0] == "b" for name in samples])
    proteins, sites = (
        rng.normal(22, 2, (n, 1)) + rng.normal(0, 0.2, (n, 12)) for n in (150, 300)
    )
    proteins[0] += 2 * in_b
    sites[:3] += 2 * in_b
    names = pd.Series([f"P{n}" for n in range(150)])
    about = {
        "Protein": names.repeat(2).to_numpy(),
        "Gene.Names": "G",
        "Residue": "S",
        "Site": [5, 9] * 150,
    }
    return (
        pd.DataFrame(about).join(pd.DataFrame(2**sites, columns=samples)),
        pd.DataFrame(
            2**proteins, pd.Index("sp|" + names + "|X", name="protein"), samples
        )[:-1],
        pd.DataFrame({"sample": samples, "condition": [name[0] for name in samples]}),
    )


@pytest.mark.parametrize("method", ["background", "limma", "welch", "mi4p"])
def test_relative_to(phospho, method):
    sites, proteins = (pq.read(table, design=phospho[2]) for table in phospho[:2])
    options = dict(method=method, reference="a", normalize="none", rng=0)
    result = pq.compare(sites, relative_to=proteins, **options)
    own, theirs = pq.compare(sites, **options), pq.compare(proteins, **options)
    table = result.table.query("protein != 'P149'")
    site, protein = (
        own.table.loc[table.index],
        theirs.table.loc[theirs.table.index.repeat(2)],
    )
    assert np.allclose(table.log2fc, site.log2fc - protein.log2fc.to_numpy())
    assert np.allclose(table.se, np.hypot(site.se, protein.se.to_numpy()))
    assert (
        "P0_S5" in own.hits().feature.tolist()
        and result.hits().feature.tolist() == ["P1_S5"]
    )
    assert set(result.table.query("protein == 'P149'").status) == {
        "protein not measured on both sides"
    }
    assert pq.compare(sites, relative_to=theirs, **options).table.equals(result.table)


def test_relative_to_refuses_what_it_cannot_do(phospho, refused):
    sites, proteins = (pq.read(table, design=phospho[2]) for table in phospho[:2])
    with refused("F test"):
        pq.compare(sites, relative_to=proteins, test="condition")
    with refused("no result for 'c vs a'"):
        pq.compare(
            sites, relative_to=pq.compare(proteins, contrasts="b vs a"), reference="a"
        )
    with refused("same accessions"):
        pq.compare(
            sites,
            relative_to=pq.read(phospho[1].rename(index=str.lower), design=phospho[2]),
        )
    with refused("sites or peptides"):
        pq.compare(proteins, relative_to=proteins)
    assert pq.compare(sites, relative_to=pq.read(phospho[1]), min_log2fc=3).hits().empty


def test_sites_are_rolled_up_only_on_request(phospho, refused):
    sites = pq.read(phospho[0][:40], design=phospho[2])
    assert (
        pq.read(sites.to_frame()).level
        == pq.read(sites.to_frame(long=True)).level
        == "site"
    )
    with refused("rows of this table are sites", "level='protein'"):
        pq.compare(sites, method="msqrob")
    assert (
        len(
            pq.compare(
                sites, method="msqrob", level="protein", contrasts="b vs a"
            ).table
        )
        == 20
    )
    for method in ("bayes", "bayes-multivariate"):
        assert len(pq.compare(sites, method=method, contrasts="b vs a").table) == 40


def test_relative_to_on_the_command_line(phospho, tmp_path, monkeypatch):
    sites, proteins, design = phospho
    monkeypatch.chdir(tmp_path)
    sites.to_csv("sites.csv", index=False)
    design.to_csv("design.csv", index=False)
    proteins.add_prefix("whole_").to_csv("proteins.csv")
    design.assign(sample="whole_" + design["sample"]).to_csv("whole.csv", index=False)
    command = (
        "compare sites.csv --design design.csv --reference a --relative-to proteins.csv"
    )
    first = CliRunner().invoke(main, command)
    assert first.exit_code == 2 and "give --relative-design" in first.output
    done = CliRunner().invoke(
        main, f"{command} --relative-design whole.csv", catch_exceptions=False
    )
    assert "Sites changed" in done.output
    results = pd.read_csv("results/results.tsv", sep="\t")
    assert results.feature[results.q_value <= 0.05].tolist() == ["P1_S5"]
    assert {"relative_to", "relative_design"} <= set(
        json.loads(Path("results/run.json").read_text())["inputs"]
    )
    assert "P1_S5" in Path("results/report.html").read_text(encoding="utf-8")
