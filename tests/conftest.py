import contextlib
import os
from pathlib import Path
from types import SimpleNamespace

import pytest
from hypothesis import HealthCheck, settings

from pmsa.core.tuning import varied
from tests.places import ROOT

settings.register_profile(
    "quick",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=50,
    suppress_health_check=list(HealthCheck),
)
settings.register_profile("thorough", settings.get_profile("quick"), max_examples=2000)
settings.load_profile("quick")


@pytest.fixture(scope="session")
def benchmarks():
    folder = Path(os.environ.get("PMSA_BENCHMARKS", ROOT.parent / "shared" / "benchmarks"))
    if not folder.is_dir():
        pytest.skip("the reference sets are not here; set PMSA_BENCHMARKS")
    return folder


@pytest.fixture(autouse=True)
def the_loader_takes_every_kernel(request, monkeypatch):
    """It would fall back on plain Numba without a word, and only start-up would show it."""
    from pmsa.runtime import backends

    if backends.backend().__name__.endswith("linking") and "takes_over" not in request.node.name:
        monkeypatch.setattr(backends, "_plain", None)


@pytest.fixture
def vary():
    """Changes some of the numbers in `Tuning` for the rest of the test."""
    with contextlib.ExitStack() as stack:
        yield lambda **changes: stack.enter_context(varied(**changes))


@pytest.fixture
def cli(capsysbinary, tmp_path, monkeypatch):
    """Runs a command line in this process and in an empty folder. It must exit with `status`."""
    from pmsa.cli.main import run

    monkeypatch.chdir(tmp_path)

    def run_command(*arguments, status=0):
        capsysbinary.readouterr()
        actual = run([str(argument) for argument in arguments])
        out, err = (stream.decode() for stream in capsysbinary.readouterr())
        assert actual == status, err
        notices = [
            line for line in err.splitlines(keepends=True) if "compiling kernels" not in line
        ]
        return SimpleNamespace(out=out, err="".join(notices))

    return run_command


@pytest.fixture(scope="session")
def real(benchmarks):
    """Small files of public data, each of which once gave a plainly wrong result."""
    folder = benchmarks.parent / "cases" / "real"
    if not folder.is_dir():
        pytest.skip("the real cases are not beside the reference sets")
    return folder
