"""The report, opened from disk in Chromium at the width of a laptop."""

# ruff: noqa: F811 (fixtures are imported, and then named as arguments)
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from chromium import browser, click_point  # noqa: F401
from report_page import (
    column,
    drawn,
    fits,
    opened,  # noqa: F401
    profile,
    rows_of,
    settled,
)

import proteoquant as pq
from proteoquant.base.charts import save_figure
from proteoquant.datasets.spike_in import simulate_spike_in
from proteoquant.report.panels import View, panels_of
from proteoquant.workflow.methods import METHODS

pytestmark = pytest.mark.filterwarnings("ignore::proteoquant.DataWarning")

ALWAYS = {
    "intensities",
    "missing",
    "missing-by-intensity",
    "correlation",
    "pca",
    "volcano",
    "profile",
    "histogram",
    "heatmap",
    "variance",
}
ODD = [
    "</script><script>alert(1)</script>",
    "<img src=x onerror=alert(1)>",
    "<!--<script>",
    """it's "quoted" \\""",
    "a.b[0]",
    "{{ 7 * 7 }} &amp; $x$",
    "constructor",
    "=1+1",
    "__proto__",
    "007",
    "β-Ünï\u2028code",
]


@pytest.fixture(scope="module")
def exp():
    return simulate_spike_in(proteins=120, rng=0)


def charts_of(result):
    """The charts of every report, and the other panels that apply to `result`."""
    return ALWAYS | set(panels_of(View(result, result.model.labels[0])))


@pytest.mark.parametrize("method", METHODS)
def test_every_method_draws_every_chart(opened, exp, method):
    result = pq.compare(exp, method=method, reference="control", rng=3)
    page = opened(result)
    own = {"posterior", "diagnostic"} & set(result.details)
    own |= {"weights"} if "sample_weights" in result.details else set()
    assert drawn(page) == charts_of(result) | {"peptides"} | own
    assert own == drawn(page) & {"posterior", "diagnostic", "weights"}
    assert page.locator("#null").count() == ("null" in result.details)
    assert page.inner_text("h1").startswith(f"{len(result.hits())} of ")
    assert (
        column(page)[0]
        == result.hits().feature.iloc[0]
        == page.inner_text("#feature-name")
    )
    text = page.inner_text("#paragraph")
    assert METHODS[method].description.split(" [")[0] in text
    assert ("seed was 3" in text) == ("imputations" in result.details)
    assert fits(page)


def test_search_sort_click_and_download(opened, exp):
    design = dict(zip(exp.design.index, "aaaabccc", strict=True))
    result = pq.compare(
        pq.Experiment(exp.intensities, design, exp.features),
        method="limma",
        reference="a",
    )
    page, table = (
        opened(result, fdr=0.01),
        result.table.query("condition == 'c'").set_index("feature"),
    )
    page.get_by_role("button", name="c vs a").click()
    assert column(page)[0] == table.p_value.idxmin()

    page.fill("#search", " sim001")
    assert sorted(column(page)) == sorted(
        name for name in table.index if name.startswith("SIM001")
    )
    assert len(rows_of(page, "volcano", "marked")) >= len(column(page))
    page.get_by_role("cell", name="SIM0011_SPIKE", exact=True).click()
    assert page.inner_text("#feature-name") == "SIM0011_SPIKE"
    values = result.experiment.intensities.loc["SIM0011_SPIKE"]
    assert np.allclose(
        profile(page).value[values.index].astype(float),
        values,
        atol=0.005,
        equal_nan=True,
    )

    # the search hides its row, and a click on its point must bring it back
    lowest = table.log2fc.idxmin()
    at = page.evaluate(
        "name =>"
        " JSON.parse(document.getElementById('report-data').text).names.indexOf(name)",
        lowest,
    )
    click_point(page.locator("#volcano canvas"), "charts.volcano.view", at)
    assert (
        page.inner_text("#feature-name")
        == lowest
        == page.inner_text("tr[aria-current] td")
    )
    assert set(profile(page).row) == {lowest}

    for expected in (table.log2fc.nsmallest(10), table.log2fc.nlargest(10)):
        page.get_by_role("button", name="log2 fold change").click()
        assert column(page) == list(expected.index)
    page.click("#next")
    assert column(page)[0] == table.log2fc.nlargest(11).index[-1]

    page.check("#only-called")
    with page.expect_download() as download:
        page.click("#download")
    assert set(pd.read_csv(download.value.path(), sep="\t").feature) == set(
        table.index[table.q_value <= 0.01]
    )
    page.fill("#search", "no such protein")
    assert column(page) == [] and page.inner_text("#position") == "No row matches"


