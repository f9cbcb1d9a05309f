"""Codon alignments (grids), with three columns per codon: translating them, and their stops."""

import itertools
import re
from dataclasses import replace

import numpy as np

from pmsa.aligning.rows.strands import require_nucleotides
from pmsa.core.errors import PmsaError, listed, log, quoted
from pmsa.core.letters import BASES, fold_letters, meanings
from pmsa.core.sequences import GAP, Alignment
from pmsa.core.tuning import tuning

NO_CODON, MASKED_CODON = GAP * 3, "NNN"


def require_codons(alignment: Alignment, sequence_type: str | None) -> None:
    require_nucleotides(alignment, sequence_type, "--codon")
    if alignment.width % 3:
        raise PmsaError(
            f"{alignment.source}: --codon needs whole codons, and {alignment.width:,} columns are "
            "no multiple of 3; pmsa align --codon --stops mask gives them"
        )


def holds_codons(alignment: Alignment) -> bool:
    """Whether nearly all gaps lie between codons, and most rows have no stop before their last."""
    rows = [
        fold_letters(row, False)
        for row in alignment.rows[:: -(-len(alignment) // tuning().sampled_rows)]
    ]
    if alignment.width % 3 or alignment.width < 3 * tuning().fewest_codons:
        return False
    edges = [
        edge
        for row in rows
        for gap in re.finditer(r"(?<=[^-])-+(?=[^-])", row)
        for edge in gap.span()
    ]
    # TGA is a stop in many codes, but these two are in nearly all.
    are_open = [{"TAA", "TAG"}.isdisjoint(_codons(row.rstrip(GAP))[:-1]) for row in rows]
    return sum(edge % 3 > 0 for edge in edges) <= len(edges) / 5 and 2 * sum(are_open) > len(rows)


def _codons(row: str) -> list[str]:
    return [row[start : start + 3] for start in range(0, len(row), 3)]


def _amino_acid(codon: str, genetic_code: str) -> str:
    """X for a broken codon, and for an ambiguous one that may stand for several amino acids."""
    if GAP in codon:
        return GAP if codon == NO_CODON else "X"
    options = (map(BASES.index, meanings(base, False)) for base in fold_letters(codon, False))
    acids = {genetic_code[16 * a + 4 * b + c] for a, b, c in itertools.product(*options)}
    return acids.pop() if len(acids) == 1 else "X"


def translated(grid: Alignment, genetic_code: str) -> Alignment:
    """The protein alignment of a codon alignment. A stop codon becomes *."""
    known = {codon for row in grid.rows for codon in _codons(row)}
    acids = {codon: _amino_acid(codon, genetic_code) for codon in known}
    rows = tuple("".join(map(acids.__getitem__, _codons(row))) for row in grid.rows)
    return Alignment(grid.names, rows, grid.source, grid.tree)


def with_stops_masked(grid: Alignment, genetic_code: str) -> Alignment:
    """Stop codons become NNN, and N fills the gaps of broken codons. Changes are reported."""
    rows, final_stops = [], 0
    for (name, row), protein in zip(grid, translated(grid, genetic_code).rows, strict=True):
        codons, changes = _codons(row), []
        for place in np.flatnonzero(np.isin(list(protein), ["*", "X"])).tolist():
            old = codons[place]
            codons[place] = MASKED_CODON if protein[place] == "*" else old.replace(GAP, "N")
            if protein[place] == "*" and place == len(protein.rstrip(GAP)) - 1:
                final_stops += 1
            elif codons[place] != old:
                changes.append(f"{old} to {codons[place]} at codon {place + 1}")
        if changes:
            log.warning("%s: in %s, changed %s", grid.source, quoted(name), ", ".join(changes))
        rows.append("".join(codons))
    if final_stops:
        log.warning("%s: masked the final stop codon of %d rows with NNN", grid.source, final_stops)
    return replace(grid, rows=tuple(rows))


def _better_codes(grid: Alignment) -> str:
    """Advice that names the genetic codes under which most rows have no inner stop, if any do."""
    from Bio.Data.CodonTable import unambiguous_dna_by_id as tables

    inner = [set(_codons(fold_letters(row, False).rstrip(GAP))[:-1]) for row in grid.rows]
    fitting = [
        f"{number} ({table.names[0]})"
        for number, table in tables.items()
        if 2 * sum(own.isdisjoint(table.stop_codons) for own in inner) > len(grid)
    ]
    return f"--genetic-code {' or '.join(fitting[:4])} fits" if fitting else ""


def with_stops_handled(grid: Alignment, genetic_code: str, stops: str) -> Alignment:
    proteins = translated(grid, genetic_code)
    inside = [name for name, row in proteins if "*" in row.rstrip(GAP)[:-1]]
    advice = _better_codes(grid) if 2 * len(inside) > len(grid) else ""
    doubt = f"a stop codon lies inside {listed(inside)}; {advice or 'check --genetic-code'}"
    if stops == "mask":
        if inside:
            log.warning("%s: %s", grid.source, doubt)
        return with_stops_masked(grid, genetic_code)
    kept = "stop codons are kept; for PAML or HyPhy, use --stops mask"
    if inside:
        log.warning("%s: %s; %s", grid.source, doubt, kept)
    elif any("*" in row for row in proteins.rows):
        log.info("%s: %s", grid.source, kept)
    return grid
