"""The pipeline from spectra, used as a person would: whole files in,
whole files out.
"""

import gzip
import json
import shutil
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner

import proteoquant as pq
from proteoquant.base.errors import collect_cautions
from proteoquant.cli.main import main
from proteoquant.spectra import run_files, steps
from proteoquant.spectra.run_files import load_spectra
from proteoquant.spectra.simulated_runs import simulate_runs

oms = pytest.importorskip("pyopenms")
pytestmark = pytest.mark.filterwarnings("ignore::proteoquant.base.errors.DataWarning")
OPTIONS = {"fragment_tolerance": "0.3Da", "fdr": 0.03, "plots": False}


@pytest.fixture(scope="module")
def sim(tmp_path_factory):
    return simulate_runs(
        tmp_path_factory.mktemp("runs"),
        proteins=16,
        replicates=1,
        background=100,
        rng=1,
    )


@pytest.fixture(scope="module")
def plain(sim):
    return pq.quantify(sim.files, sim.fasta, **OPTIONS)


def command(*words):
    return CliRunner().invoke(main, list(map(str, words)))


def rewritten(source, target, change):
    """A copy of a run with `change(spectrum)` in place of each spectrum; None leaves it
    out.
    """
    run, copy = oms.MSExperiment(), oms.MSExperiment()
    oms.MzMLFile().load(str(source), run)
    for spectrum in map(change, run):
        if spectrum is not None:
            copy.addSpectrum(spectrum)
    (oms.MascotGenericFile() if target.suffix == ".mgf" else oms.MzMLFile()).store(
        str(target), copy
    )
    return target


def only(level):
    return lambda spectrum: spectrum if spectrum.getMSLevel() == level else None


@pytest.mark.parametrize("linkable", [True, False])
def test_openms_gets_ascii_paths_where_it_needs_them(tmp_path, monkeypatch, linkable):
    """OpenMS is made to fail as it does on Windows."""

    class NarrowFile(oms.MzMLFile):
        def load(self, path, run):
            assert path.isascii()
            super().load(path, run)

        def store(self, path, run):
            assert path.isascii()
            super().store(path, run)

    def on_another_drive(*paths):
        raise OSError

    monkeypatch.setattr(oms, "MzMLFile", NarrowFile)
    monkeypatch.setattr(run_files, "ASCII_PATHS_ONLY", True)
    if not linkable:
        monkeypatch.setattr(run_files.os, "link", on_another_drive)
    options = {"proteins": 3, "replicates": 1, "background": 0, "rng": 0}
    file = simulate_runs(tmp_path / "Müller", **options).files[0]
    assert load_spectra(file, level=2).size() == file.read_text("latin-1").count(
        'name="ms level" value="2"'
    )
    monkeypatch.setattr(run_files.tempfile, "tempdir", str(tmp_path / "Müller"))
    with pytest.raises(pq.InputError, match="the path has letters outside ASCII"):
        load_spectra(file, level=2)


def test_albumin_runs_from_spectra_to_comparison(real_file, tmp_path):
    runs = [real_file(f"BSA{number}.mzML") for number in (1, 2, 3)]
    flags = [
        "--fasta",
        real_file("crap.fasta"),
        "--fragment-tolerance",
        "0.3Da",
        "--fdr",
        "0.05",
    ]
    done = command("quantify", *runs, *flags, "--out", tmp_path)
    assert done.exit_code == 0, done.output

    table = pd.read_csv(tmp_path / "peptides.tsv", sep="\t")
    assert list(table) == ["peptide", "protein", "BSA1", "BSA2", "BSA3", "transferred"]
    measured = table.dropna(subset=["BSA1", "BSA2", "BSA3"], how="all")
    assert len(measured) >= 45 and (measured.protein == "ALBU_BOVIN").mean() > 0.5
    summary = pd.read_csv(tmp_path / "runs.tsv", sep="\t", index_col="run")
    for run in summary.index:
        assert table.transferred.str.contains(run).sum() == summary.gained[run] > 0
        assert (tmp_path / "quality" / f"{run}.png").read_bytes().startswith(b"\x89PNG")
    record = json.loads((tmp_path / "quantify.json").read_text())
    assert (
        record["format_version"] == 1
        and record["search"]["fragment_tolerance"] == "0.3Da"
    )

    read = pq.read(tmp_path / "peptides.tsv").intensities
    np.testing.assert_allclose(
        2 ** read.loc[measured.peptide], measured[["BSA1", "BSA2", "BSA3"]]
    )
    (tmp_path / "design.tsv").write_text(
        "sample\tcondition\nBSA1\ta\nBSA2\ta\nBSA3\tb\n"
    )
    flags = ["--design", tmp_path / "design.tsv", "--out", tmp_path / "results"]
    done = command("compare", tmp_path / "peptides.tsv", *flags)
    assert done.exit_code == 0, done.output


