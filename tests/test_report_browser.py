"""The report, opened from disk in Chromium at the width of a laptop."""

import numpy as np
import pandas as pd
import pytest
from chromium import browser, click_point, watched_page  # noqa: F401

import proteoquant as pq
from proteoquant.base.charts import save_figure
from proteoquant.datasets.spike_in import simulate_spike_in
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


@pytest.fixture
def opened(browser, tmp_path):  # noqa: F811
    """Opens the report of a result; the test fails on any request, console error or
    dialog.
    """
    path = tmp_path / "report.html"
    page, trouble = watched_page(browser, allowed=path.as_uri())

    def show(result, **options):
        page.goto(result.report(path, **options).as_uri())
        return settled(page)

    yield show
    page.close()
    assert trouble == []


def settled(page):
    page.wait_for_selector("body[data-state=ready]")
    return page


def drawn(page):
    """The charts that are visible and hold at least one mark that stands for data."""
    script = """() => {
        const marks = (node) => node.role === "mark"
            ? node.items.filter((item) => item.bounds?.empty() === false).length
            : (node.items ?? []).reduce((sum, item) => sum + marks(item), 0);
        return Object.keys(charts).filter((id) => marks(charts[id].view.scenegraph().root) > 0
            && document.querySelector(`#${id} .marks`).getBoundingClientRect().width > 200);
    }"""  # noqa: E501
    return set(page.evaluate(script))


def column(page, number=1):
    return page.locator(f"#features tbody td:nth-child({number})").all_text_contents()


def profile(page):
    return pd.DataFrame(
        settled(page).evaluate("charts.profile.spec.datasets.values")
    ).set_index("sample")


@pytest.fixture(scope="module")
def exp():
    return simulate_spike_in(proteins=120, rng=0)


@pytest.mark.parametrize("method", METHODS)
def test_every_method_draws_every_chart(opened, exp, method):
    result = pq.compare(exp, method=method, reference="control", rng=3)
    page = opened(result)
    own = {"posterior", "diagnostic"} & set(result.details)
    own |= {"weights"} if "sample_weights" in result.details else set()
    assert drawn(page) == ALWAYS | own | {"peptides"}
    assert page.locator("#null").count() == ("null" in result.details)
    assert page.inner_text("h1").startswith(f"{len(result.hits())} of ")
    assert (
        column(page)[0]
        == result.hits().feature.iloc[0]
        == page.inner_text("#feature-name")
    )
    assert (
        f"method = {method};" in (text := page.inner_text("#paragraph"))
        and "seed was 3" in text
    )
    assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")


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
    assert len(settled(page).evaluate("charts.volcano.view.data('marked')")) >= len(
        column(page)
    )
    page.get_by_role("cell", name="SIM0011_SPIKE").click()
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
        drawn(page) == ALWAYS | {"peptides"}
        and page.title() == ODD[0]
        and ODD[0] in page.inner_text("h1")
    )
    assert repr(ODD[1]) in page.inner_text("#warnings")
    assert page.locator("script").count() == 3 and page.locator("img").count() == 0
    ticks = (
        "charts.profile.view.scale('x').domain().map((name) => [name,"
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
            profile(page).row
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
    assert "<img" not in result.volcano()._repr_mimebundle_()["text/html"]
    assert "&lt;img" in save_figure(
        result.plot(ODD[0]), tmp_path / "odd.svg"
    ).read_text(encoding="utf-8")


def test_a_large_cohort_is_thinned_and_says_so(opened, tmp_path):
    rng = np.random.default_rng(0)
    values = rng.normal(25, 2, (11_000, 1)) + rng.normal(0, 0.3, (11_000, 104))
    values[:200, 52:] += 1
    table = pd.DataFrame(values).rename(index="P{}".format, columns="s{}".format)
    design = dict(zip(table, np.repeat(["a", "b"], 52), strict=True))
    result = pq.compare(pq.Experiment(table, design, level="protein"), method="limma")
    page = opened(result)
    assert drawn(page) == ALWAYS and "every call, and 10,000 of" in page.inner_text(
        "#thinned"
    )
    assert (tmp_path / "report.html").stat().st_size < 10e6
    assert page.evaluate("charts.volcano.view.data('points').length") == 10_000 + len(
        result.hits()
    )
    page.fill("#search", weakest := result.table.feature[result.table.p_value.idxmax()])
    page.get_by_role("cell", name=weakest, exact=True).click()
    assert "most evidence only" in settled(page).inner_text("#no-profile")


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
