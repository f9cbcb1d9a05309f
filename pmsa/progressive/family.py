"""The input sequences, sorted and encoded for progressive alignment."""

import string
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from pmsa.core.arrays import Array
from pmsa.core.errors import PmsaError
from pmsa.core.lazy import lazy
from pmsa.core.letters import Encoded, detect_type, encode, fold_letters
from pmsa.core.sequences import (
    Alignment,
    Placement,
    Sequences,
    SparseAlignment,
    SpreadRows,
    residue_columns,
)
from pmsa.core.trees import GuideTree, add_siblings, relabel
from pmsa.pairwise.scoring.default_scores import (
    are_long,
    build_scoring,
    default_scores,
    residue_gap_costs,
)
from pmsa.pairwise.scoring.integer_scores import Scoring
from pmsa.pairwise.scoring.user_scores import Scores

# Digits and punctuation other than * are scored as the unknown letter ?. Most of them can come only
# from `pmsa mafft --anysymbol`.
_AS_UNKNOWN = dict.fromkeys(map(ord, set(string.punctuation + string.digits) - {"*"}), "?")

ALPHABET = string.ascii_uppercase + "*?"


@dataclass(frozen=True, eq=False)
class Family:
    """The sequences to align, with their encoding and their scores.

    Its members are the non-empty sequences in sorted order, which is why the order of the input
    cannot affect the alignment.
    """

    sequences: Sequences
    has_custom_scores: bool
    type: str
    rows: list[int]  # the input row of each member
    encoded: Encoded
    duplicate_of: list[int]  # for each member, the first one with the same sequence
    scoring: Scoring
    genetic_code: str = ""  # the amino acid of each codon, if the rows are known to hold genes
    gene_strands: tuple[int, ...] = ()  # that hold those genes, as in `frame_chances`
    # Whether the user has said that each row is a coding sequence from end to end.
    are_genes: bool = False
    # For some members, the stretches that their relatives have on the other strand.
    inverted: dict[int, list[range]] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.rows)

    @lazy
    def distinct(self) -> list[int]:
        """The first member of each set of identical sequences."""
        return [member for member, first in enumerate(self.duplicate_of) if first == member]

    @property
    def shape(self) -> tuple[Array, Array]:
        """The length of each distinct sequence, and its number of copies."""
        copies = np.bincount(self.duplicate_of)
        return self.encoded.lengths[self.distinct], copies[self.distinct]

    def take(self, members: list[int]) -> "Family":
        """The family of only these members, which must be distinct and in ascending order."""
        rows = [self.rows[member] for member in members]
        every = self.sequences
        names, letters = (tuple(items[row] for row in rows) for items in (every.names, every.rows))
        some = Sequences(names, letters, every.source)
        numbers = list(range(len(members)))
        return replace(
            self,
            sequences=some,
            rows=numbers,
            encoded=self.encoded.take(members),
            duplicate_of=numbers,
            inverted={k: self.inverted[m] for k, m in enumerate(members) if m in self.inverted},
        )

    @lazy
    def _code_of_byte(self) -> bytes:
        letters, is_protein = self.encoded.letters, self.encoded.is_protein
        found = (letters.find(fold_letters(chr(byte), is_protein)) for byte in range(256))
        return bytes(letters.index("?") if code < 0 else code for code in found)

    def codes_of(self, row: str) -> Array:
        """The codes of a sequence that is no member. The family must be open to more rows."""
        return np.frombuffer(bytearray(row, "ascii").translate(self._code_of_byte), np.uint8)

    def placement_in(self, rows: tuple[str, ...]) -> Placement:
        """The column of each member's residues, read from gapped `rows` in the input's order."""
        return {member: residue_columns(rows[row]) for member, row in enumerate(self.rows)}

    def named_tree(self, tree: GuideTree) -> GuideTree:
        """Convert a tree of the members to one with a named leaf for each input row.

        Empty rows are not members, so they are attached at the root.
        """
        empty = [row for row, letters in enumerate(self.sequences.rows) if not letters]
        whole = add_siblings(tree, [len(tree.lengths) - 1] * len(empty))
        return relabel(whole, self.rows + empty, self.sequences.names)

    def sparse_alignment(
        self, placement: Placement, width: int, tree: GuideTree | None = None
    ) -> SparseAlignment:
        by_row = {self.rows[member]: columns for member, columns in placement.items()}
        rows: Any = SpreadRows(self.sequences.rows, by_row, width)
        named = tree and self.named_tree(tree)
        return SparseAlignment(
            self.sequences.names, rows, self.sequences.source, named, _type=self.type
        )

    def alignment(
        self, placement: Placement, width: int, tree: GuideTree | None = None
    ) -> Alignment:
        return self.sparse_alignment(placement, width, tree).spelled_out()


def gather_family(sequences: Sequences, scores: Scores, is_open: bool = False) -> Family:
    """If the family `is_open` to more rows, every letter gets a code, and not just those in use."""
    scores = scores.with_matrix_loaded()
    sequence_type = scores.type or detect_type(sequences, sequences.source)
    is_protein = sequence_type == "protein"
    folded = [fold_letters(row, is_protein) for row in sequences.rows]
    folded = [row if row.encode().isalpha() else row.translate(_AS_UNKNOWN) for row in folded]
    present = [row for row, letters in enumerate(folded) if letters]
    if not present:
        raise PmsaError(f"{sequences.source}: it holds no residues")
    rows = sorted(present, key=lambda row: (folded[row], sequences.names[row], sequences.rows[row]))
    firsts: dict[str, int] = {}
    duplicate_of = [firsts.setdefault(folded[row], member) for member, row in enumerate(rows)]
    encoded = encode([folded[row] for row in rows] + [ALPHABET] * is_open, is_protein)
    encoded = encoded.take(range(len(rows)))
    if residue_gap_costs(scores, encoded) is not None:
        raise PmsaError("a matrix with a - row gives gap costs to pmsa pair only; remove that row")
    scoring = build_scoring(scores, default_scores(is_protein, are_long(encoded.lengths)), encoded)
    if not np.array_equal(scoring.table, scoring.table.T):
        raise PmsaError("a multiple alignment needs a symmetric matrix")
    return Family(sequences, scores.are_custom, sequence_type, rows, encoded, duplicate_of, scoring)


def member_pairs(family: Family, matrix: Array) -> Array:
    """Expand a matrix over the distinct sequences to a row and a column for every member."""
    index = np.searchsorted(family.distinct, family.duplicate_of)
    return matrix[np.ix_(index, index)]
