"""The report's files, and what it says, without a browser."""

import json
import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner
from hypothesis import given
from hypothesis import strategies as st
from openpyxl import load_workbook
from openpyxl.utils.escape import unescape
from scipy.spatial.distance import pdist

import proteoquant as pq
from proteoquant.base.charts import ScriptJSON, specification
from proteoquant.cli.main import main
from proteoquant.datasets.spike_in import simulate_spike_in
from proteoquant.report.quality import check_quality
from proteoquant.report.volcano import place_labels, thinned
from proteoquant.report.workbook import _sheet_names, _write_sheets
from proteoquant.workflow.methods import METHODS

pytestmark = pytest.mark.filterwarnings("ignore::proteoquant.DataWarning")


@pytest.fixture(scope="module")
def exp():
    return simulate_spike_in(proteins=60, spiked=0.2, rng=0)


def data_of(path):
    return json.loads(
        re.search(r'id="report-data">(.*?)</script>', path.read_text(encoding="utf-8"))[
            1
        ]
    )


@pytest.mark.parametrize("method", METHODS)
def test_every_method_shows_a_feature(exp, method):
    # peptides where it can; the browser tests take proteins
    level = METHODS[method].levels[-1]
    result = pq.compare(exp, method=method, level=level, rng=0)
    spec = result.plot(result.table.feature[result.table.q_value.idxmin()]).to_json(
        validate=False
    )
    assert "Peptides of SIM00" in spec and ("Posterior, treated" in spec) == (
        "posterior" in result.details
    )
    assert f"tested {level}s changed" in result._repr_html_()
    assert ("No normalisation" in result.methods_text()) == (
        result.quality().quantiles.stage.nunique() == 1
    )


def test_the_command_warns_of_a_swap_and_leaves_no_stale_report(exp, tmp_path):
    (2**exp.intensities).to_csv(tmp_path / "table.csv")
    exp.design.assign(condition=list("aaababbb")).to_csv(tmp_path / "design.csv")
    out, page = tmp_path / "out", tmp_path / "out/report.html"
    arguments = [
        "compare",
        f"{tmp_path}/table.csv",
        "--design",
        f"{tmp_path}/design.csv",
        "--out",
        str(out),
    ]

    def run(*more):
        done = CliRunner().invoke(main, [*arguments, "--method", "limma", *more])
        assert done.exit_code == 0, done.output
        return done.stderr

    assert "Labels may be swapped" in run("--fdr", "0.1")
    text = page.read_text(encoding="utf-8")
    assert "10% false discovery rate" in text and text.index(
        "Labels may be"
    ) < text.index("What was read")
    assert set(json.loads((out / "run.json").read_text())["sample_flags"]) == {
        "control_4",
        "treated_1",
    }
    run("--fdr", "0.1")
    assert page.read_text(encoding="utf-8") == text

    assert "earlier run" in run("--no-report") and not page.exists()
    page.write_text("my own notes")
    assert (
        "not written by this run" in run("--no-report")
        and page.read_text() == "my own notes"
    )


def test_repeated_runs_are_shown_as_their_samples(exp, tmp_path):
    design = exp.design.assign(
        biological_sample=list("ppqrsstu"), technical_replicate=[1, 2, 1, 1] * 2
    )
    result = pq.compare(replace(exp, design=design), method="msqrob")
    assert data_of(result.report(tmp_path / "runs.html"))["samples"] == list("pqrstu")


def test_three_proteins_in_three_samples(tmp_path):
    table = pd.DataFrame(
        [[20, 20.1, 22], [25, 25.3, 25], [18, np.nan, np.nan]], list("xyz"), list("ABC")
    )
    result = pq.compare(
        pq.Experiment(table, dict(A="a", B="a", C="b"), level="protein"),
        method="limma",
        normalize="none",
    )
    data = data_of(result.report(tmp_path / "tiny.html"))
    assert dict(zip(data["names"], data["hundredths"], strict=True))["z"] == [
        1800,
        None,
        None,
    ]
    assert not result.quality().warnings


