"""Each control and download of the report, worked in Chromium and checked against the
functions that give the same in Python.
"""

# ruff: noqa: F811 (fixtures are imported, and then named as arguments)
import re
from itertools import combinations
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
from chromium import browser  # noqa: F401
from report_page import (
    column,
    downloaded,
    drawn,
    fits,
    opened,  # noqa: F401
    rows_of,
    settled,
)

import proteoquant as pq
from proteoquant.datasets.spike_in import simulate_spike_in
from proteoquant.report.overlap import memberships

pytestmark = pytest.mark.filterwarnings("ignore::proteoquant.DataWarning")

ABSENT = "SIM0005_SPIKE"
ODD_SET = "=<img src=x onerror=alert(1)>(1)"


@pytest.fixture(scope="module")
def result():
    """Three conditions, of which b and c are alike, with genes and two covariates."""
    exp = simulate_spike_in(proteins=250, spiked=0.2, replicates=8, rng=0)
    design = pd.DataFrame(
        {
            "condition": list("aaaaaaaabbbbcccc"),
            "batch": ["x", "y"] * 8,
            "age": np.arange(16) * 7 % 16 + 30,
        },
        exp.design.index,
    )
    table = exp.intensities.copy()
    own = exp.features.protein == ABSENT
    table.loc[own] = np.random.default_rng(0).normal(29, 0.2, (own.sum(), 16))
    table.loc[own, design.condition == "a"] = np.nan
    features = exp.features.assign(gene="G" + exp.features.protein.str[4:7])
    return pq.compare(pq.Experiment(table, design, features), reference="a", rng=0)


@pytest.fixture(scope="module")
def sets(result):
    up = result.hits().query("condition == 'b' and log2fc > 0").gene
    return result.gene_sets(
        {ODD_SET: [*up[:12], "G200"], "quiet": [f"G{k}" for k in range(100, 130)]}
    )


@pytest.fixture(scope="module")
def written(result, sets, tmp_path_factory):
    return result.report(
        tmp_path_factory.mktemp("report") / "report.html", gene_sets=sets
    )


@pytest.fixture
def page(opened, written):
    return opened(written)


def label_boxes(page):
    """The text and the box in pixels of each name that the volcano has drawn."""
    script = """() => {
        const texts = (node) => node.marktype === "text" && node.role === "mark" ? node.items : (node.items ?? []).flatMap(texts);
        return texts(charts.volcano.view.scenegraph().root).filter((item) => item.datum.text)
            .map(({ text, bounds }) => ({ text, ...bounds }));
    }"""  # noqa: E501
    return settled(page).evaluate(script)


def overlapping(boxes):
    return [
        (a["text"], b["text"])
        for a, b in combinations(boxes, 2)
        if all(
            min(a[f"{axis}2"], b[f"{axis}2"]) > max(a[f"{axis}1"], b[f"{axis}1"])
            for axis in "xy"
        )
    ]


def lit(page):
    return set(rows_of(page, "volcano", "points").query("not dim").label)


def test_the_answer_comes_first_and_thresholds_are_live(page, result):
    sections = page.eval_on_selector_all("section", "all => all.map((one) => one.id)")
    assert sections == [
        "answer",
        "changes",
        "patterns",
        "gene-sets",
        "quality",
        "data",
        "methods",
    ]
    outstanding = result.table.feature[result.table.q_background <= 0.05].nunique()
    assert f"; {outstanding} stand out from" in page.inner_text("h1")
    assert "not testing for it" in page.inner_text("#filter-note")

    table = result.table.query("condition == 'b'")
    page.check("#only-called")
    for by, fdr, least in [
        ("q_value", 0.3, 0),
        ("q_value", 1e-6, 1.2),
        ("q_background", 0.001, 0.5),
    ]:
        page.select_option("#list", by)
        page.fill("#fdr", str(fdr))
        page.fill("#least", str(least))
        one_sided = table.n_condition * table.n_reference == 0
        wanted = table[(table[by] <= fdr) & ((table.log2fc.abs() >= least) | one_sided)]
        points = rows_of(page, "volcano", "points")
        assert set(points.label[points.call != "not significant"]) == set(wanted.gene)
        assert page.inner_text("#called").startswith(
            f"{len(wanted)} proteins significant"
        )
        assert set(downloaded(page, "#download").feature) == set(wanted.feature)
    page.fill("#fdr", "7")  # no rate: the last good one holds
    assert page.inner_text("#called").startswith(f"{len(wanted)} proteins significant")

    calls = {"by": by, "fdr": fdr, "min_log2fc": least}
    saved = (
        downloaded(page, "#download-overlap").set_index("feature").drop(columns="name")
    )
    assert saved.sort_index().equals(memberships(result, **calls).sort_index())
    assert sorted(rows_of(page, "overlap", "rows")["count"]) == sorted(
        result.overlap(**calls).data["count"]
    )
    page.select_option("#scatter-horizontal", label="c vs a")
    page.select_option("#scatter-vertical", label="b vs a")
    shown = rows_of(page, "scatter", "rows").set_index("label")
    expected = (
        result.scatter("c vs a", "b vs a", **calls)
        .data.set_index("label")
        .loc[shown.index]
    )
    assert shown.significant.equals(expected.significant) and np.allclose(
        shown.x, expected.x, rtol=1e-3
    )


