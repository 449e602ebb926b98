"""The site that `make book` rendered, as a reader meets it. Run by
`make check-book`.
"""

from functools import cache
from html.parser import HTMLParser
from pathlib import Path
from urllib.parse import unquote, urlsplit

import pytest
from chromium import browser, watched_page  # noqa: F401

pytestmark = pytest.mark.site

SITE = Path(__file__).parents[1] / "build" / "book"
PAGES = sorted(SITE.glob("**/*.html"))
OPENING = SITE / "book" / "01_data" / "01_from_sample_to_table.html"


class Links(HTMLParser):
    """A page's anchors, the addresses it links to, and those it loads."""

    def __init__(self):
        super().__init__()
        self.anchors, self.linked, self.loaded = set(), set(), set()

    def handle_starttag(self, tag, attributes):
        found = dict(attributes)
        self.anchors.add(found.get("id"))
        address = found.get("href") or found.get("src")
        if address and not address.startswith("data:"):
            (self.linked if tag == "a" else self.loaded).add(address)


@cache
def links_of(page):
    links = Links()
    links.feed(page.read_text(encoding="utf-8"))
    return links


@cache
def leads_somewhere(folder, address):
    parts = urlsplit(address)
    target = (folder / unquote(parts.path)).resolve()
    return target.is_file() and (
        not parts.fragment or unquote(parts.fragment) in links_of(target).anchors
    )


def pages_with(*marks):
    texts = {page: page.read_text(encoding="utf-8") for page in PAGES}
    return [page for page, text in texts.items() if any(one in text for one in marks)]


@pytest.fixture(scope="module")
def watched(browser):  # noqa: F811
    page, trouble = watched_page(browser, SITE.as_uri())
    yield page, trouble
    page.close()


@pytest.fixture
def visit(watched):
    """Opens a page with no network; the test fails if a page errs or asks for one."""
    page, trouble = watched
    trouble.clear()

    def open_page(path):
        page.goto(path.as_uri())
        page.wait_for_selector("body[data-state=ready]")
        return page

    yield open_page
    assert trouble == []


def test_no_link_or_anchor_is_dead():
    assert OPENING in PAGES, "Run `make book` first."
    dead = []
    for page in PAGES:
        outside = {one for one in links_of(page).linked if urlsplit(one).scheme}
        for address in links_of(page).linked - outside | links_of(page).loaded:
            whole = page.name + address if address.startswith("#") else address
            if not leads_somewhere(page.parent, whole):
                dead.append(f"{page.relative_to(SITE)}: {address}")
    assert dead == []


def test_imports_drawing_and_answers_are_folded(visit):
    page = visit(OPENING)

    def code(text):
        return page.locator(".cell_input", has_text=text).first

    assert code("def digest").is_visible()
    assert page.locator(".cell_output img").first.is_visible()
    assert "#|" not in page.locator("article").text_content()
    for label, text in {
        "Imports": "import numpy",
        "Code of the figure": "steps = pd.DataFrame",
        "Answer": "A missed cut",
    }.items():
        assert not code(text).is_visible()
        page.locator("summary", has_text=label).first.click()
        assert code(text).is_visible()


def test_the_next_chapter_is_linked_once(visit):
    page = visit(OPENING)
    assert page.locator(".related-pages a.next-page").count() == 1
    assert "Next:" not in page.locator("article").text_content()


def test_internals_are_folded_and_the_book_is_numbered(visit):
    page = visit(SITE / "contents.html")
    tiers = page.locator(".sidebar-tree .caption-text").all_text_contents()
    assert tiers == ["Guide", "Book", "Results", "Reference", "Internals"]
    assert page.locator("#book a", has_text="Where the data come from").is_visible()
    assert not page.locator("#internals li a").first.is_visible()
    assert visit(OPENING).locator("h1 .section-number").inner_text().strip() == "1.1"


# Moves one control to a setting that it does not have.
MOVE = """control => {
    if (control.type === "radio" || control.type === "checkbox") return control.click();
    if (control.type === "range") {
        control.value = +control.value === +control.max ? control.min : control.max;
    } else {
        control.selectedIndex = (control.selectedIndex + 1) % control.length;
    }
    for (const name of ["input", "change"]) control.dispatchEvent(new Event(name));
}"""
CONTROLS = "select, input:not([type=radio]), input[type=radio]:not(:checked)"


def test_every_slider_redraws_its_chart_offline(visit):
    from playwright.sync_api import TimeoutError

    pages, stuck = pages_with('<div class="live">'), []
    assert OPENING in pages
    for path in pages:
        page = visit(path)
        page.wait_for_function("!document.querySelector('.live:not(.running)')")
        for figure in page.locator(".live").element_handles():
            for control in figure.query_selector_all(CONTROLS):
                before = figure.query_selector("svg").inner_html()
                control.evaluate(MOVE)
                try:
                    page.wait_for_function(
                        "([figure, old]) => figure.querySelector('svg').innerHTML"
                        " != old",
                        arg=[figure, before],
                    )
                except TimeoutError:
                    stuck.append(f"{path.name}: {control.get_attribute('name')}")
    assert stuck == []


# Unfolds everything, and lists what then scrolls sideways or is cut off.
TOO_WIDE = """() => {
    for (const fold of document.querySelectorAll("details")) fold.open = true;
    fitToPage();
    const boxes = [document.documentElement, ...document.querySelectorAll(
        "article div, article pre, article table"
    )];
    return boxes
        .filter(box => box.clientWidth && box.scrollWidth > box.clientWidth + 2)
        .map(box => `${box.scrollWidth} px: ${box.textContent.trim().slice(0, 60)}`);
}"""


@pytest.mark.slow
def test_nothing_scrolls_sideways_on_a_laptop(visit):
    """Text and code wrap, so only tables and displayed formulas can be too wide."""
    wide = [
        f"{path.relative_to(SITE)}, {found}"
        for path in pages_with("<table", '<div class="math')
        for found in visit(path).evaluate(TOO_WIDE)
    ]
    assert not wide, "\n".join(wide)
