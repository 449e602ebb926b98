"""The docstrings behind the reference are complete and true, and their examples run."""

import dataclasses
import doctest
import inspect
import pkgutil
import re

import pytest

import proteoquant as pq
from _sphinx.docstrings import entries, sections
from _sphinx.reference import members, top_level
from proteoquant.base.errors import keyword_options
from proteoquant.calibration.assay import ASSAY_CURVES, calibrate_assay
from proteoquant.calibration.calibrate import CURVES
from proteoquant.data.preprocessing import NORMALIZERS
from proteoquant.data.scales import SCALES
from proteoquant.enrichment.genes import gene_table
from proteoquant.imputation.multiple import FOR_CENSORED, IMPUTERS
from proteoquant.proteins import groups, summaries
from proteoquant.reading.formats import FORMATS
from proteoquant.spectra.search import SearchSettings
from proteoquant.testing.mi4p import POOLINGS
from proteoquant.testing.pooled_tests import PROJECTIONS
from proteoquant.workflow.methods import METHODS

THINGS = top_level()
CALLED = [name for name in pq.__all__ if inspect.isfunction(getattr(pq, name))]
RESULTS = [name for name in THINGS if name not in pq.__all__]


def resolve(place):
    return pkgutil.resolve_name(f"proteoquant.{place}")


def described(thing, heading):
    """The entries of the sections whose headings match `heading`, by name."""
    return {
        name: entry
        for title, text in sections(thing).items()
        if re.search(heading, title)
        for entry in entries(text)
        for name in entry.names
    }


def assert_described(found, defaults):
    """`found` has exactly the names of `defaults`, each with its default."""
    assert set(found) == set(defaults)
    for name, default in defaults.items():
        assert found[name].text, name
        if default is None:
            assert found[name].kind.endswith(", optional"), name
        elif isinstance(default, str | int | float | tuple):
            stated = repr(default).replace("'", '"')
            assert found[name].kind.endswith(f", default {stated}"), name


def parameters(thing):
    return {
        "**" * (one.kind is one.VAR_KEYWORD) + name: one.default
        for name, one in inspect.signature(thing).parameters.items()
        if name != "self"
    }


def test_every_top_level_name_has_a_page():
    assert set(pq.__all__) <= set(THINGS)


@pytest.mark.parametrize("name", [*CALLED, "Experiment"])
def test_every_parameter_is_described_with_its_default(name):
    thing = THINGS[name]
    assert_described(described(thing, "^Parameters$"), parameters(thing))


@pytest.mark.parametrize("name", RESULTS)
def test_every_attribute_is_described(name):
    fields = {one.name for one in dataclasses.fields(THINGS[name])}
    public = {field for field in fields if not field.startswith("_")}
    assert set(described(THINGS[name], "^Attributes$")) == public


@pytest.mark.parametrize("name", [*RESULTS, "Experiment"])
def test_every_method_names_its_parameters(name):
    for key, member in members(THINGS[name]).items():
        text = inspect.getdoc(member)
        assert text, key
        named = {
            *re.findall(r"`(\w+)`", text),
            *described(member, "^Parameters$"),
            *described(THINGS[name], "^Parameters that"),
        }
        wanted = parameters(member) if callable(member) else []
        assert {one.strip("*") for one in wanted} <= named, key


CHOICES = {
    ("compare", "method"): METHODS,
    ("compare", "normalize"): NORMALIZERS,
    ("compare", "pooling"): POOLINGS,
    ("compare", "projection"): PROJECTIONS,
    ("read", "scale"): SCALES,
    ("read", "format"): [one.name.split("/")[0] for one in FORMATS],
    ("normalize", "method"): NORMALIZERS,
    ("impute", "method"): IMPUTERS,
    ("impute", "absent"): FOR_CENSORED,
    ("summarize", "method"): summaries._METHODS,
    ("summarize", "shared"): groups._RULES,
    ("calibrate", "method"): CURVES | ASSAY_CURVES,
}


@pytest.mark.parametrize("name, parameter", CHOICES)
def test_every_choice_is_named(name, parameter):
    entry = described(THINGS[name], "^Parameters$|^Options")[parameter]
    quoted = re.findall(r'"([^"]*)"', entry.kind + entry.text)
    assert set(CHOICES[name, parameter]) <= set(quoted)


OPTIONS = {
    **{("compare", name): resolve(one.run) for name, one in METHODS.items()},
    **{("impute", name): resolve(place) for name, place in IMPUTERS.items()},
    **{("summarize", name): run for name, run in summaries._METHODS.items()},
    **{("calibrate", name): one.fit for name, one in CURVES.items()},
    ("calibrate", "feature"): calibrate_assay,
    ("enrich", "over-representation"): gene_table,
}


@pytest.mark.parametrize("name, method", OPTIONS)
def test_every_option_of_a_method_is_described(name, method):
    own = {
        option: default
        for option, default in keyword_options(OPTIONS[name, method]).items()
        if option not in [*parameters(THINGS[name]), "known"]
    }
    assert_described(described(THINGS[name], f'^Options of .*"{method}"'), own)


def test_every_search_setting_is_described():
    found = described(pq.quantify, "^Options of the search$")
    assert_described(found, keyword_options(SearchSettings))


def assert_columns_described(result, extra=()):
    for heading in sections(type(result)):
        if table := re.fullmatch(r"Columns of `(\w+)`", heading):
            columns = set(getattr(result, table[1]).columns) - set(extra)
            assert columns <= set(described(type(result), f"^{heading}$")), heading


@pytest.mark.filterwarnings("ignore::proteoquant.DataWarning")
@pytest.mark.parametrize("name", THINGS)
def test_the_example_runs_and_its_columns_are_described(name, tmp_path, monkeypatch):
    if name in ("quantify", "Quantification"):
        pytest.importorskip("pyopenms", reason="needs the spectra extra")
    monkeypatch.chdir(tmp_path)
    thing = pq.datasets.example if name == "datasets" else THINGS[name]
    text = sections(thing)["Examples"]
    example = doctest.DocTestParser().get_doctest(text, {"pq": pq}, name, None, None)
    runner = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS)
    outcome = runner.run(example, clear_globs=False)
    assert outcome.attempted and not outcome.failed
    if name in RESULTS:
        (result,) = [one for one in example.globs.values() if type(one) is thing]
        assert_columns_described(result, extra=pq.datasets.example().features)


@pytest.mark.filterwarnings("ignore::proteoquant.DataWarning")
@pytest.mark.parametrize("method", METHODS)
def test_every_column_of_every_method_is_described(method):
    whole = pq.datasets.example()
    rows = whole.features.protein < "SIM0150"
    exp = pq.Experiment(whole.intensities[rows], whole.design, whole.features[rows])
    known = {*exp.features, *described(pq.compare, "^Columns")}
    for level in METHODS[method].levels:
        table = pq.compare(exp, method=method, level=level, rng=0).table
        assert set(table.columns) <= known


@pytest.mark.parametrize("name", METHODS)
def test_the_defaults_of_every_method_are_tabulated(name):
    method = METHODS[name]
    rows = [line.strip("|").split("|") for line in pq.compare.__doc__.splitlines()]
    cells = [[cell.strip() for cell in row if cell.strip()] for row in rows]
    assert [
        name,
        method.normalize,
        str(method.min_observed),
        f"{keyword_options(resolve(method.run))['min_log2fc']:g}",
        *([] if method.bayesian else [method.adjust]),
        "any" if method.subjects else "fixed" if method.formulas else "none",
    ] in cells
