"""What letters mean: sequence types, ambiguity codes and the numbers that kernels see."""

import functools
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from pmsa.core.arrays import Array, evenly_spaced, offsets
from pmsa.core.errors import PmsaError, listed
from pmsa.core.lazy import lazy

TYPES = ("protein", "dna", "rna")
AMINO_ACIDS = "ARNDCQEGHILKMFPSTWYV"
BASES = "ACGT"

AMINO_ACID_CODES = {"B": "DN", "Z": "EQ", "J": "IL", "U": "C", "O": "K"}
BASE_CODES = {
    "R": "AG", "Y": "CT", "S": "CG", "W": "AT", "K": "GT", "M": "AC",
    "B": "CGT", "D": "AGT", "H": "ACT", "V": "ACG", "U": "T",
}  # fmt: skip

# The amino acid of each codon, in alphabetical order from AAA to TTT. OTHER_CODES translate some of
# the standard stop codons. They are NCBI's table 5 (invertebrate mitochondria, which is close
# enough for other mitochondria) and table 6 (ciliates).
STANDARD_CODE = "KNKNTTTTRSRSIIMIQHQHPPPPRRRRLLLLEDEDAAAAGGGGVVVV*Y*YSSSS*CWCLFLF"
OTHER_CODES = (
    "KNKNTTTTSSSSMIMIQHQHPPPPRRRRLLLLEDEDAAAAGGGGVVVV*Y*YSSSSWCWCLFLF",
    "KNKNTTTTRSRSIIMIQHQHPPPPRRRRLLLLEDEDAAAAGGGGVVVVQYQYSSSS*CWCLFLF",
)

_COMPLEMENTS = "ACGTURYKMBVDH", "TGCAAYRMKVBHD"
_PROTEIN_ONLY = "EFIJLOPQZ"
_UPPER_CASE = bytes(range(256)).upper()
# Residues handled at a time by steps that need 8 bytes for each, to bound their memory.
_CHUNK_RESIDUES = 1 << 20
# A row needs this many informative letters to be called protein on its own, and twice as many to be
# called nucleotides.
_FEWEST_INFORMATIVE = 10


def meanings(letter: str, is_protein: bool) -> str:
    """The unambiguous residues that a letter may stand for: all of them, if it is unknown."""
    plain, codes = (AMINO_ACIDS, AMINO_ACID_CODES) if is_protein else (BASES, BASE_CODES)
    return letter if letter in plain else codes.get(letter, plain)


def missing_letters(is_protein: bool) -> str:
    """Those that stand for no data."""
    return "Xx?" if is_protein else "NnXx?"


def reverse_complement(row: str, is_rna: bool) -> str:
    before, after = _COMPLEMENTS
    after = after.replace("T", "U") if is_rna else after
    return row.translate(str.maketrans(before + before.lower(), after + after.lower()))[::-1]


def _length_without(row: bytes, letters: str) -> int:
    return len(row.translate(None, letters.encode()))


def looks_like_nucleotides(rows: Sequence[str]) -> bool:
    """A quick guess that never refuses, for choosing a file's header or a page's colours."""
    spread = evenly_spaced(rows, 50)
    sample = (("", row.strip("-?NnXx")[:20_000]) for row in spread)
    return detect_type(sample, "", may_mix=True) != "protein"


def _type_signs(text: str) -> tuple[bytes, int, int]:
    """A row's informative letters, and how many are bases and how many occur only in proteins.

    Every letter is informative except N, X, *, ? and gaps.
    """
    row = text.encode("ascii", "replace").translate(_UPPER_CASE, b"NXnx-*?")
    others = row.translate(None, b"ACGTU")
    bases = len(row) - len(others)
    protein_only = len(others) - _length_without(others, _PROTEIN_ONLY)
    if protein_only == others.count(b"I") and 2 * bases >= len(row):  # inosine, as in a primer
        return row.replace(b"I", b""), bases, 0
    return row, bases, protein_only


def _evident_type(length: int, bases: int, protein_only: int) -> str | None:
    """The type of one row, "protein" or "nucleotides", or None if it is too short or unclear."""
    if length >= _FEWEST_INFORMATIVE and protein_only > 0.1 * length:
        return "protein"
    return "nucleotides" if length >= 2 * _FEWEST_INFORMATIVE and bases >= 0.95 * length else None


def is_foreign(text: str, sequence_type: str) -> bool:
    """Whether a row is clearly protein when `sequence_type` is DNA or RNA, or the reverse."""
    row, bases, protein_only = _type_signs(text)
    wrong = "nucleotides" if sequence_type == "protein" else "protein"
    return _evident_type(len(row), bases, protein_only) == wrong


