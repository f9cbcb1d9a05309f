"""What a row's differences do to the reference's proteins, named much as HGVS names them.

    D614G   H69_V70del   R214_D215insEPE   E156_R158delinsG   K68fs

Differences that share a codon are translated together. So are those between a frameshift and a
second one that restores the frame.
"""

import functools
import itertools
from collections.abc import Iterator
from typing import NamedTuple

from pmsa.aligning.genes.genetic_codes import CODONS, amino_acids_of, codon_table
from pmsa.core.errors import PmsaError, listed, log
from pmsa.core.letters import meanings, reverse_complement
from pmsa.io.gene_annotation import Cds, Part
from pmsa.tools.mutations.differences import Difference

REMEMBERED = 4000  # differences and their effects; related genomes share most of them
SHIFT_READ = 90  # bases of a shifted frame that are read, to find the first amino acid that differs


class Edit(NamedTuple):
    """A difference in a gene's own bases, which count from its first codon."""

    start: int
    end: int
    letters: str
    cause: Difference

    @property
    def growth(self) -> int:
        return len(self.letters) - (self.end - self.start)


class Effect(NamedTuple):
    """The row has these amino acids in place of the reference's, from `start` up to `end`."""

    start: int
    end: int
    acids: str
    name: str
    causes: tuple[Difference, ...]


def change_name(protein: str, start: int, end: int, acids: str) -> str:
    def residues(first: int, last: int) -> str:
        return "_".join(f"{protein[k]}{k + 1}" for k in dict.fromkeys((first, last)))

    if end - start == len(acids) == 1:
        return residues(start, start) + acids
    if start == end:
        return f"{residues(max(start - 1, 0), min(start, len(protein) - 1))}ins{acids}"
    return f"{residues(start, end - 1)}del" + (f"ins{acids}" if acids else "")


@functools.cache
def _acid_of(codon: str, genetic_code: int) -> str:
    """X, unless all that an ambiguous codon may be give the same amino acid."""
    acids = amino_acids_of(genetic_code)
    readings = itertools.product(*(meanings(base, False) for base in codon))
    options = {acids[CODONS.index("".join(reading))] for reading in readings}
    return options.pop() if len(options) == 1 else "X"


def _unbroken(parts: list[Part], length: int) -> list[Part]:
    """The two parts that meet at a circle's origin as one, which runs past its end."""
    joined = parts[:1]
    for part in parts[1:]:
        left, right = (part, joined[-1]) if part.is_reverse else (joined[-1], part)
        if left.end == length and right.start == 0:
            joined[-1] = Part(left.start, length + right.end, part.is_reverse)
        else:
            joined.append(part)
    return joined