def test_ion_trap_spectra_at_the_default_tolerance_name_the_cause(real_file, tmp_path):
    done = command(
        "quantify",
        real_file("BSA3.mzML"),
        "--fasta",
        real_file("crap.fasta"),
        "--out",
        tmp_path,
    )
    assert (
        done.exit_code == 2
        and "likeliest cause is the fragment tolerance, 20ppm" in done.output
    )
    assert not (tmp_path / "peptides.tsv").exists()


def test_transferred_values_are_the_true_heights(sim, plain):
    ions = plain.ions.merge(sim.ions, on=["run", "peptide"])
    error = np.log2(ions.apex / ions.height)
    assert ions.transferred.sum() > 20 and error[ions.transferred].abs().max() < 0.3
    assert (
        abs(error[ions.transferred].median() - error[~ions.transferred].median()) < 0.05
    )


def test_area_and_no_matching(sim, plain):
    found = pq.quantify(
        sim.files, sim.fasta, quantity="area", match_between_runs=False, **OPTIONS
    )
    assert set(found.peptides.transferred) == {"no"}
    width = found.peptides.control1 / plain.peptides.control1
    assert width.median() == pytest.approx(np.sqrt(2 * np.pi) * 5, rel=0.05)


def test_workers_and_the_order_of_runs_change_nothing(sim, plain):
    found = pq.quantify(sim.files[::-1], sim.fasta, n_jobs=2, **OPTIONS)
    pd.testing.assert_frame_equal(found.peptides[list(plain.peptides)], plain.peptides)


def test_rerun_after_a_crash_reuses_by_content_and_settings(
    sim, plain, tmp_path, monkeypatch
):
    searched, search = [], steps.search

    def crash_once(path, *rest):
        searched.append(path.stem)
        if len(searched) == 2:
            raise MemoryError
        return search(path, *rest)

    def run(files, **changes):
        return pq.quantify(files, sim.fasta, out=tmp_path / "out", **OPTIONS | changes)

    monkeypatch.setattr(steps, "search", crash_once)
    with pytest.raises(MemoryError):
        run(sim.files)
    assert [path.name for path in (tmp_path / "out").iterdir()] == ["cache"]
    pd.testing.assert_frame_equal(run(sim.files).peptides, plain.peptides)
    assert searched == ["control1", "treated1", "treated1"]

    swapped = [
        shutil.copy(old, tmp_path / new.name)
        for old, new in zip(sim.files, sim.files[::-1], strict=True)
    ]
    found = run(swapped)
    assert found.runs.reused.all() and found.peptides.treated1.equals(
        plain.peptides.control1
    )
    assert not run(sim.files, missed_cleavages=0).runs.reused.any()


def test_fractions_are_added_and_not_matched_across(sim, plain, tmp_path):
    other = simulate_runs(
        tmp_path / "other", proteins=16, replicates=1, background=0, rng=2
    )
    late = [path.rename(tmp_path / f"late_{path.name}") for path in other.files]
    fasta = tmp_path / "both.fasta"
    fasta.write_text(
        sim.fasta.read_text() + other.fasta.read_text().replace(">", ">LATE")
    )
    runs = [*sim.files, *late]
    layout = pd.DataFrame(
        {
            "run": [path.name for path in runs],
            "sample": list("abab"),
            "fraction": [1, 1, 2, 2],
        }
    )

    found = pq.quantify(runs, fasta, fractions=layout, **OPTIONS)
    assert list(found.peptides) == ["peptide", "protein", "a", "b", "transferred"]
    moved = found.ions[found.ions.transferred]
    assert (
        moved.run.nunique() == 4
        and (
            moved.run.str.startswith("late") == moved.protein.str.startswith("LATE")
        ).all()
    )
    early = found.peptides.merge(
        plain.peptides[plain.peptides.protein.str.startswith("SIM")], on="peptide"
    )
    early = early.dropna(subset=["a", "control1"])
    assert len(early) > 50
    np.testing.assert_allclose(early.a, early.control1)


def test_contaminants_are_marked_and_dropped_on_reading(sim, tmp_path):
    lines = sim.fasta.read_text().splitlines(keepends=True)
    (tmp_path / "dirt.fasta").write_text("".join(lines[:2]))
    (tmp_path / "rest.fasta").write_text("".join(lines[2:]))
    found = pq.quantify(
        sim.files,
        tmp_path / "rest.fasta",
        contaminants=tmp_path / "dirt.fasta",
        **OPTIONS,
    )
    assert "CON__SIM000" in set(found.peptides.protein)
    assert not pq.read(found.peptides).features.protein.str.contains("SIM000").any()


