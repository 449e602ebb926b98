"""Each format's own rules, on small invented files."""

from pathlib import Path

import anndata
import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner
from scipy.sparse import csr_matrix

import proteoquant as pq
from proteoquant.cli.main import main
from proteoquant.enrichment.gene_sets import read_gene_sets
from proteoquant.spectra.imports import import_identifications, read_identifications
from proteoquant.spectra.run_files import openms
from proteoquant.spectra.simulated_runs import simulate_runs

pytestmark = pytest.mark.filterwarnings("ignore::proteoquant.base.errors.DataWarning")

SPECS = Path(__file__).parent / "cases" / "specs"


def read(name, **options):
    return pq.read(SPECS / name, **options)


def test_sages_parquet_is_its_text():
    binary, text = read("sage_lfq.parquet"), read("sage_lfq.tsv")
    pd.testing.assert_frame_equal(binary.intensities, text.intensities, rtol=1e-7)
    assert binary.features.protein.equals(text.features.protein)
    assert text.features.index.tolist() == ["AAAAAAK"]


@pytest.mark.parametrize("tag", ["cRAP-", "cRAP_"])
def test_crap_is_a_contaminant(tag):
    report = pd.read_csv(SPECS / "diann_crap.tsv", sep="\t").replace(
        "cRAP-", tag, regex=True
    )
    assert pq.read(report).features.protein.tolist() == ["P1"]
    assert (
        f"{tag}P02769"
        in pq.read(report, keep_contaminants=True).features.protein.tolist()
    )


def test_diann_is_filtered_as_it_recommends():
    report = pd.read_csv(SPECS / "diann_q.tsv", sep="\t").groupby("Protein.Group").max()
    globally_sure = report.index[report.filter(like="Global").max(axis=1) <= 0.01]
    assert report["PG.Q.Value"][globally_sure].max() == 0.03
    assert set(read("diann_q.tsv").features.protein) == set(globally_sure)
    older = read("diann_q.tsv", q_columns="Q.Value,PG.Q.Value")
    assert set(older.features.protein) == set(
        report.index[report["PG.Q.Value"] <= 0.01]
    )


def test_channels_of_diann_are_samples():
    exp = read("diann_plex.tsv")
    assert exp.values.shape == (2, 12)
    assert exp.intensities.count().groupby(exp.design.channel).sum().to_dict() == {
        "0": 12,
        "8": 0,
    }


def test_channels_of_msstats_are_not_summed():
    exp = read("msstats_tmt.tsv")
    assert np.allclose(2**exp.values, [1000, 8000, 1000, 8000])
    assert exp.design[["plex", "channel", "condition"]].sum(axis=1).tolist() == [
        "m11A",
        "m12B",
        "m21A",
        "m22B",
    ]


def test_mztab_has_reagents_and_groups():
    exp = read("itraq.mzTab")
    assert exp.design.channel.tolist() == ["114", "115", "116", "117"]
    assert exp.features.protein.tolist() == ["P1;P7;P8", "P2"]


def test_spectronauts_excluded_fragments():
    assert read("spectronaut_excluded.tsv").features.index.str.split("/").str[
        1
    ].tolist() == ["y3", "y4"]


@pytest.mark.parametrize("options", [{}, {"max_q": 1}])
def test_spectronauts_imputed_values_in_a_pivot(options):
    gaps = np.isnan(read("spectronaut_pivot_imputed.tsv", **options).values)
    assert gaps.tolist() == [[False] * 3 + [True] * 3, [False] * 6]


def test_spectronauts_ones():
    exp = read("spectronaut_ones.tsv")
    assert np.argwhere(np.isnan(exp.values)).tolist() == [[0, 3]]
    assert "placeholder 1 missing: 1 values" in str(exp.history)


def test_skylines_truncated_peaks_and_standards():
    exp = read("skyline_truncated.tsv")
    assert exp.features.protein.tolist() == ["P1"]
    assert exp.intensities.columns[exp.intensities.isna().any()].tolist() == ["b1"]


def test_fragpipes_mapped_proteins():
    proteins = pq.summarize(read("fragpipe_shared.tsv"), shared="unique")
    assert proteins.features.n_peptides.tolist() == [1]


def test_maxquants_sites():
    exp = read("maxquant_sites.txt")
    assert (exp.level, exp.features.index.tolist(), exp.values.shape) == (
        "site",
        ["P1_5"],
        (1, 6),
    )