@given(
    st.lists(st.text() | st.sampled_from(["</script>", "<!--", "\\u003c", "\\<"])).map(
        "".join
    )
)
def test_any_text_survives_a_script_element(text):
    written = json.dumps({text: [text]}, cls=ScriptJSON)
    assert "<" not in written and json.loads(written) == {text: [text]}


@given(st.integers(0, 1000), st.integers(0, 300))
def test_thinning_keeps_every_call(seed, most):
    x, y = np.random.default_rng(seed).normal(size=(2, 200))
    y[:10], keep = np.nan, x > 1
    shown = thinned(x, y, keep, most)
    assert shown[10:][keep[10:]].all() and not shown[:10].any()
    assert (shown & ~keep).sum() == min(most, (~keep[10:]).sum())


@given(st.permutations(range(8)), st.floats(-5, 5))
def test_flags_ignore_the_order_and_loading_of_samples(exp, order, shift):
    table = exp.intensities.iloc[:, list(order)] + shift * np.arange(8)
    design = dict(zip(exp.design.index, "aaababbb", strict=True))
    flags = check_quality(pq.Experiment(table, design)).samples.flag
    assert flags[flags != ""].to_dict() == {
        "control_4": "resembles a",
        "treated_1": "resembles b",
    }


def test_the_command_names_genes_tests_sets_and_writes_a_workbook(exp, tmp_path):
    accessions = {
        name: f"P{k:05}" for k, name in enumerate(exp.features.protein.unique())
    }
    table = (2**exp.intensities).assign(protein=exp.features.protein.map(accessions))
    table.reset_index(names="peptide").to_csv(tmp_path / "table.csv", index=False)
    exp.design.to_csv(tmp_path / "design.csv")
    genes = {name: "=SEPT" + code[-2:] for name, code in accessions.items()}
    (tmp_path / "db.fasta").write_text(
        "".join(
            f">sp|{accessions[name]}|X GN={gene}\nMK\n" for name, gene in genes.items()
        )
    )
    expected = pq.compare(exp, reference="control", rng=0)
    up = [genes[name] for name in expected.hits().query("log2fc > 0").feature]
    (tmp_path / "sets.gmt").write_text("\t".join(["S1", "rising", *up]) + "\n")
    arguments = (
        f"compare {tmp_path}/table.csv --design {tmp_path}/design.csv --reference"
        f" control --out {tmp_path}/out".split()
    )
    fasta, sets = (
        ["--fasta", f"{tmp_path}/db.fasta"],
        [
            "--gene-sets",
            f"{tmp_path}/sets.gmt",
        ],
    )

    for wrong, advice in [
        (sets, "--fasta"),
        (["--ontology", "go.obo"], "--gene-sets"),
        ([*sets, "--no-report", "--no-workbook"], "neither is written"),
    ]:
        refusal = CliRunner().invoke(main, [*arguments, *wrong])
        assert refusal.exit_code == 2 and advice in refusal.stderr
        assert not (tmp_path / "out").exists()
    done = CliRunner().invoke(main, [*arguments, *fasta, *sets])
    assert done.exit_code == 0 and "1 of 1 gene sets enriched" in done.stdout, (
        done.output
    )
    assert data_of(tmp_path / "out/report.html")["sets"]["names"] == ["rising"]
    record = json.loads((tmp_path / "out/run.json").read_text())
    assert set(record["inputs"]) == {"table", "design", "fasta", "gene_sets"}

    # openpyxl would give a formula no value
    book = pd.read_excel(
        tmp_path / "out/results.xlsx", None, index_col=0, engine="openpyxl"
    )
    assert list(book) == [
        "About",
        "treated vs control",
        "Values",
        "Standard errors",
        "Samples",
        "Gene sets",
    ]
    assert set(book["treated vs control"].gene) == set(genes.values())
    for name, truth in {
        "Values": expected.experiment.intensities,
        "Standard errors": expected.details["standard_errors"],
    }.items():
        truth = truth.where(expected.experiment.intensities.notna()).rename(
            index=accessions
        )
        assert np.allclose(
            book[name].reindex_like(truth), truth, atol=1e-4, equal_nan=True
        )
    assert np.allclose(book["Samples"].weight, expected.details["sample_weights"])

    assert CliRunner().invoke(main, [*arguments, "--no-workbook"]).exit_code == 0
    assert not (tmp_path / "out/results.xlsx").exists()


