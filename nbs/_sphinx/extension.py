"""Where Sphinx calls the rest of this folder."""

import json
from pathlib import Path
from typing import Any

import vl_convert
from sphinx.application import Sphinx

from _sphinx.cells import shown
from _sphinx.contents import part_pages, sidebar
from _sphinx.reference import overview, reference_pages


def _write_pages(app: Sphinx) -> None:
    """Sphinx reads only files, so generated pages go where git ignores them."""
    book = Path(app.srcdir)
    pages = part_pages(book) | reference_pages(book)
    files = {book / f"{name}.md": text for name, text in pages.items()}
    for old in {*book.glob("parts/*.md"), *book.glob("reference/*.md")} - set(files):
        old.unlink()
    for path, text in files.items():
        if not path.exists() or path.read_text(encoding="utf-8") != text:
            path.parent.mkdir(exist_ok=True)
            path.write_text(text, encoding="utf-8")


def _markdown(text: str) -> dict[str, Any]:
    return {"cell_type": "markdown", "id": "generated", "metadata": {}, "source": text}


def _prepare(app: Sphinx, page: str, source: list[str]) -> None:
    if app.env.doc2path(page).suffix != ".ipynb":
        return
    notebook = json.loads(source[0])
    # saved widgets would make the page fetch their scripts from the network
    notebook["metadata"].pop("widgets", None)
    cells = shown(notebook["cells"])
    if page == "index":
        app.env.note_dependency("contents.ipynb")
        cells.append(_markdown(sidebar(Path(app.srcdir))))
    elif page == "guide/reference":  # its table links to chapters; this one to pages
        cells = [cells[0], _markdown(overview())]
    source[0] = json.dumps(notebook | {"cells": cells})


def _add_vega(
    app: Sphinx, page: str, template: str, context: dict[str, Any], tree: Any
) -> None:
    """Only a page with a live chart loads Vega, and from the site itself."""
    if '<div class="live">' not in context.get("body", ""):
        return
    script = Path(app.outdir) / "_static" / f"vega-{vl_convert.__version__}.js"
    if not script.exists():
        bundle = vl_convert.javascript_bundle("window.vegaEmbed = vegaEmbed;")
        script.parent.mkdir(exist_ok=True)
        # in a function, since its names would clash with those of Sphinx's scripts
        script.write_text(f"(() => {{\n{bundle}\n}})();", encoding="utf-8")
    for name in (script.name, "live.js"):
        app.add_js_file(name, loading_method="defer")


def _collapse_sidebar(
    app: Sphinx, page: str, template: str, context: dict[str, Any], tree: Any
) -> None:
    """List only the chapters of the page's own part. The theme would put every title
    on every page, which takes time that grows with the square of their number.
    """
    if whole := context.get("toctree"):
        context["toctree"] = lambda **options: whole(**options | {"collapse": True})


def setup(app: Sphinx) -> None:
    app.connect("builder-inited", _write_pages)
    app.connect("source-read", _prepare)
    app.connect("html-page-context", _add_vega)
    app.connect("html-page-context", _collapse_sidebar, priority=400)  # before Furo