def detect_type(sequences: Iterable[tuple[str, str]], source: str, may_mix: bool = False) -> str:
    """Decide between "protein", "dna" and "rna" from the letters, ignoring N, X and gaps.

    A mixture of clear proteins and clear nucleotide sequences is an error, unless `may_mix`. Its
    message names the file as `source`.
    """
    named: dict[str | None, list[str]] = {"protein": [], "nucleotides": [], None: []}
    informative = bases = protein_only = uracil = thymine = 0
    for name, text in sequences:
        row, row_bases, row_protein_only = _type_signs(text)
        named[_evident_type(len(row), row_bases, row_protein_only)].append(name)
        informative += len(row)
        bases += row_bases
        protein_only += row_protein_only
        uracil, thymine = uracil + row.count(b"U"), thymine + row.count(b"T")
    if named["protein"] and named["nucleotides"] and not may_mix:
        fewer, more = sorted(["protein", "nucleotides"], key=lambda kind: len(named[kind]))
        raise PmsaError(
            f"{source}: {listed(named[fewer])} looks like {fewer} and the rest like {more}; "
            "remove it, or say what all rows are with --type"
        )
    # About a third of a protein's letters fit no base, and a quarter are A, C, G or T. These limits
    # lie far from that, and leave DNA room for a few typing errors and many ambiguity codes.
    if protein_only > 0.02 * informative or bases < 0.7 * informative:
        return "protein"
    return "rna" if uracil > thymine else "dna"


@functools.lru_cache(maxsize=64)
def _plain_index(letters: str, is_protein: bool) -> Array:
    plain = AMINO_ACIDS if is_protein else BASES
    options = [meanings(letter, is_protein) for letter in letters]
    return np.array([plain.index(o) if len(o) == 1 else len(plain) for o in options], np.uint8)


@dataclass(frozen=True, eq=False)
class Encoded:
    """Sequences laid end to end, each letter as its index in `letters`."""

    codes: Array  # (residues,) uint8
    starts: Array  # (sequences + 1,)
    letters: str
    is_protein: bool
    translated: "Encoded | None" = None  # the sequences' translations, if they code for protein

    def __len__(self) -> int:
        return len(self.starts) - 1

    def __getitem__(self, index: int) -> Array:
        return self.codes[self.starts[index] : self.starts[index + 1]]

    @lazy
    def lengths(self) -> Array:
        return np.diff(self.starts)

    def take(self, members: Sequence[int] | Array) -> "Encoded":
        if len(members) == len(self) and np.array_equal(members, np.arange(len(self))):
            return self
        codes = np.concatenate([self[member] for member in members])
        starts = offsets(self.lengths[members])
        translated = self.translated
        return Encoded(
            codes, starts, self.letters, self.is_protein, translated and translated.take(members)
        )

    def sums(self, values: Array) -> Array:
        """For each sequence, the sum of `values[code]` over its residues.

        It works in chunks, because looking up all the values at once would take 8 bytes a residue.
        """
        step = max(_CHUNK_RESIDUES // int(self.lengths.max()), 1)
        pieces = (self.starts[first : first + step + 1] for first in range(0, len(self), step))
        return np.concatenate(
            [
                np.add.reduceat(values.take(self.codes[at[0] : at[-1]]), at[:-1] - at[0])
                for at in pieces
            ]
        )

    @property
    def plain_letters(self) -> int:
        """The number of unambiguous letters: 20 amino acids or 4 bases."""
        return len(AMINO_ACIDS if self.is_protein else BASES)

    def plain_index(self) -> Array:
        """Each letter's index in AMINO_ACIDS or BASES, or one past the end if it is ambiguous."""
        return _plain_index(self.letters, self.is_protein)

    def plain(self, codes: Array) -> Array:
        """`plain_index()[codes]`, without widening each code to the 8 bytes of an index."""
        table = self.plain_index().tobytes().ljust(256)
        return np.frombuffer(bytearray(codes.data).translate(table), np.uint8)

    def plain_codes(self) -> Array:
        return self.plain(self.codes)


def fold_letters(row: str, is_protein: bool) -> str:
    """A row as scoring sees it: case plays no part, and U is T in nucleotides."""
    folded = row.upper()
    if folded == row and (is_protein or "U" not in row):
        return row  # already folded, so save the memory of a copy
    if len(folded) != len(row):  # such as the German sharp s, which would become two letters
        folded = "".join(c.upper() if len(c.upper()) == 1 else c for c in row)
    return folded if is_protein else folded.replace("U", "T")


def encode(rows: Sequence[str], is_protein: bool) -> Encoded:
    """Number the letters that occur in `rows`, in alphabetical order."""
    rows = [fold_letters(row, is_protein) for row in rows]
    seen = set[str]()
    known = b""
    for row in rows:  # deleting bytes is far quicker than adding letters to a set
        if new := row.encode().translate(None, known).decode() if row.isascii() else row:
            seen.update(new)
            known = "".join(seen).encode("ascii", "ignore")
    letters = "".join(sorted(seen))
    if len(letters) > 255:
        raise PmsaError("the sequences use more than 255 different letters, which is the limit")
    starts = offsets([len(row) for row in rows])
    numbers = {ord(letter): code for code, letter in enumerate(letters)}
    codes = bytearray(starts[-1])
    table = bytes(numbers.get(byte, 0) for byte in range(256))
    for start, row in zip(starts.tolist(), rows, strict=False):
        codes[start : start + len(row)] = (
            row.encode().translate(table)
            if row.isascii()
            else row.translate(numbers).encode("latin-1")
        )
    return Encoded(np.frombuffer(codes, np.uint8), starts, letters, is_protein)
