"""Links, limits and other surroundings that a run can meet."""

import functools
import os
import random
import stat
import tracemalloc
from pathlib import Path

import pytest

import pmsa
from pmsa.aligning.pipeline import prepare
from pmsa.core import files, machine
from pmsa.core.settings import Method
from pmsa.pairwise.scoring.user_scores import Scores
from pmsa.progressive.family import gather_family
from tests.helpers import gene, mutated
from tests.places import CLEAN


def test_a_loop_of_links_and_an_infinite_matrix_get_one_message(cli):
    os.symlink("loop", "loop")
    for flags in ("-o", "loop"), ("--matrix", "PAM1"):
        assert cli("align", CLEAN, *flags, status=2).err.count("\n") == 1


def test_a_link_in_shared_memory_cannot_overwrite_the_input(cli):
    if not os.access("/dev/shm", os.W_OK):
        pytest.skip("there is no /dev/shm")
    Path("in.fasta").write_bytes(CLEAN.read_bytes())
    (link := Path(f"/dev/shm/pmsa-test-{os.getpid()}")).symlink_to(Path("in.fasta").resolve())
    try:
        assert "also an input" in cli("align", "in.fasta", "-o", link, status=2).err
    finally:
        link.unlink()


def test_a_draft_is_as_private_as_its_target_and_is_synced_first(tmp_path, monkeypatch):
    (target := tmp_path / "secret").touch(0o600)
    sizes_at_sync = []
    monkeypatch.setattr(os, "fsync", lambda _: sizes_at_sync.append(target.stat().st_size))
    with files.replacing(target) as stream:
        stream.write(b"new")
        assert {stat.S_IMODE(path.stat().st_mode) for path in tmp_path.iterdir()} == {0o600}
    assert (sizes_at_sync, target.read_bytes()) == ([0], b"new")


@pytest.mark.parametrize(
    ("groups", "limits"),
    [
        ("0::/slurm/job/step", {"slurm/job/memory.max": "1000", "slurm/cpu.max": "100 100"}),
        (
            "5:memory:/slurm/job/step\n3:cpu,cpuacct:/slurm/job",
            {
                "memory/slurm/job/memory.limit_in_bytes": "1000",
                "cpu/slurm/cpu.cfs_quota_us": "100",
                "cpu/slurm/cpu.cfs_period_us": "100",
            },
        ),
    ],
)
def test_the_limits_of_enclosing_control_groups_hold(groups, limits, tmp_path, monkeypatch):
    for name, text in {"own": groups, **limits}.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    monkeypatch.setattr(machine, "_CGROUP", tmp_path)
    monkeypatch.setattr(machine, "_OWN_GROUPS", tmp_path / "own")
    assert (machine._machine_memory.__wrapped__(), machine.usable_cores()) == (1000, 1)


def test_families_wait_for_each_others_memory():
    from concurrent.futures import ThreadPoolExecutor, wait

    def reserve(share):
        with machine.memory_reserved(share * machine.spare_memory()):
            return share

    with ThreadPoolExecutor(2) as pool:
        with machine.memory_reserved(0.6 * machine.spare_memory()):
            large, small = pool.submit(reserve, 0.6), pool.submit(reserve, 0.3)
            assert small.result() == 0.3
            assert not wait([large], timeout=0.1).done
        assert large.result() == 0.6


def test_a_file_in_place_of_a_command_and_whole_summaries(cli):
    assert "did you mean pmsa align family.fa" in cli("family.fa", status=2).err
    assert "..." not in cli("--help").out.partition("Commands:")[2]


def peak_megabytes(work):
    work()  # so that neither importing nor compiling counts
    tracemalloc.start()
    try:
        work()
        return tracemalloc.get_traced_memory()[1] / 2**20
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("side", [0, 1])
def test_pruning_a_ladder_holds_few_leaves_at_once(side):
    rows = pmsa.simulate(300, 200, type="protein", identity=0.98, indel_rate=0).sequences
    tree = functools.reduce(
        lambda clade, name: "({},{})".format(*(clade, name)[:: 1 - 2 * side]), rows.names
    )
    family = gather_family(rows, Scores())
    aligner = prepare(family, Method("fast", tree=tree + ";"), with_consistency=False)
    assert peak_megabytes(lambda: aligner.group(family.placement_in(rows.rows))) < 2


def test_a_consensus_needs_memory_for_its_length_and_not_its_square(cli):
    truth = pmsa.simulate(4, 12_000, identity=0.97).alignment
    pmsa.write_ensemble([truth, truth, pmsa.align(truth.ungapped())], "e.efa")
    cli("ensemble", "e.efa", "--max-memory", "300M", "--consensus", "c.fasta")
    assert pmsa.score("c.fasta", truth).sp == 1


def test_only_a_limit_that_was_given_is_advised_to_be_raised():
    with pytest.raises(pmsa.PmsaError, match="all that this machine allows"):
        machine.require_memory(1e18, "this")
    with machine.memory_capped("300M"), pytest.raises(pmsa.PmsaError, match="--max-memory"):
        machine.require_memory(1e9, "this")


def test_codons_of_long_rows_need_little_memory():
    dice, whole = random.Random(0), gene(10_000, 0)
    rows = tuple(mutated(whole, 0.001, dice) for _ in range(3))
    assert pmsa.align(rows, codon=True, max_memory="400M").rows == rows


def test_quiet_goes_with_every_way_to_compare_a_pair(cli):
    assert cli("pair", "--seqs", "ACGT", "ACCT", "--hamming", "-q").out == "1\n"
