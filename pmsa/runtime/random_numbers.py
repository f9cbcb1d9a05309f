"""Random numbers from an explicit state, so that results never depend on the thread."""

import numpy as np

from pmsa.runtime.jit import helper


@helper
def next_uniform(state: int) -> tuple[int, float]:
    """One step of SplitMix64: the new state and a number in [0, 1)."""
    advanced = np.uint64(state) + np.uint64(0x9E3779B97F4A7C15)
    mixed = (advanced ^ (advanced >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    mixed = (mixed ^ (mixed >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    mixed = mixed ^ (mixed >> np.uint64(31))
    return np.int64(advanced), (mixed >> np.uint64(11)) * 2.0**-53  # type: ignore[return-value]
