"""Fixtures for the tests that drive the system's Chromium."""

import shutil

import pytest

# Without these, Chromium calls home when it starts.
FLAGS = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]
LAPTOP = {"width": 1366, "height": 768}
PATIENCE = 300_000  # milliseconds. Only a failing test waits this long.


@pytest.fixture(scope="module")
def browser():
    api = pytest.importorskip(
        "playwright.sync_api", reason="browser tests need the playwright package"
    )
    names = ["chromium", "chromium-browser", "google-chrome"]
    path = next(filter(None, map(shutil.which, names)), None)
    if path is None:
        pytest.skip("browser tests need chromium on PATH")
    with api.sync_playwright() as playwright:
        api.expect.set_options(timeout=PATIENCE)
        running = playwright.chromium.launch(executable_path=path, args=FLAGS)
        yield running
        running.close()


def watched_page(browser, allowed):
    """A page, and the list that collects its errors and any request, which it blocks,
    outside `allowed`.
    """
    page, trouble = browser.new_page(viewport=LAPTOP), []
    page.set_default_timeout(PATIENCE)

    def foreign(url):
        return not url.startswith((allowed, "data:", "blob:"))

    page.route(foreign, lambda route: route.abort())
    page.on(
        "request", lambda request: foreign(request.url) and trouble.append(request.url)
    )
    page.on(
        "console",
        lambda message: message.type == "error" and trouble.append(message.text),
    )
    page.on("pageerror", lambda error: trouble.append(str(error)))
    page.on("dialog", lambda dialog: (trouble.append(dialog.message), dialog.dismiss()))
    return page, trouble


def point_at(canvas, view, feature):
    """Where the point of `feature` is on `canvas`; `view` is JavaScript for its Vega
    view. The chart must not be waiting to be redrawn.
    """
    x, y = canvas.evaluate(
        f"""(canvas, feature) => {{
            const view = {view}, point = view.data("points").find((one) => one.feature === feature);
            const [left, top] = view.origin(), padding = view.padding();
            const [x, y] = [view.scale("x")(point.x), view.scale("y")(point.height)];
            return [left + padding.left + x, top + padding.top + y];
        }}""",  # noqa: E501
        feature,
    )
    return {"x": x, "y": y}


def click_point(canvas, view, feature):
    canvas.click(position=point_at(canvas, view, feature))
