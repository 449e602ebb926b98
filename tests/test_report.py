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

import proteoquant as pq
from proteoquant.base.charts import ScriptJSON
from proteoquant.cli.main import main
from proteoquant.datasets.spike_in import simulate_spike_in
from proteoquant.report.quality import check_quality
from proteoquant.report.volcano import thinned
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
