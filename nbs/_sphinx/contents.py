"""The sidebar and the pages of the parts, made from contents.ipynb.

There, `##` opens a tier, `###` a part of it, and a list item links a notebook.
"""

import json
import re
from dataclasses import dataclass, field
from pathlib import Path

# A subpackage imports only from those before it.
SUBPACKAGES = (
    *("base", "data", "reading", "datasets", "missingness", "imputation", "testing"),
    *("bayes", "proteins", "background", "enrichment", "calibration", "spectra"),
    *("workflow", "report", "interface", "reproduction", "cli"),
)


@dataclass
class Part:
    """A tier or a part of one. `notebooks` maps paths, from nbs/, to their titles."""

    title: str
    introduction: str = ""
    notebooks: dict[str, str] = field(default_factory=dict)
    parts: list["Part"] = field(default_factory=list)

    @property
    def name(self) -> str:
        """The title without its number."""
        return re.sub(r"^\d+\. ", "", self.title)

    @property
    def page(self) -> str:
        return "parts/" + re.sub(r"\W+", "-", self.name.lower().replace("'", ""))


def markdown_of(notebook: Path) -> str:
    cells = json.loads(notebook.read_text(encoding="utf-8"))["cells"]
    texts = [cell["source"] for cell in cells if cell["cell_type"] == "markdown"]
    return "\n\n".join(map("".join, texts))


def module_of(notebook: Path) -> str:
    """The module that a notebook exports, such as "testing.fdr"; "" if none."""
    text = notebook.read_text(encoding="utf-8")
    found = re.search(r'"#\| default_exp ([\w.]+)', text)
    return found[1] if found else ""


def heading_of(notebook: Path) -> tuple[str, str]:
    """A notebook's title, and the quoted line under it if there is one."""
    title, under, *_ = [*markdown_of(notebook).split("\n\n"), ""]
    summary = under.replace("\n> ", " ")[2:] if under.startswith("> ") else ""
    return title.removeprefix("# "), summary


def read_contents(book: Path) -> list[Part]:
    """The tiers of the contents in the folder `book`."""
    tiers: list[Part] = []
    current = Part("")
    for line in markdown_of(book / "contents.ipynb").splitlines():
        if line.startswith("## "):
            tiers.append(current := Part(line[3:]))
        elif line.startswith("### "):
            tiers[-1].parts.append(current := Part(line[4:]))
        elif item := re.fullmatch(r"(?:-|\d+\.) \[(.+)\]\((.+\.ipynb)\)", line):
            current.notebooks[item[2]] = item[1]
        elif line and not line.startswith("<"):
            current.introduction = f"{current.introduction} {line}".strip()
    return tiers


def toctree(entries: list[str], *options: str) -> str:
    """A hidden table of contents, which puts the pages `entries` in the sidebar."""
    pages = ["/" + entry.removesuffix(".ipynb") for entry in entries]
    return "\n".join(["```{toctree}", ":hidden:", *options, "", *pages, "```", ""])


def _part_page(part: Part, book: Path, *, numbered: bool) -> str:
    entries = [
        f"[](../{path})\n: {heading_of(book / path)[1]}\n" for path in part.notebooks
    ]
    introduction = part.introduction
    if numbered:
        introduction += " The [contents](../contents.ipynb#book) list the parts."
    lines = [f"# {part.name}\n", introduction, "", *entries]
    return "\n".join([*lines, toctree(list(part.notebooks))])


def part_pages(book: Path) -> dict[str, str]:
    """The Markdown of a page for each part, by the page's name."""
    return {
        part.page: _part_page(part, book, numbered=tier.title == "Book")
        for tier in read_contents(book)
        for part in tier.parts
    }


def sidebar(book: Path) -> str:
    """The first page's tables of contents: one for each tier."""
    trees = [toctree(["contents"])]
    for tier in read_contents(book):
        options = [f":caption: {tier.title}"]
        if tier.title == "Book":
            options.append(":numbered: 2")
        pages = [*tier.notebooks, *(part.page for part in tier.parts)]
        if tier.title == "Reference":
            pages.insert(1, "reference/modules")
        trees.append(toctree(pages, *options))
    return "\n".join(trees)
