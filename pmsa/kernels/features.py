"""The small convolutional network that describes each residue by its neighbours."""

import numpy as np

from pmsa.core.arrays import Array
from pmsa.kernels.jit import kernel
from pmsa.kernels.vector import WIDE_REGISTERS, lanes, load_wide, maximum, store


@kernel
def convolve(signal: Array, weights: Array, bias: Array, dilation: int) -> Array:
    """A zero-padded convolution of (positions, inputs) with (taps, inputs, outputs) weights.

    The outputs must fill whole wide vectors. BLAS's order of adding would vary with threads.
    """
    taps, inputs, outputs = weights.shape
    result = np.empty((len(signal), outputs), weights.dtype)
    for position in range(len(signal)):
        for channel in range(0, outputs, WIDE_REGISTERS * lanes(weights)):
            total = load_wide(bias, channel)
            for tap in range(taps):
                source = position + (tap - taps // 2) * dilation
                if 0 <= source < len(signal):
                    for k in range(inputs):
                        total = total + signal[source, k] * load_wide(weights, (tap, k, channel))
            store(result, (position, channel), total)
    return result


@kernel
def convolve_letters(codes: Array, weights: Array, bias: Array) -> Array:
    """`convolve` for one-hot letters, which makes it a sum of rows, and then the positive part."""
    taps, _, outputs = weights.shape
    result = np.empty((len(codes), outputs), weights.dtype)
    for position in range(len(codes)):
        for channel in range(0, outputs, WIDE_REGISTERS * lanes(weights)):
            total = load_wide(bias, channel)
            for tap in range(taps):
                source = position + tap - taps // 2
                if 0 <= source < len(codes):
                    total = total + load_wide(weights, (tap, codes[source], channel))
            store(result, (position, channel), maximum(total, 0))
    return result
