"""Both ways to run a kernel, against the same function run by Python."""

import gc
import os
import stat
import sys
from importlib.metadata import version
from typing import NamedTuple

import numpy as np
import pytest

from pmsa.runtime import backends, cache, plain
from pmsa.runtime import compile_pool as helpers
from pmsa.runtime.fingerprints import fingerprint
from pmsa.runtime.jit import brief_kernel, kernel
from pmsa.runtime.kinds import kind_of

posix = pytest.mark.skipif(not hasattr(os, "geteuid"), reason="it needs POSIX permissions")


class Scaling(NamedTuple):
    factor: float
    is_negated: bool


def scaled(values, scaling, count):
    result = np.empty((count, len(values)), values.dtype)
    for place, value in enumerate(values):
        for row in range(count):
            result[row, place] = value * (-scaling.factor if scaling.is_negated else scaling.factor)
    return result[:, ::2], (values[1:], result), count + 1, scaling.factor / 2, count > 1


def doubled(number):
    return 2 * number


@pytest.fixture
def loader():
    if backends.backend() is plain:
        pytest.skip(f"the loader is switched off, or does not cover Numba {version('numba')} here")
    return backends.backend()


@pytest.fixture(params=["plain", "loader"])
def backend(request, tmp_path, monkeypatch):
    chosen = plain if request.param == "plain" else request.getfixturevalue("loader")
    monkeypatch.setattr(cache, "cache_folder", lambda: tmp_path)
    monkeypatch.setattr(backends, "backend", lambda: chosen)
    monkeypatch.setattr(backends, "_plain", lambda: plain)
    return chosen


def test_every_kind_of_value_passes_both_ways_and_is_loaded_again(backend, tmp_path, monkeypatch):
    compiled, numbers = kernel(scaled), np.arange(9)
    cases = [
        (numbers, Scaling(2.0, True), 2),
        (numbers[::2], Scaling(np.float32(3), np.False_), np.int32(1)),
        (numbers.astype(np.float32), Scaling(0.5, False), 0),
    ]
    for arguments in cases:
        np.testing.assert_equal(compiled(*arguments), scaled(*arguments))
    assert len(list(tmp_path.iterdir())) == len(cases)

    monkeypatch.setattr("numba.core.dispatcher._FunctionCompiler.compile", None)
    loaded, references = kernel(scaled), sys.getrefcount(numbers)
    view, (_, whole), *_ = loaded(*cases[0])
    del whole, _
    gc.collect()
    assert view.tolist() == [[0, -4, -8, -12, -16]] * 2  # it outlives the other view of its data
    assert sys.getrefcount(numbers) == references
    for count, error in (-1, ValueError), (1 << 55, MemoryError), (1 << 70, OverflowError):
        with pytest.raises(error):
            loaded(numbers, Scaling(1.0, True), count)
    with pytest.raises(TypeError, match="cannot take"):
        loaded([1], Scaling(1.0, True), 1)


def defined(text, **names):
    exec(text, names := {"__name__": "written", "kernel": kernel} | names)
    return names["outer"]


def test_a_kernels_fingerprint_follows_its_code_and_what_it_calls_and_not_its_comments():
    text = (
        "@kernel\ndef inner(x):\n    return x * FACTOR\n@kernel\ndef outer(x):\n    return inner(x)"
    )
    usual = fingerprint(defined(text, FACTOR=2))
    assert fingerprint(defined(f"# a comment\n{text}  # another", FACTOR=2)) == usual
    assert fingerprint(defined(text, FACTOR=3)) != usual
    assert fingerprint(defined(text.replace("*", "+"), FACTOR=2)) != usual


def test_no_kernels_fingerprint_holds_an_address():
    """It would differ in every process, and the kernel would never be found in the cache."""
    for job in backends.COMMON.read_text().splitlines():
        function = helpers.parse_job(job)[0].function
        read = (function.__globals__.get(name) for name in function.__code__.co_names)
        assert " at 0x" not in fingerprint(tuple(read))


@posix
def test_code_is_private_and_is_not_run_if_damaged_or_open_to_others(backend, tmp_path):
    compiled = kernel(doubled)
    variant = compiled.source, kind_of((2,))
    assert compiled(2) == 4
    assert not any(path.stat().st_mode & 0o77 for path in tmp_path.rglob("*"))
    code = max(tmp_path.rglob("*.*[oc]"), key=lambda path: path.stat().st_size)
    content = code.read_bytes()

    code.chmod(0o606)
    assert backend.load(*variant) is None
    code.chmod(0o600)
    assert backend.load(*variant)((4,)) == 8
    code.write_bytes(content[:900] + bytes(byte ^ 1 for byte in content[900:950]) + content[950:])
    assert backend.load(*variant) is None
    assert kernel(doubled)(3) == backend.load(*variant)((3,)) == 6


@pytest.mark.parametrize("fault", ["linker", "version"])
def test_numba_takes_over_from_the_loader_and_keeps_its_cache(fault, loader, tmp_path, monkeypatch):
    monkeypatch.setattr(cache, "cache_folder", lambda: tmp_path)
    if fault == "linker":
        monkeypatch.setattr(loader, "_linker", None)
    else:
        monkeypatch.setattr("numba.__version__", "0.99.0")
    compiled = brief_kernel(doubled)
    assert [compiled(2), compiled(0.25), compiled(3)] == [4, 0.5, 6]
    monkeypatch.setattr(backends, "_built", None)
    assert brief_kernel(doubled)(5) == 10


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("sys.platform", "darwin"),
        ("sys.platform", "win32"),
        ("sys.version_info", (3, 99)),
        ("llvmlite.__version__", "0.99.0"),
        ("numpy.__version__", "3.0.0"),
    ],
)
def test_plain_numba_takes_over_wherever_the_loader_is_untested(name, value, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(name, value)
        chosen = backends.backend.__wrapped__()
    assert chosen is plain


@posix
def test_a_folder_that_others_can_write_to_is_passed_over(tmp_path, monkeypatch, caplog):
    shared, own = tmp_path / "shared", tmp_path / "home" / "pmsa"
    monkeypatch.setenv("PMSA_CACHE_DIR", str(shared))
    monkeypatch.setenv("XDG_CACHE_HOME", str(own.parent))
    folder = cache.cache_folder.__wrapped__()
    assert [stat.S_IMODE(path.stat().st_mode) for path in (shared, folder)] == [0o700] * 2
    own.mkdir(parents=True)
    own.chmod(0o775)  # as an earlier release made it
    for unsafe in folder, shared:
        unsafe.chmod(0o770)
        assert cache.cache_folder.__wrapped__().parent == own
        assert f"{unsafe} is not used as a kernel cache" in caplog.text
    assert stat.S_IMODE(own.stat().st_mode) == 0o700


def test_under_a_tight_memory_limit_each_kernel_gets_a_process_of_its_own(backend, monkeypatch):
    batches = []
    monkeypatch.setattr(backends, "memory_limit", lambda: 250 << 20)
    monkeypatch.setattr(helpers, "compiled_by_helpers", lambda jobs, *_: batches.append(jobs) or [])
    backends.compile_common.__wrapped__()
    assert kernel(doubled)(4) == 8
    assert [len(jobs) for jobs in batches] == [1]
