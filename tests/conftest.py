import hashlib
import os
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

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


@pytest.fixture
def server(tmp_path, monkeypatch):
    """Serves `server.body` as the public file "toy.tsv", with an empty cache and no
    data folder.
    """
    content = b"id\ta\nP1\t1\n"

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            self.server.requests += 1
            self.send_response(self.server.status)
            self.send_header("Content-Length", str(len(self.server.body)))
            self.end_headers()
            self.wfile.write(self.server.body)

        def log_message(self, *args):
            pass

    with HTTPServer(("127.0.0.1", 0), Handler) as httpd:
        httpd.body, httpd.status, httpd.requests = content, 200, 0
        url = f"http://127.0.0.1:{httpd.server_port}/toy.tsv"
        source = sources.Source(
            url, hashlib.sha256(content).hexdigest(), "simulated", "none"
        )
        monkeypatch.setattr(sources, "SOURCES", {"toy.tsv": source})
        monkeypatch.setattr(sources, "cache_folder", lambda: tmp_path / "cache")
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        for name in ("PROTEOQUANT_DATA", "PROTEOQUANT_OFFLINE"):
            monkeypatch.delenv(name, raising=False)
        threading.Thread(target=httpd.serve_forever, args=(0.01,), daemon=True).start()
        yield httpd
        httpd.shutdown()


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
