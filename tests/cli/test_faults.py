"""Links, limits and other surroundings that a run can meet."""

import os
import stat
from pathlib import Path

import pytest

from pmsa.core import files, machine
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
