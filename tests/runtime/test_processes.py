"""What only a fresh process shows about compiling."""

import os
import shutil
import subprocess
import sys

import pytest

import pmsa
from pmsa.runtime import backends
from tests.places import DATA, ROOT

FIND = "import pmsa; print(pmsa.find('AC', 'ACAC'))"
FOUND = "[(0, 0), (2, 0)]\n"


def python(script, cwd=None, **variables):
    command, environment = [sys.executable, "-c", script], os.environ | variables
    done = subprocess.run(
        command, cwd=cwd, env=environment, capture_output=True, text=True, timeout=200
    )
    assert (done.returncode, done.stderr) == (0, "")
    return done.stdout


def test_a_copy_without_the_loader_works_and_sees_a_changed_helper(tmp_path):
    ignored = shutil.ignore_patterns("loader", "__pycache__")
    kernels = shutil.copytree(ROOT / "pmsa", tmp_path / "pmsa", ignore=ignored) / "model"
    head = "from pmsa.runtime.jit import helper, kernel\n"
    (kernels / "outer.py").write_text(
        head + "from pmsa.model.inner import inner\n@kernel\ndef outer():\n    return inner()\n"
    )
    for number in 1, 22:
        (kernels / "inner.py").write_text(head + f"@helper\ndef inner():\n    return {number}\n")
        script = "from pmsa.model.outer import outer; print(outer())"
        assert python(script, tmp_path, PMSA_CACHE_DIR=str(tmp_path / "cache")) == f"{number}\n"
    assert len(list(tmp_path.glob("cache/*/outer*/*.nbc"))) == 2


@pytest.mark.parametrize("way", ["auto", "numba"])
def test_numbas_debugging_switch_is_left_to_the_callers_code(way, tmp_path):
    script = FIND + "; import numba; own = lambda: 0; assert numba.njit(own) is own"
    variables = {"NUMBA_DISABLE_JIT": "1", "PMSA_KERNELS": way, "PMSA_CACHE_DIR": str(tmp_path)}
    assert python(script, **variables) == FOUND


FORK_WHILE_LOADING = """
import os, signal, threading, time, warnings, pmsa
from pmsa.runtime import jit

warnings.simplefilter("ignore", DeprecationWarning)
result, inside, load = pmsa.pair("GATTTCA", "GATTCA"), threading.Event(), jit.entry_for
result.alignment

def slowly(*variant):
    inside.set()
    time.sleep(0.3)
    return load(*variant)

jit.entry_for = slowly
threading.Thread(target=lambda: result.count).start()
assert inside.wait(60)
if os.fork() == 0:
    signal.alarm(60)
    os._exit(pmsa.pair("GATTTTCA", "GATTCA").count)
print(os.waitstatus_to_exitcode(os.wait()[1]))
"""


@pytest.mark.skipif(not hasattr(os, "fork"), reason="there is no fork here")
def test_a_fork_while_another_thread_loads_a_kernel():
    assert python(FORK_WHILE_LOADING) == "3\n"


def test_under_a_tight_limit_another_process_compiles(tmp_path):
    script = (
        "import sys, pmsa\nfrom pmsa.core.machine import memory_capped\n"
        "from pmsa.runtime.backends import backend\n"
        "with memory_capped('250M'):\n    print(pmsa.find('AC', 'ACAC'))\n"
        "assert 'numba' not in sys.modules or backend().__name__.endswith('plain')"
    )
    assert python(script, PMSA_CACHE_DIR=str(tmp_path)) == FOUND


@pytest.mark.kernels
@pytest.mark.parametrize("mode", ["classic", "fast", "accurate"])
def test_the_loader_gives_the_bytes_of_plain_numba(mode, tmp_path, monkeypatch):
    if backends.backend().__name__ != backends.PLAIN:
        pytest.skip("scripts/test runs this under PMSA_KERNELS=numba")
    sources = [DATA / "family.fasta"]
    for kind, identity in ("protein", 0.3), ("rna", 0.55):
        sources.append(tmp_path / f"{kind}.fasta")
        pmsa.write(pmsa.simulate(12, 120, type=kind, identity=identity).sequences, sources[-1])
    script = (
        f"import pmsa\nfor source in {list(map(str, sources))!r}:\n"
        f"    print(pmsa.align(source, mode={mode!r}).rows)"
    )
    expected = "".join(f"{pmsa.align(source, mode=mode).rows}\n" for source in sources)
    monkeypatch.delenv("NUMBA_BOUNDSCHECK", raising=False)
    assert python(script, PMSA_KERNELS="auto") == expected


def test_the_list_of_common_kernels_is_up_to_date():
    """If it is not, run scripts/list_kernels.py --write."""
    path = str(ROOT / "scripts" / "list_kernels.py")
    script = f"import runpy; runpy.run_path({path!r}, None, '__main__')"
    assert sorted(python(script).splitlines()) == sorted(backends.COMMON.read_text().splitlines())


@pytest.mark.parametrize("way", ["auto", "numba"])
def test_helpers_compile_the_common_kernels_once_for_other_processes(way, tmp_path):
    jobs = [job for job in backends.COMMON.read_text().splitlines() if "split_columns" in job]
    (tmp_path / "jobs").write_text("\n".join(['["no:such", "int"]', *jobs]))
    script = (
        "import pathlib, numpy as np\n"
        "from pmsa.runtime import backends\n"
        "from pmsa.progressive.profile_counts import split_columns\n"
        f"backends.COMMON = pathlib.Path({str(tmp_path / 'jobs')!r})\n"
        "backends.compile_common()\n"
        "backends._built = None\n"
        "print(*split_columns(np.arange(3, dtype=np.int32), np.arange(3, dtype=np.uint8)))"
    )
    variables = {"PMSA_KERNELS": way, "PMSA_CACHE_DIR": str(tmp_path / "cache")}
    assert python(script, **variables) == "[0 1] [0 2]\n"
    (tmp_path / "jobs").unlink()
    assert python(script, **variables) == "[0 1] [0 2]\n"


def test_a_helper_ends_once_its_parents_pipe_is_closed():
    script = (
        "import multiprocessing, time\n"
        "from pmsa.runtime.compile_pool import _end_with_parent\n"
        "reading, writing = multiprocessing.Pipe(duplex=False)\n"
        "_end_with_parent(reading)\n"
        "time.sleep(0.1)\n"
        "print('working', flush=True)\n"
        "writing.close()\n"
        "time.sleep(30)\n"
        "print('left behind')"
    )
    assert python(script) == "working\n"
