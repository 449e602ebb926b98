"""Sphinx settings for `make book`, which renders the notebooks with their saved
outputs.
"""

import importlib
import inspect
import json
import re
import sys
from pathlib import Path
from typing import Any, TypeVar

BOOK = Path(__file__).parent
sys.path.insert(0, str(BOOK.parent))

project = html_title = "proteoquant"
extensions = ["myst_nb", "sphinx-mathjax-offline"]
exclude_patterns = ["**/.ipynb_checkpoints", ".ipynb_checkpoints"]
html_theme = "furo"
html_show_copyright = html_copy_source = False
nb_execution_mode = "off"
nb_render_markdown_format = "myst"
myst_enable_extensions = ["dollarmath"]
myst_dmath_double_inline = True
myst_heading_anchors = 3


def _contents() -> str:
    """A hidden table of contents: the guide, the parts in order, then the results."""
    folders = [BOOK / "guide", *sorted(BOOK.glob("[0-9][0-9]_*")), BOOK / "results"]
    trees = []
    for folder in folders:
        caption = re.sub(r"^\d+_", "", folder.name).capitalize()
        deeper = f"{folder.name}/*/*\n" if any(folder.glob("[!.]*/*.ipynb")) else ""
        trees.append(
            "```{toctree}\n:caption:"
            f" {caption}\n:hidden:\n:glob:\n\n{folder.name}/*\n{deeper}```"
        )
    return "\n\n".join(trees)


def _entry(name: str, thing: Any) -> str:
    """A public name with its parameters and docstring, and likewise its
    public methods.
    """
    if (
        not inspect.isroutine(thing)
        and not inspect.isclass(thing)
        or isinstance(thing, type(int | str))
    ):
        return f"**`{name}`**\n"
    try:
        signature = inspect.signature(thing)
        bare = [
            p.replace(annotation=p.empty)
            for p in signature.parameters.values()
            if p.name != "self"
        ]
        call = str(inspect.Signature(bare))
    except ValueError:  # a class with a built-in constructor
        call = ""
    text = f"**`{name}`**`{call or '()'}`\n\n{inspect.getdoc(thing) or ''}\n"
    members = (
        inspect.getmembers(thing, inspect.isroutine) if inspect.isclass(thing) else []
    )
    ours = [
        (key, value)
        for key, value in members
        if str(getattr(value, "__module__", "")).startswith(project)
    ]
    methods = [_entry(f"{name}.{key}", value) for key, value in ours if key[0] != "_"]
    return "\n".join([text, *methods])


def _reference() -> str:
    """Every exported name, by module, with a link to the chapter that explains it."""
    sections = []
    for path in sorted(BOOK.glob("[0-9][0-9]_*/**/[!.]*.ipynb")):
        found = re.search(
            r"#\| ?default_exp ([\w.]+)", path.read_text(encoding="utf-8")
        )
        if found and found[1] != "__init__" and ".ipynb_checkpoints" not in path.parts:
            module = importlib.import_module(
                f"proteoquant.{found[1]}".removesuffix(".__init__")
            )
            sections.append(
                f"## {found[1]}\n\nChapter:"
                f" [](../{path.relative_to(BOOK).as_posix()})\n"
            )
            names = {name: getattr(module, name) for name in module.__all__}
            sections += [
                _entry(name, thing)
                for name, thing in names.items()
                if not isinstance(thing, TypeVar)
            ]
    return "\n".join(sections)


def _prepare(app: Any, docname: str, source: list[str]) -> None:
    """Drop nbdev's directives and the sliders, which need a running kernel, and add the
    generated parts.
    """
    notebook = json.loads(source[0])
    cells = []
    for cell in notebook["cells"]:
        if cell["cell_type"] == "code":
            cell["source"] = [
                line for line in cell["source"] if not re.match(r"# ?\|", line)
            ]
            for output in cell["outputs"]:
                if "application/vnd.jupyter.widget-view+json" in output.get("data", {}):
                    output["data"] = {
                        "text/plain": "Interactive: open this chapter with `make lab`."
                    }
        cells += [cell] if cell["source"] else []
    if extra := {"index": _contents, "guide/reference": _reference}.get(docname):
        cells.append(
            {
                "cell_type": "markdown",
                "id": "generated",
                "metadata": {},
                "source": extra(),
            }
        )
    source[0] = json.dumps(notebook | {"cells": cells})


def setup(app: Any) -> None:
    app.connect("source-read", _prepare)
