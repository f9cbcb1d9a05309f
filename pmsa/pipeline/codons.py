"""Aligning coding DNA by its translation."""

import itertools

from pmsa.core.errors import PmsaError, listed, log, quoted
from pmsa.core.letters import fold_letters
from pmsa.core.sequences import GAP, Alignment, Sequences
from pmsa.core.workers import Workers
from pmsa.pipeline.frames import codon_bounds

SHORTEST_FRAMED = 15  # bases; a shorter row is read from its first


def _amino_acids(genetic_code: int) -> dict[str, str]:
    from Bio.Data import CodonTable

    tables = CodonTable.unambiguous_dna_by_id
    if genetic_code not in tables:
        raise PmsaError(
            f"genetic code {genetic_code!r} is not one of NCBI's: {', '.join(map(str, tables))}"
        )
    return dict.fromkeys(tables[genetic_code].stop_codons, "*") | tables[genetic_code].forward_table


class Translation:
    """Rows cut into codons. `proteins` has * for a stop, and X for a broken or ambiguous codon."""

    def __init__(self, sequences: Sequences, genetic_code: int, workers: Workers) -> None:
        amino_acids = _amino_acids(genetic_code)
        folded = [fold_letters(row, is_protein=False) for row in sequences.rows]
        framed = sorted({bases for bases in folded if len(bases) >= SHORTEST_FRAMED})
        in_all_frames = [
            "".join(amino_acids.get(bases[k : k + 3], "X") for k in range(len(bases) - 2))
            for bases in framed
        ]
        found = (
            dict(zip(framed, codon_bounds(in_all_frames, workers), strict=True)) if framed else {}
        )
        self._sequences = sequences
        self._bounds = [
            found.get(bases) or [*range(0, len(bases), 3), len(bases)] for bases in folded
        ]
        rows = (
            "".join(amino_acids.get(bases[i:j], "X") for i, j in itertools.pairwise(bounds))
            for bases, bounds in zip(folded, self._bounds, strict=True)
        )
        self.proteins = Sequences(sequences.names, tuple(rows), sequences.source)
        self._warn()

    def _warn(self) -> None:
        source, ragged, stopped = self.proteins.source, [], []
        for (name, protein), bounds in zip(self.proteins, self._bounds, strict=True):
            broken = [i for i, j in itertools.pairwise(bounds) if j - i < 3]
            if len(bounds) > 2 and bounds[-2] in broken:
                ragged.append(name)
            for start in broken if len(bounds) > 2 else ():
                if start == 0:
                    log.warning(
                        "%s: the first whole codon of %s starts at base %d",
                        source,
                        quoted(name),
                        bounds[1] + 1,
                    )
                elif start != bounds[-2]:
                    log.warning(
                        "%s: the frame of %s shifts at about base %d",
                        source,
                        quoted(name),
                        start + 1,
                    )
            if "*" in protein[:-1]:
                stopped.append(name)
        if ragged:
            log.warning(
                "%s: the last bases of %s are kept as a partial codon", source, listed(ragged)
            )
        if stopped:
            log.warning(
                "%s: a stop codon lies inside %s; check --genetic-code", source, listed(stopped)
            )

    def back(self, proteins: Alignment) -> Alignment:
        """The DNA, aligned as its translations are."""
        rows = []
        for aligned, bases, bounds in zip(
            proteins.rows, self._sequences.rows, self._bounds, strict=True
        ):
            codons = (
                bases[i:j].ljust(3, GAP) if i or j == len(bases) else bases[i:j].rjust(3, GAP)
                for i, j in itertools.pairwise(bounds)
            )
            rows.append("".join(GAP * 3 if letter == GAP else next(codons) for letter in aligned))
        alignment = Alignment(proteins.names, tuple(rows), proteins.source, proteins.tree)
        return alignment.without_empty_columns()  # a broken codon may have columns to itself
