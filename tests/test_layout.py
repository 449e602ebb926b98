"""The package keeps the shape that the book describes."""

import ast
import graphlib
import importlib.util
import re
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
FOLDERS = sorted(path for path in (ROOT / "nbs").glob("[0-9]*_*") if path.is_dir())
ORDER = [folder.name.split("_", 1)[1] for folder in FOLDERS]
FILES = {
    ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(
        ".__init__"
    ): path
    for path in (ROOT / "proteoquant").glob("*/**/*.py")
}


def imported(module):
    """The modules of ours that `module` imports anywhere, in functions too."""
    path = FILES[module]
    package = module if path.stem == "__init__" else module.rpartition(".")[0]
    found = set()
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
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


def test_folders_are_numbered_without_gaps():
    assert [folder.name[:3] for folder in FOLDERS] == [
        f"{n:02}_" for n in range(len(FOLDERS))
    ]


@pytest.mark.parametrize(
    "folder",
    sorted(
        {
            path.parent
            for top in FOLDERS
            for path in top.glob("**/[0-9]*.ipynb")
            if ".ipynb_checkpoints" not in path.parts
        }
    ),
    ids=lambda folder: folder.name,
)
def test_notebooks_are_few_and_numbered_without_gaps(folder):
    numbers = sorted(path.name[:3] for path in folder.glob("*.ipynb"))
    assert numbers == [f"{n + 1:02}_" for n in range(len(numbers))]
    assert len(numbers) <= 20
