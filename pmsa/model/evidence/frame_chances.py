"""Where a nucleotide sequence codes for protein: a hidden Markov model of its codons.

Each base is in one of seven states: the first, second or third base of a codon on either strand, or
not coding. A codon is weighed once, at its middle base, by how much likelier it is in a gene than
by chance. Stop codons are very unlikely, so long open frames stand out.
"""

import numpy as np

from pmsa.core.arrays import Array
from pmsa.runtime.jit import kernel

# States 0 to 2 are a codon's bases from left to right, and 3 to 5 the same on the other strand.
FORWARD, REVERSE, NOT_CODING, STATES = 0, 3, 6, 7
UNKNOWN_CODON = 64


@kernel
def codons_around(codes: Array) -> Array:
    """For each base, the index (0 to 63) of the codon centred on it, or UNKNOWN_CODON."""
    codons = np.full(len(codes), UNKNOWN_CODON, np.uint8)
    for base in range(1, len(codes) - 1):
        if max(codes[base - 1], codes[base], codes[base + 1]) < 4:
            codons[base] = 16 * codes[base - 1] + 4 * codes[base] + codes[base + 1]
    return codons


@kernel
def frame_chances(odds: Array, steps: Array, first: Array) -> tuple[Array, float]:
    """Each state's posterior at each base, by the forward-backward algorithm.

    Also returns the log odds of the sequence against chance, in nats. odds[base, state] are the
    emission odds, steps[x, y] is the probability that state y follows x, and `first` holds the
    probabilities of the first state. The sums are rescaled at every base to avoid underflow.
    """
    chances = np.empty((len(odds), STATES), np.float32)
    log_odds = 0.0
    sums = first.copy()
    following = np.empty(STATES)
    for base in range(len(odds)):
        total = 0.0
        for state in range(STATES):
            sums[state] *= odds[base, state]
            total += sums[state]
        log_odds += np.log(total)
        for state in range(STATES):
            chances[base, state] = sums[state] / total
            following[state] = 0.0
            for before in range(STATES):
                following[state] += sums[before] / total * steps[before, state]
        sums, following = following, sums

    for state in range(STATES):
        sums[state] = 1.0
    for base in range(len(odds) - 1, -1, -1):
        total = 0.0
        for state in range(STATES):
            total += chances[base, state] * sums[state]
        for state in range(STATES):
            chances[base, state] *= sums[state] / total
            sums[state] *= odds[base, state] / total
        total = 0.0
        for state in range(STATES):
            following[state] = 0.0
            for after in range(STATES):
                following[state] += steps[state, after] * sums[after]
            total += following[state]
        for state in range(STATES):
            sums[state] = following[state] / total
    return chances, log_odds
