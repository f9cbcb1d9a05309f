"""`pmsa.concat`: many genes side by side, as one supermatrix."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from os import PathLike
from typing import NamedTuple

from pmsa.aligning.genes.codon_grids import require_codons
from pmsa.core.errors import PmsaError, check_number, listed, log, quoted
from pmsa.core.letters import detect_type, missing_letters
from pmsa.core.machine import require_memory
from pmsa.core.sequences import GAP, Alignment
from pmsa.io.decode import plain_name
from pmsa.io.reading import Source, load_alignment
from pmsa.pairwise.scoring.user_scores import Scores

# What MAFFT puts before the name of a row that it has turned, and trimAl after every name.
_ADDED_BY_TOOLS = re.compile(r"^_R_| \d+ bp$")


@dataclass(frozen=True, repr=False)
class Supermatrix:
    alignment: Alignment
    type: str
    partitions: dict[str, range]  # the columns of each gene, or of each of its codon positions
    occupancy: dict[str, float]  # for each taxon, the share of the genes that it has

    def __repr__(self) -> str:
        taxa = len(self.alignment)
        width = self.alignment.width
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
        found = pattern.search(_ADDED_BY_TOOLS.sub("", name))
        if not found or not (taxon := found[min(pattern.groups, 1)]):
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


class Gene(NamedTuple):
    name: str
    width: int
    rows: dict[str, str]  # by taxon
    with_data: set[str]  # the taxa whose row is not all gaps, N, X or ?


def _read_genes(
    named: list[tuple[str, Source]], pattern: re.Pattern[str], codon: bool, kind: str | None
) -> tuple[list[Gene], str]:
    """Also their type."""
    genes, cells = [], 0
    sources: dict[str, str] = {}  # a file of each type
    for name, source in named:
        gene = load_alignment(source)
        own_kind = kind or detect_type(gene, gene.source)
        rows = _rows_by_taxon(gene, pattern)
        no_data = missing_letters(own_kind == "protein") + GAP
        with_data = {taxon for taxon, row in rows.items() if row.strip(no_data)}
        if with_data:
            sources[own_kind] = gene.source
        if "protein" in sources and (other := sources.get("dna") or sources.get("rna")):
            raise PmsaError(
                f"{sources['protein']} holds proteins and {other} nucleotides; see --type"
            )
        if codon and with_data:
            require_codons(gene, own_kind)
        cells = cells + len(rows) * gene.width
        require_memory(cells, "the supermatrix")
        genes.append(Gene(name, gene.width, rows, with_data))
    return genes, next(reversed(sources), "dna")


def _enough(counts: dict[str, int], total: int, least: float, what: str, of: str) -> list[str]:
    """The genes or the taxa that have this share of the `total`. The others are named."""
    empty = [name for name, count in counts.items() if not count]
    sparse = [name for name, count in counts.items() if 0 < count < least * total - 1e-9]
    if empty:
        log.warning("left out the %s with no data: %s", what, listed(empty, len(empty)))
    if sparse:
        names = listed(sparse, len(sparse))
        log.warning("left out the %s with under %g%% of the %s: %s", what, 100 * least, of, names)
    if len(empty) + len(sparse) == len(counts):
        raise PmsaError(f"no {what} would be left in the supermatrix")
    gone = {*empty, *sparse}
    return [name for name in counts if name not in gone]


def concat(
    alignments: Iterable[Source] | Mapping[str, Source],
    *,
    taxon: str | None = None,
    codon: bool = False,
    min_taxa: float = 0,
    min_genes: float = 0,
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
    min_taxa, min_genes
        Leave out the genes that have data for less than this share of the taxa, and then the taxa
        that have less than this share of the remaining genes. Those with none always go.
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
    check_number("min-taxa", min_taxa, 0, 1)
    check_number("min-genes", min_genes, 0, 1)
    genes, kind = _read_genes(_named(alignments), _pattern(taxon), codon, Scores(type).type)
    taxa = list(dict.fromkeys(name for gene in genes for name in gene.rows))
    sizes = {gene.name: len(gene.with_data) for gene in genes}
    known = set().union(*(gene.with_data for gene in genes))
    kept = set(_enough(sizes, len(known), min_taxa, "genes", "taxa"))
    genes = [gene for gene in genes if gene.name in kept]
    held = {name: sum(name in gene.with_data for gene in genes) for name in taxa}
    taxa = _enough(held, len(genes), min_genes, "taxa", "genes")
    # A gene may have had data for those taxa alone.
    sizes = {gene.name: len(gene.with_data.intersection(taxa)) for gene in genes}
    kept = set(_enough(sizes, len(taxa), 0, "genes", "taxa"))
    genes = [gene for gene in genes if gene.name in kept]
    if len(genes) > 1 and max(held.values()) == 1:
        log.warning("no taxon is in two genes; if the headers name the gene too, use --taxon")

    partitions = {}
    start = 0
    step = 3 if codon else 1
    for gene in genes:
        for k in range(step):
            name = f"{gene.name}_pos{k + 1}" if codon else gene.name
            partitions[name] = range(start + k, start + gene.width, step)
        start += gene.width
    require_memory(len(taxa) * start, "the supermatrix")
    # Each taxon's pieces go as its row is made, so the matrix is never held twice.
    rows = ("".join(gene.rows.pop(name, GAP * gene.width) for gene in genes) for name in taxa)
    alignment = Alignment(tuple(taxa), tuple(rows), "the supermatrix", _type=kind)
    return Supermatrix(
        alignment, kind, partitions, {name: held[name] / len(genes) for name in taxa}
    )