def test_odd_names_stay_text(opened, exp, tmp_path):
    proteins = exp.features.protein.replace(
        dict(zip(exp.features.protein.unique(), ODD, strict=False))
    )
    table = exp.intensities.set_axis(ODD[:8], axis=1)
    design = dict(
        zip(ODD, [ODD[0], ODD[3], *[ODD[0]] * 2, ODD[0], *[ODD[3]] * 3], strict=False)
    )  # with a swap
    features = pd.DataFrame({"protein": proteins, "gene": ODD[1]})
    result = pq.compare(
        pq.Experiment(table, design, features), method="limma", reference=ODD[3]
    )
    page = opened(result, title=ODD[0], fdr=0.5)
    assert (
        drawn(page) == charts_of(result) | {"peptides"}
        and page.title() == ODD[0]
        and ODD[0] in page.inner_text("h1")
    )
    assert repr(ODD[1]) in page.inner_text("#warnings")
    assert page.locator("script").count() == 3 and page.locator("img").count() == 0
    ticks = (
        "charts.profile.view.scale('x').domain().map((name) => [name.trim(),"
        " charts.profile.view.scale('x')(name)])"
    )
    assert (
        set(places := dict(page.evaluate(ticks))) == set(ODD[:8])
        and len(set(places.values())) == 8
    )
    assert page.locator("#missing .role-mark path").count() == 8
    for name in ODD:
        page.fill("#search", name)
        page.locator("#features tbody tr").nth(column(page).index(name)).click()
        assert page.text_content("#feature-name").endswith(name) and set(
            profile(page).row.str.strip()
        ) == {name}
    page.locator("#profile .role-mark path").last.hover()
    assert ODD[-1] in page.text_content("#vg-tooltip-element")
    page.locator("#missing .role-mark path").nth(1).hover()
    assert ODD[1] in page.text_content("#vg-tooltip-element")

    page.fill("#search", "")
    with page.expect_download() as download:
        page.click("#download")
    assert set(ODD) - set(
        saved := pd.read_csv(download.value.path(), sep="\t").feature
    ) == {"=1+1"}
    assert "'=1+1" in set(saved)
    assert "<img" not in result._repr_html_() + result.quality()._repr_html_()
    assert "text/html" not in result.volcano()._repr_mimebundle_()
    assert "&lt;img" in save_figure(
        result.plot(ODD[0]), tmp_path / "odd.svg"
    ).read_text(encoding="utf-8")


def test_a_large_cohort_is_thinned_and_says_so(opened, tmp_path):
    rng = np.random.default_rng(0)
    values = rng.normal(25, 2, (11_000, 1)) + rng.normal(0, 0.3, (11_000, 500))
    values[:200, 250:] += 1
    table = pd.DataFrame(values).rename(index="P{}".format, columns="s{}".format)
    design = dict(zip(table, np.repeat(["a", "b"], 250), strict=True))
    result = pq.compare(pq.Experiment(table, design, level="protein"), method="limma")
    page = opened(result)
    assert drawn(page) == charts_of(
        result
    ) and "every hit, and 10,000 of" in page.inner_text("#thinned")
    assert (tmp_path / "report.html").stat().st_size < 8e6
    assert page.evaluate("charts.volcano.view.data('points').length") == 10_000 + len(
        result.hits()
    )
    page.fill("#search", weakest := result.table.feature[result.table.p_value.idxmax()])
    page.get_by_role("cell", name=weakest, exact=True).click()
    assert "most evidence only" in settled(page).inner_text("#no-profile")
    assert (
        fits(page) and page.locator("#intensities .role-axis-label text").count() < 20
    )


def test_a_contrast_with_nothing_tested(opened, exp):
    design = dict(zip(exp.design.index, "aaabbbbc", strict=True))
    result = pq.compare(
        pq.Experiment(exp.intensities, design), method="welch", contrasts="c vs a"
    )
    page = opened(result)
    assert page.inner_text("h1") == "No peptide could be tested." and page.is_visible(
        "#no-volcano"
    )
    assert page.inner_text("#feature-facts").startswith("Not tested: ")


@pytest.mark.parametrize(
    "table, design",
    [
        ("proteins.tsv", "design_constructor.tsv"),
        ("odd_names.tsv", "odd_design_a.tsv"),
        ("odd_names.tsv", "odd_design_b.tsv"),
    ],
)
def test_names_that_javascript_has_taken_draw_like_any_other(
    opened, table, design, tmp_path
):
    folder = Path(__file__).parent / "cases" / "names"
    result = pq.compare(pq.read(folder / table, design=folder / design), method="limma")
    page = opened(result)
    assert drawn(page) == charts_of(result) and page.locator("#leak").count() == 0
    for option in range(page.locator("#pca-colour-by option").count()):
        page.select_option("#pca-colour-by", index=option, force=True)
        assert settled(page).locator("#pca .role-mark path").count() == 6
    for chart in ("intensities", "missing", "correlation", "profile", "heatmap"):
        scale = "layer_0_x" if chart == "heatmap" else "x"
        inside = f"""() => {{
            const {{ view }} = charts["{chart}"], x = view.scale("{scale}");
            return x.domain().filter((name) => x(name) < view.width()).length;
        }}"""
        assert page.evaluate(inside) == 6
    best = result.hits().feature.iloc[0]
    for figure in (result.heatmap(), result.pca(), result.plot(best)):
        svg = save_figure(figure, tmp_path / "odd.svg").read_text(encoding="utf-8")
        assert "constructor" in svg or "__proto__" in svg


