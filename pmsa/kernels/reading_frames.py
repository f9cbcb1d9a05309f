"""Where a nucleotide sequence codes for protein: a hidden Markov model of its codons.

Each base is in one of seven states: the first, second or third base of a codon on either strand, or
not coding. A codon is weighed once, at its middle base, by how much likelier it is in a gene than
by chance. Stop codons are very unlikely, so long open frames stand out.
"""

import numpy as np

from pmsa.compiling.jit import helper, kernel
from pmsa.core.arrays import Array

# States 0 to 2 are a codon's bases from left to right, and 3 to 5 the same on the other strand.
FORWARD, REVERSE, NOT_CODING, STATES = 0, 3, 6, 7
UNKNOWN_CODON = 64


@helper
def _weight(codons: Array, odds: Array, base: int, state: int) -> float:
    """The emission odds of a state at a base: its codon's odds at a middle base, otherwise 1."""
    return odds[state // 3, codons[base]] if state == FORWARD + 1 or state == REVERSE + 1 else 1.0


@kernel
def codons_around(codes: Array) -> Array:
    """For each base, the index (0 to 63) of the codon centred on it, or UNKNOWN_CODON."""
    codons = np.full(len(codes), UNKNOWN_CODON, np.uint8)
    for base in range(1, len(codes) - 1):
        if max(codes[base - 1], codes[base], codes[base + 1]) < 4:
            codons[base] = 16 * codes[base - 1] + 4 * codes[base] + codes[base + 1]
    return codons


@kernel
def frame_chances(codons: Array, odds: Array, steps: Array, first: Array) -> tuple[Array, float]:
    """Each state's posterior at each base, by the forward-backward algorithm.

    Also returns the log odds of the sequence against chance, in nats. odds[strand, codon] are the
    emission odds, steps[x, y] is the probability that state y follows x, and `first` holds the
    probabilities of the first state. The sums are rescaled at every base to avoid underflow.
    """
    chances, log_odds = np.empty((len(codons), STATES), np.float32), 0.0
    sums, following = first.copy(), np.empty(STATES)
    for base in range(len(codons)):
        total = 0.0
        for state in range(STATES):
            sums[state] *= _weight(codons, odds, base, state)
            total += sums[state]
        log_odds += np.log(total)
        for state in range(STATES):
            chances[base, state], following[state] = sums[state] / total, 0.0
            for before in range(STATES):
                following[state] += sums[before] / total * steps[before, state]
        sums, following = following, sums

    for state in range(STATES):
        sums[state] = 1.0
    for base in range(len(codons) - 1, -1, -1):
        total = 0.0
        for state in range(STATES):
            total += chances[base, state] * sums[state]
        for state in range(STATES):
            chances[base, state] *= sums[state] / total
            sums[state] *= _weight(codons, odds, base, state) / total
        total = 0.0
        for state in range(STATES):
            following[state] = 0.0
            for after in range(STATES):
                following[state] += steps[state, after] * sums[after]
            total += following[state]
        for state in range(STATES):
            sums[state] = following[state] / total
    return chances, log_odds


@kernel
def likeliest_places(evidence: Array, shift_cost: float) -> Array:
    """Each base's position in its codon, 0 to 2, by the Viterbi algorithm.

    evidence[base, place] scores each position. A frameshift, where a base's position does not
    follow from that of the base before, costs `shift_cost`.
    """
    before, scores = np.empty((len(evidence), 3), np.int64), np.zeros((len(evidence) + 1, 3))
    best = 2
    for base in range(len(evidence)):
        for place in range(3):
            usual = (place + 2) % 3
            shifts = scores[base, best] - shift_cost > scores[base, usual]
            source = before[base, place] = best if shifts else usual
            scores[base + 1, place] = (
                scores[base, source] - shift_cost * shifts + evidence[base, place]
            )
        for place in range(3):
            best = place if scores[base + 1, place] > scores[base + 1, best] else best
    places = np.empty(len(evidence), np.int64)
    for base in range(len(evidence) - 1, -1, -1):
        places[base], best = best, before[base, best]
    return places
