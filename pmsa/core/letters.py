"""What letters mean: sequence types, ambiguity codes and the numbers that kernels see."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from pmsa.core.arrays import Array, offsets
from pmsa.core.errors import PmsaError, listed

TYPES = ("protein", "dna", "rna")
AMINO_ACIDS = "ARNDCQEGHILKMFPSTWYV"
BASES = "ACGT"

AMINO_ACID_CODES = {"B": "DN", "Z": "EQ", "J": "IL", "U": "C", "O": "K"}
BASE_CODES = {
    "R": "AG", "Y": "CT", "S": "CG", "W": "AT", "K": "GT", "M": "AC",
    "B": "CGT", "D": "AGT", "H": "ACT", "V": "ACG", "U": "T",
}  # fmt: skip

# The amino acid of each codon, from AAA to TTT. The others read stop codons as amino acids: NCBI's
# table 5 (mitochondria of invertebrates, and near enough to others) and table 6 (ciliates).
STANDARD_CODE = "KNKNTTTTRSRSIIMIQHQHPPPPRRRRLLLLEDEDAAAAGGGGVVVV*Y*YSSSS*CWCLFLF"
OTHER_CODES = (
    "KNKNTTTTSSSSMIMIQHQHPPPPRRRRLLLLEDEDAAAAGGGGVVVV*Y*YSSSSWCWCLFLF",
    "KNKNTTTTRSRSIIMIQHQHPPPPRRRRLLLLEDEDAAAAGGGGVVVVQYQYSSSS*CWCLFLF",
)

_COMPLEMENTS = "ACGTURYKMBVDH", "TGCAAYRMKVBHD"
_PROTEIN_ONLY = "EFIJLOPQZ"
_PIECE = 1 << 20  # residues that are widened to larger numbers at a time
_LEAST_VOTES = 10  # a shorter row cannot contradict the others


def meanings(letter: str, is_protein: bool) -> str:
    """The plain residues that a letter may stand for: all of them, for an unknown letter."""
    plain, codes = (AMINO_ACIDS, AMINO_ACID_CODES) if is_protein else (BASES, BASE_CODES)
    return letter if letter in plain else codes.get(letter, plain)


def reverse_complement(row: str, is_rna: bool) -> str:
    before, after = _COMPLEMENTS
    after = after.replace("T", "U") if is_rna else after
    return row.translate(str.maketrans(before + before.lower(), after + after.lower()))[::-1]


def _without(row: bytes, letters: str) -> int:
    return len(row.translate(None, letters.encode()))


def looks_like_nucleotides(rows: Sequence[str]) -> bool:
    """A quick guess that never refuses, for choosing a file's header or a page's colours."""
    sample = "".join(row.replace("-", "")[:2000] for row in rows[:50]).upper()
    return sum(map(sample.count, "ACGTUN")) >= 0.8 * len(sample) and not set(sample) & set(
        _PROTEIN_ONLY
    )


def _votes(text: str) -> tuple[bytes, int, int]:
    """The letters that tell a row's type, and how many of them are bases and only amino acids."""
    row = text.encode("ascii", "replace").upper().translate(None, b"NX-*?")
    others = row.translate(None, b"ACGTU")
    return row, len(row) - len(others), len(others) - _without(others, _PROTEIN_ONLY)


def _plain_type(length: int, bases: int, foreign: int) -> str | None:
    if length >= _LEAST_VOTES and foreign > 0.1 * length:
        return "protein"
    return "nucleotides" if length >= 2 * _LEAST_VOTES and bases >= 0.95 * length else None


def is_foreign(text: str, sequence_type: str) -> bool:
    """Whether a row is plainly protein among nucleotides, or the other way round."""
    row, bases, foreign = _votes(text)
    wrong = "nucleotides" if sequence_type == "protein" else "protein"
    return _plain_type(len(row), bases, foreign) == wrong