def test_names_search_absence_peptides_and_gene_sets(page, result, sets):
    strongest = result.hits().query("condition == 'b'").gene.iloc[0]
    assert len(boxes := label_boxes(page)) == 10 and boxes[0]["text"] == strongest
    page.fill("#named", "30")
    assert len(boxes := label_boxes(page)) > 20 and overlapping(boxes) == []

    page.fill("#search", "g001, G120,G12")
    assert lit(page) == {"G001", "G120"} <= {box["text"] for box in label_boxes(page)}

    page.fill("#search", ABSENT)
    points = rows_of(page, "volcano", "points").set_index("label")
    assert points.x["G005"] > points.x[points.only.isna()].max()
    facts = page.inner_text("#feature-facts")
    assert (
        facts.startswith("Changed. Seen only in b, in 4 samples")
        and "-fold" not in facts
    )
    assert column(page, 4) == ["only in b"]
    peptides = (
        rows_of(page, "peptides", "values")
        .pivot(index="row", columns="sample", values="value")
        .astype(float)
    )
    own = result.normalized.intensities[result.normalized.features.protein == ABSENT]
    assert set(peptides.index) == set(own.index)
    assert np.allclose(peptides.reindex_like(own), own, atol=0.005, equal_nan=True)

    page.locator("#set-table button").first.click()
    members = result.table.gene[result.table.feature.isin(sets.features(ODD_SET))]
    assert lit(page) == set(members) and page.inner_text("#position").endswith(" of 13")
    assert "13 lit, of which 12 significant" in page.inner_text("#called")
    page.select_option("#set", label="quiet")
    assert lit(page) == {f"G{k}" for k in range(100, 130)} & set(points.index)
    page.select_option("#set", label="none")
    assert lit(page) == set(points.index)
    page.select_option("#sets-contrast", label="c vs a")
    saved, expected = (
        downloaded(page, "#download-set-table").iloc[0],
        sets.table.query("condition == 'c'").iloc[0],
    )
    assert (saved.set, saved.condition, saved.overlap) == (
        f"'{ODD_SET}",
        "c",
        expected.overlap,
    )
    assert page.locator("img").count() == 0


def test_heatmap_groups_and_components(page, result):
    def axis(name):
        return settled(page).evaluate(
            f"charts.heatmap.view.scale('layer_0_{name}').domain()"
        )

    assert axis("y") == list(result.heatmap().data.name.unique())
    assert axis("x") != list(result.given.design.index)
    page.select_option("#heatmap-samples", label="by design")
    by_design = result.given.design.sort_values(["condition", "batch", "age"]).index
    assert axis("x") == list(by_design)
    page.select_option("#heatmap-rows", label="c vs a")
    assert set(axis("y")) == set(result.hits().query("condition == 'c'").gene[:50])
    cells = pd.DataFrame(page.evaluate("charts.heatmap.spec.data.values"))
    assert cells.query("feature == @ABSENT").value.isna().sum() == 8

    name = axis("y")[7]
    x, y = page.evaluate(
        """(name) => {
            const { view } = charts.heatmap, [left, top] = view.origin();
            return [left + view.width() - 5, top + view.padding().top + view.scale("layer_0_y")(name) + 6];
        }""",  # noqa: E501
        name,
    )
    page.locator("#heatmap canvas").click(position={"x": x, "y": y})
    assert page.inner_text("#feature-name").startswith(name)

    saved = downloaded(page, "#download-groups").set_index(["feature", "group"])
    assert saved.index.equals(result.groups().index)
    assert np.allclose(saved[list("abc")], result.groups(), atol=0.005, equal_nan=True)

    assert page.locator("#pca-colour-by option").all_text_contents() == [
        "condition",
        "batch",
        "age",
    ]
    for name, colours in {"batch": 2, "age": 16, "condition": 3}.items():
        page.select_option("#pca-colour-by", label=name)
        points = settled(page).locator("#pca .role-mark path")
        assert (
            len(
                set(
                    points.evaluate_all(
                        "all => all.map((one) => one.getAttribute('fill'))"
                    )
                )
            )
            == colours
        )


