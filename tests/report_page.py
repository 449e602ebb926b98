"""A report opened from disk in Chromium, and ways to read it."""

import shutil
from pathlib import Path

import pandas as pd
import pytest
from chromium import watched_page


@pytest.fixture
def opened(browser, tmp_path):
    """Opens the report of a result; the test fails on any request, console error or
    dialog.
    """
    path = tmp_path / "report.html"
    page, trouble = watched_page(browser, allowed=path.as_uri())

    def show(result, **options):
        if isinstance(result, Path):  # a report that is written already
            shutil.copy(result, path)
        else:
            result.report(path, **options)
        page.goto(path.as_uri())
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


def rows_of(page, chart, name):
    """The data set `name` of a chart, as Vega has it."""
    return pd.DataFrame(
        settled(page).evaluate(f"charts['{chart}'].view.data('{name}')")
    )


def downloaded(page, button):
    """The table that a click on `button` saves."""
    with page.expect_download() as download:
        page.click(button)
    return pd.read_csv(download.value.path(), sep="\t")


def fits(page):
    """Whether the page needs no scrolling sideways."""
    return page.evaluate("document.documentElement.scrollWidth <= innerWidth")
