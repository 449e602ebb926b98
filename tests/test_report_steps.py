"""What a biologist does with the report, step by step, in a browser."""

# ruff: noqa: F811 (fixtures are imported, and then named as arguments)
import io
import re
from dataclasses import replace
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
from chromium import browser, point_at  # noqa: F401
from PIL import Image
from report_page import column, drawn, opened, profile, rows_of, settled  # noqa: F401

import proteoquant as pq
from proteoquant.base.specs import encode, field, mark, source
from proteoquant.report.panels import PANELS, Choice, Panel

pytestmark = pytest.mark.filterwarnings("ignore::proteoquant.DataWarning")


@pytest.fixture(scope="module")
def tissue():
    """Two chambers in two plexes, simulated, with one noisy sample."""
    rng = np.random.default_rng(0)
    design = pd.DataFrame(
        {"condition": ["ventricle"] * 6 + ["atrium"] * 6, "plex": list("AB") * 6}
    ).rename(index="s{}".format)
    values = rng.normal(25, 2, (200, 1)) + rng.normal(0, 0.2, (200, 12))
    values += np.outer(rng.normal(0, 2, 200), design.plex == "B")
    values[:, 2] += rng.normal(0, 0.45, 200)
    values[:20, 6:] += np.linspace(4, 1, 20)[:, None]
    values[20] = [np.nan] * 6 + [*rng.normal(30, 0.1, 6)]
    genes = ["MYL4", "MYL7", "MYL7", "TES", *(f"G{k}" for k in range(4, 200))]
    table = pd.DataFrame(values, [f"P{k}" for k in range(200)], design.index)
    features = pd.DataFrame({"gene": genes}, table.index)
    exp = pq.Experiment(table, design, features, level="protein")
    result = pq.compare(exp, reference="ventricle")
    rows = result.table.set_index("feature")
    rows.loc["P20", ["log2fc", "q_value", "p_value"]] = 0.7, 0.001, 1e-5  # on or off
    return replace(
        result, table=rows.reset_index(), notes=("A line of <the> summary.",)
    )


@pytest.fixture(scope="module")
def tissue_report(tissue, tmp_path_factory):
    folder = tmp_path_factory.mktemp("tissue")
    members = ["MYL4", "MYL7", *(f"G{k}" for k in range(4, 10)), "G100"]
    (folder / "muscle.gmt").write_text("\t".join(["atrial", "", *members]))
    return tissue.report(folder / "report.html", gene_sets=folder / "muscle.gmt")


def saved(page, chart, kind):
    """The name and the bytes of a chart, saved at one column."""
    page.click(f"button.save[data-chart={chart}]")
    with page.expect_download() as download:
        page.get_by_role("button", name=kind, exact=True).click()
    return download.value.suggested_filename, download.value.path().read_bytes()


def texts(svg):
    return [
        "".join(one.itertext())
        for one in ElementTree.fromstring(svg).findall(".//{*}text")
    ]


def test_searching_and_thresholds(opened, tissue_report, tissue):
    page = opened(tissue_report)

    def search(text):
        page.fill("#search", text)
        return sorted(column(page, 2))

    assert not page.inner_text("#feature-name").startswith("MYL7")
    assert search("myl7") == ["MYL7", "MYL7"]
    assert page.inner_text("#feature-name").startswith("MYL7")
    assert search("TES") == ["TES"] and search("tested") == []
    for separator in (" ", "\n", "\r\n", "\t", ", ", "; "):
        assert search(separator.join(["MYL4", "NOPE1", "G12", "G1"])) == ["G12", "MYL4"]
        assert page.inner_text("#not-found") == "Not found: NOPE1, G1."

    search("G12")
    assert page.is_hidden("#not-found")
    settled(page)
    canvas, at = (
        page.locator("#volcano canvas"),
        int(rows_of(page, "volcano", "marked").feature[0]),
    )
    canvas.hover(position=point_at(canvas, "charts.volcano.view", at))
    assert "G12" in page.inner_text("#vg-tooltip-element.visible")

    search("")
    page.locator("#fdr").press("ArrowUp")
    assert page.input_value("#fdr") == "0.06"
    page.fill("#fdr", "0.005")  # between two steps, and allowed
    assert page.inner_text("#called").startswith(f"{len(tissue.hits(0.005))} proteins")
    page.fill("#fdr", "0.05")
    page.fill("#least", "50")
    page.check("#only-called")
    assert column(page) == ["P20"] and "1 protein" in page.inner_text("#one-sided-note")
    assert tissue.heatmap(min_log2fc=50).data.feature.unique().tolist() == ["P20"]


def test_saving_copying_and_one_value_for_each_fact(opened, tissue_report, tissue):
    page = opened(tissue_report)
    assert page.inner_text(".summary-note") == tissue.notes[0]

    assert rows_of(page, "volcano", "marked").chosen.any()
    name, svg = saved(page, "volcano", "SVG")
    assert name == "volcano_atrium_vs_ventricle.svg"
    bold = ElementTree.fromstring(svg).findall(".//{*}text[@font-weight='bold']")
    assert [one.text for one in bold] == ["atrium vs ventricle"]
    assert b'stroke="#000000"' not in svg  # the ring of the chosen protein
    picture = Image.open(io.BytesIO(saved(page, "volcano", "PNG")[1]))
    picture.verify()
    assert round(picture.info["dpi"][0]) == 600

    # MYL7 has two proteins, and counts once.
    assert page.locator("#set-table td").nth(2).inner_text() == "8 of 9"
    page.locator("#set-table button").first.click()
    assert "9 lit, of which 8 significant" in page.inner_text("#called")
    warned = set(re.findall(r"'(s\d+)'", page.inner_text("#warnings")))
    flagged = page.locator("[aria-label='Flagged samples'] td:first-child")
    assert warned == set(flagged.all_text_contents()) == {"s2"}

    paragraph = page.inner_text("#paragraph")
    assert "muscle.gmt" in paragraph and not re.search(r"[a-z]{2} = |plain/", paragraph)
    page.click("#copy-methods")
    page.wait_for_selector("#copied:text('Copied')")
    page.locator("#search").press("Control+v")
    pasted = page.input_value("#search")
    assert pasted.startswith(paragraph) and "Benjamini and Hochberg (1995)." in pasted