def test_a_maxquant_protein_table_has_its_result_in_view(opened, exp):
    proteins = pq.summarize(exp)
    groups = [
        ";".join(f"{name}-{k}" for k in range(12)) for name in proteins.features.index
    ]
    features = pd.DataFrame(
        {
            "protein": proteins.features.index,
            "gene": "ABC1;ABC2",
            "protein_names": "A long name of a protein; " * 6,
        },
        groups,
    )
    table = proteins.intensities.set_axis(groups)
    page = opened(
        pq.compare(
            pq.Experiment(table, exp.design, features, level="protein"), method="limma"
        )
    )
    headings = page.locator("#features th").all_text_contents()
    assert headings[:3] == ["Protein", "Gene", "Result"] and len(set(headings)) == len(
        headings
    )
    for width in (1366, 400):
        page.set_viewport_size({"width": width, "height": 768})
        box = page.locator("#features th").nth(2).bounding_box()
        assert box["x"] + box["width"] <= width


def test_a_slope_is_drawn_against_its_covariate_with_subjects_joined(opened):
    rng = np.random.default_rng(0)
    design = pd.DataFrame(
        {"subject": np.repeat(list("ABCDEF"), 4), "day": [0, 100, 200, 400] * 6}
    ).rename(index="s{}".format)
    values = rng.normal(25, 0.2, (100, 24)) + rng.normal(0, 0.5, (100, 6)).repeat(4, 1)
    values[:10] += 0.004 * design.day.to_numpy()
    exp = pq.read(
        pd.DataFrame(2**values, columns=design.index)
        .rename(index="P{}".format)
        .reset_index(names="protein"),
        design=design.reset_index(names="sample"),
    )
    options = {"method": "limma", "normalize": "none", "test": "day"}
    result = pq.compare(exp, formula="~ day + (1|subject)", **options)
    page = opened(result)
    assert " changed with day," in page.inner_text("h1")
    facts, best = page.inner_text("#feature-facts"), result.hits().iloc[0]
    assert f"slope per unit of day: {best.log2fc:.4f}" in facts and "fold" not in facts
    assert page.evaluate("charts.profile.view.scale('x').domain()")[1] >= 400
    # a line for each subject, and the fitted one
    assert page.locator("#profile .mark-line path").count() == 7
    assert "groups" in drawn(page) and "fold change" not in page.inner_text(
        "#features thead"
    )

    page = opened(pq.compare(exp, formula="~ C(day) + (1|subject)", **options))
    assert (
        "F test" in page.inner_text("#feature-facts")
        and column(page, 2)[0] == "changed"
    )
    assert "95% interval" not in page.inner_text("#features thead")
    assert page.locator("#profile .mark-line path").count() == 6


def test_a_dose_series_with_a_wild_fit_stays_legible(opened):
    rng = np.random.default_rng(0)
    doses = np.arange(10).repeat(3)
    values = rng.normal(25, 0.2, (200, 30))
    values[:3] += 12 * (doses == 9)
    values[3, 27:] = [25, 140, 260]  # a huge change without evidence
    table = pd.DataFrame(values).add_prefix("s").rename(index="P{}".format)
    design = dict(zip(table, map("d{}".format, doses), strict=True))
    exp = pq.Experiment(table, design, level="protein")
    page = opened(
        pq.compare(exp, method="welch", normalize="none", contrasts="d9 vs d0")
    )
    volcano = page.evaluate("async () => await charts.volcano.view.toSVG()")
    assert ">10</text>" in volcano and "e+1" not in volcano
    assert "diamonds: 1 beyond the axis" in volcano
    assert page.evaluate("charts.volcano.view.scale('x').domain()[1]") < 25
    assert len(set(page.evaluate("charts.missing.view.scale('color').range()"))) == 10
    # the keys of a heatmap of three rows are longer than it is
    lowest, room = page.evaluate(
        """() => [
            charts.heatmap.view.origin()[1] + Math.max(...charts.heatmap.view.scenegraph().root.items[0].items.map(({ bounds }) => bounds.y2)),
            document.querySelector("#heatmap canvas").clientHeight,
        ]"""  # noqa: E501
    )
    assert 300 < lowest <= room
