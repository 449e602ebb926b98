"""Columns that are no samples, and the advice that a refusal gives."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import proteoquant as pq

pytestmark = pytest.mark.filterwarnings("ignore::proteoquant.base.errors.DataWarning")

ROWS = 60
DESIGN = {f"{group}_{n}": group for group in ("wt", "ko") for n in (1, 2, 3)}
PROTEINS = [f"Q{n:05}" for n in range(ROWS)]
PEPTIDES = ["".join("ACDEFGHIKL"[int(d)] for d in f"{n:06}") + "K" for n in range(ROWS)]


def quantities(rng):
    logged = rng.normal(22, 2, (ROWS, 1)) + rng.normal(0, 0.3, (ROWS, 6))
    return pd.DataFrame(2**logged, columns=list(DESIGN)).mask(
        rng.random((ROWS, 6)) < 0.05
    )


def named(values, template="{}", **about):
    return pd.DataFrame(about).join(values.rename(columns=template.format))


LAYOUTS = {
    "proteins": lambda v: named(v, Accession=PROTEINS),
    "whole numbers": lambda v: named(v.round(), Accession=PROTEINS),
    "logged": lambda v: named(np.log2(v), protein=PROTEINS),
    "peptides": lambda v: named(v, Sequence=PEPTIDES, Protein=PROTEINS[:20] * 3),
    "maxquant": lambda v: named(
        v, "Intensity {}", Sequence=PEPTIDES, Proteins=PROTEINS
    ),
    "diann": lambda v: named(v, "{}.raw", **{"Protein.Group": PROTEINS, "Genes": "G"}),
    "tmt-integrator": lambda v: named(np.log2(v), Index=PROTEINS, ReferenceIntensity=9),
}
CONTENTS = {
    "counts": lambda rng, _: rng.geometric(0.4, ROWS),
    "counts of spectra": lambda _, values: (values.mean(axis=1).rank() + 3).round(),
    "positions": lambda rng, _: rng.integers(1, 3000, ROWS),
    "scores": lambda rng, _: rng.uniform(0, 300, ROWS),
    "times": lambda rng, _: rng.uniform(10, 40, ROWS),
    "probabilities": lambda rng, _: rng.random(ROWS),
    "ratios": lambda rng, _: rng.normal(0, 1, ROWS),
    "masses": lambda rng, _: rng.uniform(1e4, 1e6, ROWS),
    "row numbers": lambda rng, _: np.arange(ROWS),
    "a constant": lambda rng, _: np.full(ROWS, 20.5),
    "lists": lambda rng, _: [
        ";".join(map(str, rng.integers(0, 999, 1 + n % 3))) for n in range(ROWS)
    ],
    "lists with commas": lambda rng, _: [
        ",".join(map(str, rng.integers(0, 99, 1 + n % 2))) for n in range(ROWS)
    ],
    "words": lambda rng, _: [f"GO:{n}" for n in rng.permutation(ROWS)],
    "the total": lambda _, values: values.sum(axis=1),
    "the mean": lambda _, values: values.mean(axis=1),
}
NAMES = [
    "# Proteins",
    "# Protein Groups",
    "Site",
    "Cluster",
    "Sum PEP Score",
    "n",
    "calc. pI",
    "Overall",
    "extra_1",
    "Mean wt",
    # Names that have a role in some format
    "Peptide",
    "Precursor",
    "Raw file",
    "Intensity",
    "Position",
    "pg",
]


@settings(max_examples=150)
@given(
    layout=st.sampled_from(list(LAYOUTS)),
    extra=st.dictionaries(
        st.sampled_from(NAMES), st.sampled_from(list(CONTENTS)), min_size=1, max_size=4
    ),
    seed=st.integers(0, 999),
)
def test_annotation_changes_neither_samples_nor_proteins(layout, extra, seed):
    rng = np.random.default_rng(seed)
    table = LAYOUTS[layout](quantities(rng))
    expected, values = pq.read(table), table.iloc[:, -6:]
    for name, content in extra.items():
        assume(not (content == "words" and name in ("Peptide", "Precursor", "pg")))
        table.insert(
            rng.integers(table.shape[1] + 1), name, CONTENTS[content](rng, values)
        )
    found = [pq.read(table, design=DESIGN, drop_unlisted=True)]  # this is never refused
    try:
        found.append(pq.read(table))
    except pq.InputError as error:
        assert any(repr(name) in str(error) for name in extra)
    for exp in found:
        assert (
            exp.intensities.equals(expected.intensities) and exp.level == expected.level
        )
        assert exp.features.protein.equals(expected.features.protein)


VALUES = quantities(np.random.default_rng(0))
PLAIN = named(VALUES, protein=PROTEINS)
LONG = PLAIN.melt("protein", var_name="Run", value_name="signal")
UNLISTED = {"design": DESIGN, "drop_unlisted": True}


def beside(template, values=VALUES * 1.1, table=PLAIN):
    return table.join(values.rename(columns=template.format))


def silac(*templates, **about):
    table = beside(templates[0], VALUES, pd.DataFrame(about))
    for template in templates[1:]:
        table = beside(template, table=table)
    return table


ADVICE = {
    "a stranger": (
        PLAIN.assign(cluster=np.arange(ROWS) % 7 + 1),
        "drop_unlisted=True",
        UNLISTED,
    ),
    "a group's mean": (
        PLAIN.assign(**{"Mean wt": VALUES.iloc[:, :3].mean(axis=1)}),
        "drop_unlisted=True",
        UNLISTED,
    ),
    "a group's name": (
        PLAIN.assign(wt=VALUES.iloc[:, :3].mean(axis=1)),
        "drop_unlisted=True",
        UNLISTED,
    ),
    "a suffix": (
        beside("{}_LFQ", VALUES, named(VALUES * 3, protein=PROTEINS)),
        "quantity='lfq'",
        {"quantity": "lfq"},
    ),
    "a prefix": (
        beside("log2 {}", np.log2(VALUES)),
        "quantity='log2'",
        {"quantity": "log2"},
    ),
    "two quantities": (beside("{} normalised"), "drop_unlisted=True", UNLISTED),
    "a longer quantity": (
        beside("{} MaxLFQ Area", table=named(VALUES, "{} Area", protein=PROTEINS)),
        "quantity=",
        {"quantity": "Area"},
    ),
    "an unknown quantity": (LONG, "quantity=", {"quantity": "signal"}),
    "an unknown sample column": (
        LONG.rename(columns={"Run": "well"}),
        "sample_column=",
        {"sample_column": "well", "quantity": "signal"},
    ),
    "no long table": (
        PLAIN.assign(Sample="liver"),
        "format='plain/wide'",
        {"format": "plain/wide"},
    ),
    "nameless peptides": (
        PLAIN.assign(protein="P1"),
        "'row number'",
        {"id_column": "row number"},
    ),
    "no id": (VALUES, "id_column='row number'", {"id_column": "row number"}),
    "silac": (
        silac(
            "Intensity L {}",
            "Intensity H {}",
            "Intensity {}",
            "Ratio H/L {}",
            **{"Protein IDs": PROTEINS},
        ),
        "quantity='Intensity L'",
        {"quantity": "Intensity L"},
    ),
    "silac in fragpipe": (
        silac(
            "{} Light Intensity",
            "{} Heavy Intensity",
            "{} Log2 Ratio HL",
            Protein=PROTEINS,
            **{"Entry Name": "X"},
        ),
        "quantity='Light Intensity'",
        {"quantity": "Light Intensity"},
    ),
}


@pytest.mark.parametrize(("table", "advice", "options"), ADVICE.values(), ids=ADVICE)
def test_following_the_advice_gives_the_table(table, advice, options, refused):
    with refused(advice):
        pq.read(table)
    exp = pq.read(table, **options)
    assert list(exp.intensities) == list(DESIGN)
    assert np.allclose(exp.values, np.log2(VALUES), equal_nan=True)


def test_an_unlike_sample_can_be_kept(refused):
    table = PLAIN.assign(beads=VALUES.wt_1.to_numpy()[::-1])
    with refused("'beads' may not be a sample", "format='plain/wide'"):
        pq.read(table)
    with refused("Only in the table: 'beads'"):
        pq.read(table, design=DESIGN)
    for options in ({"format": "plain/wide"}, {"design": DESIGN | {"beads": "none"}}):
        assert pq.read(table, **options).values.shape == (ROWS, 7)


def test_samples_named_like_statistics_are_samples():
    names = ["total_1", "total_2", "RT 5 min", "RT 10 min", "site A", "PI"]
    assert (
        list(pq.read(PLAIN.set_axis(["protein", *names], axis=1)).intensities) == names
    )


@pytest.mark.parametrize("template", ["{}", "Intensity {}"])
def test_a_column_that_the_design_leaves_out_is_never_read(template):
    table = named(
        VALUES.assign(blank=["1,5", "2.5", "lost"] * 20),
        template,
        **{"Protein IDs": PROTEINS},
    )
    assert np.allclose(
        pq.read(table, **UNLISTED).values, np.log2(VALUES), equal_nan=True
    )


def test_q_values_of_a_plain_long_table_are_pointed_out():
    table = LONG.rename(columns={"signal": "intensity"}).assign(q_value=[0, 0.5] * 180)
    assert "q_columns='q_value'" in pq.read(table).cautions[0]
    assert len(pq.read(table, q_columns="q_value").values) == ROWS / 2


@pytest.mark.parametrize(
    ("about", "template", "names"),
    [
        (
            {"Accession": PROTEINS, "Master": "Master Protein"},
            "Abundance: {}",
            [99, 126, 127, 128, 140, 141],
        ),
        ({"Protein IDs": PROTEINS, "Intensity": 1e9}, "Intensity {}", "GHIKLM"),
    ],
)
def test_samples_named_like_labels_are_label_free(about, template, names):
    exp = pq.read(named(VALUES.set_axis(list(names), axis=1), template, **about))
    assert list(exp.intensities) == list(map(str, names)) and not exp.labelled


def test_the_order_of_tmt_integrators_columns_does_not_matter():
    table = named(
        np.log2(VALUES),
        Index=PROTEINS,
        NumberPSM=20,
        ReferenceIntensity=np.log2(VALUES).mean(axis=1) + 1,
    )
    for seed in range(5):
        assert set(
            pq.read(table.sample(frac=1, axis=1, random_state=seed)).intensities
        ) == set(DESIGN)
