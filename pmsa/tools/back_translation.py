"""Laying coding sequences along the alignment of their proteins."""

import collections

from pmsa.aligning.genes.codon_grids import NO_CODON, translated
from pmsa.aligning.genes.genetic_codes import amino_acids_of, codon_table, codon_tables
from pmsa.aligning.rows.strands import require_nucleotides
from pmsa.core.errors import PmsaError, listed, log
from pmsa.core.letters import fold_letters
from pmsa.core.sequences import GAP, Alignment, Sequences, first_word

# What a protein may show where the code has another letter: a rare amino acid at a stop.
RECODED = {("U", "*"), ("O", "*")}


def _in_frame(protein: str, gene: str, table: int) -> tuple[int, int] | None:
    """The first and the end base of the protein's codons, or None if the gene cannot hold them.

    A partial gene may start inside a codon, and a stop or a partial codon may follow the last.
    """
    code = amino_acids_of(table)
    stops = codon_table(table).stop_codons
    fitting = {}
    for start in range(3):
        end = start + 3 * len(protein)
        extra = fold_letters(gene[end:], False)
        is_stop = extra in stops or (len(extra) == 3 and _translation(extra, code) == "*")
        if -3 < len(gene) - end < 3 or is_stop:
            found = _translation(gene[start:end], code)
            fitting[start, end] = sum(map(str.__eq__, found, protein.upper()))
    best = max(fitting, key=fitting.__getitem__, default=None)
    # Bases are left out at the start only if the translation then shows it.
    if best and best[0] and 2 * fitting[best] <= len(protein):
        return next((span for span in fitting if not span[0]), None)
    return best


def _translation(gene: str, code: str) -> str:
    return translated(Alignment(("",), (gene + GAP * (-len(gene) % 3),)), code).rows[0]


def _best_table(proteins: Alignment, grid: Alignment) -> int:
    """The first genetic code under which most codons give their amino acids."""
    pairs: collections.Counter[tuple[str, str]] = collections.Counter()
    for protein, row in zip(proteins.rows, grid.rows, strict=True):
        letters = fold_letters(row, False)
        codons = (letters[start : start + 3] for start in range(0, len(letters), 3))
        # Any start codon gives M.
        pairs.update(
            list(zip(codons, protein.upper(), strict=True))[
                len(protein) - len(protein.lstrip(GAP)) + 1 :
            ]
        )

    def agreeing(table: int) -> int:
        acids = codon_table(table).forward_table
        return sum(count for (codon, acid), count in pairs.items() if acids.get(codon) == acid)

    # A code that reads a stop in a few rows, or one codon otherwise, may only fit an error.
    best = max(codon_tables(), key=agreeing)
    return best if agreeing(best) - agreeing(1) > max(len(proteins) // 2, 1) else 1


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
            first = differing[0]
            expected, own = pairs[first]
            log.warning(
                "%s: %r does not translate to its row at %d of %d codons; codon %d is %s, not %s",
                *(grid.source, name, len(differing), len(pairs), first + 1, own, expected),
            )


def threaded(proteins: Alignment, genes: Sequences, table: int | None) -> tuple[Alignment, int]:
    """The codon alignment, and its genetic code, which is found unless it is given.

    Rows are matched by their headers, or else by their first words.
    """
    kind = require_nucleotides(genes, None, "--codons")
    by_name, by_word = collections.defaultdict(list), collections.defaultdict(list)
    for name, gene in genes.ungapped():
        by_name[name].append(gene)
        by_word[first_word(name)].append(gene)
    rows, problems, late, shortened = [], [], [], 0
    for name, row in proteins:
        found = by_name.get(name) or by_word[first_word(name)]
        protein = row.replace(GAP, "")
        if len(found) != 1:
            problems.append(f"{name!r}: {len(found) or 'no'} sequences have that name")
            continue
        # Between them, these two codes have all the usual stops.
        gene = found[0]
        tables = [table] if table else [1, 2]
        span = next(filter(None, (_in_frame(protein, gene, one) for one in tables)), None)
        if not span:
            size = f"{len(gene):,} bases cannot code for the row's {len(protein):,} residues"
            problems.append(f"{name!r}: its {size}")
            continue
        codons = (gene[k : k + 3].ljust(3, GAP) for k in range(*span, 3))
        rows.append("".join(NO_CODON if letter == GAP else next(codons) for letter in row))
        late += [name] * (span[0] > 0)
        shortened += len(gene) > span[1]
    if problems:
        lines = "".join(f"\n  {problem}" for problem in problems)
        raise PmsaError(
            f"{genes.source}: these do not translate to their rows in {proteins.source}:{lines}"
        )
    if late:
        log.warning(
            "%s: left out the bases before the first whole codon of %s", genes.source, listed(late)
        )
    if shortened:
        log.info("%s: left out a last stop or partial codon of %d rows", genes.source, shortened)
    grid = Alignment(proteins.names, tuple(rows), genes.source, _type=kind)
    if table is None:
        table = _best_table(proteins, grid)
        log.info("%s: the proteins follow the genetic code %d", genes.source, table)
    _warn_of_differences(proteins, grid, amino_acids_of(table))
    return grid, table
