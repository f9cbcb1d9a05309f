"""`pmsa.concat`: many genes side by side, as one supermatrix."""

import collections
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from os import PathLike

from pmsa.core.errors import PmsaError, log, quoted
from pmsa.core.letters import detect_type
from pmsa.core.machine import require_memory
from pmsa.core.sequences import GAP, Alignment
from pmsa.genes.grids import require_codons
from pmsa.io.decode import plain_name
from pmsa.io.reading import Source, load_alignment
from pmsa.scoring.settings import Scores


@dataclass(frozen=True, repr=False)
class Supermatrix:
    alignment: Alignment
    type: str
    partitions: dict[str, range]  # the columns of each gene, or of each of its codon positions
    occupancy: dict[str, float]  # for each taxon, the share of the genes that it has

    def __repr__(self) -> str:
        taxa, width = len(self.alignment), self.alignment.width
        return f"Supermatrix: {taxa} taxa, {width:,} columns, {len(self.partitions)} partitions"


def _pattern(taxon: str | None) -> re.Pattern[str]:
    try:
        return re.compile("(?s).*" if taxon is None else taxon)
    except re.error as error:
        raise PmsaError(f"--taxon {quoted(str(taxon))} is no regular expression: {error}") from None


def _rows_by_taxon(gene: Alignment, pattern: re.Pattern[str]) -> dict[str, str]:
    rows: dict[str, str] = {}
    headers: dict[str, str] = {}
    for name, row in gene:
        if not (found := pattern.search(name)) or not (taxon := found[min(pattern.groups, 1)]):
            raise PmsaError(f"{gene.source}: --taxon finds no taxon in {name!r}")
        if taxon in rows:
            raise PmsaError(
                f"{gene.source}: two rows, {headers[taxon]!r} and {name!r}, are of the taxon "
                f"{taxon!r}; keep one of them"
            )
        rows[taxon], headers[taxon] = row, name
    return rows


def _named(alignments: Iterable[Source] | Mapping[str, Source]) -> list[tuple[str, Source]]:
    """Each gene under a name that tree programs take: its file's, or else its number."""
    if isinstance(alignments, str | PathLike | Alignment):
        raise PmsaError("concat takes several alignments: a list of them, or a mapping by name")
    if not isinstance(alignments, Mapping):
        given = [
            (
                plain_name(x).stem
                if isinstance(x, str | PathLike) and "\n" not in str(x)
                else f"gene{k}",
                x,
            )
            for k, x in enumerate(alignments, 1)
        ]
    else:
        given = list(alignments.items())
    named: dict[str, tuple[str, Source]] = {}
    for name, source in given:
        label = re.sub(r"^(?![A-Za-z])", "gene_", re.sub(r"\W", "_", str(name), flags=re.ASCII))
        if label.lower() in named:
            raise PmsaError(f"two genes would both be named {label}; give their files other names")
        named[label.lower()] = label, source
    if not named:
        raise PmsaError("there are no alignments to join")
    return list(named.values())


def concat(
    alignments: Iterable[Source] | Mapping[str, Source],
    *,
    taxon: str | None = None,
    codon: bool = False,
    type: str | None = None,
) -> Supermatrix:
    """Join the alignments of many genes side by side. A taxon gets gaps for a gene that it lacks.

    Parameters
    ----------
    alignments
        A list of them, each as `read` takes it, or a mapping from the genes' names to them.
    taxon
        A regular expression that finds the taxon in a header: its first group, or else the whole
        match. By default the taxon is the whole header.
    codon
        Give each gene a partition for each of the three codon positions.
    type
        "protein", "dna" or "rna". By default it is detected.

    Returns
    -------
    Supermatrix
        The `alignment`, its `type`, the columns of its `partitions`, and each taxon's `occupancy`.

    Examples
    --------
    >>> genes = {"x": {"cat": "ACGT", "dog": "A-GT"}, "y": {"dog": "GGC", "eel": "GGA"}}
    >>> joined = pmsa.concat(genes)
    >>> joined.alignment["cat"], joined.partitions["y"], joined.occupancy["dog"]
    ('ACGT---', range(4, 7), 1.0)
    """
    pattern, genes, kind, kinds = _pattern(taxon), _named(alignments), Scores(type).type, {}
    joined: dict[str, bytearray] = collections.defaultdict(bytearray)
    held: collections.Counter[str] = collections.Counter()
    partitions, start = {}, 0
    for name, source in genes:
        gene = load_alignment(source)
        kind = type or detect_type(gene, gene.source)
        kinds[kind == "protein"] = gene.source
        if len(kinds) > 1:
            raise PmsaError(
                f"{kinds[True]} holds proteins and {kinds[False]} nucleotides; see --type"
            )
        if codon:
            require_codons(gene, kind)
        for own, row in _rows_by_taxon(gene, pattern).items():
            joined[own] += (GAP * (start - len(joined[own])) + row).encode()
            held[own] += bool(row.strip(GAP))
        end, step = start + gene.width, 3 if codon else 1
        for k in range(step):
            partitions[f"{name}_pos{k + 1}" if codon else name] = range(start + k, end, step)
        require_memory(len(joined) * (start := end), "the supermatrix")
    occupancy = {name: held[name] / len(genes) for name in joined}
    if len(genes) > 1 and max(held.values()) == 1:
        log.warning("no taxon is in two genes; if the headers name the gene too, use --taxon")
    # Each taxon's bytes go as its row is made, so the matrix is never held twice.
    rows = (joined.pop(name).decode().ljust(start, GAP) for name in occupancy)
    alignment = Alignment(tuple(occupancy), tuple(rows), "the supermatrix")
    return Supermatrix(alignment, str(kind), partitions, occupancy)