@given(
    st.lists(st.text(), min_size=1, max_size=5),
    st.floats(allow_infinity=False, allow_subnormal=False),
)
def test_any_text_and_number_survive_a_workbook(tmp_path_factory, texts, number):
    path = tmp_path_factory.mktemp("workbook") / "any.xlsx"
    names = _sheet_names(texts)
    _write_sheets(
        {
            name: pd.DataFrame({"text": texts, "row": 1, "number": number})
            for name in names
        },
        path,
    )
    sheet = load_workbook(path, read_only=True).worksheets[-1]
    rows = list(sheet.iter_rows(min_row=2, values_only=True))
    assert [unescape(row[0] or "") for row in rows] == texts
    assert rows[0][2] == (
        None if np.isnan(number) else pytest.approx(number, rel=1e-15, abs=0)
    )


@given(st.integers(0, 1000), st.floats(1, 100))
def test_labels_stay_inside_and_apart(seed, spread):
    rng = np.random.default_rng(seed)
    crowd = rng.normal([170, 150], spread, (200, 2)).clip(0, [340, 300])
    texts = ["W" * length for length in rng.integers(1, 12, 20)]
    places = place_labels(texts, crowd[:20], crowd, (340, 300))
    # a W in 11-pixel Helvetica is 10.4 pixels wide
    half = np.array([[5.2 * len(texts[k]), 5.5] for k in places.index]).reshape(-1, 2)
    centres = places[["x", "y"]].to_numpy()
    assert (
        len(places) and (centres >= half).all() and (centres + half <= [340, 300]).all()
    )
    touching = (np.abs(centres[:, None] - centres) < half[:, None] + half).all(axis=2)
    assert touching.sum() == len(places)


# How a reader without working long-, medium- or short-wave cones sees linear RGB:
# Machado, Oliveira and Fernandes (2009), at full severity.
COLOUR_BLIND = [
    [
        [0.152286, 1.052583, -0.204868],
        [0.114503, 0.786281, 0.099216],
        [-0.003882, -0.048116, 1.051998],
    ],
    [
        [0.367322, 0.860646, -0.227968],
        [0.280085, 0.672501, 0.047413],
        [-0.011820, 0.042940, 0.968881],
    ],
    [
        [1.255528, -0.076749, -0.178779],
        [-0.078411, 0.930809, 0.147602],
        [0.004733, 0.691367, 0.303900],
    ],
]


def least_distance(colours):
    """The least distance in sRGB, from 0 to 1 a channel, between two of `colours` as
    any of those readers sees them.
    """
    linear = (np.array([list(bytes.fromhex(one[1:])) for one in colours]) / 255) ** 2.2
    seen = [
        (linear @ np.transpose(matrix)).clip(0, 1) ** (1 / 2.2)
        for matrix in COLOUR_BLIND
    ]
    return min(pdist(one).min() for one in seen)


def test_colours_that_carry_meaning_suit_the_colour_blind(exp):
    design = dict(zip(exp.design.index, "aaaabbcc", strict=True))
    result = pq.compare(pq.Experiment(exp.intensities, design), method="limma")
    assert least_distance(["#FF0000", "#00A000"]) < 0.25  # red and green would fail
    for figure in (
        result.volcano("b"),
        result.heatmap(),
        result.scatter(),
        result.variance(),
    ):
        ranges = re.findall(
            r'"range": (\["#[^\]]+, "#[^\]]+\])', json.dumps(specification(figure))
        )
        assert ranges and all(least_distance(json.loads(one)) > 0.25 for one in ranges)
