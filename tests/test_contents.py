"""The contents list everything, in an order that a student can follow."""

import json
import re
from collections import Counter
from functools import cache
from itertools import pairwise
from pathlib import Path

import pytest
from test_layout import FILES, imported

from _sphinx.contents import heading_of, markdown_of, module_of, read_contents

BOOK = Path(__file__).parents[1] / "nbs"
NOTEBOOKS = {
    path.relative_to(BOOK).as_posix(): path
    for path in sorted(BOOK.glob("**/*.ipynb"))
    if ".ipynb_checkpoints" not in path.parts
}
TIERS = {tier.title: tier for tier in read_contents(BOOK)}
PARTS = dict(enumerate(TIERS["Book"].parts, 1))
LISTED = [
    entry
    for tier in TIERS.values()
    for part in [tier, *tier.parts]
    for entry in part.notebooks.items()
]


def name_of(path):
    """The module that a chapter exports, or else its file's name without the number."""
    return module_of(BOOK / path).removesuffix(".__init__") or Path(path).stem[3:]


PART_OF = {name_of(path): n for n, part in PARTS.items() for path in part.notebooks}
ORDER = list(PART_OF)

# A chapter builds on those whose modules it imports, and on these for their ideas.
IDEAS = {
    "data.combining": ["from_sample_to_table", "first_look"],
    "missingness.patterns": ["datasets.simulators"],
    "testing.linear": ["formulas"],
    "testing.moderation": ["bayes_rule"],
    "testing.pooled_tests": ["wishart"],
    "testing.fdr": ["datasets.scoring"],
    "testing.rubin": ["imputation.simple", "imputation.mle", "testing.linear"],
    "imputation.hierarchical": ["bayes.normal_inverse_wishart"],
    "testing.imputer_scores": ["testing.pooled_tests", "imputation.two_kinds"],
    "bayes.decisions": ["testing.fdr"],
    "bayes.missing_values": ["imputation.mle", "bayes.normal_inverse_wishart"],
    "background.null": ["testing.fdr"],
    "calibration.gp": ["calibration.curves"],
    "spectra.validation": ["testing.fdr", "spectra.masses"],
}
# These imports only offer what a later chapter adds, such as terms in a formula.
OFFERS = {
    ("calibration.calibrate", "calibration.assay_curves"),
    ("calibration.calibrate", "calibration.bands"),
    ("calibration.calibrate", "calibration.response"),
    ("data.preprocessing", "data.centring"),
    ("testing.formulas", "testing.hypotheses"),
    ("testing.model_fit", "testing.random_intercept"),
    ("testing.model_fit", "testing.subject_variance"),
    ("testing.observed", "testing.sample_weights"),
    ("testing.mi4p", "testing.pooled_designs"),
}


@cache
def prerequisites(name):
    """The chapters of the Book that `name` builds on, directly or through internals."""
    found = set(IDEAS.get(name, []))
    if f"proteoquant.{name}" in FILES:
        for module in imported(f"proteoquant.{name}", for_types=False):
            other = module.removeprefix("proteoquant.")
            found |= {other} if other in PART_OF else prerequisites(other)
    return {other for other in found if (name, other) not in OFFERS}


def parts_before(number):
    """The parts that this one says it builds on, and theirs."""
    named = PARTS[number].introduction.partition("Builds on")[2]
    direct = set(map(int, re.findall(r"\d+", named)))
    assert all(other < number for other in direct)
    return direct.union(*map(parts_before, direct))


def test_every_notebook_is_listed_once_under_its_title():
    expected = Counter(
        f"[{heading_of(file)[0]}]({path})"
        for path, file in NOTEBOOKS.items()
        if path not in ("index.ipynb", "contents.ipynb")
    )
    listed = Counter(f"[{title}]({path})" for path, title in LISTED)
    assert not expected - listed, "Add these to nbs/contents.ipynb."
    assert not listed - expected, "Take these out of nbs/contents.ipynb."


def test_there_are_five_tiers_and_each_part_is_numbered_and_introduced():
    assert list(TIERS) == ["Guide", "Book", "Results", "Reference", "Internals"]
    for number, part in PARTS.items():
        assert part.title == f"{number}. {part.name}"
        assert part.introduction.endswith(".") and part.notebooks


def test_no_two_parts_share_a_page():
    pages = [part.page for tier in TIERS.values() for part in tier.parts]
    assert len(pages) == len(set(pages))


def test_a_chapters_file_is_numbered_as_it_is_read():
    for number, part in PARTS.items():
        for place, path in enumerate(part.notebooks, 1):
            assert re.match(rf"book/{number:02}_\w+/{place:02}_", path)


