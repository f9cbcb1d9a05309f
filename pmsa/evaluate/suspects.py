"""The rows of an alignment that deserve a look before it is used, and why."""

import collections
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from pmsa.checks.relatives import find_unrelated
from pmsa.checks.strands import find_reversed
from pmsa.checks.unaligned import find_unaligned
from pmsa.constants import (
    FOREIGN_ODDS,
    INSERTED_SHARE,
    SHORTEST_FOREIGN,
    SHORTEST_SHIFT,
    VERY_SHORT,
)
from pmsa.core.arrays import offsets
from pmsa.core.letters import AMINO_ACIDS
from pmsa.core.sequences import Alignment, Sequences
from pmsa.genes.frames import frames_of, with_genes_read
from pmsa.kernels.reading_frames import NOT_CODING, REVERSE, UNKNOWN_CODON, codons_around
from pmsa.progressive.family import Family, gather_family
from pmsa.scoring.settings import Scores

FIELDS = "file", "name", "why", "details"
Finding = tuple[int, str, str]  # a row, why it is suspect, and details


class Columns:
    """The letters that some members of a family have in each column."""

    def __init__(self, family: Family, alignment: Alignment, members: list[int]) -> None:
        index, placement = family.encoded.plain_index(), family.placement_in(alignment.rows)
        self.letters = family.encoded.plain_letters
        self.rows = {k: (index[family.encoded[k]], placement[k]) for k in members}
        counts, spanning = np.zeros((alignment.width, self.letters + 1)), np.zeros(alignment.width)
        for codes, columns in self.rows.values():
            counts[columns, codes] += 1
            spanning[columns[0] : columns[-1] + 1] += 1
        self.counts, filled = counts[:, :-1], counts.sum(axis=1)
        self.is_usual = (2 * filled > spanning) & (filled > 1)  # as in a consensus


def _foreign(columns: Columns, member: int, is_protein: bool) -> Iterator[str]:
    """The row's stretch that random letters explain best, if they do so clearly."""
    (codes, own), letters = columns.rows[member], columns.letters
    background = columns.counts.sum(axis=0) + 1
    background /= background.sum()
    known = np.flatnonzero(codes < letters)
    others = columns.counts[own[known]] - np.eye(letters)[codes[known]]
    is_paired = others.any(axis=1)
    paired, others = known[is_paired], others[is_paired]
    if not len(paired):
        return
    # A letter is like the others of its column, or else random. The share of those is estimated.
    likeness = (others + background) / (others.sum(axis=1, keepdims=True) + 1) / background
    ours, shares = likeness[np.arange(len(paired)), codes[paired]], np.linspace(0.05, 0.95, 10)
    share = shares[np.log(np.outer(1 - shares, ours) + shares[:, None]).sum(axis=1).argmax()]
    surprises = -np.log((1 - share) * likeness + share)
    odds = np.zeros(len(codes))
    odds[paired] = surprises[np.arange(len(paired)), codes[paired]]
    # Letters with no partner count as random ones do, as far as the row also lacks usual columns.
    typical, usual = (surprises @ background).mean(), offsets(columns.is_usual)
    skipped = usual[np.r_[own[paired], -1]] - usual[np.r_[0, own[paired] + 1]]
    between = np.searchsorted(paired, lone := known[~is_paired])
    replacing = np.minimum(skipped[between] / np.bincount(between)[between], 1)
    is_inner = (between > 0) & (between < len(paired))
    odds[lone] = typical * np.maximum(replacing, INSERTED_SHARE * is_inner)
    totals = np.r_[0, np.cumsum(odds)]
    end = int((totals - np.minimum.accumulate(totals)).argmax())
    start = end - int(totals[end::-1].argmin())
    if totals[end] - totals[start] > FOREIGN_ODDS and end - start >= SHORTEST_FOREIGN[is_protein]:
        yield f"residues {start + 1}-{end} are unlike the other rows"


