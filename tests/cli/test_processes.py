"""What only a real process shows: signals, pipes, imports, caches and limits."""

import contextlib
import os
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest

import pmsa
from pmsa.runtime import backends
from tests.places import CLEAN, DATA

resource = pytest.importorskip("resource", reason="these tests need POSIX signals and limits")

PMSA = [sys.executable, "-m", "pmsa"]
ONE_KERNEL = [*PMSA, "pair", "--seqs", "AC", "ACAC", "--find", "0"]
FOUND = "position\tmismatches\n1\t0\n3\t0\n"


def run(command, **keywords):
    return subprocess.run(
        list(map(str, command)), capture_output=True, text=True, timeout=200, **keywords
    )


def modules_loaded_by(*arguments):
    lines = run([sys.executable, "-X", "importtime", "-m", "pmsa", *arguments]).stderr.splitlines()
    return {line.split("|")[-1].strip() for line in lines}


def test_commands_load_only_what_they_need():
    pmsa.align(CLEAN)
    assert "numpy" not in modules_loaded_by("--version")
    assert not {"numba", "ete3", "matplotlib", "scipy"} & modules_loaded_by("align", CLEAN)


def _with_usual_signals():
    """A shell's background job ignores Ctrl-C, and one under nohup a hang-up."""
    for number in signal.SIGINT, signal.SIGHUP:
        signal.signal(number, signal.SIG_DFL)


@contextlib.contextmanager
def start_endless_sampling(*flags):
    command = [*PMSA, "sample", str(DATA / "family.fasta"), "-n", "10000000", *flags]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen(
        command, preexec_fn=_with_usual_signals, start_new_session=True, **pipes
    ) as process:
        try:
            yield process
        finally:
            with contextlib.suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)  # with its forks


def test_a_closed_pipe_ends_quietly():
    with start_endless_sampling() as process:
        assert process.stdout.readline() == b"<1\n"
        process.stdout.close()
        assert process.wait(60) == 141
        assert b"Error" not in process.stderr.read()


@pytest.mark.parametrize(("name", "status"), [("SIGINT", 130), ("SIGHUP", 129)])
def test_a_signal_leaves_no_half_written_file(tmp_path, name, status):
    with start_endless_sampling("-o", str(tmp_path / "out.efa")) as process:
        while not any(path.stat().st_size for path in tmp_path.iterdir()):
            with pytest.raises(subprocess.TimeoutExpired):
                process.wait(0.05)
        process.send_signal(getattr(signal, name))
        assert process.wait(60) == status
        assert (b"Traceback" in process.stderr.read(), list(tmp_path.iterdir())) == (False, [])


def test_a_full_disk_gets_one_message_and_keeps_the_old_file(tmp_path):
    (output := tmp_path / "out.fasta").write_text("old")
    done = run(
        [*PMSA, "convert", DATA / "family.fasta", "-o", output],
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (100, 100)),
    )
    assert (done.returncode, done.stderr.count("\n"), "cannot write it" in done.stderr) == (
        2,
        1,
        True,
    )
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


def test_racing_first_runs_and_a_damaged_cache(tmp_path):
    def find(_=None):
        return run(ONE_KERNEL, env=os.environ | {"PMSA_CACHE_DIR": str(tmp_path)})

    with ThreadPoolExecutor(3) as pool:
        assert [done.stdout for done in pool.map(find, range(3))] == [FOUND] * 3
    (cached,) = tmp_path.glob("*/*")
    content = cached.read_bytes()
    cached.write_bytes(content[:2000] + bytes(50) + content[2050:])
    recompiled, reloaded = find(), find()
    assert (recompiled.stdout, "compiling" in recompiled.stderr) == (FOUND, True)
    assert (reloaded.stdout, reloaded.stderr) == (FOUND, "")


def test_no_home_and_nowhere_to_cache():
    assert run(ONE_KERNEL, env={"HOME": os.devnull}).stdout == FOUND


def test_python_threads_and_a_fork():
    family = pmsa.simulate(20, 60, type="protein").sequences
    expected = pmsa.align(family, threads=2)
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(lambda _: pmsa.align(family, threads=2), range(8))) == [expected] * 8
    script = (
        "import os, sys, pmsa\n"
        "before = pmsa.align(sys.argv[1], threads=2)\n"
        "if os.fork() == 0:\n"
        "    os._exit(pmsa.align(sys.argv[1], threads=2) != before)\n"
        "sys.exit(os.wait()[1] > 0)\n"
    )
    assert run([sys.executable, "-c", script, CLEAN]).returncode == 0


def test_a_limit_on_the_address_space_is_respected(tmp_path):
    pmsa.write(["ACGT" * 200_000, "ACGT" * 200_001], path := tmp_path / "long.fasta")
    done = run(
        [*PMSA, "pair", path, "--mode", "local"],
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_AS, (1 << 30, 1 << 30)),
    )
    assert (done.returncode, "the limit is 1,024 MB" in done.stderr) == (2, True)


def test_a_file_that_the_shell_redirects_is_not_overwritten(tmp_path):
    (source := tmp_path / "in.fasta").write_text(text := ">a\nACGTACGT\n")
    with source.open("a") as appended, source.open() as read:
        adding = [*PMSA, "add", source, "--to", source, "--keep-length"]
        refusals = [
            subprocess.run(adding, stdout=appended, stderr=subprocess.PIPE, text=True),
            subprocess.run(
                [*PMSA, "align", "-", "-o", source], stdin=read, stderr=subprocess.PIPE, text=True
            ),
        ]
    assert [(one.returncode, "it is also an input" in one.stderr) for one in refusals] == [
        (2, True)
    ] * 2
    assert source.read_text() == text


@pytest.mark.skipif(sys.platform != "linux", reason="it needs ulimit -v")
def test_too_little_address_space_gives_one_message():
    command = ["bash", "-c", 'ulimit -v 250000; exec "$@"', "-", *PMSA, "align", CLEAN]
    done = subprocess.run(command, capture_output=True, text=True)
    assert (done.returncode, done.stderr.count("\n"), "out of memory" in done.stderr) == (
        2,
        1,
        True,
    )


def test_a_compiling_helper_ends_with_its_parent(tmp_path):
    command = [sys.executable, "-c", "from pmsa.runtime.backends import serve; serve()"]
    job, fresh = (
        backends.COMMON.read_text().splitlines()[0],
        os.environ | {"PMSA_CACHE_DIR": str(tmp_path)},
    )
    # Its input ends at once, as it would with a parent that is killed.
    assert (
        subprocess.run(command, input=job + "\n", env=fresh, capture_output=True, text=True).stdout
        == ""
    )
    assert not [path for path in tmp_path.rglob("*") if path.is_file()]