def test_numbered_gzipped_and_blank_runs(sim, plain, tmp_path):
    def without_fragments(spectrum):
        if spectrum.getMSLevel() == 2:
            spectrum.set_peaks((np.array([300.0]), np.array([1.0], np.float32)))
        return spectrum

    (tmp_path / "1.mzML.gz").write_bytes(gzip.compress(sim.files[0].read_bytes(), 1))
    runs = [tmp_path / "1.mzML.gz", shutil.copy(sim.files[1], tmp_path / "2.mzml")]
    runs.append(rewritten(sim.files[0], tmp_path / "blank µ.mzML", without_fragments))
    with collect_cautions() as cautions:
        found = pq.quantify(runs, sim.fasta, out=tmp_path / "out", **OPTIONS)
    assert any(
        "Nothing was identified in run 'blank µ'" in message for message in cautions
    )
    assert found.peptides["1"].equals(plain.peptides.control1)
    assert found.plot("blank µ").to_dict()["title"] == "blank µ"
    samples = list(pq.read(tmp_path / "out" / "peptides.tsv").intensities)
    assert samples[:2] == ["1", "2"] and "transferred" not in samples


def test_profile_scans_are_centroided(sim, plain, tmp_path):
    offsets = np.linspace(-0.008, 0.008, 9)

    def as_profile(spectrum):
        if spectrum.getMSLevel() == 1:
            mz, height = spectrum.get_peaks()
            shape = (height[:, None] * np.exp(-0.5 * (offsets / 0.003) ** 2)).astype(
                np.float32
            )
            spectrum.set_peaks(((mz[:, None] + offsets).ravel(), shape.ravel()))
            spectrum.setType(oms.SpectrumSettings.SpectrumType.PROFILE)
        return spectrum

    run = rewritten(sim.files[0], tmp_path / "control1.mzML", as_profile)
    found = pq.quantify(run, sim.fasta, **OPTIONS).ions.merge(
        plain.ions, on=["run", "peptide"]
    )
    assert (
        len(found) > 40
        and np.isclose(found.apex_x, found.apex_y, rtol=0.02).mean() > 0.9
    )
    assert (found.apex_ppm_x - found.apex_ppm_y).abs().median() < 0.1


def test_mgf_is_searched_and_counted(sim, plain, tmp_path, refused):
    runs = [
        rewritten(path, tmp_path / f"{path.stem}.mgf", only(2)) for path in sim.files
    ]
    with refused("control1.mgf has no MS1 scans", "'count'"):
        pq.quantify(runs, sim.fasta, **OPTIONS)
    found = pq.quantify(runs, sim.fasta, quantity="count", **OPTIONS)
    assert found.peptides.peptide.equals(plain.peptides.peptide)
    assert found.peptides.control1.sum() == plain.runs.matches["control1"]


def test_unusable_runs_name_the_cause(sim, tmp_path, refused):
    whole = sim.files[0].read_bytes()
    (tmp_path / "half.mzML").write_bytes(whole[: len(whole) // 2])
    (tmp_path / "half.mzML.gz").write_bytes(gzip.compress(whole, 1)[:50_000])
    (tmp_path / "holed.mzML").write_bytes(whole[:20_000] + whole[-70_001:])
    (tmp_path / "empty.mzML").touch()
    (tmp_path / "bruker.d").mkdir()
    rewritten(sim.files[0], tmp_path / "ms2.mzML", only(2))
    rewritten(sim.files[0], tmp_path / "ms1.mzML", only(1))
    for name, cause in {
        "half.mzML": "is truncated",
        "half.mzML.gz": "cut short",
        "holed.mzML": "damaged",
        "empty.mzML": "is empty",
        "absent.mzML": "No such file",
        "thermo.raw": "ThermoRawFileParser",
        "bruker.d": "msconvert",
        "ms2.mzML": "no MS1 scans",
        "ms1.mzML": "no MS2 spectra",
    }.items():
        with refused(name, cause):
            pq.quantify(tmp_path / name, sim.fasta, **OPTIONS)


def test_the_wrong_database_is_named(sim, tmp_path, refused):
    (tmp_path / "other.fasta").write_text(">P1\nMAGICKPEPTIDERAAAAAAAAK\n")
    with refused("No peptide was identified", "right organism"):
        pq.quantify(sim.files[0], tmp_path / "other.fasta", **OPTIONS)


def test_the_engine_prints_nothing(sim):
    call = (
        f"pq.quantify({str(sim.files[0])!r}, {str(sim.fasta)!r},"
        " fragment_tolerance='0.3Da', fdr=0.03)"
    )
    program = f"import proteoquant as pq; {call}; print('done')"
    done = subprocess.run(
        [sys.executable, "-W", "ignore", "-c", program], capture_output=True, text=True
    )
    assert done.stdout == "done\n" and "FragmentIndex" not in done.stderr


def test_a_missing_extra_is_named(sim, monkeypatch):
    monkeypatch.setitem(sys.modules, "pyopenms", None)
    done = command("quantify", sim.files[0], "--fasta", sim.fasta)
    assert done.exit_code == 2 and "'spectra' extra" in done.output


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"fragment_tol": "1Da"}, "has no option 'fragment_tol'"),
        ({"quantity": "count", "match_between_runs": True}, "uses no MS1"),
        (
            {"match_between_runs": False, "transfer_fdr": 0.1},
            "transfer_fdr does not apply",
        ),
        ({"identifications": "results.sage.tsv"}, "nothing is searched"),
        ({"fixed_modifications": "Oxidation (M)"}, "both a fixed and a variable"),
        ({"enzyme": "tripsin"}, "'Trypsin'"),
    ],
)
def test_options_that_cannot_be_honoured(sim, refused, options, message):
    with refused(message):
        pq.quantify(sim.files, sim.fasta, **options)