def test_every_link_between_notebooks_leads_somewhere():
    broken = [
        (name, link)
        for name, path in NOTEBOOKS.items()
        for link in re.findall(r"\]\(([\w./]+\.ipynb)", markdown_of(path))
        if not (path.parent / link).exists()
    ]
    assert broken == []


def test_the_book_skips_no_prerequisite():
    skipped = [
        (name, other)
        for name, part in PART_OF.items()
        for other in prerequisites(name)
        if ORDER.index(other) > ORDER.index(name)
        or PART_OF[other] not in {part, *parts_before(part)}
    ]
    assert skipped == [] and set(IDEAS) <= set(ORDER)


def test_only_the_last_bayesian_chapter_needs_missing_values_and_imputation():
    *first, _ = map(name_of, PARTS[6].notebooks)
    needed = {other for name in first for other in prerequisites(name)}
    assert {PART_OF[other] for other in needed} <= {1, 2, 3, 6}


def test_the_first_page_and_the_readme_lead_to_the_four_subjects():
    readme = (BOOK.parent / "README.md").read_text(encoding="utf-8")
    subjects = re.findall(
        r"^\| \*\*.*\*\*, part (\d+):.*\| (.*) \| (.*) \|$",
        markdown_of(BOOK / "index.ipynb"),
        flags=re.M,
    )
    assert len(subjects) == 4
    for part, links, first in subjects:
        paths = re.findall(r"\]\((.*?)\)", links)
        assert {PART_OF[name_of(path)] for path in paths} == {int(part)}
        assert set(map(int, first.split(", "))) == parts_before(int(part))
        assert f"(nbs/{paths[0]})" in readme


def exercises(path):
    """Each question of a notebook, with the cell that follows it."""
    cells = json.loads(path.read_text(encoding="utf-8"))["cells"]
    sources = ["".join(cell["source"]) for cell in cells]
    start = next(
        (at for at, text in enumerate(sources) if "## Exercises" in text), len(sources)
    )
    return [
        (question, answer)
        for question, answer in pairwise([*sources[start:], ""])
        if re.search(r"^\*\*\d+\.\*\*", question, flags=re.M)
    ]


def test_every_exercise_has_a_folded_answer_that_is_a_test():
    assert sum(bool(exercises(path)) for path in NOTEBOOKS.values()) >= 20
    for name, path in NOTEBOOKS.items():
        for question, answer in exercises(path):
            assert "#| code-summary: Answer" in answer, (name, question)
            assert re.search("assert|expect_fail", answer), (name, question)


# A capitalised name, any co-authors, then a year: "Law et al. (2014)", "(Rubin 1976)".
NAME = r"[A-ZÅŚ][^\W\d_]+(?:-[^\W\d_]+)?"
CITATION = re.compile(
    rf"((?:{NAME}(?:'s)?(?:,| and| et al\.,?)? )+)\(?(1[89]\d\d|20[0-2]\d)\b(?![,.]\d)"
)


def citations(text):
    return CITATION.findall(" ".join(text.split()))


@pytest.mark.parametrize(
    "text, cited",
    [
        ("as in Law et al. (2014).", [("Law et al. ", "2014")]),
        ("(Josse and Husson 2012)", [("Josse and Husson ", "2012")]),
        ("of 2000 rows", []),
    ],
)
def test_citations_are_recognised(text, cited):
    assert citations(text) == cited


def test_every_cited_work_is_in_the_bibliography():
    bibliography = markdown_of(BOOK / "guide" / "bibliography.ipynb")
    works = re.findall(r"^- (.*?) \((\d{4})\)\. ", bibliography, flags=re.M)
    known = {(name, year) for names, year in works for name in re.findall(NAME, names)}
    unlisted = [
        f"{path}: {authors}{year}"
        for path, file in NOTEBOOKS.items()
        for authors, year in citations(markdown_of(file))
        if not any((name, year) in known for name in re.findall(NAME, authors))
    ]
    assert unlisted == []


def code_cells():
    """Each notebook's name with the source and the saved outputs of each code cell."""
    for name, path in NOTEBOOKS.items():
        for cell in json.loads(path.read_text(encoding="utf-8"))["cells"]:
            if cell["cell_type"] == "code":
                yield name, "".join(cell["source"]), cell["outputs"]


def test_every_figure_is_saved():
    """The site runs nothing, so it shows only what was saved."""
    unsaved = {
        name
        for name, source, outputs in code_cells()
        if re.search(r"^(png|live)\(", source, flags=re.M) and not outputs
    }
    assert not unsaved, "Run `make rerun` on these."


def test_no_saved_output_is_an_error_or_a_stray_warning():
    """A warning comes with the path of a file on its author's machine."""
    noisy = {
        name
        for name, _, outputs in code_cells()
        for output in outputs
        if output["output_type"] == "error" or output.get("name") == "stderr"
    }
    assert not noisy
