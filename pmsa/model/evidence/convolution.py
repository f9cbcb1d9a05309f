"""The small convolutional network that describes each residue by its neighbours."""

import numpy as np

from pmsa.core.arrays import Array
from pmsa.runtime.jit import kernel
from pmsa.runtime.vector import REGISTER_BYTES, load, maximum, store

CHANNEL_STEP = 32  # the channels of every layer are a multiple of this
LANES = REGISTER_BYTES // 2  # 32-bit floats in two registers; results do not depend on it


@kernel
def _convolve(signal: Array, weights: Array, bias: Array, dilation: int) -> Array:
    """A zero-padded convolution of (positions, inputs) with (taps, inputs, outputs) weights.

    BLAS is not used because its order of addition, and so its rounding, varies with the threads.
    """
    taps, inputs, outputs = weights.shape
    result = np.empty((len(signal), outputs), weights.dtype)
    # Four positions are done at a time, so the processor can work on four independent sums.
    padding = taps // 2 * dilation
    last = len(signal) - 1
    padded = np.zeros((len(signal) + 2 * padding + 3, inputs), signal.dtype)
    for position in range(len(signal)):
        for k in range(0, inputs, CHANNEL_STEP):
            store(padded, (padding + position, k), load(signal, (position, k), CHANNEL_STEP))
    for position in range(0, len(signal), 4):
        for channel in range(0, outputs, LANES):
            s0 = s1 = s2 = s3 = load(bias, channel, LANES)
            for tap in range(taps):
                seen = padded[position + tap * dilation :]
                for k in range(inputs):
                    row = load(weights, (tap, k, channel), LANES)
                    s0, s1 = s0 + seen[0, k] * row, s1 + seen[1, k] * row
                    s2, s3 = s2 + seen[2, k] * row, s3 + seen[3, k] * row
            for step, total in (3, s3), (2, s2), (1, s1), (0, s0):
                store(result, (min(position + step, last), channel), total)
    return result


@kernel
def _convolve_letters(codes: Array, weights: Array, bias: Array) -> Array:
    """The first layer: a convolution of one-hot letters, followed by ReLU.

    With one-hot input, the convolution is just a sum of one row of weights for each tap.
    """
    taps, _, outputs = weights.shape
    result = np.empty((len(codes), outputs), weights.dtype)
    for position in range(len(codes)):
        for channel in range(0, outputs, CHANNEL_STEP):
            total = load(bias, channel, CHANNEL_STEP)
            for tap in range(taps):
                source = position + tap - taps // 2
                if 0 <= source < len(codes):
                    total = total + load(weights, (tap, codes[source], channel), CHANNEL_STEP)
            store(result, (position, channel), maximum(total, 0))
    return result


@kernel
def run_network(codes: Array, layers: tuple[tuple[Array, Array], ...]) -> Array:
    """The network's outputs for each residue. Each layer is (weights, bias).

    The first layer reads the letters. The middle ones are residual layers with ReLU, whose dilation
    equals their depth. The last is linear.
    """
    hidden = _convolve_letters(codes, layers[0][0], layers[0][1])
    for depth in range(1, len(layers) - 1):
        more = _convolve(hidden, layers[depth][0], layers[depth][1], depth)
        for position in range(len(codes)):
            for k in range(0, hidden.shape[1], CHANNEL_STEP):
                total = load(hidden, (position, k), CHANNEL_STEP) + maximum(
                    load(more, (position, k), CHANNEL_STEP), 0
                )
                store(hidden, (position, k), total)
    return _convolve(hidden, layers[-1][0], layers[-1][1], 1)
