"""Adjusted values, and a result written to a folder and read back."""

import json
import shutil
import subprocess
import sys
import zipfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner
from hypothesis import given
from hypothesis import strategies as st

import proteoquant as pq
from proteoquant.base import renderer
from proteoquant.base.charts import specification
from proteoquant.cli.main import main
from proteoquant.datasets.spike_in import simulate_spike_in
from proteoquant.interface.output import describe
from proteoquant.report import page
from proteoquant.report.adjusted import batch_offsets
from proteoquant.report.naming import contrasts_of
from proteoquant.workflow.methods import METHODS

pytestmark = pytest.mark.filterwarnings("ignore::proteoquant.DataWarning")
RELEASED = Path(__file__).parent / "released"


@pytest.fixture(scope="module")
def exp():
    return simulate_spike_in(proteins=60, spiked=0.2, rng=0)


@pytest.fixture(scope="module")
def batched(exp):
    """The same, with large effects of a batch that is uneven between the conditions."""
    design = exp.design.assign(batch=list("xxxyxyyy"))
    effects = np.random.default_rng(0).normal(0, 2, 60)[
        pd.factorize(exp.features.protein)[0]
    ]
    table = exp.intensities + np.outer(effects, design.batch == "y")
    return pq.Experiment(table, design, exp.features)


@given(st.integers(0, 1000), st.floats(0, 0.5))
def test_adjusting_removes_any_batch_effect_and_keeps_the_mean(seed, missing):
    rng = np.random.default_rng(seed)
    kept, others = rng.normal(size=(30, 2)), rng.normal(size=(30, 3))
    values = rng.normal(25, 1, (20, 30))
    values[:, 6:][rng.random((20, 24)) < missing] = np.nan
    shifted = values + rng.normal(0, 3, (20, 3)) @ others.T
    first, second = (
        one - batch_offsets(one, kept, others) for one in (values, shifted)
    )
    assert np.nanstd(first - second, axis=1).max() < 1e-6
    assert np.allclose(np.nanmean(second, axis=1), np.nanmean(shifted, axis=1))


def test_the_difference_of_adjusted_means_is_the_tested_change(batched, tmp_path):
    result = pq.compare(batched, method="limma", formula="~ condition + batch")
    means = result.adjusted.intensities.T.groupby(batched.design.condition).mean().T
    tested = result.table.set_index("feature").log2fc.dropna()
    assert np.allclose((means.treated - means.control)[tested.index], tested)

    book = pd.read_excel(result.workbook(tmp_path / "a.xlsx"), None, index_col=0)
    values = result.adjusted.intensities
    assert np.allclose(
        book["Adjusted values"].reindex_like(values), values, atol=1e-4, equal_nan=True
    )
    assert "not for testing again" in book["About"].Text["Sheet Adjusted values"]
    with pytest.warns(pq.DataWarning, match="p-values of a second test are too small"):
        pq.compare(result.adjusted, method="limma")


@pytest.mark.parametrize(
    ("options", "name", "change"),
    [
        ({"reference": "zero"}, "slope vs zero", "log2 fold change"),
        ({"contrasts": {"rise": {"slope": -1, "zero": 1}}}, "rise", "effect (log2)"),
        ({"formula": "~ condition + age", "test": "age"}, "age", "log2 slope per"),
        ({"formula": "~ condition + kind", "test": "kind"}, "kind", "effect (log2)"),
    ],
)
def test_what_was_tested_is_not_read_from_names(exp, options, name, change, tmp_path):
    design = pd.DataFrame(
        {
            "condition": ["zero"] * 4 + ["slope"] * 4,
            "age": [30, 41, 52, 60, 33, 47, 50, 66],
            "kind": ["flat", "slope"] * 4,
        },
        exp.design.index,
    )
    result = pq.compare(replace(exp, design=design), method="limma", **options)
    saved = pd.read_csv(result.save(tmp_path / "results.tsv"), sep="\t")
    (contrast,) = contrasts_of(saved)
    assert contrast.name == name == result.model.names[0]
    assert contrast.change.startswith(change)
    sets = result.gene_sets({"all": list(result.table.feature[:30])})
    assert contrasts_of(sets.table)[0].name == name and not sets.cautions


def test_without_other_terms_the_adjusted_values_are_the_tested_ones(exp):
    result = pq.compare(exp, method="limma")
    assert result.adjusted.intensities.equals(result.experiment.intensities)


def test_repeated_runs_are_adjusted_as_their_samples(batched):
    design = batched.design.assign(
        biological_sample=list("ppqrsttu"), technical_replicate=[1, 2, 1, 1, 1, 1, 2, 1]
    )
    result = pq.compare(
        replace(batched, design=design), method="msqrob", formula="~ condition + batch"
    )
    values = result.adjusted.intensities
    assert list(values) == list("pqrstu") and (values.t - values.s).std() < 1