def detect_type(sequences: Iterable[tuple[str, str]], source: str, may_mix: bool = False) -> str:
    """Protein, DNA or RNA. N, X and gaps have no vote. By default a mixture is refused."""
    named: dict[str | None, list[str]] = {"protein": [], "nucleotides": [], None: []}
    votes = bases = foreign = uracil = thymine = 0
    for name, text in sequences:
        row, row_bases, row_foreign = _votes(text)
        named[_plain_type(len(row), row_bases, row_foreign)].append(name)
        votes, bases, foreign = votes + len(row), bases + row_bases, foreign + row_foreign
        uracil, thymine = uracil + row.count(b"U"), thymine + row.count(b"T")
    proteins, nucleotides = named["protein"], named["nucleotides"]
    if proteins and nucleotides and not may_mix:
        odd, looks, rest = min(
            (proteins, "protein", "nucleotides"),
            (nucleotides, "nucleotides", "protein"),
            key=lambda case: len(case[0]),
        )
        raise PmsaError(
            f"{source}: {listed(odd)} looks like {looks} and the rest like {rest}; "
            "remove it, or say what all rows are with --type"
        )
    if foreign > 0.02 * votes or bases < 0.7 * votes:
        return "protein"
    return "rna" if uracil > thymine else "dna"


@dataclass(frozen=True, eq=False)
class Encoded:
    """Sequences laid end to end, each letter as its index in `letters`."""

    codes: Array  # (residues,) uint8
    starts: Array  # (sequences + 1,)
    letters: str
    is_protein: bool
    translated: "Encoded | None" = None  # the protein in each sequence, if they are genes

    def __len__(self) -> int:
        return len(self.starts) - 1

    def __getitem__(self, index: int) -> Array:
        return self.codes[self.starts[index] : self.starts[index + 1]]

    @property
    def lengths(self) -> Array:
        return np.diff(self.starts)

    def take(self, members: Sequence[int] | Array) -> "Encoded":
        if len(members) == len(self) and np.array_equal(members, np.arange(len(self))):
            return self
        codes = np.concatenate([self[member] for member in members])
        starts, translated = offsets(self.lengths[members]), self.translated
        return Encoded(
            codes, starts, self.letters, self.is_protein, translated and translated.take(members)
        )

    def sums(self, values: Array) -> Array:
        """For each sequence, of its letters' values. All at once would take 8 bytes a residue."""
        step = max(_PIECE // int(self.lengths.max()), 1)
        pieces = (self.starts[first : first + step + 1] for first in range(0, len(self), step))
        return np.concatenate(
            [np.add.reduceat(values[self.codes[at[0] : at[-1]]], at[:-1] - at[0]) for at in pieces]
        )

    @property
    def plain_letters(self) -> int:
        return len(AMINO_ACIDS if self.is_protein else BASES)

    def plain_index(self) -> Array:
        """Each letter's index in AMINO_ACIDS or BASES, or one past the end if it is ambiguous."""
        plain = AMINO_ACIDS if self.is_protein else BASES
        options = [meanings(letter, self.is_protein) for letter in self.letters]
        return np.array([plain.index(o) if len(o) == 1 else len(plain) for o in options], np.uint8)

    def plain_codes(self) -> Array:
        return self.plain_index()[self.codes]


def fold_letters(row: str, is_protein: bool) -> str:
    """A row as scoring sees it: case plays no part, and U is T in nucleotides."""
    if row.isascii() and row.encode().isupper() and (is_protein or "U" not in row):
        return row  # and not a copy of it
    folded = row.upper()
    if len(folded) != len(row):  # such as the German sharp s, which would become two letters
        folded = "".join(c.upper() if len(c.upper()) == 1 else c for c in row)
    return folded if is_protein else folded.replace("U", "T")


def _distinct(points: Array) -> Array:
    """Counting widens its input, so it takes a piece at a time."""
    seen = np.zeros(256 if points.itemsize == 1 else int(points.max()) + 1, np.int64)
    for start in range(0, len(points), _PIECE):
        seen += np.bincount(points[start : start + _PIECE], minlength=len(seen))
    return seen.nonzero()[0]


def encode(rows: Sequence[str], is_protein: bool) -> Encoded:
    """Number the letters that occur in `rows`, in alphabetical order."""
    starts, is_ascii = offsets([len(row) for row in rows]), all(map(str.isascii, rows))
    points = np.empty(starts[-1], np.uint8 if is_ascii else "<u4")
    for start, row in zip(starts.tolist(), rows, strict=False):
        text = fold_letters(row, is_protein).encode(
            "ascii" if is_ascii else "utf-32-le", "surrogatepass"
        )
        points[start : start + len(row)] = np.frombuffer(text, points.dtype)
    found = _distinct(points)
    if len(found) > 255:
        raise PmsaError("the sequences use more than 255 different letters, which is the limit")
    numbers = np.zeros(found[-1] + 1 if len(found) else 0, np.uint8)
    numbers[found] = np.arange(len(found))
    letters = "".join(map(chr, found.tolist()))
    return Encoded(numbers[points], starts, letters, is_protein)
