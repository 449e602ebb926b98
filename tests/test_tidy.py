"""`make tidy` collapses what the site folds, and links the chapters in their order."""

import json
import shutil
import subprocess
import sys
from pathlib import Path

import nbformat
import pytest
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook

from _sphinx.cells import shown
from _sphinx.tidy import out_of_date, tidy

ROOT = Path(__file__).parents[1]
CONTENTS = """## Book
### 1. First
1. [A](book/01_first/01_a.ipynb)
### 2. Second
1. [B](book/02_second/01_b.ipynb)
"""
SOURCES = [
    "import numpy as np",
    "x = 1",
    "#| code-fold: true\npng(x)",
    "#| code-fold: true\n#| code-summary: Answer\nassert x",
]


def cells_of(path):
    return json.loads(path.read_text(encoding="utf-8"))["cells"]


@pytest.fixture
def book(tmp_path):
    notebooks = {
        "contents": [new_markdown_cell(CONTENTS)],
        "book/01_first/01_a": list(map(new_code_cell, SOURCES)),
        "book/02_second/01_b": [new_markdown_cell("# B")],
    }
    for name, cells in notebooks.items():
        path = tmp_path / "nbs" / f"{name}.ipynb"
        path.parent.mkdir(parents=True, exist_ok=True)
        nbformat.write(new_notebook(cells=cells), path)
    assert tidy(tmp_path / "nbs") == 2
    return tmp_path / "nbs"


def test_imports_chart_code_and_answers_are_collapsed(book):
    cells = cells_of(book / "book/01_first/01_a.ipynb")
    assert [cell["metadata"].get("jupyter") for cell in cells[:4]] == [
        {"source_hidden": True},
        None,
        {"source_hidden": True},
        {"source_hidden": True, "outputs_hidden": True},
    ]


def test_links_cross_parts_and_stay_out_of_the_site(book):
    first, second = map(cells_of, sorted(book.glob("book/*/*.ipynb")))
    contents = "[Contents](../../contents.ipynb)"
    onward = "[Next: 2.1 B](../02_second/01_b.ipynb)"
    back = "[Previous: 1.1 A](../01_first/01_a.ipynb)"
    assert first[-1]["source"][-1] == f"{contents} · {onward}"
    assert second[-1]["source"][-1] == f"{back} · {contents}"
    assert shown(second) == second[:-1]


def test_a_new_title_puts_its_neighbour_out_of_date(book):
    contents = book / "contents.ipynb"
    contents.write_text(contents.read_text().replace("[B]", "[Better]"))
    assert [path.name for path, _ in out_of_date(book)] == ["01_a.ipynb"]
    assert tidy(book) == 1 and tidy(book) == 0


def test_cleaning_keeps_a_notebook_tidy(book):
    shutil.copy(ROOT / "pyproject.toml", book.parent)
    clean = shutil.which("nbdev-clean", path=Path(sys.executable).parent)
    subprocess.run([clean, "--fname", book], cwd=book.parent, check=True)
    assert list(out_of_date(book)) == []


def test_our_own_book_is_tidy():
    assert not [path for path, _ in out_of_date(ROOT / "nbs")], "Run `make tidy`."