def test_a_noisy_sample_is_flagged_and_not_its_partner():
    rng = np.random.default_rng(0)
    design = pd.DataFrame(
        {"condition": ["a", "b"] * 6, "patient": np.repeat(list("ABCDEF"), 2)}
    ).rename(index="s{}".format)
    values = rng.normal(25, [0.9, *[0.3] * 11], (400, 12))
    values += rng.normal(0, 0.4, (400, 6)).repeat(2, axis=1)
    exp = pq.Experiment(pd.DataFrame(values, columns=design.index), design)
    result = pq.compare(exp, method="limma", formula="~ condition + patient")
    flags = result.quality().samples.flag
    assert flags[flags != ""].to_dict() == {"s0": "outlier"}


def test_the_published_mislabel_is_found_and_no_other(real_file):
    real_file("metaplastic_tmt.txt")
    result = pq.compare(pq.datasets.metaplastic_tmt(), method="limma", reference="N")
    flags = result.quality().samples.flag
    assert flags[flags != ""].to_dict() == {"B_126C": "resembles N"}


def test_the_reference_comes_first_and_the_others_in_natural_order(exp):
    design = dict(
        zip(exp.design.index, ["WT"] * 4 + ["10 h"] * 2 + ["2 h"] * 2, strict=True)
    )
    result = pq.compare(
        pq.Experiment(exp.intensities, design, exp.features),
        method="limma",
        reference="WT",
    )
    names = list(result.hits().feature.unique()[:2])
    for figure in [
        result.pca(),
        result.heatmap(),
        result.plot(names[0]),
        result.plot(names),
        result.courses(),
        result.quality().charts()["missing"],
    ]:
        assert '["WT", "2 h", "10 h"]' in json.dumps(specification(figure))
    with pytest.raises(pq.InputError, match="There is no protein 'TP53'"):
        result.plot([*names, "TP53"])


@pytest.mark.parametrize("method", METHODS)
def test_every_method_is_loaded_whole(batched, method, tmp_path):
    formula = "~ condition + batch" if METHODS[method].formulas else None
    result = pq.compare(batched, method=method, formula=formula, rng=0)
    result.write(tmp_path, workbook=False)
    loaded = pq.load(tmp_path)
    pd.testing.assert_frame_equal(loaded.table, result.table, check_exact=True)
    assert set(loaded.details) == set(result.details)
    for name in ("options", "history", "cautions", "notes"):
        assert getattr(loaded, name) == getattr(result, name)
    again = loaded.report(tmp_path / "again.html")
    assert again.read_bytes() == (tmp_path / "report.html").read_bytes()
    if "diagnostic" in result.details:
        assert specification(loaded.diagnostic()) == specification(result.diagnostic())
    with zipfile.ZipFile(tmp_path / "analysis.zip") as archive:
        for name in set(archive.namelist()) - {"contents.json"}:
            assert np.load(archive.open(name), allow_pickle=False).dtype != object


@pytest.mark.parametrize("release", ["65e60d9", "0b6613c"])
def test_a_released_folder_loads_as_far_as_it_goes(release, tmp_path, refused):
    folder = RELEASED / release
    with pytest.warns(pq.DataWarning, match="has no analysis.zip"):
        loaded = pq.load(folder / "results")
    exp = pq.read(folder / "input.tsv", design=folder / "design.tsv")
    today = pq.compare(exp, method="limma", reference="control")
    assert loaded.summary().equals(today.summary())
    assert loaded.history.last("normalised").parameters == {"method": "median"}
    assert list(loaded.volcano().data.call) == list(today.volcano().data.call)
    assert "tested proteins changed" in loaded._repr_html_()
    if (folder / "results/results.xlsx").exists():
        assert np.allclose(
            loaded.heatmap().data.value,
            today.heatmap().data.value,
            atol=0.011,
            equal_nan=True,
        )
        loaded.write(tmp_path)
        assert pq.load(tmp_path).table.equals(loaded.table)
    else:
        for needs_values in (
            loaded.heatmap,
            loaded.pca,
            lambda: loaded.write(tmp_path),
        ):
            with refused("holds only the result table"):
                needs_values()
        assert list(tmp_path.iterdir()) == []


def test_a_stored_folder_of_format_2_loads_whole():
    """Version 0.2.0 wrote it, from 60 proteins of the simulated example."""
    folder = RELEASED / "format_2"
    loaded = pq.load(folder)
    table = pd.read_csv(folder / "results.tsv", sep="\t").set_index("feature")
    record = json.loads((folder / "run.json").read_text(encoding="utf-8"))
    assert np.allclose(loaded.table.q_value, table.q_value[loaded.table.feature])
    assert loaded.summary().reset_index().to_dict("records") == record["summary"]
    assert list(loaded.notes) == record["notes"]
    assert loaded.normalized.intensities.shape == (739, 8)
    assert loaded.details["sample_weights"].shape == (8,)
    for chart in (loaded.volcano, loaded.heatmap, loaded.pca, loaded.diagnostic):
        assert specification(chart())["datasets"]