def _broken_genes(family: Family, columns: Columns) -> Iterator[Finding]:
    """Frameshifts and stops, against the reading frame of the consensus."""
    if not len(usual := np.flatnonzero(columns.is_usual)):
        return
    consensus = columns.counts[usual].argmax(axis=1).astype(np.uint8)
    frames, states = frames_of(family), np.full(len(columns.is_usual), NOT_CODING)
    states[usual] = frames(codons_around(consensus))[0].argmax(axis=1)
    # Its last codon may be a stop, and a gene's ends may lie a little apart in different rows.
    is_inside = np.convolve(states[usual] != NOT_CODING, np.ones(13))[6:-6] == 13
    states[usual[~is_inside]] = NOT_CODING
    places, is_stop = np.cumsum(columns.is_usual), frames.amino_acids == len(AMINO_ACIDS)
    is_stop[:, UNKNOWN_CODON] = False
    for member, (codes, own) in columns.rows.items():
        coding = np.flatnonzero(states[own] != NOT_CODING)
        frame = (coding - places[own[coding]]) % 3
        starts = np.flatnonzero(np.diff(frame, prepend=-1))
        starts = starts[np.diff(starts, append=len(frame)) >= SHORTEST_SHIFT]
        if shifts := (coding[starts[1:][np.diff(frame[starts]) != 0]] + 1).tolist():
            where = ", ".join(map(str, shifts))
            yield family.rows[member], "frameshifted", f"the frame shifts at about base {where}"
        middles = coding[(states[own[coding]] % 3 == 1) & (coding > 2) & (coding < len(own) - 4)]
        middles = middles[places[own[middles + 1]] - places[own[middles - 1]] == 2]
        middles = middles[own[middles + 1] - own[middles - 1] == 2]
        strands = 1 * (states[own[middles]] >= REVERSE)
        if len(stops := middles[is_stop[strands, codons_around(codes)[middles]]]):
            yield family.rows[member], "inner stop", f"a stop codon is at base {stops[0]}"


def _findings(given: Sequences, alignment: Alignment, known: Family) -> Iterator[Finding]:
    family = gather_family(alignment.ungapped(), Scores(known.type))
    is_protein, lengths = family.encoded.is_protein, [len(row) for row in family.sequences.rows]
    strangers: dict[int, Finding] = {}
    if not is_protein:
        family = replace(family, genetic_code=known.genetic_code, are_genes=known.are_genes)
        family = replace(family, gene_strands=known.gene_strands)
        family = with_genes_read(family)
        for row in find_reversed(family.sequences, surprise=3):
            strangers[row] = row, "reversed", "it may be on the other strand"
        for row, pair in enumerate(zip(given.rows, family.sequences.rows, strict=True)):
            if pair[0] != pair[1]:
                yield row, "reversed", "it was reverse-complemented"
    for row in find_unrelated(family):
        strangers.setdefault(row, (row, "unrelated", "it has no significant hit in another row"))
    for row in find_unaligned(family, family.placement_in(alignment.rows)):
        strangers.setdefault(row, (row, "unaligned", "most of its residues have no partner"))
    yield from strangers.values()
    median = float(np.median(lengths))
    for row in np.flatnonzero(np.array(lengths) < VERY_SHORT * median).tolist():
        yield row, "very short", f"it has {lengths[row]} residues, and the median is {median:.0f}"
    members = [member for member, row in enumerate(family.rows) if row not in strangers]
    columns = Columns(family, alignment, members)
    for member in members:
        row = family.rows[member]
        yield from ((row, "foreign stretch", x) for x in _foreign(columns, member, is_protein))
        if (stop := family.sequences.rows[row].rstrip("*").find("*")) >= 0:
            yield row, "inner stop", f"a stop is at residue {stop + 1}"
    if family.genetic_code:
        yield from _broken_genes(family, columns)


def suspects(given: Sequences, alignment: Alignment, family: Family) -> list[tuple[str, ...]]:
    """A line of FIELDS for each suspect row. `alignment` has the `given` rows, in their order."""
    by_row = collections.defaultdict(list)
    for row, *reason in _findings(given, alignment, family):
        by_row[row].append(reason)
    return [
        (given.source, given.names[row], *map("; ".join, zip(*by_row[row], strict=True)))
        for row in sorted(by_row)
    ]
