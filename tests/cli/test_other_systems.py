"""macOS and Windows, as far as another system can stand in for them."""

import contextlib
import ctypes
import errno
import io
import os
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest

import pmsa
from pmsa.cli import main
from pmsa.core import files, machine
from tests.places import CLEAN

WITHOUT_POSIX = """
import os, signal, sys
import platformdirs  # it picks its ways by the real system
for name in "fork register_at_fork sched_getaffinity sysconf geteuid getuid".split():
    vars(os).pop(name, None)
for name in "SIGPIPE SIGHUP SIGALRM SIGKILL alarm pthread_sigmask".split():
    vars(signal).pop(name, None)
sys.modules.update(resource=None, fcntl=None)
from pmsa.core import machine
machine._CGROUP = machine._OWN_GROUPS = machine.Path("nowhere")
from pmsa.runtime import backends
backends.backend = lambda: __import__("importlib").import_module(sys.argv[1])
from pmsa.cli.main import run
for command in "align --mode classic", "sample -n 20 --threads 2":
    assert run([*command.split(), sys.argv[2], "-o", command[0]]) == 0
sys.exit(run(["convert", sys.argv[3]]))
"""


def test_without_posix_names_and_on_a_legacy_console(cli):
    from pmsa.runtime.backends import backend

    Path("in.fa").write_bytes(">小麦 é\r\nACGT\r\n".encode())
    done = subprocess.run(
        [sys.executable, "-c", WITHOUT_POSIX, backend().__name__, CLEAN, "in.fa"],
        env=os.environ | {"PYTHONIOENCODING": "cp1252", "PYTHONUTF8": "0", "LC_ALL": "C"},
        capture_output=True,
    )
    assert (done.returncode, done.stdout) == (0, ">小麦 é\nACGT\n".encode()), done.stderr
    assert Path("a").read_text() == cli("align", CLEAN, "--mode", "classic").out
    assert Path("s").read_text() == cli("sample", CLEAN, "-n", 20).out


@pytest.fixture
def windows(monkeypatch):
    """Only our own modules are told, since others would reach for what is not here."""

    class System:
        platform = "win32"

        def __getattr__(self, name):
            return getattr(sys, name)

    for module in "core.files", "core.machine", "io.output", "cli.main", "cli.as_mafft.launchers":
        monkeypatch.setattr(f"pmsa.{module}.sys", System())


def test_windows_reports_its_memory_in_its_own_way(windows, monkeypatch):
    def status(record):
        assert record[0] == ctypes.sizeof(record)
        record[1] = 12345

    kernel32 = SimpleNamespace(GlobalMemoryStatusEx=status)
    monkeypatch.setattr(ctypes, "windll", SimpleNamespace(kernel32=kernel32), raising=False)
    assert machine._machine_memory.__wrapped__() == 12345


@pytest.mark.parametrize("refusals", [2, 99])
def test_an_output_that_is_open_elsewhere(refusals, windows, cli, monkeypatch):
    replace, tries = os.replace, iter(range(100))

    def refusing(*paths):
        if next(tries) < refusals:
            raise PermissionError(errno.EACCES, "Access is denied")
        replace(*paths)

    monkeypatch.setattr(os, "replace", refusing)
    monkeypatch.setattr(files, "RETRY_SECONDS", (0, 0, 0))
    Path("out.fa").write_text("old")
    result = cli("convert", CLEAN, "-o", "out.fa", status=0 if refusals < 3 else 2)
    is_kept = Path("out.fa").read_text() == "old"
    assert is_kept == ("another program has it open" in result.err) == (refusals > 3)
    assert os.listdir() == ["out.fa"]


def test_outputs_that_differ_only_in_case_would_be_one_file(windows, cli):
    for name in "gene.fa", "Gene.fas":
        Path(name).write_bytes(CLEAN.read_bytes())
    assert "both be written" in cli("align", "gene.fa", "Gene.fas", "--out-dir", "o", status=2).err


def test_patterns_are_expanded_and_launchers_are_batch_files(windows, cli, monkeypatch):
    for name in "b.fa", "a.fa":
        Path(name).touch()
    monkeypatch.setattr(sys, "argv", ["pmsa", "*.fa", "MK*", "[a].fa"])
    assert main._arguments() == ["a.fa", "b.fa", "MK*", "[a].fa"]
    # Only Windows can make its programs, so scripts/check-windows runs those.
    monkeypatch.setattr("pmsa.cli.as_mafft.launchers._write_programs", (folders := []).append)
    for _ in range(2):
        cli("mafft", "--install", "bin")
    assert folders == ["bin", "bin"]
    Path("bin/linsi.exe").write_text("theirs")
    assert "'linsi.exe'" in cli("mafft", "--install", "bin", status=2).err
    assert Path("bin/mafft.bat").read_bytes().endswith(b'" -P -m pmsa mafft %*\r\n')


def test_a_closed_pipe_has_another_number_on_windows(windows, monkeypatch):
    def write(_):
        raise OSError(errno.EINVAL, "Invalid argument")

    monkeypatch.setattr(sys, "stdout", SimpleNamespace(buffer=SimpleNamespace(write=write)))
    assert main.run(["convert", str(CLEAN)]) == main.CLOSED_PIPE


def test_a_notebook_takes_only_text():
    with contextlib.redirect_stdout(io.StringIO()) as shown:
        pmsa.write({"é": "ACGT"}, "-")
    assert shown.getvalue() == ">é\nACGT\n"