def test_a_folder_that_cannot_be_loaded_says_why(exp, tmp_path, refused):
    with refused("run.json", "Give a folder that"):
        pq.load(tmp_path)
    pq.compare(exp, method="welch").write(tmp_path, report=False, workbook=False)
    archive, record = tmp_path / "analysis.zip", tmp_path / "run.json"
    archive.write_bytes(archive.read_bytes()[:5000])
    with refused("analysis.zip", "damaged"):
        pq.load(tmp_path)
    record.write_text(
        json.dumps(json.loads(record.read_text()) | {"format_version": 9})
    )
    with refused("format 9", "update proteoquant"):
        pq.load(tmp_path)


def test_a_pull_down_and_notes_reach_every_output(exp, tmp_path):
    plain = pq.compare(exp, method="limma")
    table = plain.table.assign(
        q_value=plain.table.q_value.mask(plain.table.log2fc < 0, 1)
    )
    note = "A line of the summary."
    result = replace(
        plain, table=table, options=plain.options | {"pulldown": True}, notes=(note,)
    )
    assert list(result.summary()) == ["enriched", "tested", "untested"]
    result.write(tmp_path)
    book = pd.read_excel(tmp_path / "results.xlsx", None)
    assert set(book["treated vs control"].result.dropna()) == {
        "enriched",
        "not enriched",
    }
    summaries = [
        repr(result),
        result._repr_html_(),
        describe(result),
        " ".join(book["About"].Text),
        (tmp_path / "run.json").read_text(),
    ]
    assert all(note in text for text in summaries)
    for text in [*summaries, result.methods_text(), result.volcano().to_json()]:
        text = text.replace("pull-down", "").replace("pulldown", "")
        assert "enriched" in text and "down" not in text


@pytest.fixture
def compare(tmp_path):
    """Runs the command on a released table, into tmp_path / "out"."""

    def run(*more, table=RELEASED / "0b6613c/input.tsv"):
        design = RELEASED / "0b6613c/design.tsv"
        words = ["compare", table, "--design", design, "--out", tmp_path / "out", *more]
        return CliRunner().invoke(main, list(map(str, words)))

    return run


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


@pytest.mark.parametrize("held", ["results.tsv", "results.xlsx", "run.json"])
def test_a_file_open_in_excel_leaves_the_earlier_run_whole(
    compare, held, tmp_path, monkeypatch
):
    assert compare("--method", "limma").exit_code == 0
    before, move = contents(tmp_path / "out"), Path.replace

    def as_on_windows(self, target):
        if Path(target).name == held:
            raise PermissionError(13, "Access is denied")
        return move(self, target)

    monkeypatch.setattr(Path, "replace", as_on_windows)
    done = compare("--method", "welch", "--no-report")
    assert done.exit_code == 2 and contents(tmp_path / "out") == before
    assert held in done.stderr and "close it" in done.stderr
    assert "those of an earlier run" in done.stderr and "Removed" not in done.stderr


def test_an_input_is_not_overwritten(compare, tmp_path, refused):
    (tmp_path / "out").mkdir()
    table = shutil.copy(RELEASED / "0b6613c/input.tsv", tmp_path / "out/results.tsv")
    before = contents(tmp_path / "out")
    done = compare(table=table)
    assert done.exit_code == 2 and "would overwrite it" in done.stderr
    exp = pq.read(table, design=RELEASED / "0b6613c/design.tsv")
    with refused("would overwrite it"):
        pq.compare(exp, method="welch").write(tmp_path / "out")
    assert contents(tmp_path / "out") == before


def test_a_killed_run_leaves_the_earlier_one_marked(compare, tmp_path):
    assert compare("--method", "welch", "--no-report", "--no-workbook").exit_code == 0
    program = (
        "import os, sys; from proteoquant.interface.output import replacing_run\n"
        "with replacing_run(sys.argv[1], {}): os._exit(9)"
    )
    subprocess.run([sys.executable, "-c", program, tmp_path / "out"])
    with pytest.warns(pq.DataWarning, match="has not finished"):
        pq.load(tmp_path / "out").write(tmp_path / "out", report=False, workbook=False)
    assert not (tmp_path / "out/UNFINISHED.txt").exists()


def test_a_renderer_that_aborts_leaves_the_tables(compare, tmp_path, monkeypatch):
    monkeypatch.setattr(renderer, "_PROGRAM", "import os; os.abort()")
    monkeypatch.setattr(renderer, "_running", {})
    monkeypatch.setattr(page, "cache_folder", lambda: tmp_path)
    monkeypatch.setattr(page, "_vega", page._vega.__wrapped__)
    done = compare("--method", "limma")
    assert done.exit_code == 0 and "report.html was not written" in done.stderr

    names = pq.load(tmp_path / "out").hits().feature[:6]
    (tmp_path / "sets.gmt").write_text("\t".join(["hits", "", *names]))
    (tmp_path / "enrichment.png").write_text("of an earlier run")
    words = ["enrich", tmp_path / "out", tmp_path / "sets.gmt", "--out", tmp_path]
    done = CliRunner().invoke(main, list(map(str, words)))
    assert done.exit_code == 0 and "enrichment.png was not written" in done.stderr
    assert len(pd.read_csv(tmp_path / "enrichment.tsv", sep="\t")) == 1
    assert "enrichment.png" not in done.stdout
    assert not (tmp_path / "enrichment.png").exists()
