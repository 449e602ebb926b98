"""What a release offered still works: its names, flags and stored files."""

import importlib
import importlib.util
import sys
from pathlib import Path

import pytest

from proteoquant.base.renamed import MODULES, NAMES

FOLDER = Path(__file__).parent / "released"
RELEASES = sorted(path.parent for path in FOLDER.glob("*/names.jsonl"))


@pytest.fixture(scope="module")
def check():
    spec = importlib.util.spec_from_file_location("check", FOLDER / "check.py")
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.name)
@pytest.mark.parametrize("promise", ["interface_breaks", "stored_breaks"])
def test_nothing_released_is_broken(check, release, promise):
    assert list(getattr(check, promise)(release)) == []


@pytest.mark.filterwarnings("ignore:proteoquant.workflow.commands is now")
@pytest.mark.parametrize("old", MODULES)
def test_an_old_path_warns_and_gives_the_module_of_today(old):
    sys.modules.pop(f"proteoquant.{old}", None)
    with pytest.warns(DeprecationWarning, match=f"is now proteoquant.{MODULES[old]}"):
        module = importlib.import_module(f"proteoquant.{old}")
    assert module is importlib.import_module(f"proteoquant.{MODULES[old]}")


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
@pytest.mark.parametrize("path", NAMES)
def test_old_names_come_with_a_star_import(path):
    found = {}
    exec(f"from proteoquant.{path} import *", found)
    assert set(NAMES[path]) <= set(found)
