"""A notebook's code cells as the site shows them."""

import ast
import json
import re
from typing import Any

from proteoquant.base.charts import LIVE_TYPE, ScriptJSON

Cell = dict[str, Any]
# The id of the cell that `make tidy` writes. The theme has such links of its own.
LINKS_ID = "chapter-links"
_DIRECTIVE = re.compile(r"^# ?\| *([\w-]+):? *(.*)\n?", flags=re.M)
_WIDGET_TYPE = "application/vnd.jupyter.widget-view+json"


def _only_imports(code: str) -> bool:
    try:
        statements = ast.parse(code).body
    except SyntaxError:  # IPython's own syntax
        return False
    return all(isinstance(one, ast.Import | ast.ImportFrom) for one in statements)


def _folded(label: str, *tags: str) -> dict[str, Any]:
    prompts = {"code_prompt_show": label, "code_prompt_hide": label}
    return {"tags": list(tags), "mystnb": prompts}


_IMPORTS = _folded("Imports", "hide-cell")


def _metadata(code: str, directives: dict[str, str]) -> dict[str, Any]:
    """What is folded: imports, code that only draws, and answers with their output."""
    summary = directives.get("code-summary", "Code of the figure")
    if summary == "Answer":
        return _folded(summary, "hide-cell", "answer")
    if directives.get("code-fold") == "true":
        return _folded(summary, "hide-input")
    if _only_imports(code):
        return _IMPORTS
    return {"tags": ["exported"]} if {"export", "exporti"} & set(directives) else {}


def collapsed(cell: Cell) -> dict[str, bool]:
    """What JupyterLab should collapse of a code cell: the same that the site folds."""
    source = "".join(cell["source"])
    folds = _metadata(_DIRECTIVE.sub("", source), dict(_DIRECTIVE.findall(source)))
    tags = folds.get("tags", [])
    if "answer" in tags:
        return {"outputs_hidden": True, "source_hidden": True}
    return {"source_hidden": True} if {"hide-cell", "hide-input"} & set(tags) else {}


def _live(data: dict[str, Any]) -> str:
    """The picture of a chart, and the specification that live.js puts in its place."""
    picture = "".join(data["image/png"]).strip()
    specification = json.dumps(data[LIVE_TYPE], cls=ScriptJSON)
    return (
        f'<div class="live"><img alt="A chart" src="data:image/png;base64,{picture}">'
        f'<script type="application/json">{specification}</script></div>'
    )


def _output(output: dict[str, Any]) -> dict[str, Any]:
    data = output.get("data", {})
    if LIVE_TYPE in data:
        return output | {"data": {"text/html": _live(data)}}
    if _WIDGET_TYPE in data:
        note = "These controls need Python: open the chapter with `make lab`."
        return output | {"data": {"text/markdown": note}}
    return output


def _shown(cell: Cell) -> Cell | None:
    """`cell` without nbdev's directives, and folded as they ask; None if it is then
    empty, or holds the links to the neighbouring chapters.
    """
    if cell.get("id") == LINKS_ID:
        return None
    if cell["cell_type"] != "code":
        return cell
    source = "".join(cell["source"])
    code = _DIRECTIVE.sub("", source)
    if not code.strip():
        return None
    return cell | {
        "source": code,
        "metadata": _metadata(code, dict(_DIRECTIVE.findall(source))),
        "outputs": [_output(output) for output in cell["outputs"]],
    }


def shown(cells: list[Cell]) -> list[Cell]:
    """The `cells` of a notebook for the site. Imports in a row share one fold."""
    kept: list[Cell] = []
    for cell in filter(None, map(_shown, cells)):
        if kept and kept[-1]["metadata"] == cell["metadata"] == _IMPORTS:
            kept[-1]["source"] += "\n\n" + cell["source"]
        else:
            kept.append(cell)
    return kept
