"""Docstrings in NumPy's layout, with Markdown inside: parsed, and written as MyST."""

import doctest
import inspect
import re
import textwrap
from dataclasses import dataclass
from typing import Any

_HEADING = re.compile(r"^(\w.*)\n-{3,}\n", flags=re.M)
_PROSE = ("Notes", "Examples")


@dataclass(frozen=True)
class Entry:
    """`names : kind`, and the indented `text` under it."""

    names: list[str]
    kind: str
    text: str


def sections(thing: Any) -> dict[str, str]:
    """The text under each heading of a docstring; that before the first is under ""."""
    opening, *rest = _HEADING.split(inspect.getdoc(thing) or "")
    texts = map(str.strip, rest[1::2])
    return {"": opening.strip(), **dict(zip(rest[::2], texts, strict=True))}


def entries(section: str) -> list[Entry]:
    found = []
    for block in filter(None, re.split(r"\n+(?=\S)", section)):
        head, _, text = block.partition("\n")
        names, _, kind = head.partition(" : ")
        found.append(Entry(names.split(", "), kind, textwrap.dedent(text)))
    return found


def call(name: str, thing: Any) -> str:
    """How `thing` is called, with its defaults and without annotations."""
    try:
        parameters = inspect.signature(thing).parameters.values()
    except ValueError:  # a class with a built-in constructor
        return name
    bare = [p.replace(annotation=p.empty) for p in parameters if p.name != "self"]
    text = name + str(inspect.Signature(bare)).replace("'", '"')
    return textwrap.fill(text, 84, subsequent_indent="    ", break_on_hyphens=False)


def _literal(text: str) -> str:
    """`text` with what it quotes, such as "a * b", set as code."""
    return re.sub(
        r'`[^`]*`|"[^"]*"',
        lambda found: found[0] if found[0][0] == "`" else f"`{found[0]}`",
        text,
    )


def _definition(entry: Entry) -> str:
    names = ", ".join(f"`{name}`" for name in entry.names)
    kind = f" <span class='kind'>{_literal(entry.kind)}</span>" if entry.kind else ""
    text = textwrap.indent(_literal(entry.text), "  ")[2:]
    return f"{names}{kind}\n: {text}\n"


def _examples(section: str) -> str:
    blocks, parser = [], doctest.DocTestParser()
    for paragraph in section.split("\n\n"):
        is_code = parser.get_examples(paragraph)
        blocks.append(f"```pycon\n{paragraph}\n```" if is_code else _literal(paragraph))
    return "\n\n".join(blocks)


def as_myst(thing: Any, *, level: int | None) -> str:
    """A docstring, with headings of that `level`, or in bold if it is None."""
    blocks = []
    for heading, text in sections(thing).items():
        if heading:
            blocks.append(f"{'#' * level} {heading}" if level else f"**{heading}**")
        if heading == "Examples":
            blocks.append(_examples(text))
        elif heading in ("", *_PROSE):
            blocks.append(_literal(text))
        else:
            blocks += map(_definition, entries(text))
    return "\n\n".join(blocks) + "\n"
