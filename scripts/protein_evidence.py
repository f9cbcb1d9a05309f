"""What the default mode knows of proteins beyond their letters, in plain NumPy.

Read scripts/default_mode.py first. Its merges take two things that are made here: the features of
each residue, and the votes of third rows. The tests hold the real engine to this file.

    Durbin, Eddy, Krogh and Mitchison (1998), Biological sequence analysis, chapter 4
    Do, Mahabhashyam, Brudno and Batzoglou (2005), ProbCons
"""

import itertools

import numpy as np

# 1. A residue's features. A small network, fitted to structural alignments, reads its neighbours.


def convolved(signal, weights, bias, spacing):
    """Each position's weighted sum over a few positions around it, which lie `spacing` apart."""
    result = np.tile(bias, (len(signal), 1))
    for position, (tap, own) in itertools.product(range(len(signal)), enumerate(weights)):
        source = position + (tap - len(weights) // 2) * spacing
        if 0 <= source < len(signal):
            result[position] += signal[source] @ own
    return result


def describe(codes, by_letter, layers):
    """Each residue's features, and the log of how easily a gap opens after it.

    `by_letter` has the features of each amino acid alone. The `layers` add what the neighbours say.
    """
    first, *middle, last = layers
    one_hot = np.eye(len(by_letter))[codes]
    hidden = np.maximum(convolved(one_hot, *first, spacing=1), 0)
    for depth, layer in enumerate(middle, 1):  # each sees further than the one before
        hidden = hidden + np.maximum(convolved(hidden, *layer, spacing=depth), 0)
    outputs = convolved(hidden, *last, spacing=1)
    count = by_letter.shape[1]
    features = np.column_stack([by_letter[codes] + outputs[:, :count], np.ones(len(codes))])
    propensity = 3 * np.tanh(outputs[:, count] / 3)  # softly kept between -3 and 3
    propensity[-1] = 0  # a gap at the end is no loop
    return features, propensity


# 2. The posteriors of two rows: the chance, over all their alignments, that two residues match.


def arriving(odds, ease, opens, extends, flank):
    """At [i, j], the weight of all ways to reach a match of residues i and j, without that match.

    `ease[i, j]` is the factor on a gap that opens or closes after i and j residues. A gap is short
    or long, with its own weights to open and to extend. An unaligned start weighs `flank`.
    """
    height, width = odds.shape
    match = np.zeros((height + 1, width + 1))
    up, left = np.zeros((2, height + 1, width + 1, 2))  # in a short gap, and in a long one
    weights = np.zeros((height, width))
    for i, j in itertools.product(range(height), range(width)):
        start = (flank if i else 1) * (flank if j else 1)
        weights[i, j] = start + match[i, j] + ease[i, j] * (up[i, j] + left[i, j]).sum()
        match[i + 1, j + 1] = weights[i, j] * odds[i, j]
        up[i + 1, j + 1] = opens * ease[i, j + 1] * match[i, j + 1] + extends * up[i, j + 1]
        left[i + 1, j + 1] = opens * ease[i + 1, j] * match[i + 1, j] + extends * left[i + 1, j]
    return weights


def posteriors(odds, ease, opens, extends, flank):
    """The forward-backward algorithm. The model reads the same both ways, so one pass does both."""
    forward = arriving(odds, ease, opens, extends, flank) * odds
    backward = arriving(odds[::-1, ::-1], ease[::-1, ::-1], opens, extends, flank)[::-1, ::-1]
    tails = [np.r_[np.full(length - 1, flank), 1] for length in odds.shape]
    return forward * backward / (forward * np.outer(*tails)).sum()


# 3. Votes. Two residues are likelier to be homologous if both match one residue of a third row.


def votes(with_a, with_b, shares):
    """At [i, j], the intermediates' vote for pairing residue i of A with residue j of B.

    `with_a` and `with_b` hold each intermediate's posteriors with A and with B. The power 3/4 gives
    a say to less likely matches, which other intermediates may turn out to support.
    """
    return sum(
        share * (a**0.75).T @ b**0.75 for a, b, share in zip(with_a, with_b, shares, strict=True)
    )
