"""The entry points of object code, against the same functions run by Python."""

import gc
import sys
from typing import NamedTuple

import numpy as np
import pytest

from pmsa.kernels.jit import brief_kernel, kernel
from pmsa.kernels.native import cache, compiling


class Scaling(NamedTuple):
    factor: float
    is_negated: bool


def scaled(values, scaling, count):
    result = np.empty((count, len(values)), values.dtype)
    for place, value in enumerate(values):
        for row in range(count):
            result[row, place] = value * (-scaling.factor if scaling.is_negated else scaling.factor)
    return result[:, ::2], (values[1:], result), count + 1, scaling.factor / 2, count > 1


@pytest.fixture(autouse=True)
def own_cache(tmp_path, monkeypatch):
    monkeypatch.setattr(cache, "cache_folder", lambda: tmp_path)


def test_every_kind_of_value_passes_both_ways_and_is_loaded_again(tmp_path, monkeypatch):
    compiled, numbers = kernel(scaled), np.arange(9)
    cases = [
        (numbers, Scaling(2.0, True), 2),
        (numbers[::2], Scaling(np.float32(3), np.False_), np.int32(1)),
        (numbers.astype(np.float32), Scaling(0.5, False), 0),
    ]
    for arguments in cases:
        np.testing.assert_equal(compiled(*arguments), scaled(*arguments))
    assert len(list(tmp_path.iterdir())) == len(cases)

    monkeypatch.delattr(compiling, "compile_entry")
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


def test_numba_takes_over_if_object_code_cannot_be_loaded(tmp_path, monkeypatch):
    monkeypatch.setattr(cache, "_linker", None)
    doubled = brief_kernel(lambda number: 2 * number)
    assert [doubled(2), doubled(0.25), doubled(3), *tmp_path.iterdir()] == [4, 0.5, 6]