def as_sage(psms):
    mass = (psms.mz - 1.007276467) * psms.charge
    names = {"spectrum": "scannr", "score": "sage_discriminant_score"}
    table = psms.rename(columns=names).assign(
        filename=psms.run + ".mzML", label=np.where(psms.decoy, -1, 1)
    )
    return table.assign(calcmass=mass, expmass=mass, rt=psms.rt / 60).drop(
        columns=["run", "pep", "q_value"]
    )


def as_peptide_shaker(psms):
    columns = {
        "Protein(s)": psms.proteins.str.replace(";", ", "),
        "Sequence": psms.sequence,
        "Modified Sequence": "NH2-" + psms.peptide + "-COOH",
        "Spectrum File": psms.run + ".mgf",
        "Spectrum Title": "title of " + psms.spectrum,
        "RT": psms.rt,
        "m/z": psms.mz,
        "Identification Charge": psms.charge.astype(str) + "+",
        "Theoretical Mass": (psms.mz - 1.007276467) * psms.charge,
        "Confidence [%]": 99.5,
    }
    return pd.DataFrame(columns)[psms.accepted]


@pytest.mark.parametrize("export", [as_sage, as_peptide_shaker])
def test_imported_tables_give_the_same_peptides(sim, plain, tmp_path, export):
    export(plain.psms).to_csv(tmp_path / "search.txt", sep="\t", index=False)
    found = pq.quantify(
        sim.files, identifications=tmp_path / "search.txt", fdr=OPTIONS["fdr"]
    )
    pd.testing.assert_frame_equal(found.peptides, plain.peptides)


def test_mzidentml_written_by_openms(sim, plain, tmp_path):
    engine = oms.ProSEAlgorithm()
    settings = engine.getDefaults()
    settings.setValue("fragment:mass_tolerance", 0.3)
    settings.setValue("fragment:mass_tolerance_unit", "Da")
    engine.setParameters(settings)
    for path in sim.files:
        matches = oms.PeptideIdentificationList()
        _, searched = engine.search(str(path), str(sim.fasta), matches)
        oms.MzIdentMLFile().store(
            str(tmp_path / f"{path.stem}.mzid"), searched, matches
        )

    found = pq.quantify(
        sim.files, identifications=sorted(tmp_path.glob("*.mzid")), fdr=0.03
    )
    both = found.ions.merge(plain.ions, on=["run", "peptide", "charge", "protein"])
    assert len(both) > 0.9 * len(plain.ions) and found.psms.decoy.any()
    np.testing.assert_allclose(both.apex_x, both.apex_y)


def test_real_areas_agree_with_the_feature_finder_of_openms(real_file):
    path = real_file("BSA1.mzML")
    ours = pq.quantify(
        path, real_file("crap.fasta"), fragment_tolerance="0.3Da", fdr=0.05
    )
    matches = oms.PeptideIdentificationList()
    for psm in ours.psms[ours.psms.accepted].itertuples():
        hit, match = oms.PeptideHit(), oms.PeptideIdentification()
        hit.setSequence(oms.AASequence.fromString(psm.peptide))
        hit.setCharge(psm.charge)
        match.setRT(psm.rt)
        match.setMZ(psm.mz)
        match.setHits([hit])
        matches.push_back(match)
    finder, features = oms.FeatureFinderIdentificationAlgorithm(), oms.FeatureMap()
    finder.setMSData(load_spectra(path, level=1))
    finder.run(matches, [oms.ProteinIdentification()], features)

    hits = [
        (one.getPeptideIdentifications()[0].getHits()[0], one.getIntensity())
        for one in features
    ]
    theirs = [
        (hit.getSequence().toString(), hit.getCharge(), area)
        for hit, area in hits
        if area > 0
    ]
    both = (
        pd.DataFrame(theirs, columns=["peptide", "charge", "theirs"])
        .merge(ours.ions)
        .dropna(subset="area")
    )
    assert len(both) > 30 and np.log(both.area).corr(np.log(both.theirs)) > 0.9
