"""A real Dask scheduler and two worker processes, all on loopback."""

import os
import pickle
import subprocess
import sys
from pathlib import Path

import pytest

import pmsa
from pmsa.core import cluster as running
from pmsa.core.workers import Workers
from tests.places import CLEAN, DATA, INPUTS

distributed = pytest.importorskip("distributed")


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    folder = tmp_path_factory.mktemp("elsewhere")
    with distributed.LocalCluster(n_workers=0, host="127.0.0.1", dashboard_address=None) as local:
        command = [sys.executable, "-m", "distributed.cli.dask_worker", local.scheduler_address]
        command += [
            "--host",
            "127.0.0.1",
            "--nthreads",
            "1",
            "--no-nanny",
            "--no-dashboard",
            "--dashboard-address",
            "127.0.0.1:0",
        ]
        workers = [
            subprocess.Popen(command, cwd=folder, stderr=subprocess.DEVNULL) for _ in range(2)
        ]
        try:
            local.wait_for_workers(2, timeout=120)
            yield local.scheduler_address, workers
        finally:
            for worker in workers:
                worker.kill()
                worker.wait()


def test_variants_match_a_local_run(cli, cluster):
    folder = DATA / "virus"
    command = "variants", folder / "genomes.fasta", "--to", folder / "reference.fasta"
    command += "--genes", folder / "genes.gff3"
    assert cli(*command, "--scheduler", cluster[0]).out == cli(*command).out


def test_batches_and_experiments_match_local_runs_with_no_shared_disk(cli, cluster):
    names = []
    for source in CLEAN, INPUTS / "duplicate_names.fasta", DATA / "example.fasta":
        Path(source.name).write_bytes(source.read_bytes())
        names.append(source.name)  # relative, so the workers cannot open it

    def outputs(folder, *flags):
        notices = cli("align", *names, "--out-dir", folder, *flags).err
        cli("experiment", "ties", "--quick", "--out-dir", folder, *flags)
        return notices, {path.name: path.read_bytes() for path in Path(folder).glob("[!.]*")}

    # The local run goes first, so that the workers do not both compile the same kernels.
    assert outputs("local") == outputs("remote", "--scheduler", cluster[0])


def test_added_rows_match_a_local_run(cli, cluster, monkeypatch):
    monkeypatch.setattr("pmsa.aligning.placement.addition.CHUNK_LETTERS", 5000)
    monkeypatch.setattr("pmsa.io.chunks.BLOCK", 3000)
    rows = pmsa.simulate(12, 2500, identity=0.99).sequences
    pmsa.write(rows[:1], "ref.fasta")
    pmsa.write(rows[1:], "new.fasta")
    command = "add", "new.fasta", "--to", "ref.fasta", "--keep-length"
    assert cli(*command, "--scheduler", cluster[0]) == cli(*command)


def test_samples_are_the_same_when_a_worker_is_killed_midway(cluster):
    address, workers = cluster
    expected = list(pmsa.sample(DATA / "family.fasta", 200, reference=DATA / "family.true.fasta"))
    samples = pmsa.sample(
        DATA / "family.fasta", 200, reference=DATA / "family.true.fasta", scheduler=address
    )
    early = [next(samples) for _ in range(30)]
    workers[0].kill()
    assert early + list(samples) == expected


@pytest.mark.parametrize("name", ["pmsa", "Python"])
def test_a_worker_of_another_version_is_refused(name, cluster, monkeypatch):
    real = running._versions()
    monkeypatch.setattr(running, "_versions", lambda: real | {name: "0.1"})
    with pytest.raises(pmsa.PmsaError, match=f"has {name} {real[name]}, and the client has 0.1"):
        list(pmsa.sample(CLEAN, 2, scheduler=cluster[0]))


def test_no_bytecode_is_sent(cluster):
    with pytest.raises((AttributeError, pickle.PicklingError), match="local"):
        Workers(1, cluster[0]).run(lambda k: k, range(2))


def deadly_at_one(number):
    return os._exit(1) if number == 1 else number


def test_a_scheduler_with_no_workers_is_named(monkeypatch, caplog):
    monkeypatch.setattr(running, "WORKER_WAIT", 0.2)
    with (
        distributed.LocalCluster(n_workers=0, host="127.0.0.1", dashboard_address=None) as local,
        pytest.raises(pmsa.PmsaError, match="no worker joined"),
    ):
        list(pmsa.sample(CLEAN, 2, scheduler=local.scheduler_address))
    assert "has no workers; waiting" in caplog.text


def test_a_task_that_kills_its_workers_and_a_lost_scheduler_lose_nothing_else(monkeypatch):
    monkeypatch.setattr(running, "CONNECTING", 2)
    settings = {
        "n_workers": 1,
        "threads_per_worker": 1,
        "host": "127.0.0.1",
        "dashboard_address": None,
    }
    with distributed.LocalCluster(**settings, silence_logs=50) as local:
        local.scheduler.allowed_failures = 0
        workers = Workers(1, local.scheduler_address)
        results = workers.map(deadly_at_one, range(6), ahead=1, on_loss=str)
        assert [next(results), next(results)[:25], next(results)] == [
            0,
            "its task killed every wor",
            2,
        ]
        local.close()
        assert all(rest.startswith("lost the scheduler") for rest in list(results))


def test_an_encrypted_scheduler_needs_a_certificate(cli):
    refused = cli("align", CLEAN, "--out-dir", "o", "--scheduler", "tls://127.0.0.1:1", status=2)
    assert "needs a client certificate" in refused.err
