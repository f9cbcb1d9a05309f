"""Aligning coding DNA by its translation."""

from pmsa.core.errors import PmsaError, listed, log
from pmsa.core.letters import fold_letters
from pmsa.core.sequences import GAP, Alignment, Sequences


def translate(sequences: Sequences, genetic_code: int) -> Sequences:
    """A letter for every codon: * for a stop, and X where it is ambiguous or cut short."""
    from Bio.Data import CodonTable

    tables = CodonTable.unambiguous_dna_by_id
    if genetic_code not in tables:
        raise PmsaError(
            f"genetic code {genetic_code!r} is not one of NCBI's: {', '.join(map(str, tables))}"
        )
    amino_acids = (
        dict.fromkeys(tables[genetic_code].stop_codons, "*") | tables[genetic_code].forward_table
    )
    rows = []
    for row in sequences.rows:
        bases = fold_letters(row, is_protein=False)
        rows.append(
            "".join(amino_acids.get(bases[k : k + 3], "X") for k in range(0, len(bases), 3))
        )
    if ragged := [name for name, row in sequences if len(row) % 3]:
        log.warning(
            "%s: the length is not a multiple of three in %s; the last bases are kept as "
            "a partial codon",
            sequences.source,
            listed(ragged),
        )
    if stopped := [
        name for name, row in zip(sequences.names, rows, strict=True) if "*" in row[:-1]
    ]:
        log.warning(
            "%s: a stop codon lies inside %s; check the frame and --genetic-code",
            sequences.source,
            listed(stopped),
        )
    return Sequences(sequences.names, tuple(rows), sequences.source)


def back_translate(proteins: Alignment, sequences: Sequences) -> Alignment:
    rows = []
    for aligned, bases in zip(proteins.rows, sequences.rows, strict=True):
        codons = (bases[k : k + 3].ljust(3, GAP) for k in range(0, len(bases), 3))
        rows.append("".join(GAP * 3 if letter == GAP else next(codons) for letter in aligned))
    alignment = Alignment(sequences.names, tuple(rows), sequences.source, proteins.tree)
    return alignment.without_empty_columns()  # a partial codon may have a column to itself