@pytest.fixture
def scanpy_file(tmp_path):
    """Two proteins after scanpy's log1p; the first is four times as high in b."""
    counts = np.array([[1e6, 0], [1e6, 5e5], [4e6, 5e5], [4e6, 5e5]])
    obs = pd.DataFrame(
        {"condition": list("aabb"), "day": list("1212")}, ["a1", "a2", "b1", "b2"]
    )
    var = pd.DataFrame({"protein": ["P1", "P2"]}, ["P1", "P2"])
    adata = anndata.AnnData(
        csr_matrix(np.log1p(counts)),
        obs,
        var,
        uns={"log1p": {}},
        layers={"raw": 2 * counts},
    )
    adata.write_h5ad(tmp_path / "study.h5ad")
    return tmp_path / "study.h5ad"


def test_log1p_is_honoured_however_the_anndata_comes(scanpy_file):
    expected = np.log2([[1e6, 1e6, 4e6, 4e6], [np.nan, 5e5, 5e5, 5e5]])
    for exp in (
        pq.read(scanpy_file),
        pq.read(anndata.read_h5ad(scanpy_file)),
        pq.Experiment.from_anndata(anndata.read_h5ad(scanpy_file)),
        pq.Experiment.from_anndata(anndata.read_h5ad(scanpy_file, backed="r")),
    ):
        assert (
            np.allclose(exp.values, expected, equal_nan=True) and exp.level == "protein"
        )
        assert exp.design.to_dict("list") == {
            "condition": list("aabb"),
            "day": list("1212"),
        }
    assert np.allclose(
        pq.read(scanpy_file, quantity="raw").values, expected + 1, equal_nan=True
    )


def test_h5ad_reads_like_any_file(scanpy_file, tmp_path, refused):
    exp = pq.read(
        scanpy_file,
        design={"a2": "x", "b1": "y"},
        drop_unlisted=True,
        contaminant_tag="P2",
    )
    assert (
        exp.design.condition.to_dict() == {"a2": "x", "b1": "y"}
        and len(exp.values) == 1
    )
    sites = pq.read(SPECS / "maxquant_sites.txt", design=SPECS / "design.tsv")
    labelled = read("itraq.mzTab")
    for exp in (sites, labelled, read("msstats_tmt.tsv")):
        exp.to_anndata().write_h5ad(tmp_path / "again.h5ad")
        again = pq.read(tmp_path / "again.h5ad")
        assert again.intensities.equals(exp.intensities) and again.level == exp.level
        assert again.design.to_dict() == exp.design.to_dict()
    arguments = [
        "compare",
        str(scanpy_file),
        "--out",
        str(tmp_path),
        "--no-report",
        "--method",
        "limma",
    ]
    assert CliRunner().invoke(main, arguments).exit_code == 0
    scanpy_file.write_bytes(scanpy_file.read_bytes()[:3000])
    with refused("study.h5ad", "damaged or cut short"):
        pq.read(scanpy_file)


def test_sdrf_not_available_is_no_condition(refused):
    design = SPECS / "sdrf_unknown_factor.tsv"
    with refused("'a3.raw', 'b3.raw' has no condition", "drop_unlisted=True"):
        read("proteins.tsv", design=design)
    exp = read("proteins.tsv", design=design, drop_unlisted=True)
    assert exp.design.condition.tolist() == ["normal"] * 2 + ["tumour"] * 2


@pytest.mark.parametrize("name", ["bio_reps", "label_case", "value_case"])
def test_sdrf_has_three_replicates_of_two_conditions(name):
    exp = read("proteins.tsv", design=SPECS / f"sdrf_{name}.tsv")
    assert exp.design.condition.tolist() == ["normal"] * 3 + ["tumour"] * 3
    assert (
        not exp.labelled and pq.compare(exp, method="limma").table.q_value.notna().all()
    )


def limma(design, **question):
    exp = read("proteins.tsv", design=design)
    return pq.compare(exp, method="limma", **question).table


@pytest.mark.parametrize(
    "term", ["center", "scale", "prep.day", "`prep.day`", "`batch id`"]
)
def test_a_covariate_of_any_name_is_fitted(term):
    design = SPECS / "design_covariates.tsv"
    expected = limma(design, formula="~ condition + C(batch)")
    found = limma(design, formula=f"~ condition + {term}")
    assert np.allclose(found.p_value, expected.p_value)


