"""The words (k-mers) that sequences share: as a list, as a set of bits, and as a chain."""

import numpy as np

from pmsa.core.arrays import Array
from pmsa.runtime.jit import helper, kernel
from pmsa.runtime.vector import count_bits


@helper
def scramble(word: int, bits: int) -> int:
    """A multiplicative hash of `word`, `bits` bits long."""
    return np.int64((np.uint64(word) * np.uint64(0x9E3779B97F4A7C15)) >> np.uint64(64 - bits))  # type: ignore[return-value]


@kernel
def kmer_words(codes: Array, letters: int, k: int) -> Array:
    """The k-mer that ends at each position as a number, or -1 where it has an ambiguous letter."""
    words = np.empty(len(codes), np.int64)
    bits = 2 if letters <= 4 else 5
    word = run = 0
    for position, code in enumerate(codes):
        run = run + 1 if code < letters else 0
        word = (word << bits | code & ((1 << bits) - 1)) & ((1 << bits * k) - 1)
        words[position] = word if run >= k else -1
    return words


@kernel
def sampled_words(codes: Array, letters: int, k: int, one_in: int) -> Array:
    """About one in `one_in` of a sequence's k-mers, in order.

    They are chosen by their hash, so all sequences keep the same k-mers.
    """
    words = kmer_words(codes, letters, k)
    kept = 0
    # A hash times `inverse` wraps round to less than `inverse` only if `one_in` divides it, which
    # spares a division.
    inverse = np.uint64(0xFFFFFFFFFFFFFFFF) // np.uint64(one_in) + np.uint64(1)
    for word in words:
        words[kept] = word
        remainder = np.uint64(scramble(word ^ word >> 7, 32)) * inverse
        kept += (word >= 0) & (remainder <= inverse - np.uint64(1))
    return words[:kept].copy()


@kernel
def mark_words(words: Array, bits: int, sketch: Array) -> None:
    """Hash each word to `bits` bits, and set that bit of the bit set `sketch`.

    Hashes past the end of `sketch` are dropped, so a small sketch holds a sample of the words.
    """
    for word in words:
        slot = scramble(word, bits)
        if word >= 0 and slot >> 6 < len(sketch):
            sketch[slot >> 6] |= 1 << (slot & 63)


@kernel
def shared_bits(sketches: Array, targets: Array, queries: Array) -> Array:
    """The number of bits set in both sketches, for each query and target."""
    shared = np.empty((len(queries), len(targets)), np.int32)
    for q, query in enumerate(queries):
        for t, target in enumerate(targets):
            total = 0
            for word in range(sketches.shape[1]):
                total += count_bits(sketches[query, word] & sketches[target, word])
            shared[q, t] = total
    return shared


@kernel
def first_places(words: Array) -> Array:
    """For each entry of `words`, the index at which that word first occurs."""
    bits = 2
    while 1 << bits < 2 * len(words):
        bits += 1
    table = np.zeros(1 << bits, np.int32)
    firsts = np.empty(len(words), np.int64)
    for place, word in enumerate(words):  # a slot holds a place plus one
        slot = scramble(word, bits)
        while table[slot] and words[table[slot] - 1] != word:
            slot = (slot + 1) & ((1 << bits) - 1)
        table[slot] = table[slot] or place + 1
        firsts[place] = table[slot] - 1
    return firsts


@kernel
def chain_anchors(words_a: Array, words_b: Array) -> Array:
    """The longest chain of anchors that increases in both sequences.

    An anchor (i, j) is the positions in A and B of a word that occurs exactly once in each.
    """
    height = len(words_a)
    words = np.empty(height + len(words_b), np.int64)
    for place in range(len(words)):
        words[place] = words_a[place] if place < height else words_b[place - height]
    # Each word of A gets its position in B plus one, or -1 if it repeats on either side.
    partners = np.zeros(height, np.int64)
    for place, first in enumerate(first_places(words)):
        if first < min(place, height):
            partners[first] = -1 if place < height or partners[first] else place - height + 1

    # The longest increasing subsequence, by patience sorting. Among the chains of n + 1 anchors so
    # far, ends[n] is the last anchor of the one that ends earliest in B.
    ends = np.empty(height, np.int64)
    previous = np.empty(height, np.int64)
    longest = 0
    for i, partner in enumerate(partners):
        if words[i] >= 0 and partner > 0:
            low, high = 0, longest
            while low < high:
                middle = high - 1 if high == longest else (low + high) // 2
                if partners[ends[middle]] < partner:
                    low = middle + 1
                else:
                    high = middle
            ends[low], previous[i] = i, ends[low - 1] if low else -1
            longest = max(longest, low + 1)
    chain = np.empty((longest, 2), np.int64)
    for n in range(longest - 1, -1, -1):
        i = ends[n] if n == longest - 1 else previous[chain[n + 1, 0]]
        chain[n, 0], chain[n, 1] = i, partners[i] - 1
    return chain