def test_the_switch_between_adjusted_and_plain_values(opened, tissue_report, tissue):
    page = opened(tissue_report)
    assert "not for testing again" in page.inner_text("#adjustment")
    assert page.evaluate("charts.missing.view.scale('color').domain()") == [
        "ventricle",
        "atrium",
    ]
    page.fill("#search", "P5")
    for adjusted, exp in [(True, tissue.adjusted), (False, tissue.experiment)]:
        page.set_checked("#adjusted", adjusted)
        shown = profile(page).value[exp.design.index]
        assert np.allclose(shown, exp.intensities.loc["P5"], atol=0.011)
        for name, figure, numbers in [
            ("pca", tissue.pca(adjusted=adjusted), "pc1"),
            ("heatmap", tissue.heatmap(adjusted=adjusted), "value"),
        ]:
            spec = page.evaluate(f"charts.{name}.spec")
            found = pd.DataFrame(spec["data"]["values"])[numbers]
            assert np.allclose(found, figure.data[numbers], atol=1e-5, equal_nan=True)
            assert ("Adjusted for plex" in str(spec["title"])) == adjusted


def test_a_dose_series(opened):
    rng = np.random.default_rng(0)
    design = pd.DataFrame({"dose": np.arange(9.0).repeat(4)})
    design = design.assign(condition=design.dose.map("d{:g}".format)).rename(
        index="sample_{:02}".format
    )
    values = rng.normal(25, 0.2, (150, 36))
    values[:6] += np.outer([0.3, 0.3, 0.4, 0.4, 0.5, 2], design.dose)
    values[6] = np.where(design.dose < 4, 22 + 0.2 * design.dose, np.nan)
    forms = [f"_RGQTC[Carbamidomethyl]VVH{k}YTGMLEDGKKFDSSR_.2" for k in "ABCDEF"]
    table = pd.DataFrame(
        values, [*forms, "FADING", *map(str, range(143))], design.index
    )
    result = pq.compare(pq.Experiment(table, design), formula="~ dose", test="dose")
    # As the default method reports a peptide that vanishes while its values rise.
    rows = result.table.set_index("feature")
    rows.loc["FADING", ["log2fc", "q_value", "p_value"]] = -0.4, 0.001, 1e-5
    page = opened(replace(result, table=rows.reset_index()))

    assert "fold" not in page.inner_text("main").lower()
    labels = texts(saved(page, "heatmap", "SVG")[1])
    assert len({text for text in labels if text.startswith("_RGQT")}) == 6
    assert not any("sample_" in text for text in labels)
    assert any("Colours are clipped at" in text for text in labels)
    page.select_option("#figure-width", index=1, force=True)
    assert (
        sum("sample_" in text for text in texts(saved(page, "heatmap", "SVG")[1])) == 36
    )

    page.fill("#search", "FADING")
    assert column(page, 2) == ["down, by missing values"]
    facts = page.inner_text("#feature-facts")
    assert "rests mainly on missing values" in facts and "point the other way" in facts


def test_a_pull_down_and_a_new_panel(opened, tissue, monkeypatch):
    def sizes(view, factor):
        counts = view.result.given.design.condition.value_counts().reset_index()
        bars = encode(x=field("count:Q"), y=field("condition:N"))
        return (
            source(counts.assign(count=factor * counts["count"])) | mark("bar") | bars
        )

    choices = {"Count": [Choice("samples", 1), Choice("runs", 2)]}
    entry = Panel(
        "Sizes", "quality", sizes, "Of {unit}s.", options=lambda view: choices
    )
    monkeypatch.setitem(PANELS, "sizes", entry)
    table = tissue.table.assign(
        q_value=tissue.table.q_value.where(tissue.table.log2fc > 0, 1)
    )
    result = replace(tissue, table=table, options=tissue.options | {"pulldown": True})
    page = opened(result, gene_sets={"atrial": [f"G{k}" for k in range(4, 12)]})

    hits = len(result.hits())
    assert re.match(
        rf"{hits} of \d+ tested proteins were enriched", page.inner_text("h1")
    )
    assert page.inner_text("#called") == f"{hits} proteins enriched."
    assert column(page, 3)[0] == "enriched"
    volcano = page.evaluate("async () => await charts.volcano.view.toSVG()")
    said = page.inner_text("main").replace("pull-down", "").replace("weighted down", "")
    assert "not enriched" in texts(volcano)
    assert not re.search(
        r"\b(up|down)\b(?! to| its)", " ".join([said, *texts(volcano)]), re.I
    )

    assert "sizes" in drawn(page) and "Of proteins." in page.inner_text("#about-sizes")
    page.select_option("#sizes-count", label="runs")
    assert settled(page).evaluate("charts.sizes.spec.data.values[0].count") == 12
