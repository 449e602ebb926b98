"""The README's examples run, and its links lead somewhere."""

import re
import shlex
import shutil
from pathlib import Path

from click.testing import CliRunner

from proteoquant.cli.main import main

ROOT = Path(__file__).parents[1]
README = (ROOT / "README.md").read_text(encoding="utf-8")


def test_examples(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "data" / "example", tmp_path / "data" / "example")
    monkeypatch.chdir(tmp_path)
    (command,) = re.findall(r"^proteoquant (.*)$", README, flags=re.M)
    assert CliRunner().invoke(main, shlex.split(command)).exit_code == 0
    assert {path.name for path in Path("results").iterdir()} == {
        "analysis.zip",
        "results.tsv",
        "results.xlsx",
        "report.html",
        "run.json",
    }
    shutil.rmtree("results")
    (program,) = re.findall(r"```python\n(.*?)```", README, flags=re.S)
    exec(program, {})
    assert Path("results/report.html").exists()


def test_links():
    targets = re.findall(r"\]\(([^)]+)\)", README)
    assert (
        targets and [target for target in targets if not (ROOT / target).exists()] == []
    )
