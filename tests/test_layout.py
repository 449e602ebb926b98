"""The package keeps the shape that the book describes."""

import ast
import graphlib
import importlib.util
import re
from pathlib import Path

import pytest

from _sphinx.contents import SUBPACKAGES, module_of

ROOT = Path(__file__).parents[1]
BOOK, INTERNALS = ROOT / "nbs" / "book", ROOT / "nbs" / "internals"
ORDER = [*SUBPACKAGES, "_compat"]
FILES = {
    ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(
        ".__init__"
    ): path
    for path in (ROOT / "proteoquant").glob("*/**/*.py")
}


def imported(module, *, for_types=True):
    """The modules of ours that `module` imports anywhere, in functions too; without
    `for_types`, less those that only a type checker imports.
    """
    path = FILES[module]
    package = module if path.stem == "__init__" else module.rpartition(".")[0]
    found = set()
    tree = ast.parse(path.read_text(encoding="utf-8"))
    if not for_types:
        tree.body = [
            node
            for node in tree.body
            if not (
                isinstance(node, ast.If) and ast.unparse(node.test) == "TYPE_CHECKING"
            )
        ]
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            found |= {alias.name for alias in node.names}
        elif isinstance(node, ast.ImportFrom):
            relative = "." * node.level + (node.module or "")
            source = importlib.util.resolve_name(relative, package)
            inner = [f"{source}.{alias.name}" for alias in node.names]
            found |= {name if name in FILES else source for name in inner}
    return found & set(FILES)


def test_a_subpackage_imports_only_from_those_before_it():
    def rank(module):
        return ORDER.index(module.split(".")[1])

    upwards = [(a, b) for a in FILES for b in imported(a) if rank(b) > rank(a)]
    assert upwards == []


def test_no_import_circles():
    graph = {module: imported(module) for module in FILES}
    order = list(graphlib.TopologicalSorter(graph).static_order())
    assert len(order) == len(FILES)


def test_only_tables_name_modules_in_strings():
    tables = {"base.renamed", "imputation.multiple", "workflow.methods", "cli.main"}
    pattern = re.compile(rf'"(?:{"|".join(ORDER)})\.[\w.{{}}]+:\w+"')
    naming = {
        module.removeprefix("proteoquant.")
        for module, path in FILES.items()
        if pattern.search(path.read_text(encoding="utf-8"))
    }
    assert naming == tables


@pytest.mark.parametrize(
    "folder", [BOOK, *sorted(BOOK.glob("[0-9]*"))], ids=lambda folder: folder.name
)
def test_parts_and_chapters_are_numbered_without_gaps(folder):
    numbers = sorted(path.name[:3] for path in folder.glob("[!.]*"))
    assert numbers == [f"{n + 1:02}_" for n in range(len(numbers))]


def test_internals_have_a_folder_for_each_subpackage_and_no_numbers():
    for path in INTERNALS.glob("[!.]*/[!.]*.ipynb"):
        subpackage = module_of(path).split(".")[0].strip("_")
        assert subpackage in (path.parent.name, "init"), path
        assert not path.name[0].isdigit(), path


def test_nothing_of_today_rests_on_the_code_for_released_names():
    leaning = [
        (module, other)
        for module in FILES
        for other in imported(module)
        if "._compat" in other and "._compat" not in module
    ]
    assert leaning == []
