"""Downloading public files, against a server on the loopback address."""

import pytest

from proteoquant.datasets import sources

CONTENT = b"id\ta\nP1\t1\n"  # what `server` serves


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
