"""What an installation offers: its extras, its version, and types for editors."""

import ast
import re
import runpy
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace
from typing import get_args, get_type_hints

import packaging.tags
import pytest

import proteoquant as pq
from proteoquant.data.preprocessing import NORMALIZERS
from proteoquant.imputation.multiple import IMPUTERS
from proteoquant.workflow.methods import METHODS

ROOT = Path(__file__).parents[1]


def setup_arguments(monkeypatch, platforms):
    """What setup.py asks of setuptools on a computer that takes these wheels."""
    asked = {}
    recorder = SimpleNamespace(setup=asked.update, find_packages=lambda include: [])
    monkeypatch.setitem(sys.modules, "setuptools", recorder)
    monkeypatch.setattr(packaging.tags, "platform_tags", lambda: platforms)
    monkeypatch.chdir(ROOT)
    runpy.run_path("setup.py")
    return asked


@pytest.mark.parametrize(
    "platforms, has_wheel",
    [
        (list(packaging.tags.mac_platforms((26, 0), "arm64")), True),
        (list(packaging.tags.mac_platforms((14, 0), "arm64")), False),
        (list(packaging.tags.mac_platforms((15, 0), "x86_64")), False),
        ([f"manylinux_2_{minor}_x86_64" for minor in range(17, 37)], True),
        ([f"manylinux_2_{minor}_x86_64" for minor in range(17, 29)], False),
        (["win_amd64"], True),
    ],
)
def test_pyopenms_is_asked_for_where_it_has_a_wheel(monkeypatch, platforms, has_wheel):
    extras = setup_arguments(monkeypatch, platforms)["extras_require"]
    asking = {name for name, items in extras.items() if "pyopenms" in str(items)}
    assert asking == ({"spectra", "all", "dev"} if has_wheel else {"spectra"})


def test_the_package_is_marked_as_typed(monkeypatch):
    assert "py.typed" in setup_arguments(monkeypatch, [])["package_data"]["proteoquant"]
    assert (ROOT / "proteoquant" / "py.typed").is_file()


def test_the_citation_has_the_version():
    citation = (ROOT / "CITATION.cff").read_text(encoding="utf-8")
    assert f"\nversion: {pq.__version__}\n" in citation


def test_editors_see_every_top_level_name():
    module = ast.parse(Path(pq.__file__).read_text(encoding="utf-8"))
    (block,) = [one for one in module.body if isinstance(one, ast.If)]
    imported = {
        alias.asname: line.module.partition(".")[2] or alias.name
        for line in block.body
        for alias in line.names
    }
    assert imported == pq._HOMES, "Mend the imports under TYPE_CHECKING in top_level."


@pytest.mark.parametrize(
    "name, table",
    [("normalize", NORMALIZERS), ("compare", METHODS), ("impute", IMPUTERS)],
)
def test_the_typed_methods_are_those_of_the_table(name, table):
    typed = get_args(get_type_hints(getattr(pq, name))["method"])
    assert set(typed) == set(table), "Add the new name to the Literal by its table."


SCRIPT = """\
from typing import assert_type

import proteoquant as pq
from proteoquant.interface.result import Comparison

exp = pq.read("peptides.txt", design="design.tsv")
assert_type(exp, pq.Experiment)
assert_type(pq.datasets.example().select(samples="batch == 1"), pq.Experiment)
assert_type(pq.compare(pq.normalize(exp, method="mode")), Comparison)
pq.normalise(exp)  # attr-defined
pq.normalize(exp, method="mean")  # arg-type
pq.filter_observed(exp, where="all")  # arg-type
pq.compare("peptides.txt")  # arg-type
pq.compare(exp, method="lima")  # arg-type
"""


def test_mypy_finds_the_mistakes_in_a_users_script_and_nothing_else(tmp_path):
    """It runs with our settings, and so reuses the cache that `make lint` leaves."""
    script = tmp_path / "analysis.py"
    script.write_text(SCRIPT)
    run = subprocess.run(
        [sys.executable, "-m", "mypy", script],
        cwd=ROOT,
        capture_output=True,
        text=True,
    )
    found = re.findall(r"analysis\.py:(\d+): error: .*\[([\w-]+)\]$", run.stdout, re.M)
    expected = [
        (str(number), line.partition("# ")[2])
        for number, line in enumerate(SCRIPT.splitlines(), 1)
        if "# " in line
    ]
    assert found == expected, run.stdout + run.stderr
