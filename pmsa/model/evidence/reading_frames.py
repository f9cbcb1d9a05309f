"""The reading frames of DNA: whether a family codes for protein, and where each codon lies.

No frame is fixed in advance. A hidden Markov model gives each base a posterior for each codon
position on each strand. So untranslated ends, several genes in one sequence and frameshifts need no
special rule.
"""

from dataclasses import dataclass, replace

import numpy as np

from pmsa.core.arrays import Array, offsets
from pmsa.core.lazy import lazy
from pmsa.core.letters import AMINO_ACIDS, OTHER_CODES, STANDARD_CODE, Encoded
from pmsa.core.sequences import Placement
from pmsa.core.tuning import tuning
from pmsa.core.workers import SERIAL, Workers
from pmsa.model.evidence.frame_chances import (
    FORWARD,
    NOT_CODING,
    REVERSE,
    STATES,
    UNKNOWN_CODON,
    codons_around,
    frame_chances,
)
from pmsa.pairwise.scoring.substitution import AMINO_ACID_FREQUENCIES
from pmsa.progressive.family import Family
from pmsa.progressive.guide.sequence_weights import spread_over_tree
from pmsa.progressive.plan import sample_size
from pmsa.progressive.profile import placement_width

# Probabilities per base: that a gene starts or ends, and of a shift to each of the other two
# frames.
GENE_EDGE, FRAMESHIFT = 3e-4, 3e-5
# The probabilities of the first base's state: codon positions 1 to 3 on the forward strand, the
# three on the reverse strand, and non-coding.
FIRST_STATES = np.array([0.3, 0.04, 0.04, 0.007, 0.007, 0.006, 0.6])


