import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.stats import fisher_exact

import proteoquant as pq
from proteoquant.cli.main import main


@pytest.fixture(scope="module")
def result():
    """60 proteins named by accession, of which the first 8 rise; the last was not seen
    with LPS.
    """
    values = np.random.default_rng(0).normal(22, 0.1, (60, 6))
    values[:8, 3:] += 2
    values[-1, 3:] = np.nan
    table = pd.DataFrame(values, [f"P{i:05}" for i in range(60)], list("uvwxyz"))
    exp = pq.Experiment(
        table,
        dict(zip("uvwxyz", ["-LPS"] * 3 + ["+LPS"] * 3, strict=True)),
        level="protein",
    )
    return pq.compare(
        exp, method="limma", reference="-LPS", normalize="none", min_log2fc=0.5
    )


@pytest.fixture
def files(result, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    result.save("results.tsv")
    (tmp_path / "db.fasta").write_text(
        "".join(f">sp|P{i:05}|X GN=Gene{i}\nMK\n" for i in range(60))
    )
    members = {"first": [*range(6), 20, 59, 99], "other": range(30, 40)}
    lines = [
        "\t".join([name, "=about", *(f"GENE{i}" for i in each)])
        for name, each in members.items()
    ]
    (tmp_path / "sets.gmt").write_text("\n".join(lines))
    return tmp_path


def command(*arguments):
    return CliRunner().invoke(main, ["enrich", *arguments])


def test_result_table_and_file_agree(result, files):
    found = [
        pq.enrich(source, "sets.gmt", fasta="db.fasta").table
        for source in (result, result.table, "results.tsv")
    ]
    pd.testing.assert_frame_equal(found[0], found[1])
    pd.testing.assert_frame_equal(found[0], found[2])
    best = found[0].iloc[0]
    assert (best.set, best["size"], best.overlap, best.condition) == (
        "first",
        7,
        6,
        "+LPS",
    )
    assert best.p_value == pytest.approx(
        fisher_exact([[6, 1], [2, 50]], alternative="greater").pvalue
    )


def test_sets_of_accessions_and_gaf(result, tmp_path):
    accessions = [f"P{i:05}" for i in range(6)]
    assert pq.enrich(result, {"first": accessions}).table.overlap[0] == 6
    rows = [
        f"UniProtKB\tP{i:05}\tg{i}\tenables\tGO:{i // 6}" + "\t" * 12 for i in range(60)
    ]
    (tmp_path / "go.gaf").write_text("\n".join(["!gaf-version: 2.2", *rows]))
    with pytest.warns(pq.DataWarning, match="Without an ontology"):
        best = pq.enrich(result, tmp_path / "go.gaf").table.iloc[0]
    assert (best.set, sorted(best.genes.split(";"))) == (
        "GO:0",
        [f"g{i}" for i in range(6)],
    )


@settings(max_examples=10)
@given(st.integers(0, 1000))
def test_untested_proteins_and_unseen_members_change_nothing(seed):
    rng = np.random.default_rng(seed)
    table = pd.DataFrame(
        {"feature": [f"G{i}" for i in range(60)], "log2fc": rng.normal(size=60)}
    )
    table = table.assign(
        condition="b",
        reference="a",
        q_value=np.r_[0.01, rng.random(39) ** 3, [np.nan] * 20],
    )
    members = list(rng.choice(table.feature[:40], 10, replace=False))
    for method in ("rank", "over-representation"):
        small = pq.enrich(table[:40], {"set": members}, method=method)
        large = pq.enrich(
            table[::-1], {"set": [*members, "G50", "ELSEWHERE"]}, method=method
        )
        pd.testing.assert_frame_equal(small.table, large.table)


def test_command_writes_everything(files):
    done = command("results.tsv", "sets.gmt", "--fasta", "db.fasta", "--out", "out")
    assert done.exit_code == 0 and "1 of 2 sets" in done.output
    assert (files / "out/enrichment.png").read_bytes().startswith(b"\x89PNG")
    assert "\t'=about\t" in (files / "out/enrichment.tsv").read_text()
    assert (
        len((files / "out/lists/+LPS_vs_-LPS.background.txt").read_text().split()) == 59
    )


def test_command_writes_lists_without_sets(files):
    assert command(".", "--direction", "up").exit_code == 0
    assert sorted(
        (files / "enrichment/lists/gprofiler.txt").read_text().split()[1:]
    ) == [f"P{i:05}" for i in range(8)]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["results.tsv", "sets.gmt"], "--fasta"),
        (["results.tsv", "absent.gmt"], "Cannot read absent.gmt"),
        (["results.tsv", "db.fasta"], "a GMT line has"),
        (["sets.gmt", "results.tsv"], "Error:"),
        (
            ["results.tsv", "sets.gmt", "--fasta", "db.fasta", "--min-size", "50"],
            "No set holds",
        ),
        (
            ["results.tsv", "sets.gmt", "--method", "rank", "--fdr", "0.1"],
            "has no option 'fdr'",
        ),
        (["results.tsv", "--method", "rank"], "has no option 'method'"),
    ],
)
def test_command_refuses_and_writes_nothing(files, arguments, message):
    done = command(*arguments)
    assert (
        done.exit_code == 2
        and message in done.output
        and not (files / "enrichment").exists()
    )