class Gene:
    def __init__(self, cds: Cds, reference: str) -> None:
        self.name, self._cds, self._reference = cds.name, cds, reference
        self._parts = _unbroken(cds.parts, len(reference))
        self.passes_origin = any(part.end > len(reference) for part in self._parts)
        self._span = min(x.start for x in self._parts), max(x.end for x in self._parts)
        twice = reference + reference  # for a part across the origin
        bases = "".join(self._as_read(twice[part.start : part.end], part) for part in self._parts)
        bases = bases[cds.skipped :]
        self._bases = bases[: len(bases) // 3 * 3]
        # These codons keep an amino acid that the genetic code would not give them.
        self._exceptions = {
            edit.start // 3: acid
            for base, acid in cds.exceptions.items()
            for edit in self._edits_at(Difference(base, base + 1, "N", "substitution"))
        }
        # Outside the standard code, genes often start with another codon, which is read as M.
        starts = codon_table(cds.genetic_code).start_codons
        has_start = cds.genetic_code != 1 and self._bases[:3] in starts
        self._start_codons = starts if has_start else []
        self.protein = self._translated(self._bases, 0)

    @staticmethod
    def _as_read(bases: str, part: Part) -> str:
        return reverse_complement(bases, is_rna=False) if part.is_reverse else bases

    def _translated(self, bases: str, first: int) -> str:
        """`first` is the number of the codon at which these bases begin."""
        acids = []
        for number, place in enumerate(range(0, len(bases) - 2, 3), first):
            codon = bases[place : place + 3]
            if number == 0 and codon in self._start_codons:
                acids.append("M")
            elif number in self._exceptions and codon == self._bases[3 * number : 3 * number + 3]:
                acids.append(self._exceptions[number])
            else:
                acids.append(_acid_of(codon, self._cds.genetic_code))
        return "".join(acids)

    def _edits_at(self, difference: Difference) -> list[Edit]:
        """A base that a slipping ribosome reads twice gives two edits."""
        edits = []
        before = -self._cds.skipped  # the gene's bases before this part
        for part, turn in itertools.product(self._parts, (0, len(self._reference))):
            start, end = difference.start + turn, difference.end + turn
            if start < part.end and end > part.start:
                first, last = max(start, part.start), min(end, part.end)
                letters = difference.letters
                if difference.kind == "missing":
                    letters = "N" * (last - first)
                elif len(letters) == end - start or (first, last) != (start, end):
                    letters = letters[first - start : last - start]
                offset = before + (part.end - last if part.is_reverse else first - part.start)
                letters = self._as_read(letters, part)
                edits += self._within(Edit(offset, offset + last - first, letters, difference))
            before += part.end - part.start if turn else 0
        return edits

    def _within(self, edit: Edit) -> list[Edit]:
        """The edit, if it touches a whole codon. One that reaches an end takes whole codons."""
        size = len(self._bases)
        start, end, letters, cause = edit
        if end <= 0 or start >= size:
            return []
        if not edit.growth:
            letters = letters[max(-start, 0) : size - start]
        elif not letters and (start < 0 or end > size or self._overhangs(edit)):
            start, end = start // 3 * 3, -(-end // 3) * 3
        return [Edit(max(start, 0), min(end, size), letters, cause)]

    def _overhangs(self, edit: Edit) -> bool:
        is_at_an_end = edit.start == 0 or edit.end == len(self._bases)
        return is_at_an_end and edit.cause.end - edit.cause.start > edit.end - edit.start

    def is_near(self, places: list[Difference]) -> bool:
        """Whether a difference might touch the gene, at one of its places."""
        low, high = self._span
        return self.passes_origin or (places[0].start < high and places[-1].end >= low)

    def edits(self, places: list[Difference]) -> list[Edit]:
        """An indel at the gene's edge takes the place where it does the least harm."""
        edits = min(map(self._edits_at, places), key=_harm)
        return [edit._replace(cause=places[0]) for edit in edits]

    def earlier_start(self, differences: list[Difference]) -> list[Edit]:
        """The edit, if an insertion just before the gene puts a start codon where its own was.

        The row then has two start codons in one frame, and a ribosome starts at the first.
        """
        first = self._parts[0]
        edge = first.end if first.is_reverse else first.start
        for insertion in differences:
            start, _, letters, kind = insertion
            distance = start - edge if first.is_reverse else edge - start
            if kind != "insertion" or len(letters) % 3 or not 0 <= distance < len(letters):
                continue
            low, high = sorted((edge, start))
            between = list(self._reference[low:high])
            for other in differences:
                if low <= other.start < high and other.end == other.start + 1:
                    between[other.start - low] = other.letters
            leader = self._as_read(letters, first) + self._as_read("".join(between), first)
            added = leader[distance:]
            acids = self._translated(added, 0)
            if (
                len(added) == len(letters)
                and acids[0] == self.protein[0] == "M"
                and "*" not in acids
            ):
                return [Edit(0, 0, added, insertion)]
        return []

    def effect(self, edits: tuple[Edit, ...]) -> Effect:
        """Of edits that share codons, or that lie in one shifted frame."""
        start = edits[0].start // 3
        end = _end_codon(edits[-1])
        is_restored = sum(edit.growth for edit in edits) % 3 == 0
        if not is_restored:
            edits = edits[: 1 + sum(edit.start < 3 * start + SHIFT_READ for edit in edits[1:])]
            end = min(_end_codon(edits[-1]) + SHIFT_READ // 3, len(self.protein))
        pieces, done = [], 3 * start
        for edit in edits:
            pieces += [self._bases[done : edit.start], edit.letters]
            done = edit.end
        acids = self._translated("".join(pieces) + self._bases[done : 3 * end], start)
        known = [edit for edit in edits if edit.cause.kind != "missing"]
        shifts = [edit for edit in known if edit.growth % 3]
        if not is_restored or (shifts and "*" in acids[:-1]):
            same = _common_start(self.protein[start:-1], acids)
            first = start + same
            name = f"{self.protein[first]}{first + 1}fs"
            rest = "X" * (len(self.protein) - start - same)
            return Effect(start, len(self.protein), acids[:same] + rest, name, (shifts[0].cause,))
        if end - start > 1 or len(acids) != 1:
            start, end, acids = self._trimmed(start, end, acids)
        name = change_name(self.protein, start, end, acids) if known else ""
        return Effect(start, end, acids, name, tuple(edit.cause for edit in known))

    def _trimmed(self, start: int, end: int, acids: str) -> tuple[int, int, str]:
        """Without the amino acids at both ends that stay, unless all of them do."""
        before = self.protein[start:end]
        if before == acids:
            return start, start + 1, acids[:1]
        head = _common_start(before, acids)
        tail = _common_start(before[head:][::-1], acids[head:][::-1])
        return start + head, end - tail, acids[head : len(acids) - tail]


def _places_of(difference: Difference, reference: str) -> list[Difference]:
    """Its own, and for an indel in a repeat those to the right that it could have."""
    start, end, letters, kind = difference
    places = [difference]
    if kind in ("insertion", "deletion"):
        while end < len(reference) and reference[end] == (letters or reference[start])[0]:
            start, end, letters = start + 1, end + 1, letters[1:] + letters[:1]
            places.append(Difference(start, end, letters, kind))
    return places


def _harm(edits: list[Edit]) -> tuple[bool, bool, int]:
    growth = sum(edit.growth for edit in edits)
    breaks_start_codon = any(edit.start < 3 for edit in edits)
    return breaks_start_codon, growth % 3 != 0, abs(growth)


def _common_start(a: str, b: str) -> int:
    return next(
        (k for k, (x, y) in enumerate(zip(a, b, strict=False)) if x != y), min(len(a), len(b))
    )


def _end_codon(edit: Edit) -> int:
    return max((edit.end + 2) // 3, 1)


def _codon_by_codon(edit: Edit) -> list[Edit]:
    """A missing stretch, cut so that its first and last codon can go with other edits."""
    if edit.cause.kind != "missing":
        return [edit]
    inner = (min(edit.start // 3 * 3 + 3, edit.end), max(edit.end // 3 * 3, edit.start))
    cuts = sorted({edit.start, *inner, edit.end})
    return [Edit(a, b, "N" * (b - a), edit.cause) for a, b in itertools.pairwise(cuts)]


def _groups(edits: list[Edit]) -> Iterator[tuple[Edit, ...]]:
    first = growth = 0
    for place, (edit, following) in enumerate(itertools.pairwise(edits), 1):
        growth += len(edit.letters) - edit.end + edit.start
        if growth % 3 == 0 and _end_codon(edit) <= following.start // 3:
            yield tuple(edits[first:place])
            first = place
    yield tuple(edits[first:])


class Proteins:
    """The genes of one reference."""

    def __init__(self, coding: list[Cds], reference: str) -> None:
        self._coding, self._reference = coding, reference
        self.genes = [Gene(cds, reference) for cds in coding]
        self._edits = functools.lru_cache(REMEMBERED)(self._edits_of)
        self._effect = functools.lru_cache(REMEMBERED)(Gene.effect)

    def __reduce__(self) -> tuple[type, tuple[list[Cds], str]]:
        # A worker on a cluster starts its own caches.
        return Proteins, (self._coding, self._reference)

    def check_fit(self, source: str) -> None:
        """Genes that belong elsewhere, or under another code, are full of stops."""
        stopped = [gene.name for gene in self.genes if "*" in gene.protein[:-1]]
        stops = sum(gene.protein[:-1].count("*") for gene in self.genes)
        if 2 * len(stopped) > len(self.genes) and stops > len(stopped):
            raise PmsaError(
                f"{source}: it does not fit the reference, which has stops inside "
                f"{listed(stopped)}; if its genetic code is another, give --genetic-code"
            )
        if stopped:
            log.warning("%s: the reference has a stop inside %s", source, listed(stopped))

    def _edits_of(self, difference: Difference) -> list[tuple[Gene, list[Edit]]]:
        places = _places_of(difference, self._reference)
        found = ((gene, gene.edits(places)) for gene in self.genes if gene.is_near(places))
        return [
            (gene, [piece for edit in edits for piece in _codon_by_codon(edit)])
            for gene, edits in found
            if edits
        ]

    def genes_at(self, difference: Difference) -> list[Gene]:
        return [gene for gene, _ in self._edits(difference)]

    def _without_loose_ends(self, differences: list[Difference]) -> list[Difference]:
        """Letters beside a missing stretch, such as an adapter, may be anything: no insertion."""
        length = len(self._reference) or 1
        edges = {edge % length for one in differences if one.kind == "missing" for edge in one[:2]}
        return [
            one for one in differences if one.kind != "insertion" or one.start % length not in edges
        ]

    @property
    def is_circle(self) -> bool:
        """Whether a gene passes the origin."""
        return any(gene.passes_origin for gene in self.genes)

    def effects(self, differences: list[Difference]) -> dict[Gene, list[Effect]]:
        """For each gene that is touched, in its order and up to its first lasting frameshift."""
        by_gene: dict[Gene, list[Edit]] = {}
        for difference in self._without_loose_ends(differences):
            for gene, edits in self._edits(difference):
                by_gene.setdefault(gene, []).extend(edits)
        if any(one.kind == "insertion" for one in differences):
            for gene in self.genes:
                by_gene.setdefault(gene, []).extend(gene.earlier_start(differences))
        found: dict[Gene, list[Effect]] = {}
        for gene, edits in by_gene.items():
            found[gene] = []
            for group in _groups(sorted(edits)) if edits else ():
                found[gene].append(effect := self._effect(gene, group))
                if effect.name.endswith("fs"):
                    break
        return found
