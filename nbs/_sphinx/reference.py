"""The reference: a page for each top-level name, result class and subpackage."""

import importlib
import inspect
import pkgutil
import re
from pathlib import Path
from typing import Any, TypeVar

import proteoquant as pq
from _sphinx.contents import SUBPACKAGES, module_of, toctree
from _sphinx.docstrings import as_myst, call, sections

FUNCTIONS = [
    "read",
    "compare",
    "load",
    "normalize",
    "filter_observed",
    "drop_samples",
    "diagnose",
    "impute",
    "benchmark_imputers",
    "summarize",
    "enrich",
    "calibrate",
    "quantify",
    "datasets",
    "save_figure",
    "cluster",
]
RESULTS = [
    "data.experiment:Experiment",
    "interface.result:Comparison",
    "report.quality:Quality",
    "missingness.diagnosis:Diagnosis",
    "imputation.multiple:Imputations",
    "imputation.benchmark:Benchmark",
    "enrichment.set_tests:Enrichment",
    "calibration.calibrate:Calibration",
    "calibration.assay:AssayCalibration",
    "spectra.quantification:Quantification",
    "base.errors:InputError",
    "base.errors:DataWarning",
]


def top_level() -> dict[str, Any]:
    """Everything that has a page of its own, by name."""
    classes = [pkgutil.resolve_name(f"proteoquant.{place}") for place in RESULTS]
    functions = {name: getattr(pq, name) for name in FUNCTIONS}
    return functions | {one.__name__: one for one in classes}


def members(thing: Any) -> dict[str, Any]:
    """The public methods and properties that we gave a class, or a module's names."""
    if inspect.ismodule(thing):
        return {name: getattr(thing, name) for name in thing.__all__}
    ours = [
        base
        for base in getattr(thing, "__mro__", [])
        if base.__module__.startswith("proteoquant")
    ]
    return {
        name: getattr(thing, name)
        for base in reversed(ours)
        for name, value in vars(base).items()
        if name[0] != "_" and (inspect.isroutine(value) or isinstance(value, property))
    }


def chapter(thing: Any) -> str:
    """The notebook that exports `thing`, as a path from nbs/."""
    source = Path(inspect.getfile(inspect.unwrap(thing))).read_text(encoding="utf-8")
    return re.findall(r"File to edit: \S*?nbs/(\S+\.ipynb)", source)[0]


def _usage(name: str, thing: Any) -> str:
    return f"```python\n{call(name, thing)}\n```\n" if callable(thing) else ""


def _linked(text: str) -> str:
    """`text` with each mention of a top-level function as a link to its page."""
    return re.sub(rf"`pq\.({'|'.join(FUNCTIONS)})`", r"[\g<0>](\1.md)", text)


def _own_page(name: str, thing: Any) -> str:
    is_top = name in pq.__all__
    title = f"pq.{name}" if is_top else name
    blocks = [
        f"# {title}\n",
        _usage(title, thing) if is_top else "",
        f"Explained in [](../{chapter(thing)}).\n",
        as_myst(thing, level=2),
    ]
    for key, member in members(thing).items():
        usage = _usage(f"{title}.{key}", member)
        blocks += [f"## `{key}`\n", usage, as_myst(member, level=None)]
    return _linked("\n".join(blocks))


def summary(thing: Any) -> str:
    """The first paragraph of a docstring, on one line."""
    return " ".join(sections(thing)[""].split("\n\n")[0].split())


def _listing(pages: dict[str, str]) -> str:
    items = [f"[](../{page}.md)\n: {text}\n" for page, text in pages.items()]
    return "\n".join([*items, toctree(list(pages))])


def overview() -> str:
    """The names that have a page, each with its first paragraph."""
    things = top_level()
    groups = {"Functions": FUNCTIONS, "Classes": list(things)[len(FUNCTIONS) :]}
    return "\n".join(
        f"## {title}\n\n"
        + _listing({f"reference/{name}": summary(things[name]) for name in names})
        for title, names in groups.items()
    )


def _brief(name: str, thing: Any, pages: dict[str, Any]) -> str:
    """A name as its subpackage's page has it."""
    if pages.get(name) is thing:
        return f"[`{name}`]({name}.md)\n: {summary(thing)}\n"
    if not (inspect.isroutine(thing) or isinstance(thing, type | property)):
        return f"`{name}`\n: A constant or a type; the chapter defines it.\n"
    usage = " ".join(call(name, thing).split()) if callable(thing) else name
    text = as_myst(thing, level=None).strip().replace("\n", "\n  ")
    inner = [_brief(f"{name}.{key}", one, {}) for key, one in members(thing).items()]
    return "\n".join([f"`{usage}`\n: {text}\n", *inner])


def _subpackage_page(subpackage: str, modules: list[str], pages: dict[str, Any]) -> str:
    blocks = [f"# proteoquant.{subpackage}\n"]
    for name in modules:
        if name.split(".")[0] != subpackage:
            continue
        module = importlib.import_module(f"proteoquant.{name}")
        blocks.append(f"## {name}\n\nChapter: [](../{chapter(module)})\n")
        blocks += [
            _brief(key, thing, pages)
            for key, thing in members(module).items()
            if not isinstance(thing, TypeVar)
        ]
    return "\n".join(blocks)


def reference_pages(book: Path) -> dict[str, str]:
    """The Markdown of each page of the reference, by the page's name."""
    things = top_level()
    pages = {f"reference/{name}": _own_page(name, one) for name, one in things.items()}
    modules = {}
    exported = [
        module_of(path).removesuffix(".__init__")
        for path in sorted(book.glob("**/*.ipynb"))
        if ".ipynb_checkpoints" not in path.parts
    ]
    for subpackage in SUBPACKAGES:
        page = f"reference/proteoquant.{subpackage}"
        pages[page] = _subpackage_page(subpackage, exported, things)
        modules[page] = ", ".join(re.findall(r"^## \w+\.(.+)", pages[page], flags=re.M))
    opening = (
        "# All modules\n\nEvery public name, by subpackage. An analysis needs only"
        " [a few of them](../guide/reference.ipynb).\n\n"
    )
    return pages | {"reference/modules": opening + _listing(modules)}
