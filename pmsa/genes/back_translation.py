"""Laying coding sequences along the alignment of their proteins."""

import collections

from pmsa.checks.strands import require_nucleotides
from pmsa.core.errors import PmsaError, log
from pmsa.core.sequences import GAP, Alignment, Sequences, first_word
from pmsa.genes.grids import NO_CODON, translated

# What a protein may show where the code has another letter: a rare amino acid at a stop.
RECODED = {("U", "*"), ("O", "*")}


def _problem(protein: str, gene: str, code: str) -> str:
    """Why a gene cannot be laid along its protein, or nothing if it can."""
    extra = gene[3 * len(protein) :]
    is_stop = translated(Alignment(("",), (extra[:3].ljust(3, GAP),)), code).rows == ("*",)
    if -3 < len(gene) - 3 * len(protein) < 3 or (len(extra) == 3 and is_stop):
        return ""
    return f"its {len(gene):,} bases cannot code for the row's {len(protein):,} residues"


def _warn_of_differences(proteins: Alignment, grid: Alignment, code: str) -> None:
    for (name, row), found in zip(proteins, translated(grid, code).rows, strict=True):
        pairs = list(zip(row.upper().replace(GAP, ""), found.replace(GAP, ""), strict=True))
        differing = [
            place
            for place, pair in enumerate(pairs)
            if pair[0] != pair[1] and pair[0] not in "X?BZJ" and pair[1] != "X"
            if pair not in RECODED and (place, pair[0]) != (0, "M")  # any start codon gives M
        ]
        if differing:
            expected, own = pairs[first := differing[0]]
            log.warning(
                "%s: %r does not translate to its row at %d of %d codons; codon %d is %s, not %s",
                *(grid.source, name, len(differing), len(pairs), first + 1, own, expected),
            )


def threaded(proteins: Alignment, genes: Sequences, code: str) -> Alignment:
    """The codon alignment. Rows are matched by their headers, or else by their first words."""
    require_nucleotides(genes, None, "--codons")
    by_name, by_word = collections.defaultdict(list), collections.defaultdict(list)
    for name, gene in genes.ungapped():
        by_name[name].append(gene)
        by_word[first_word(name)].append(gene)
    rows, problems, shortened = [], [], 0
    for name, row in proteins:
        found, protein = by_name.get(name) or by_word[first_word(name)], row.replace(GAP, "")
        if len(found) != 1:
            problems.append(f"{name!r}: {len(found) or 'no'} sequences have that name")
        elif problem := _problem(protein, found[0], code):
            problems.append(f"{name!r}: {problem}")
        else:
            codons = (found[0][k : k + 3].ljust(3, GAP) for k in range(0, len(found[0]), 3))
            rows.append("".join(NO_CODON if letter == GAP else next(codons) for letter in row))
            shortened += len(found[0]) > 3 * len(protein)
    if problems:
        lines = "".join(f"\n  {problem}" for problem in problems)
        raise PmsaError(
            f"{genes.source}: these do not translate to their rows in {proteins.source}:{lines}"
        )
    if shortened:
        log.info("%s: left out a last stop or partial codon of %d rows", genes.source, shortened)
    _warn_of_differences(
        proteins, grid := Alignment(proteins.names, tuple(rows), genes.source), code
    )
    return grid
