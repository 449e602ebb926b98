import os

import pytest
from hypothesis import settings

from proteoquant.base.errors import InputError
from proteoquant.datasets import sources

settings.register_profile(
    "seeded", derandomize=True, deadline=None, max_examples=25, database=None
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def real_file():
    """A function from the name of a public data file to its path; skips where it cannot
    be had.
    """

    def find(name):
        try:
            return sources.fetch(name)
        except sources.UnavailableError as error:
            pytest.skip(str(error))

    return find


@pytest.fixture(scope="session")
def refused():
    """`with refused("a", "b"):` expects an InputError whose message holds each text."""

    def expect(*texts):
        return pytest.raises(
            InputError, check=lambda error: all(text in str(error) for text in texts)
        )

    return expect


def _fail_if_skipped(report):
    if report.skipped and os.environ.get("PROTEOQUANT_NO_SKIP"):
        report.outcome = "failed"
        report.longrepr = (
            f"PROTEOQUANT_NO_SKIP is set, and this was skipped: {report.longrepr}"
        )
    return report


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item, call):
    return _fail_if_skipped((yield))


@pytest.hookimpl(wrapper=True)
def pytest_make_collect_report(collector):
    return _fail_if_skipped((yield))