@pytest.mark.parametrize(
    ("term", "plain"),
    [("scale(dose)", "dose"), ("poly(dose,2)", "dose + I(dose * dose)")],
)
def test_transforms_that_learn_from_the_design(term, plain):
    design = SPECS / "design_covariates.tsv"
    found, expected = (
        limma(design, formula=f"~ condition + {one}") for one in (term, plain)
    )
    assert np.allclose(found.p_value, expected.p_value)


def test_a_huge_power_in_a_formula_is_refused(refused):
    with refused("power"):
        limma(SPECS / "design_covariates.tsv", formula="~ (condition+batch+dose)**20")


def test_a_condition_that_starts_with_underscores():
    design = pd.read_csv(SPECS / "design_underscores.tsv", sep="\t")
    found, expected = (
        limma(one, reference="1") for one in (design, design.replace("__C", "C"))
    )
    for odd, plain in {"B": "B", "__C": "C"}.items():
        changes = found.log2fc[found.condition == odd]
        assert np.allclose(changes, expected.log2fc[expected.condition == plain])


def test_mzidentml():
    assert import_identifications([SPECS / "uri.mzid"], ["my run"]).run.tolist() == [
        "my run"
    ]
    assert read_identifications(SPECS / "old_name.mzid").score.tolist() == [50]
    found = read_identifications(SPECS / "substitution.mzid")
    assert found[["peptide", "sequence"]].to_numpy().tolist() == [["ANEFGHK"] * 2]


def test_pepxml_is_refused_by_name(refused):
    with refused("pepXML", "not supported"):
        read_identifications(SPECS / "search.pep.xml")


def test_obsolete_terms_are_replaced():
    sets = read_gene_sets(SPECS / "small.gaf", ontology=SPECS / "small.obo").members
    assert "GO:4" not in sets and sets["GO:2"] == {"G1", "G3", "G4"}


def faims(voltages):
    def change(spectrum, cycle):
        spectrum.setDriftTime(-45.0 - 10 * (cycle % voltages))
        spectrum.setDriftTimeUnit(openms().DriftTimeUnit.FAIMS_COMPENSATION_VOLTAGE)

    return change


def mobility(spectrum, _):
    array = openms().FloatDataArray()
    array.setName("mean inverse reduced ion mobility array")
    array.set_data(np.linspace(0.7, 1.3, spectrum.size(), dtype="f4"))
    spectrum.setFloatDataArrays([array] if spectrum.size() else [])


def dia(spectrum, _):
    for ion in spectrum.getPrecursors():
        ion.setMZ(round(ion.getMZ(), -2))
        ion.setIsolationWindowLowerOffset(50.0)
        ion.setIsolationWindowUpperOffset(50.0)
        spectrum.setPrecursors([ion])


@pytest.fixture(scope="module")
def quantify_changed(tmp_path_factory):
    """Quantifies a simulated run after a function has changed each of its spectra."""
    folder, oms = tmp_path_factory.mktemp("runs"), openms()
    simulated = simulate_runs(folder, proteins=20, replicates=1, background=0, rng=0)
    run = oms.MSExperiment()
    oms.MzMLFile().load(str(simulated.files[0]), run)

    def quantify(change):
        changed, cycle = oms.MSExperiment(), 0
        for original in run:
            spectrum = oms.MSSpectrum(original)
            cycle += spectrum.getMSLevel() == 1
            change(spectrum, cycle)
            changed.addSpectrum(spectrum)
        oms.MzMLFile().store(str(folder / "changed.mzML"), changed)
        options = dict(fragment_tolerance="0.3Da", fdr=0.1, plots=False)
        return pq.quantify(
            folder / "changed.mzML", folder / "simulated.fasta", **options
        )

    return quantify


@pytest.mark.parametrize(
    ("change", "name"),
    [
        (faims(2), "FAIMS"),
        (faims(3), "FAIMS"),
        (mobility, "ion mobility"),
        (dia, "DIA run"),
    ],
)
def test_runs_of_other_kinds_are_refused_by_name(
    quantify_changed, refused, change, name
):
    with refused(name):
        quantify_changed(change)


def test_one_faims_voltage_is_an_ordinary_run(quantify_changed):
    assert quantify_changed(faims(1)).peptides.equals(
        quantify_changed(lambda *_: None).peptides
    )
