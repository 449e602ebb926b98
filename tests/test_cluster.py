"""Work sent to a Dask cluster of two local worker processes gives the numbers of a
serial run.
"""

import os
import socket

import numpy as np
import pytest
from click.testing import CliRunner

import proteoquant as pq
from proteoquant.base.files import bundled
from proteoquant.base.parallel import generator, parallel_map
from proteoquant.cli.main import main
from proteoquant.reproduction.reproduce import reproduce
from proteoquant.spectra.simulated_runs import simulate_runs

distributed = pytest.importorskip("distributed", reason="needs the cluster extra")


@pytest.fixture(scope="module")
def local():
    with distributed.LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address=None,
        silence_logs=50,
    ) as cluster:
        yield cluster


def finished_tasks(local):
    return sum(
        prefix.state_counts["memory"]
        for prefix in local.scheduler.task_prefixes.values()
    )


def test_imputation_draws(local):
    exp, before = pq.datasets.example(), finished_tasks(local)
    with pq.cluster(local.scheduler_address):
        remote = pq.compare(exp, method="mi4p", draws=6, rng=0)
    assert finished_tasks(local) >= before + 6
    assert remote.table.equals(pq.compare(exp, method="mi4p", draws=6, rng=0).table)


def test_the_command(local, tmp_path):
    table, design = (
        str(bundled(f"example/{name}")) for name in ("peptides.txt", "design.tsv")
    )
    arguments = [
        "compare",
        table,
        "--design",
        design,
        "--method",
        "mi4p",
        "--no-report",
        "--out",
    ]
    before = finished_tasks(local)
    assert (
        CliRunner()
        .invoke(
            main,
            [*arguments, str(tmp_path / "a"), "--cluster", local.scheduler_address],
        )
        .exit_code
        == 0
    )
    assert finished_tasks(local) > before
    assert CliRunner().invoke(main, [*arguments, str(tmp_path / "b")]).exit_code == 0
    assert (tmp_path / "a" / "results.tsv").read_bytes() == (
        tmp_path / "b" / "results.tsv"
    ).read_bytes()


def test_a_simulation_grid(local, tmp_path):
    before = finished_tasks(local)
    with pq.cluster(local.scheduler_address):
        remote = reproduce("A.2", out=tmp_path / "remote")
    assert finished_tasks(local) >= before + 4
    assert remote.equals(reproduce("A.2", out=tmp_path / "serial"))


@pytest.mark.filterwarnings("ignore::proteoquant.base.errors.DataWarning")
def test_spectra_runs_given_by_relative_paths(local, tmp_path, monkeypatch):
    pytest.importorskip("pyopenms", reason="needs the spectra extra")
    runs = simulate_runs(tmp_path, proteins=16, replicates=1, background=100, rng=1)
    monkeypatch.chdir(tmp_path)  # the workers stay in another folder
    files, fasta = (
        [path.relative_to(tmp_path) for path in runs.files],
        runs.fasta.relative_to(tmp_path),
    )
    options, before = (
        {
            "fragment_tolerance": "0.3Da",
            "fdr": 0.03,
            "plots": False,
        },
        finished_tasks(local),
    )
    with pq.cluster(local.scheduler_address):
        remote = pq.quantify(files, fasta, out="remote", **options)
    assert finished_tasks(local) >= before + len(files)
    assert remote.peptides.equals(pq.quantify(files, fasta, **options).peptides)


def test_a_worker_killed_midway(local, tmp_path):
    marker, parent = tmp_path / "killed", os.getpid()

    def draw(task):
        number, rng = task
        values = rng.normal(size=5)
        if number == 10 and os.getpid() != parent and not marker.exists():
            marker.touch()
            os._exit(1)
        return values

    def run():
        return list(
            parallel_map(draw, list(enumerate(generator(0).spawn(30))), label="draws")
        )

    with pq.cluster(local.scheduler_address):
        remote = run()
    assert marker.exists()
    np.testing.assert_array_equal(remote, run())


def test_an_error_in_a_task_arrives_as_it_is(local, refused):
    with pq.cluster(local.scheduler_address), refused("got -1"):
        list(parallel_map(generator, [0, -1], label="seeds"))


def test_no_scheduler(refused):
    with socket.socket() as ours:
        ours.bind(("127.0.0.1", 0))  # held, but not listening
        with (
            refused("No Dask scheduler"),
            pq.cluster(f"tcp://127.0.0.1:{ours.getsockname()[1]}", timeout=0.3),
        ):
            pass
