"""`make tidy`: prepare the notebooks for reading in JupyterLab.

It collapses the cells that the site folds, and ends each chapter of the Book with links
to the previous and the next one. It changes no code, no other text and no output.
"""

import json
import posixpath
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from _sphinx.cells import LINKS_ID, Cell, collapsed
from _sphinx.contents import read_contents


def chapter_links(book: Path) -> dict[str, str]:
    """The line of links that ends each chapter, by its path from the folder `book`."""
    (tier,) = [tier for tier in read_contents(book) if tier.title == "Book"]
    titles = {
        path: f"{number}.{place} {title}"
        for number, part in enumerate(tier.parts, 1)
        for place, (path, title) in enumerate(part.notebooks.items(), 1)
    }
    order = list(titles)
    lines = {}
    for before, path, after in zip(
        ["", *order[:-1]], order, [*order[1:], ""], strict=True
    ):
        targets = {
            f"Previous: {titles.get(before)}": before,
            "Contents": "contents.ipynb",
            f"Next: {titles.get(after)}": after,
        }
        lines[path] = " · ".join(
            f"[{label}]({posixpath.relpath(target, posixpath.dirname(path))})"
            for label, target in targets.items()
            if target
        )
    return lines


def _with_folds(cell: Cell) -> Cell:
    if cell["cell_type"] != "code":
        return cell
    metadata = {key: one for key, one in cell["metadata"].items() if key != "jupyter"}
    if hidden := collapsed(cell):
        metadata["jupyter"] = hidden
    return cell | {"metadata": metadata}


def _tidied(notebook: dict[str, Any], links: str | None) -> dict[str, Any]:
    cells = [
        _with_folds(cell) for cell in notebook["cells"] if cell.get("id") != LINKS_ID
    ]
    if links:
        source = ["---\n", "\n", links]
        cells.append(
            {"cell_type": "markdown", "id": LINKS_ID, "metadata": {}, "source": source}
        )
    return notebook | {"cells": cells}


def out_of_date(book: Path) -> Iterator[tuple[Path, dict[str, Any]]]:
    """Each notebook under `book` that tidying would change, with its new content."""
    links = chapter_links(book)
    for path in sorted(book.glob("**/*.ipynb")):
        if ".ipynb_checkpoints" in path.parts:
            continue
        notebook = json.loads(path.read_text(encoding="utf-8"))
        wanted = _tidied(notebook, links.get(path.relative_to(book).as_posix()))
        if wanted != notebook:
            yield path, wanted


def tidy(book: Path) -> int:
    """Rewrite the notebooks that are out of date, and return their number."""
    stale = list(out_of_date(book))
    for path, notebook in stale:
        text = json.dumps(notebook, indent=1, sort_keys=True, ensure_ascii=False)
        partial = path.with_suffix(".partial")
        partial.write_text(text + "\n", encoding="utf-8", newline="\n")
        partial.replace(path)
    return len(stale)


if __name__ == "__main__":
    print(f"Notebooks tidied: {tidy(Path(__file__).parents[1])}")