def page_size(pdf):
    """The width in millimetres of a PDF's pages, and their number."""
    widths = re.findall(rb"/MediaBox ?\[0 0 ([\d.]+)", pdf)
    return float(widths[0]) * 25.4 / 72, len(widths)


def test_every_figure_saves_at_the_width_of_a_column(page):
    def save(chart, kind):
        page.click(f"button.save[data-chart={chart}]")
        with page.expect_download() as download:
            page.get_by_role("button", name=kind, exact=True).click()
        return download.value.path().read_bytes()

    charts = sorted(drawn(page))
    assert len(charts) == page.locator("button.save").count() == 17
    for chart in charts:
        svg = ElementTree.fromstring(save(chart, "SVG"))
        units = float(svg.get("viewBox").split()[2])
        points = 11 * (89 * 72 / 25.4) / units  # the size of a label
        assert svg.get("width") == "89mm" and 5 <= points <= 8.5, (chart, points)
        assert len(svg.findall(".//{*}text")) > 4
    page.click("button.save[data-chart=volcano]")
    page.select_option("#figure-width", label="two columns, 183 mm")
    page.get_by_role("button", name="Cancel").click()
    assert int.from_bytes(save("volcano", "PNG")[16:20]) == round(183 / 25.4 * 600)

    page.evaluate("window.print = () => { window.printed = true; }; null")
    page.click("button.save[data-chart=heatmap]")
    page.get_by_role("button", name="PDF").click()
    page.wait_for_function("() => window.printed")
    width, pages = page_size(page.pdf(prefer_css_page_size=True))
    assert abs(width - 183) < 0.5 and pages == 1
    # the next print is of the whole report again
    assert page_size(page.pdf(prefer_css_page_size=True))[1] > 2


def test_keyboard_telephone_and_paper(page, result):
    def focused():
        return page.evaluate(
            "document.activeElement.id || document.activeElement.tagName"
        )

    controls = page.eval_on_selector_all(
        "main :is(input, textarea, select, button)[id]:enabled",
        "all => all.filter((one) => one.checkVisibility()).map((one) => one.id)",
    )
    reached = set()
    for _ in range(110):
        page.keyboard.press("Tab")
        reached.add(focused())
    assert len(controls) > 15 and set(controls) | {"TR", "SUMMARY"} <= reached
    page.locator("#features tbody tr").first.press("ArrowDown")
    assert (
        page.inner_text("#feature-name").endswith(column(page)[1]) and focused() == "TR"
    )
    page.get_by_role("button", name="c vs a").press("Enter")
    page.locator("#next").press("Space")
    assert page.inner_text("#position").startswith("11–20")
    page.locator("#previous").press("Enter")
    assert page.inner_text("#position").startswith("1–10") and focused() == "next"

    charts = drawn(settled(page))
    page.set_viewport_size({"width": 400, "height": 800})
    page.wait_for_function("() => charts.volcano?.view.width() < 380")
    assert drawn(settled(page)) == charts and fits(page)
    widest = "Math.max(...[...document.querySelectorAll('.marks')].map((one) => one.getBoundingClientRect().right))"  # noqa: E501
    assert page.evaluate(widest) <= 400
    assert len(boxes := label_boxes(page)) >= 8 and overlapping(boxes) == []
    narrowest = (
        "Math.min(...Object.values(charts).map(({ view }) => view.width() || 999))"
    )
    assert page.evaluate(narrowest) > 100

    page.emulate_media(media="print")
    assert page.is_visible("h1") and page.is_visible("#heatmap canvas")
    assert page.locator("main :is(input, textarea, select, .save):visible").count() == 0
