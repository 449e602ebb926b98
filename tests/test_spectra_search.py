"""Each setting of the search lets in the peptide that needs it, and only then."""

import pandas as pd
import pytest

from proteoquant.spectra.search import SearchSettings, search

oms = pytest.importorskip("pyopenms")
PROTEIN = "MGGRLVNELTEFAKHLVDEPQNLIKYICDNQDTISSKTVMENFVAFVDKAAR"
DATABASE = pd.DataFrame(
    {
        "accession": ["P1", "DECOY_P1"],
        "sequence": [PROTEIN, PROTEIN[::-1]],
        "decoy": [False, True],
    }
)


def matched(folder, peptide, settings, offset=0.0, charge="CHARGE=2+\n"):
    ion, spectrum = oms.AASequence.fromString(peptide), oms.MSSpectrum()
    oms.TheoreticalSpectrumGenerator().getSpectrum(spectrum, ion, 1, 1)
    peaks = "".join(f"{mz:.5f} 100\n" for mz in spectrum.get_peaks()[0])
    (folder / "one.mgf").write_text(
        f"BEGIN IONS\nPEPMASS={ion.getMZ(2) + offset:.6f}\n{charge}{peaks}END IONS\n"
    )
    return search(folder / "one.mgf", DATABASE, SearchSettings(**settings))[
        0
    ].peptide.tolist() == [peptide]


@pytest.mark.parametrize(
    ("peptide", "without", "with_it"),
    [
        ("VNELTEFAK", {}, {"semi_specific": True}),
        ("LVNELTEFAKHLVDEPQNLIK", {"missed_cleavages": 0}, {}),
        (
            "MGGRLVNELTEFAK",
            {"missed_cleavages": 0},
            {"missed_cleavages": 0, "enzyme": "lys-c"},
        ),
        ("YICDNQDTISSK", {}, {"fixed_modifications": []}),
        ("YIC(Carbamidomethyl)DNQDTISSK", {"fixed_modifications": []}, {}),
        ("TVM(Oxidation)ENFVAFVDK", {"variable_modifications": []}, {}),
        ("LVNELT(Phospho)EFAK", {}, {"variable_modifications": ["Phospho (T)"]}),
        ("LVNELTEFAK", {"min_length": 11}, {}),
        ("LVNELTEFAK", {"max_length": 9}, {}),
    ],
)
def test_peptide_needs_its_setting(tmp_path, peptide, without, with_it):
    assert matched(tmp_path, peptide, with_it) and not matched(
        tmp_path, peptide, without
    )


@pytest.mark.parametrize(
    ("offset", "without", "with_it"),
    [
        (0.02, {}, {"precursor_tolerance": "50ppm"}),
        (1.00335 / 2, {"isotope_errors": 0}, {}),
    ],
)
def test_precursor_needs_its_setting(tmp_path, offset, without, with_it):
    assert matched(tmp_path, "LVNELTEFAK", with_it, offset)
    assert not matched(tmp_path, "LVNELTEFAK", without, offset)


@pytest.mark.parametrize("charge", ["", "CHARGE=2+ and 3+\n"])
def test_an_open_charge_is_tried(tmp_path, charge):
    assert matched(tmp_path, "LVNELTEFAK", {}, charge=charge)
    assert not matched(tmp_path, "LVNELTEFAK", {"min_charge": 3}, charge=charge)
