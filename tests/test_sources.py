"""Downloading public files, against a server on the loopback address."""

import hashlib
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest

from proteoquant.datasets import sources

CONTENT = b"id\ta\nP1\t1\n"


@pytest.fixture
def server(tmp_path, monkeypatch):
    """Serves `server.body` as the public file "toy.tsv", with an empty cache and no
    data folder.
    """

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
        httpd.body, httpd.status, httpd.requests = CONTENT, 200, 0
        url = f"http://127.0.0.1:{httpd.server_port}/toy.tsv"
        source = sources.Source(
            url, hashlib.sha256(CONTENT).hexdigest(), "simulated", "none"
        )
        monkeypatch.setattr(sources, "SOURCES", {"toy.tsv": source})
        monkeypatch.setattr(sources, "cache_folder", lambda: tmp_path / "cache")
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        for name in ("PROTEOQUANT_DATA", "PROTEOQUANT_OFFLINE"):
            monkeypatch.delenv(name, raising=False)
        threading.Thread(target=httpd.serve_forever, args=(0.01,), daemon=True).start()
        yield httpd
        httpd.shutdown()


def test_downloaded_once(server):
    assert (
        sources.fetch("toy.tsv").read_bytes()
        == sources.fetch("toy.tsv").read_bytes()
        == CONTENT
    )
    assert server.requests == 1


def test_bad_checksum_leaves_nothing(server, tmp_path, refused):
    server.body = b"something else"
    with refused("toy.tsv", "wrong checksum"):
        sources.fetch("toy.tsv")
    assert not list((tmp_path / "cache").iterdir())


def test_damaged_cache_is_fetched_again(server):
    sources.fetch("toy.tsv").write_bytes(b"damaged")
    assert sources.fetch("toy.tsv").read_bytes() == CONTENT


def test_server_error_names_the_way_out(server):
    server.status = 404
    with pytest.raises(
        sources.UnavailableError, match="could not be downloaded.*PROTEOQUANT_DATA"
    ):
        sources.fetch("toy.tsv")


def test_offline_makes_no_request(server, monkeypatch):
    monkeypatch.setenv("PROTEOQUANT_OFFLINE", "1")
    with pytest.raises(sources.UnavailableError, match="PROTEOQUANT_OFFLINE"):
        sources.fetch("toy.tsv")
    assert server.requests == 0


def test_data_folder_comes_first_and_is_checked(server, tmp_path, monkeypatch, refused):
    monkeypatch.setenv("PROTEOQUANT_DATA", str(tmp_path))
    (tmp_path / "toy.tsv").write_bytes(CONTENT)
    assert sources.fetch("toy.tsv") == tmp_path / "toy.tsv"
    (tmp_path / "toy.tsv").write_bytes(b"edited")
    with refused("toy.tsv", "wrong checksum"):
        sources.fetch("toy.tsv")
    assert server.requests == 0


def test_a_file_known_by_its_git_hash(server, tmp_path, refused):
    # as `git hash-object` gives it for CONTENT
    git_blob = "25019e00e155404bce5fc4cb449eaadac9e72056"
    url = sources.SOURCES["toy.tsv"].url
    sources.SOURCES["toy.tsv"] = sources.Source(url, "", "simulated", "none", git_blob)
    server.body = CONTENT + b"P2\t2\n"
    with refused("toy.tsv", "wrong checksum"):
        sources.fetch("toy.tsv")
    assert not list((tmp_path / "cache").iterdir())
    server.body = CONTENT
    assert sources.fetch("toy.tsv").read_bytes() == CONTENT
    assert sources.fetch("toy.tsv").read_bytes() == CONTENT
    assert server.requests == 2
