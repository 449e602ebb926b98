"""The explorer in a JupyterLab of its own, on the loopback interface."""

import json
import os
import secrets
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import pandas as pd
import pytest
from chromium import browser, click_point, watched_page  # noqa: F401

import proteoquant as pq

ODD = "<img src=x onerror=alert(1)></script>"
ANALYSIS = f"""
import proteoquant as pq
from proteoquant.datasets.spike_in import simulate_spike_in

exp = simulate_spike_in(proteins=120, replicates=6, rng=0)
design = dict(zip(exp.design.index, "aaaaaabbbccc"))
exp = pq.Experiment(exp.intensities, design, exp.features.replace("SIM0003_SPIKE", {ODD!r}))
result = pq.compare(exp, method="bayesquant", reference="a", rng=0)
sets = {{"strongest": result.hits().query("feature.str.startswith('SIM')").feature.unique()[:8]}}
"""  # noqa: E501
# On a slow machine the analysis shows a progress bar, which is an output of its own.
PROGRESS = "import sys; print('Testing: 50%', file=sys.stderr)\n"
DOUBTFUL = """
small = pq.Experiment(exp.intensities[:20], exp.design)
pq.compare(small, method="limma")
"""
SETTINGS = {
    "news_url": None,
    "check_for_updates_class": "jupyterlab.NeverCheckForUpdate",
    "extension_manager": "readonly",
    "expose_app_in_browser": True,
}


def port_of(home):
    """The port of the server whose files are in `home`, once it has written that."""
    with suppress(ValueError):  # there is no file yet, or only the start of one
        (info,) = home.glob("jpserver-*.json")
        return json.loads(info.read_text())["port"]


@pytest.fixture
def lab(tmp_path):
    """The address and token of a JupyterLab that serves `tmp_path`, and keeps its
    settings there.
    """
    pytest.importorskip("jupyterlab"), pytest.importorskip("anywidget")
    token, home = secrets.token_hex(), tmp_path / ".jupyter"
    home.mkdir()
    server = {
        "ip": "127.0.0.1",
        "port": 0,
        "root_dir": str(tmp_path),
        "allow_root": True,
        "open_browser": False,
    }
    (home / "jupyter_server_config.json").write_text(
        json.dumps({"ServerApp": server, "LabApp": SETTINGS})
    )
    quiet = (
        home
        / "lab/user-settings/@jupyterlab/apputils-extension/notification.jupyterlab-settings"  # noqa: E501
    )
    quiet.parent.mkdir(parents=True)
    # or a question about news covers the buttons
    quiet.write_text('{"fetchNews": "false"}')
    # or cells out of view are not on the page
    tracker = quiet.parents[1] / "notebook-extension/tracker.jupyterlab-settings"
    tracker.parent.mkdir()
    tracker.write_text('{"windowingMode": "none"}')
    folders = [
        "JUPYTER_CONFIG_DIR",
        "JUPYTER_DATA_DIR",
        "JUPYTER_RUNTIME_DIR",
        "IPYTHONDIR",
    ]
    env = os.environ | dict.fromkeys(folders, str(home)) | {"JUPYTER_TOKEN": token}
    env["PYTHONPATH"] = str(Path(pq.__file__).parents[1])
    with open(home / "log", "w") as log:
        process = subprocess.Popen(
            [sys.executable, "-m", "jupyterlab"], env=env, stdout=log, stderr=log
        )
    try:
        deadline = time.monotonic() + 600
        while (port := port_of(home)) is None:
            assert process.poll() is None and time.monotonic() < deadline, (
                home / "log"
            ).read_text()
            time.sleep(0.2)
        yield f"http://127.0.0.1:{port}/", token
    finally:
        process.terminate()
        process.wait(60)


