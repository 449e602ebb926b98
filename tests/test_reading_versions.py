"""One simulated study in the layouts of many tools and versions, headers from memory.

A layout is a header. `{}` in a name stands for each sample, and `*` marks the column
that holds the study's quantities; any other column holds something that could pass for
them, or what `ABOUT` lists.
"""

import numpy as np
import pandas as pd
import pytest

import proteoquant as pq

pytestmark = pytest.mark.filterwarnings("ignore::proteoquant.base.errors.DataWarning")

ROWS = 40
SAMPLES = [f"{group}_{n}" for group in ("wt", "ko") for n in (1, 2, 3)]
TAGS = ["126", "127N", "127C", "128N", "128C", "129N"]
RNG = np.random.default_rng(0)
TRUTH = 2 ** (RNG.normal(22, 2, (ROWS, 1)) + RNG.normal(0, 0.3, (ROWS, 6)))
OWN = [f"Q{n:05}" for n in range(ROWS)]
SHARED = [OWN[n // 2] for n in range(ROWS)]
PEPTIDES = ["".join("ACDEFGHIKL"[int(d)] for d in f"{n:06}") + "K" for n in range(ROWS)]
PLACES = [15, 88] * (ROWS // 2)
ABOUT = {
    "own": OWN,
    "protein": SHARED,
    "fasta": [f"sp|{name}|X{name}_HUMAN" for name in SHARED],
    "gene": [f"G{name}" for name in SHARED],
    "peptide": PEPTIDES,
    "twice": [PEPTIDES[n // 2] for n in range(ROWS)],
    "mods": ["", "Oxidation@M"] * (ROWS // 2),
    "text": [f"Protein kinase {n // 2}" for n in range(ROWS)],
    "count": RNG.geometric(0.3, ROWS),
    "score": RNG.uniform(5, 300, ROWS),
    "row": np.arange(ROWS) + 1,
    "hash": RNG.integers(2**60, 2**62, ROWS),
    "place": PLACES,
    "residue": [f"S{place}" for place in PLACES],
    "site": [f"{name}_S{place}" for name, place in zip(SHARED, PLACES, strict=True)],
    "gene site": [f"G{n}(S{place})" for n, place in zip(SHARED, PLACES, strict=True)],
    "total": TRUTH.sum(axis=1),
    "mean": TRUTH.mean(axis=1),
}


def cells(kind, sample):
    if kind == "*":
        return TRUTH[:, sample]
    if kind == "log":
        return np.log2(TRUTH[:, sample])
    if kind == "":
        return TRUTH[:, sample] * np.random.default_rng(sample).uniform(1.1, 2, ROWS)
    return ABOUT.get(kind, kind.format(SAMPLES[sample], n=sample + 1, tag=TAGS[sample]))


def table_of(header):
    """The study under `header`: `name=kind` between bars. It is long if a cell's text
    has `{}` for the sample, `{n}` for its number or `{tag}` for its channel.
    """
    columns = [part.strip().partition("=")[::2] for part in header.split(" | ")]
    columns = [(n[:-1], "*") if n.endswith("*") else (n, kind) for n, kind in columns]
    if any("{" in kind for _, kind in columns):
        runs = [{name: cells(kind, at) for name, kind in columns} for at in range(6)]
        return pd.concat(map(pd.DataFrame, runs), ignore_index=True)
    return pd.DataFrame(
        {
            name.format(SAMPLES[at], n=at + 1, tag=TAGS[at]): cells(kind, at)
            for name, kind in columns
            for at in range(6 if "{" in name else 1)
        }
    )


PROTEINS = {
    "maxquant 2": (
        "Protein IDs=own | Majority protein IDs=own | Peptide counts (all)=count"
        " | Number of proteins=count | Peptides {}=count"
        " | Sequence coverage {} [%]=score"
        " | Q-value=0 | Intensity=total | Intensity {} | iBAQ peptides=count | iBAQ {}"
        " | Top3 {} | LFQ intensity {}* | MS/MS count {}=count | Decoy=NA | id=row"
    ),
    "diann 2": (
        "Protein.Group=own | Protein.Names=text | Genes=gene | N.Sequences=count"
        " | N.Proteotypic.Sequences=count | /data/2024.05/{}.d*"
    ),
    "diann genes": "Genes=own | N.Sequences=count | D:\\raw\\{}.raw.dia*",
    "fragpipe 16": (
        "Protein Group=row | SubGroup=a | Protein=own | Protein ID=own"
        " | Entry Name=gene"
        " | Protein Probability=1 | Summarized Total Spectral Count=count"
        " | {} Total Spectral Count=count | {} Total Intensity | {} Unique Intensity"
        " | {} Razor Intensity*"
    ),
    "discoverer, names for R": (
        "Checked=False | Accession=own | Description=text | Exp q-value Combined=0"
        " | Number of Peptides=count | Number of PSMs=count | Number of AAs=place"
        " | Abundance Ratio ko  wt=score | Abundances Grouped wt=mean"
        " | Abundances Normalized F{n} Sample | Abundance F{n} Sample*"
        " | Abundances Count F{n} Sample=count | Number of Protein Groups=1"
    ),
    "discoverer 3": (
        "Protein FDR Confidence: Combined=High | Master=Master Protein | Accession=own"
        " | # Peptides=count | Abundance Ratio (log2): (ko) / (wt)=score"
        " | Abundance Ratio Adj. P-Value: (ko) / (wt)=0.5"
        " | Abundances (Grouped) CV [%]: wt=score | Abundances (by Bio. Rep.): {}"
        " | Abundance: F{n}: Sample, {}* | Found in Sample: [S{n}] F{n}: Sample=High"
    ),
    "discoverer, few columns": (
        "Accession=own | Description=text | Abundances (Normalized): F{n}: Sample*"
        " | Abundances Count: F{n}: Sample=count"
    ),
    "discoverer 1.4": (
        "Accession=own | Description=text | ΣCoverage=score | Σ# Proteins=count"
        " | Σ# Unique Peptides=count | Σ# PSMs=count | A{n}: Area* | Score A{n}=score"
        " | # PSM A{n}=count | # AAs=place | MW [kDa]=score | calc. pI=7.1"
    ),
    "spectronaut pivot": (
        "PG.ProteinGroups=own | PG.Genes=gene | PG.MolecularWeight=score | PG.Qvalue=0"
        " | [{n}] {}.htrms.PG.NrOfPrecursorsIdentified=count | [{n}] {}.htrms.PG.IBAQ"
        " | [{n}] {}.htrms.PG.Quantity*"
    ),
    "spectronaut, by UniProt": (
        "R.Condition=x | R.FileName={} | PG.UniProtIds=own | PG.Quantity*"
    ),
    "peaks q": (
        "Protein Group=row | Protein ID=row | Accession=own | Significance=score"
        " | #Peptides=count | {} Area* | Sample Profile (Ratio)=1:1 | wt Area=mean"
        " | ko Area=mean | Group Profile (Ratio)=1:1 | Avg. Mass=score"
    ),
    "peaks 11": (
        "Protein Group=row | Top=True | Accession=own | -10LgP=score"
        " | Coverage(%) {}=score | Area {}* | #Spec {}=count | Average Mass=score"
    ),
    "metamorpheus": (
        "Protein Accession=own | Gene=gene | Number of Proteins in Group=count"
        " | SpectralCount_{}=count | Intensity_{}* | IntensityOccupancy_{}=x"
        " | Protein Decoy/Contaminant/Target=T | Protein QValue=0"
    ),
    "flashlfq": "Protein Groups=own | Gene Name=gene | Organism=x | Intensity_{}*",
    "alphadia": "pg=own | {}*",
    "openms": (
        "protein=own | n_proteins=1 | protein_score=score | n_peptides=count"
        " | abundance_{n}*"
    ),
    "limma's table": ("Protein=own | {}=log | logFC=0.1 | P.Value=0.5 | adj.P.Val=0.9"),
    "msstats, summarised": (
        "RUN={n} | Protein=own | LogIntensities=log | originalRUN={} | GROUP=x"
        " | TotalGroupMeasurements=count"
    ),
}
PEPTIDE_ROWS = {
    "maxquant, by modification": (
        "Sequence=twice | Modifications=mods | Mass=score | Proteins=protein"
        " | Raw file=best | Charges=2 | Experiment {}=count | Intensity=total"
        " | Intensity {}* | Reverse=NA"
    ),
    "diann 2": (
        "Run.Index={n} | Run={} | Channel=NA | Precursor.Id=peptide | Decoy=0"
        " | Protein.Ids=own | Protein.Group=protein | Precursor.Quantity"
        " | Precursor.Normalised* | PG.MaxLFQ=1e6 | Q.Value=0 | Channel.Q.Value=1"
    ),
    "fragpipe, modified": (
        "Peptide Sequence=twice | Modified Sequence=peptide | Start=place | Charges=2"
        " | Protein=fasta | Protein ID=protein | {} Spectral Count=count"
        " | {} Intensity* | {} MaxLFQ Intensity | {} Match Type=MBR"
    ),
    "discoverer, isoforms": (
        "Sequence=twice | Modifications=mods | Number of Protein Groups=1"
        " | Number of Proteins=count | Master Protein Accessions=protein"
        " | Abundance F{n} Sample* | Quan Info=NA"
    ),
    "alphadia, precursors": (
        "mod_seq_charge_hash=hash | {}* | pg=protein | sequence=twice | mods=mods"
        " | mod_sites=1 | charge=2"
    ),
    "alphadia, peptides": (
        "mod_seq_hash=hash | {}* | pg=protein | sequence=twice | mods=mods"
        " | mod_sites=1"
    ),
    "alphadia, hashes alone": "mod_seq_charge_hash=hash | pg=protein | {}*",
    "alphadia 2": (
        "raw.name={} | precursor.sequence=twice | precursor.mods=mods"
        " | precursor.charge=2 | precursor.qval=0 | precursor.channel=0"
        " | precursor.intensity* | pg.name=protein | pg.proteins=protein"
        " | pg.intensity=1e6 | pg.qval=0"
    ),
    "peaks 11": (
        "Peptide=peptide | -10LgP=score | Mass=score | m/z=score | RT=score | Area {}*"
        " | Scan=row | Source File=a.raw | #Feature {}=count | Accession=protein"
    ),
    "peaks q": (
        "Protein Group=count | Protein ID=count | Protein Accession=protein"
        " | Peptide=peptide | Used=Y | Quality=score | Avg. ppm=1 | Avg. Area=mean"
        " | {}*"
        " | Sample Profile (Ratio)=1:1 | Group 1=mean | Group 2=mean"
        " | Group Profile (Ratio)=1:1 | Max Ratio=score | #Vector=count"
    ),
    "spectronaut pivot": (
        "PG.ProteinAccessions=protein | EG.PrecursorId=peptide"
        " | [{n}] {}.raw.PG.Quantity=1e6 | [{n}] {}.raw.EG.TotalQuantity (Settings)*"
    ),
    "sage": (
        "peptide=peptide | charge=-1 | proteins=fasta | q_value=0 | score=score"
        " | spectral_angle=0.9 | {}.mzML.gz*"
    ),
    "quantms": (
        "ProteinName=fasta | PeptideSequence=peptide | PrecursorCharge=2"
        " | FragmentIon=NA | ProductCharge=0 | IsotopeLabelType=L | Condition=x"
        " | BioReplicate={n} | Run={n} | Intensity* | Reference={}.mzML"
    ),
}
SITES = {
    "maxquant 2": (
        "Proteins=protein | Positions within proteins=place | Protein=protein"
        " | Localization prob=0.99 | Localization prob {}=0.9 | Amino acid=S"
        " | Intensity=total | Intensity___1=total | Intensity {}* | Ratio mod/base {}=1"
        " | Intensity {}___1 | Occupancy {}=0.5 | Reverse=NA | Position=place"
    ),
    "maxquant, renamed": (
        "Protein=protein | Position=place | Amino acid=S | Localization prob=0.99 | {}*"
    ),
    "maxquant, trimmed": (
        "Proteins=protein | Positions within proteins=place | Amino acid=S"
        " | Sequence window=peptide | Intensity {}*"
    ),
    "fragpipe": (
        "Index=site | Gene=gene | Protein=fasta | Protein ID=protein | Peptide=twice"
        " | Best Localization Probability=0.99 | {} Localization Probability=0.99"
        " | {} Intensity* | {} MaxLFQ Intensity"
    ),
    "fragpipe, without probabilities": (
        "Index=site | Gene=gene | Protein=fasta | Protein ID=protein | Peptide=peptide"
        " | {} Intensity* | {} MaxLFQ Intensity"
    ),
    "fragpipe dia": (
        "Index=site | Gene=gene | ProteinID=protein | Peptide=peptide"
        " | SequenceWindow=peptide | Multiplicity=1 | Best Localization=0.99 | {}*"
    ),
    "diann": (
        "Protein=protein | Protein.Names=gene | Gene.Names=gene | Residue=S"
        " | Site=place | Sequence=peptide | /raw/{}.raw*"
    ),
    "diann, without names": (
        "Protein=protein | Residue=S | Site=place | Sequence=twice | /raw/{}.raw*"
    ),
    "spectronaut pivot": (
        "PG.ProteinGroups=protein | PTM.ProteinId=protein | PTM.SiteAA=S"
        " | PTM.SiteLocation=place | PTM.Multiplicity=1 | [{n}] {}.raw.PG.Quantity=1e6"
        " | [{n}] {}.raw.PTM.SiteProbability=0.99 | [{n}] {}.raw.PTM.Quantity*"
    ),
    "collapsed for perseus": (
        "{}* | PTM_collapse_key=site | PG.ProteinGroups=protein | PTM_localization=0.99"
    ),
    "an id that names the site": "ID=site | Protein=protein | {}*",
    "a gene and its site": "Name=gene site | Accession=protein | {}*",
    "a residue": "Protein=protein | Modified residue=residue | Sequence=peptide | {}*",
}
CHANNELS = {
    "maxquant, one plex": (
        "Protein IDs=own | Reporter intensity corrected {n}* | Reporter intensity {n}"
        " | Reporter intensity count {n}=count | Intensity=total | Reverse=NA"
    ),
    "maxquant, spectra": (
        "Raw file=f1 | Modified sequence=peptide | Charge=2 | Proteins=protein"
        " | Precursor Intensity=total | Reporter intensity corrected {n}*"
        " | Reporter mass deviation [mDa] {n}=0.1 | Reverse=NA"
    ),
    "discoverer, names for R": (
        "Accession=own | Number of Peptides=count | Abundance F1 {tag} Sample*"
        " | Abundances Normalized F1 {tag} Sample"
    ),
    "discoverer, spectra": (
        "Annotated Sequence=peptide | Master Protein Accessions=protein | Charge=2"
        " | Intensity=total | Spectrum File=a.raw | Abundance {tag}*"
        " | Average Reporter SN=score"
    ),
    "tmt-integrator 5": (
        "Index=own | NumberPSM=count | Gene=gene | MaxPepProb=1 | Protein=own"
        " | Protein ID=own | Indistinguishable Proteins=NA | ReferenceIntensity=20"
        " | {}=log"
    ),
    "fragpipe, for msstats": (
        "Spectrum.Name=row | Spectrum.File=a.mzML | Peptide.Sequence=peptide | Charge=2"
        " | Intensity=total | Is.Unique=true | Protein=fasta | Purity=0.9"
        " | Channel {tag}*"
    ),
    "fragpipe, proteins": (
        "Protein=own | Protein Probability=1 | Total Intensity=total"
        " | Razor Intensity=total | Indistinguishable Proteins=NA | Intensity {}*"
    ),
    "msstats, summarised": (
        "Mixture=A | TechRepMixture=1 | Run=A_1 | Channel={tag} | Protein=own"
        " | Abundance=log | BioReplicate={} | Condition=x"
    ),
    "peaks": (
        "Protein Group=row | Accession=own | -10lgP=score | Area Sample 1=total"
        " | Intensity TMT10-{tag}* | Avg. Mass=score"
    ),
    "a long table with channels": (
        "Run=a | Sequence=peptide | Protein=protein | Intensity=total | TMT_{tag}*"
    ),
}


def cases(layouts):
    return pytest.mark.parametrize("header", layouts.values(), ids=layouts)


def read(header):
    exp = pq.read(table_of(header))
    assert exp.values.shape == TRUTH.shape and np.allclose(2**exp.values, TRUTH)
    return exp


def proteins_of(exp):
    names = exp.features.get("protein", exp.features.index.to_series())
    return names.str.extract(r"(Q\d{5})", expand=False).tolist()


@cases(PROTEINS)
def test_proteins(header):
    exp = read(header)
    assert (exp.level, proteins_of(exp), exp.labelled) == ("protein", OWN, False)


@cases(PEPTIDE_ROWS)
def test_peptides(header):
    exp = read(header)
    assert (exp.level, proteins_of(exp), exp.labelled) == ("peptide", SHARED, False)


@cases(SITES)
def test_sites(header):
    exp = read(header)
    assert (exp.level, proteins_of(exp)) == ("site", SHARED)


@cases({name: header for name, header in SITES.items() if "=0.99" in header})
def test_sites_are_filtered_on_localisation(header):
    table = table_of(header)
    table.iloc[:10] = table.iloc[:10].replace("0.99", "0.5")
    assert pq.read(table).intensities.count().tolist() == [ROWS - 10] * 6


@cases(CHANNELS)
def test_channels(header):
    exp = read(header)
    assert exp.labelled and proteins_of(exp) in (OWN, SHARED)


@pytest.mark.parametrize(
    ("header", "said"),
    [
        (
            "Spectrum File=a.pep.xml | Peptide=peptide | Modified Peptide=NA"
            " | Hyperscore=score | Intensity=total | Assigned Modifications=NA | {}*",
            "FragPipe's list of spectra",
        ),
        (
            "Run={} | Precursor.Id=peptide | Protein=protein | Residue=S | Site=place"
            " | Occupied=1 | Intensity*",
            "phosphosites_90.tsv",
        ),
        ("Accession=own | A2: {tag}/131*", "ratios of reporter ions"),
    ],
)
def test_what_cannot_be_read_is_refused_by_name(header, said, refused):
    with refused(said):
        pq.read(table_of(header))


def test_unknown_channels_are_read_as_advised(refused):
    table = table_of("Protein IDs=own | Intensity mix=total | rq_{tag}_sn*")
    with refused("is labelled", "format='plain/wide'", "drop_unlisted=True"):
        pq.read(table)
    design = {f"rq_{tag}_sn": name[:2] for tag, name in zip(TAGS, SAMPLES, strict=True)}
    exp = pq.read(table, design=design, format="plain/wide", drop_unlisted=True)
    assert np.allclose(2**exp.values, TRUTH)


def test_a_table_that_could_be_long_or_wide(refused):
    table = table_of("Sequence=peptide | Raw file=best | Intensity=total | {}*")
    with refused("quantity='Intensity'", "drop_unlisted=True"):
        pq.read(table)
    assert list(pq.read(table, quantity="Intensity").intensities) == ["best"]
    design = {name: name[:2] for name in SAMPLES}
    exp = pq.read(table, design=design, drop_unlisted=True)
    assert np.allclose(2**exp.values, TRUTH)
