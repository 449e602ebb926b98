"""`proteoquant compare` as a user meets it: files, exit status and messages."""

import hashlib
import json
import ntpath
import os
import subprocess
import sys

import joblib
import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner

import proteoquant as pq
from proteoquant.base.files import bundled
from proteoquant.cli.main import main

TABLE, DESIGN = bundled("example/peptides.txt"), bundled("example/design.tsv")


def compare(out, *options, table=TABLE, design=DESIGN):
    arguments = [
        "compare",
        table,
        "--design",
        design,
        "--out",
        out,
        "--no-report",
        *options,
    ]
    return CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False)


def test_the_record_repeats_the_run(tmp_path):
    assert (
        compare(
            tmp_path, "--method", "mi4p", "--seed", 7, "--trend", "--keep-contaminants"
        ).exit_code
        == 0
    )
    assert sorted(path.name for path in tmp_path.iterdir()) == [
        "analysis.zip",
        "results.tsv",
        "results.xlsx",
        "run.json",
    ]
    record = json.loads((tmp_path / "run.json").read_text())
    assert (record["format_version"], record["seed"], record["version"]) == (
        2,
        7,
        pq.__version__,
    )
    assert (
        record["inputs"]["design"]["sha256"]
        == hashlib.sha256(DESIGN.read_bytes()).hexdigest()
    )
    again = pq.compare(
        pq.read(TABLE, design=DESIGN, **record["read_options"]), **record["options"]
    ).table
    written = pd.read_csv(tmp_path / "results.tsv", sep="\t")
    assert written.feature.str.startswith("CON__").any()
    pd.testing.assert_frame_equal(
        written.iloc[:, :12], again.iloc[:, :12], check_dtype=False
    )


@pytest.mark.parametrize(
    ("edit", "options", "message"),
    [
        (
            lambda d: d.assign(condition=d["sample"]),
            [],
            "Every condition has one sample",
        ),
        (lambda d: d.replace("treated_4", "treated_9"), [], "'treated_9'"),
        (
            lambda d: d.assign(batch=d.condition),
            ["--formula", "~ condition + batch"],
            "confounded",
        ),
        (lambda d: d, ["--method", "limma", "--draws", "5"], "has no option 'draws'"),
        (
            lambda d: d,
            ["--contrast", "treated - contrl"],
            "'contrl'",
        ),
        (lambda d: d, ["--set", "trend"], "NAME=VALUE"),
    ],
)
def test_bad_input_gives_one_line_and_no_files(tmp_path, edit, options, message):
    edit(pd.read_csv(DESIGN, sep="\t")).to_csv(
        tmp_path / "design.tsv", sep="\t", index=False
    )
    run = compare(tmp_path / "out", *options, design=tmp_path / "design.tsv")
    assert (
        run.exit_code == 2
        and message in run.stderr
        and len(run.stderr.splitlines()) == 1
    )
    assert not (tmp_path / "out").exists()


def test_an_empty_sample_is_named(tmp_path):
    table = pd.read_csv(TABLE, sep="\t").assign(**{"Intensity treated_2": 0})
    table.to_csv(tmp_path / "peptides.txt", sep="\t", index=False)
    run = compare(tmp_path / "out", table=tmp_path / "peptides.txt")
    assert run.exit_code == 2 and run.stderr.startswith(
        "Error: Sample 'treated_2' is empty"
    )


@pytest.mark.parametrize("formula", ["~ condition + batch", "~condition*batch"])
def test_on_windows_paths_are_expanded_and_formulas_are_not(
    tmp_path, monkeypatch, formula
):
    design = pd.read_csv(DESIGN, sep="\t").assign(batch=list("xy") * 4)
    design.to_csv(tmp_path / "design.tsv", sep="\t", index=False)
    out = tmp_path / "out"
    words = ["compare", TABLE.with_suffix(".t?t"), "--design", "~/design.tsv"]
    words += ["--formula", formula, "--method", "limma", "--no-report", "--out", out]
    monkeypatch.setattr("proteoquant.cli.main._ON_WINDOWS", True)
    monkeypatch.setattr(os.path, "expanduser", ntpath.expanduser)
    monkeypatch.setenv("USERPROFILE", str(tmp_path))
    monkeypatch.setenv("USERNAME", tmp_path.name)
    monkeypatch.setattr(sys, "argv", ["proteoquant", *map(str, words)])
    assert not main(standalone_mode=False)
    record = json.loads((out / "run.json").read_text(encoding="utf-8"))
    assert record["options"]["formula"] == formula


def test_a_console_that_lacks_a_letter(tmp_path):
    design = DESIGN.read_text().replace("\ttreated", "\tIFNγ")
    (tmp_path / "design.tsv").write_text(design, encoding="utf-8")
    words = ["compare", TABLE, "--design", tmp_path / "design.tsv", "--no-report"]
    run = subprocess.run(
        [sys.executable, "-c", "from proteoquant.cli.main import main; main()"]
        + [*words, "--method", "limma", "--out", tmp_path / "out"],
        env=os.environ | {"PYTHONIOENCODING": "cp1252"},
        capture_output=True,
    )
    assert run.returncode == 0 and rb"IFN\u03b3" in run.stdout
    assert "IFNγ" in (tmp_path / "out" / "results.tsv").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    "fail",
    [
        lambda: np.empty(2**58),
        lambda: joblib.Parallel(n_jobs=2)([joblib.delayed(os._exit)(1)]),
    ],
    ids=["an allocation fails", "a worker is stopped"],
)
def test_running_out_of_memory_gives_one_line(tmp_path, monkeypatch, fail):
    monkeypatch.setattr(pq.Experiment, "__post_init__", lambda self: fail())
    run = compare(tmp_path / "out")
    assert run.exit_code == 1 and "memory ran out" in run.stderr
    assert len(run.stderr.splitlines()) == 1 and not (tmp_path / "out").exists()


def test_a_real_maxquant_file(tmp_path, real_file):
    design = pd.DataFrame(
        [(f"{c}{i}", c) for c in "abcde" for i in range(1, 5)],
        columns=["sample", "condition"],
    )
    design.to_csv(tmp_path / "design.tsv", sep="\t", index=False)
    files = {
        "table": real_file("shen2018_peptides.txt.gz"),
        "design": tmp_path / "design.tsv",
    }
    assert compare(tmp_path, "--method", "mi4p", **files).exit_code == 0
    table = pd.read_csv(tmp_path / "results.tsv", sep="\t").query(
        "condition == 'e' and reference == 'a'"
    )
    truth = pq.datasets.shen2018().features
    top = table.nsmallest(200, "p_value")
    assert top.feature.isin(truth.protein[truth.changed]).mean() > 0.95
    # E. coli is three times higher: log2(3) = 1.58
    assert 1.2 < top.log2fc.median() < 1.9


def test_the_default_imports_only_what_it_needs(tmp_path):
    program = f"""
import sys
from proteoquant.cli.main import main
main(["demo", "--out", {str(tmp_path)!r}], standalone_mode=False)
print(*sys.modules)
"""
    printed = subprocess.check_output([sys.executable, "-c", program], text=True)
    loaded = set(printed.splitlines()[-1].split())
    assert "proteoquant.background.method" in loaded
    slow = {"altair", "formulaic", "joblib", "scipy.stats", "sklearn", "statsmodels"}
    assert not loaded & slow