@pytest.mark.filterwarnings("ignore::proteoquant.DataWarning")
def test_the_explorer_responds(browser, lab, tmp_path):  # noqa: F811
    import nbformat
    from playwright.sync_api import expect

    exec(ANALYSIS, names := {})
    table = names["result"].table.query("condition == 'c'")
    notebook = nbformat.v4.new_notebook(
        cells=[
            nbformat.v4.new_code_cell(
                ANALYSIS + PROGRESS + "result.explore(gene_sets=sets)"
            ),
            nbformat.v4.new_code_cell("result.volcano('c')"),
            nbformat.v4.new_code_cell(DOUBTFUL),
        ]
    )
    notebook.metadata.kernelspec = {"name": "python3", "display_name": "Python 3"}
    nbformat.write(notebook, tmp_path / "explore.ipynb")

    address, token = lab
    page, trouble = watched_page(browser, allowed=address)
    # As on a busy machine, anywidget's two seconds for starting a widget run out.
    page.add_init_script(
        "AbortSignal.timeout = ((wait) => (time) => wait(time === 2000 ? 0 : time))"
        "(AbortSignal.timeout.bind(AbortSignal))"
    )
    page.goto(f"{address}lab/tree/explore.ipynb?token={token}")
    page.wait_for_function(
        "window.jupyterapp?.shell.currentWidget?.sessionContext?.session?.kernel?.status"
        " == 'idle'"
    )
    trouble[:] = [
        text for text in trouble if text.startswith("http")
    ]  # JupyterLab's own start is not on trial
    page.evaluate("jupyterapp.commands.execute('notebook:run-all-cells')")
    explorer, chart, doubtful = map(
        page.locator(".jp-Notebook .jp-OutputArea").nth, range(3)
    )
    # A caution is shown once, and a chart is drawn by JupyterLab, without a network.
    expect(doubtful).to_contain_text("tested peptides changed")
    assert doubtful.inner_text().count("only 20 rows") == 1
    expect(chart.locator(".jp-RenderedVegaCommon5 .marks")).to_be_visible()

    output = explorer.locator(".jp-OutputArea-output:has(.jupyter-widgets)")
    detail = output.locator("svg.marks")

    def shown(test, argument=None):
        """Wait until no chart is being drawn, and one passes `test`."""
        script = f"""(argument) => !document.querySelector(".jp-OutputArea [aria-busy=true]")
            && [...document.querySelectorAll(".jupyter-widgets .vega-embed")].some({test})"""  # noqa: E501
        page.wait_for_function(script, arg=argument)

    expect(detail).to_contain_text("Posterior, b vs a")

    output.get_by_label("Contrast", exact=True).select_option(index=1)
    expect(detail).to_contain_text("Posterior, c vs a")
    expect(output).to_contain_text(
        f"Selected: {(table.q_value <= 0.05).sum()} proteins"
    )
    output.get_by_label("FDR").select_option(label="0.1%")
    expect(output).to_contain_text(
        f"Selected: {(table.q_value <= 0.001).sum()} proteins"
    )
    output.locator(".widget-readout").fill("1.2")
    output.locator(".widget-readout").press("Enter")
    large = (table.log2fc.abs() >= 1.2) | (table.n_condition * table.n_reference == 0)
    wanted = table[(table.q_value <= 0.001) & large]
    assert (
        0 < len(wanted) < (table.q_value <= 0.001).sum() < (table.q_value <= 0.05).sum()
    )
    expect(output).to_contain_text(f"Selected: {len(wanted)} proteins")

    # The list is chosen from by position, so it must have arrived first.
    listed = output.get_by_label("Protein", exact=True).locator("option")
    output.get_by_label("Search").fill("SIM0007_SPIKE\nSIM0009_SPIKE nothing")
    expect(output).to_contain_text("Not found: 'nothing'")
    output.get_by_label("Search").fill("<img")
    expect(detail).to_contain_text("Peptides of <img")
    expect(listed).to_have_text([f"▲ {ODD}"])
    # The volcano is redrawn after the text has changed, and may move as it is.
    shown(
        """({ spec, view }) => spec.datasets?.points
            && view.data("marked").map(({ feature }) => feature).join() === argument""",
        ODD,
    )
    lowest = table.feature[table.log2fc.idxmin()]
    click_point(output.locator("canvas"), "canvas.closest('.vega-embed').view", lowest)
    expect(detail).to_contain_text(f"Peptides of {lowest}")

    output.get_by_role("button", name="Export selection").click()
    expect(output).to_contain_text(f"Wrote {len(wanted)} rows")
    assert set(pd.read_csv(tmp_path / "selection.tsv", sep="\t").feature) == set(
        wanted.feature
    )
    output.get_by_role("button", name="Save workbook").click()
    expect(output).to_contain_text("Wrote selection-workbook.xlsx")
    assert "Gene sets" in pd.read_excel(tmp_path / "selection-workbook.xlsx", None)
    output.get_by_label("Names").fill("0")
    output.get_by_label("Names").press("Enter")
    shown(  # the chosen protein alone
        """({ spec, view }) => spec.datasets?.points
            && view.data("marked").filter((row) => row.text).length === 1"""
    )

    output.get_by_label("Search").fill("")
    output.get_by_label("Gene set").select_option(label="strongest")
    expect(listed).to_have_count(len(members := names["sets"]["strongest"]))
    output.get_by_label("Protein", exact=True).select_option(index=3)
    fourth = table[table.feature.isin(members)].sort_values("q_value", kind="stable")
    expect(detail).to_contain_text(f"Peptides of {fourth.feature.iloc[3]}")

    def panel_shows(text):
        shown("({ spec }) => JSON.stringify(spec.title ?? '').includes(argument)", text)

    output.get_by_role("button", name="Heatmap").click()
    panel_shows("changed proteins")
    output.get_by_label("Rows").select_option(label="c vs a".replace(" ", "\xa0"))
    panel_shows(f"All {len(wanted)} changed proteins")
    output.get_by_label("Figure width").select_option(index=1)
    output.get_by_role("button", name="Save figures").click()
    expect(output).to_contain_text("selection-heatmap as .svg, .pdf and .png")
    assert 'width="252.28pt"' in (tmp_path / "selection-heatmap.svg").read_text()
    assert (tmp_path / "selection-volcano-c_vs_a.png").exists()
    for button, title in {
        "Hits in groups": "the same course",
        "Overlap of the hits": "Overlap",
        "One change against another": "One change",
        "Gene sets": "Gene sets",
        "Principal components": "Principal components",
        "Variance explained": "Variance explained",
        "Correlation": "Correlation",
        "Histogram of the tests": "q-values, c vs a",
    }.items():
        output.get_by_role("button", name=button).click()
        panel_shows(title)
    assert set(trouble) <= {"[anywidget] Failed to initialize model."}
    assert output.locator("img").count() == 0
    page.close()