# The number of each codon's reverse complement.
_COMPLEMENTS = np.array([63 - (16 * (k % 4) + k // 4 % 4 * 4 + k // 16) for k in range(64)])


def _transition_probabilities() -> Array:
    """At [x, y], the probability that a base in state x is followed by one in state y."""
    steps = np.zeros((STATES, STATES))
    for strand in FORWARD, REVERSE:
        for place in range(3):
            steps[strand + place, strand : strand + 3] = FRAMESHIFT
            steps[strand + place, strand + (place + 1) % 3] = 1
    steps[:NOT_CODING, NOT_CODING] = GENE_EDGE
    steps[NOT_CODING] = GENE_EDGE / 6
    steps[NOT_CODING, NOT_CODING] = 1
    return steps / steps.sum(axis=1, keepdims=True)


STEPS = _transition_probabilities()


@dataclass(frozen=True, eq=False)
class FrameFinder:
    """The hidden Markov model that finds reading frames; see `frame_chances`."""

    base_frequencies: tuple[float, ...]
    genetic_code: str  # the amino acid of each codon, from AAA to TTT
    strands: tuple[int, ...] = (FORWARD, REVERSE)  # those that may hold genes
    is_gene: bool = False  # whether the user has declared each sequence a whole gene

    @classmethod
    def for_rows(cls, encoded: Encoded, genetic_code: str) -> "FrameFinder":
        seen = np.bincount(encoded.plain_codes(), minlength=5)[:4]
        counts = seen + tuning().prior_bases / 4 * len(encoded)
        return cls(tuple((counts / counts.sum()).tolist()), genetic_code)

    @lazy
    def amino_acids(self) -> Array:
        """The amino acid at [strand, codon]. Stop codons and unknown codons give X."""
        forward = np.array(
            [(AMINO_ACIDS + "*").index(acid) for acid in self.genetic_code], np.uint8
        )
        both = np.array([forward, forward[_COMPLEMENTS]])
        return np.pad(both, [(0, 0), (0, 1)], constant_values=len(AMINO_ACIDS))

    @lazy
    def odds(self) -> Array:
        """At [strand, codon], how much likelier the codon is in a gene than in random DNA.

        A gene is taken to use each amino acid in proportion to f^0.7 r^0.3, where f is its
        frequency in typical proteins and r its frequency in random codons of this base composition.
        """
        odds = np.ones((2, UNKNOWN_CODON + 1))
        by_chance = np.einsum("x,y,z->xyz", *[np.array(self.base_frequencies)] * 3).ravel()
        for strand, acids in enumerate(self.amino_acids[:, :UNKNOWN_CODON]):
            chances = np.bincount(acids, by_chance, len(AMINO_ACIDS) + 1)[:-1]
            usage = AMINO_ACID_FREQUENCIES**0.7 * chances**0.3
            odds[strand, :-1] = np.r_[usage / usage.sum() / chances, tuning().inner_stop][acids]
        return odds

    def __call__(self, codons: Array, hints: Array | None = None) -> tuple[Array, float]:
        """Each base's state posteriors, and the log odds of the sequence against random DNA.

        `hints` are further log odds for each base's three forward states.
        """
        is_allowed = np.isin(np.arange(STATES) // 3 * 3, (*self.strands, NOT_CODING))
        is_allowed[NOT_CODING] = not self.is_gene
        odds = np.ones((len(codons), STATES))
        steps, first = STEPS * is_allowed, FIRST_STATES * is_allowed
        # The last codon is left out, so that a gene's final stop is not penalised.
        odds[:-2, FORWARD + 1], odds[:-2, REVERSE + 1] = self.odds.take(codons[:-2], axis=1)
        if self.is_gene:
            odds[-1, :REVERSE] = first[:REVERSE][::-1] / first[0]  # genes end as they start: whole
        if hints is not None:
            odds[:, :REVERSE] *= np.exp(hints)
        return frame_chances(odds, steps, first)

    def places(self, plain_codes: Array, hints: Array | None = None) -> Array:
        """Each base's likeliest position in its codon, on the forward strand."""
        return self(codons_around(plain_codes), hints)[0][:, :REVERSE].argmax(axis=1)

    def phases(self, plain_codes: Array) -> Array:
        """Each base's position in its codon, from the left on either strand; 0 if it has none."""
        return self(codons_around(plain_codes))[0].argmax(axis=1) % 3

    def translation(self, plain_codes: Array) -> Array:
        """The amino acids of the codons with a posterior above 0.5, then X so it is never empty."""
        codons = codons_around(plain_codes)
        chances, _ = self(codons)
        middles, strands = np.nonzero(chances[:, [FORWARD + 1, REVERSE + 1]] > 0.5)
        return np.append(self.amino_acids[strands, codons[middles]], np.uint8(len(AMINO_ACIDS)))


def _likeliest_reading(family: Family) -> tuple[str, tuple[int, ...]]:
    """The genetic code that best explains a sample as genes, and the strands that hold those.

    The code is "" if the family seems to be non-coding. In GC-rich DNA the strand opposite a gene
    often has no stop either, so a row on its own may be read backwards, and would then match none
    of its relatives. So the family chooses one strand, unless most of its rows need both.
    """
    encoded = family.encoded
    index = family.encoded.plain_index()
    count = min(sample_size(encoded.lengths), tuning().sampled_for_genes)
    sample = spread_over_tree(np.array(family.distinct), encoded.lengths, count)
    rows = [codons_around(index[encoded[member]]) for member in sample]

    def log_odds(code: str, *strands: int) -> Array:
        frames = replace(FrameFinder.for_rows(encoded.take(sample), code), strands=strands)
        return np.array([frames(row)[1] for row in rows])

    on_both = {code: log_odds(code, FORWARD, REVERSE) for code in (STANDARD_CODE, *OTHER_CODES)}
    means = {"": -tuning().gene_prior[family.type]}
    for code, own in on_both.items():
        means[code] = own.mean() - tuning().other_code_cost * (code != STANDARD_CODE)
    code = max(means, key=means.__getitem__)
    if not code:
        return code, ()
    on_one = {strand: log_odds(code, strand) for strand in (FORWARD, REVERSE)}
    strand = max(on_one, key=lambda strand: on_one[strand].sum())
    needs_both = np.mean(on_both[code] - on_one[strand] > tuning().clear_gain) > 0.5
    return code, (FORWARD, REVERSE) if needs_both else (strand,)


def frames_of(family: Family) -> FrameFinder:
    frames = FrameFinder.for_rows(family.encoded, family.genetic_code)
    strands = (FORWARD,) if family.are_genes else family.gene_strands
    return replace(frames, strands=strands, is_gene=family.are_genes)


def with_genes_read(
    family: Family, longest: float | None = None, workers: Workers = SERIAL
) -> Family:
    """A nucleotide family with its genetic code and its translations, if it holds genes.

    A family with a row of more than `longest` bases is not searched for them.
    """
    encoded = family.encoded
    longest = longest or tuning().longest_translated
    if not (family.are_genes or encoded.lengths.max() > longest):
        code, strands = _likeliest_reading(family)
        family = replace(family, genetic_code=code, gene_strands=strands)
    if not family.genetic_code:
        return family
    frames = frames_of(family)
    index = encoded.plain_index()
    found = workers.run(lambda member: frames.translation(index[encoded[member]]), family.distinct)
    read = dict(zip(family.distinct, found, strict=True))
    rows = [read[first] for first in family.duplicate_of]
    starts = offsets([len(row) for row in rows])
    proteins = Encoded(np.concatenate(rows), starts, AMINO_ACIDS + "X", is_protein=True)
    return replace(family, encoded=replace(encoded, translated=proteins))


Places = dict[int, Array]  # for each member, the position of each base in its codon: 0, 1 or 2


def _faults(places: Array) -> int:
    """How doubtful a reading is: 3 for each frameshift, and 1 for each partial codon at an end."""
    return 3 * np.count_nonzero(np.diff(places) % 3 != 1) + (places[0] != 0) + int(places[-1] != 2)


def codon_places(family: Family, placement: Placement, known: Places) -> tuple[Places, Array]:
    """The codon position of every base, and the commonest codon position in each column.

    A sequence alone shows its frame only roughly: a wrong frame meets a stop about every 20 codons.
    The sequences aligned with it show the frame base by base, so even a frameshift that a second
    one soon compensates stands out. The positions of the members in `known` are taken as given.
    """
    frames = frames_of(family)
    index = family.encoded.plain_index()
    copies = np.bincount(family.duplicate_of)
    codes = {member: index[family.encoded[member]] for member in family.distinct}
    votes = np.zeros((placement_width(placement), 3, 5))  # by column, place and base
    places = {family.duplicate_of[member]: own for member, own in known.items()}
    unknown = [member for member in codes if member not in places]
    for member, own in codes.items():
        if member not in places:
            places[member] = frames.places(own)
        votes[placement[member], places[member], own] += copies[member]
    # Each sequence is read again with the votes of the others. The most doubtful come first, so
    # that their errors do not mislead the rest.
    for member in sorted(unknown, key=lambda member: (-_faults(places[member]), copies[member])):
        columns, own = placement[member], codes[member]
        votes[columns, places[member], own] -= copies[member]
        others = votes[columns, :, :4]
        same = np.pad(others, [(0, 0), (0, 0), (0, 1)])[np.arange(len(own)), :, own]
        # A quarter of the bases agree by chance, so rescale: that level gives 0, and full agreement
        # 1.
        agreeing = (4 * same - others.sum(axis=2)) / 3 * (own < 4)[:, None]
        agreeing /= np.maximum(others.sum(axis=(1, 2)), 1)[:, None]
        places[member] = frames.places(own, tuning().agreement * agreeing)
        votes[columns, places[member], own] += copies[member]
    every = {member: places[first] for member, first in enumerate(family.duplicate_of)}
    return every, votes.sum(axis=2).argmax(axis=1)
