"""Finding nucleotide sequences that were read from the other strand."""

import math

import numpy as np

from pmsa.core.arrays import Array
from pmsa.core.errors import PmsaError
from pmsa.core.letters import detect_type, encode, fold_letters, reverse_complement
from pmsa.core.sequences import Sequences
from pmsa.core.tuning import tuning
from pmsa.pairwise.words import kmer_words
from pmsa.progressive.guide.hits import Comparer, chance_related

_COMPLEMENTS = np.array([3, 2, 1, 0, 4], np.uint8)  # of the plain codes, the last being unknown


_PLAIN_BASES = bytes(("ACGT".find(chr(byte).upper().replace("U", "T")) % 5) for byte in range(256))


def plain_bases(row: str) -> Array:
    return np.frombuffer(bytearray(row, "ascii").translate(_PLAIN_BASES), np.uint8)


def other_strand(codes: Array) -> Array:
    return _COMPLEMENTS.take(codes[::-1])


def turned(row: str) -> str:
    return reverse_complement(row, is_rna="U" in row.upper())


def both_ends(codes: Array) -> Array:
    """A row without its middle, if it is long. The ends show how it lies, at a fixed cost."""
    reach = tuning().long_row
    return codes if len(codes) <= 2 * reach else np.r_[codes[:reach], codes[-reach:]]


def find_reversed(sequences: Sequences, surprise: float, fixed: int = 0) -> list[int]:
    """The rows that lie on the opposite strand from the majority, or at a tie from the first.

    Rows are taken longest first. One is reversed if its reverse complement shares more k-mers with
    the earlier rows than it does itself, by over `surprise` standard deviations. If `fixed` is
    given, the first `fixed` rows define the strand instead of the majority.
    """
    encoded = encode(sequences.rows, is_protein=False)
    lengths = encoded.lengths.tolist()
    remembered = tuning().most_remembered
    words_seen = max(lengths) * min(len(lengths), remembered)
    k = min(round(math.log(words_seen, 4)) + 3, tuning().longest_word)  # 1 word in 64 is then seen
    seen = np.zeros(4**k + 1, bool)  # the last stands for the words with an unknown letter
    order = sorted(
        range(len(lengths)),
        key=lambda row: (row >= fixed, -lengths[row], fold_letters(sequences.rows[row], True)),
    )

    def both_strands(codes: Array) -> tuple[Array, Array, float]:
        """The k-mers of each strand, and the reverse one's lead in standard deviations."""
        codes = encoded.plain(codes)
        forward, backward = (kmer_words(x, 4, k) for x in (codes, other_strand(codes)))
        along, against = (np.count_nonzero(seen.take(words)) for words in (forward, backward))
        # Shared k-mers come in runs, so the variance is taken as twice that of Poisson counts.
        return forward, backward, (against - along) / math.sqrt(2 * (along + against) or 1)

    flipped, kept = [], []
    for rank, row in enumerate(order):
        is_remembered = rank < remembered or 0 <= rank - fixed < remembered
        codes = encoded[row] if is_remembered else both_ends(encoded[row])
        forward, backward, lead = both_strands(codes)
        if lead > -surprise and len(codes) < lengths[row]:  # the ends leave a doubt
            forward, backward, lead = both_strands(encoded[row])
        is_reversed = row >= fixed and lead > surprise
        if is_reversed:
            flipped.append(row)
        elif forward.max(initial=-1) >= 0:
            kept.append(row)
        if is_remembered:
            seen[backward if is_reversed else forward] = True
            seen[-1] = False
    is_outvoted = len(flipped) > len(kept) or (
        len(flipped) == len(kept) and sorted(flipped) < sorted(kept)
    )
    return sorted(kept if is_outvoted and not fixed else flipped)


def clearly_reversed(sequences: Sequences) -> list[int]:
    """The rows that the words call reversed, if an alignment with the others bears that out."""
    if not (doubtful := find_reversed(sequences, tuning().clearly_reversed)):
        return []
    rows = sequences.rows
    others = {row for number, row in enumerate(rows) if row} - {rows[number] for number in doubtful}
    relatives = sorted(others, key=lambda row: (-len(row), row))[: tuning().most_remembered]
    both = [own for number in doubtful for own in (rows[number], turned(rows[number]))]
    comparer = Comparer(encode(relatives + both, is_protein=False))
    hits = comparer.block(np.arange(len(relatives)), len(relatives) + np.arange(len(both)))
    along, against = hits["significance"].max(axis=1).reshape(-1, 2).T
    lead = against - np.maximum(along, math.log(len(relatives) * len(rows)))
    # Both strands of a hairpin match its relatives, so a short row that fits is left as it is.
    is_short = np.array([len(rows[number]) <= tuning().longest_folded for number in doubtful])
    is_hairpin = is_short & (4 * along > against)
    return np.array(doubtful)[(chance_related(lead) > 0.5) & ~is_hairpin].tolist()


def require_nucleotides(sequences: Sequences, sequence_type: str | None, flag: str) -> str:
    sequence_type = sequence_type or detect_type(sequences, sequences.source)
    if sequence_type == "protein":
        raise PmsaError(f"{sequences.source}: {flag} needs DNA or RNA, and this is protein")
    return sequence_type
