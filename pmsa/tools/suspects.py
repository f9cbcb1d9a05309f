"""The rows of an alignment that deserve a look before it is used, and why."""

import collections
from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from pmsa.aligning.rows.inspection import find_unrelated
from pmsa.aligning.rows.orientation import Change
from pmsa.aligning.rows.strands import clearly_reversed
from pmsa.aligning.rows.unaligned import find_unaligned
from pmsa.core.sequences import Alignment
from pmsa.core.tuning import tuning
from pmsa.model.evidence.reading_frames import with_genes_read
from pmsa.pairwise.scoring.user_scores import Scores
from pmsa.progressive.family import Family, gather_family
from pmsa.tools.broken_genes import broken_genes
from pmsa.tools.foreign import Columns, foreign_stretch

FIELDS = "file", "name", "why", "details"
Finding = tuple[int, str, str]  # a row, why it is suspect, and details


def _findings(
    alignment: Alignment, known: Family, changes: Mapping[int, Change]
) -> Iterator[Finding]:
    family = gather_family(alignment.ungapped(), Scores(known.type))
    is_protein = family.encoded.is_protein
    lengths = [len(row) for row in family.sequences.rows]
    strangers: dict[int, Finding] = {}
    if not is_protein:
        family = replace(family, genetic_code=known.genetic_code, are_genes=known.are_genes)
        family = replace(family, gene_strands=known.gene_strands)
        family = with_genes_read(family)
        for row in clearly_reversed(family.sequences):
            strangers[row] = row, "reversed", "it may be on the other strand"
    for row, change in changes.items():
        yield from ((row, *finding) for finding in change.findings())
    for row in find_unrelated(family):
        strangers.setdefault(row, (row, "unrelated", "it has no significant hit in another row"))
    for row in find_unaligned(family, family.placement_in(alignment.rows)):
        strangers.setdefault(row, (row, "unaligned", "most of its residues have no partner"))
    yield from strangers.values()
    median = float(np.median(lengths))
    for row in np.flatnonzero(np.array(lengths) < tuning().very_short * median).tolist():
        yield row, "very short", f"it has {lengths[row]} residues, and the median is {median:.0f}"
    members = [member for member, row in enumerate(family.rows) if row not in strangers]
    columns = Columns(family, alignment, members)
    for member in members:
        row = family.rows[member]
        is_explained = row in changes and changes[row].inverted
        if not is_explained and (stretch := foreign_stretch(columns, member, is_protein)):
            where = f"{stretch.start + 1}-{stretch.stop}"
            yield row, "foreign stretch", f"residues {where} are unlike the other rows"
        stop = family.sequences.rows[row].rstrip("*").find("*")
        if stop >= 0:
            yield row, "inner stop", f"a stop is at residue {stop + 1}"
    if family.genetic_code:
        yield from ((family.rows[k], why, where) for k, why, where in broken_genes(family, columns))


def suspects(
    alignment: Alignment, family: Family, changes: Mapping[int, Change]
) -> list[tuple[str, ...]]:
    """A line of FIELDS for each suspect row. The rows must be in the input's order."""
    by_row: dict[int, list[list[str]]] = collections.defaultdict(list)
    for row, *reason in _findings(alignment, family, changes):
        if reason not in by_row[row]:  # genes may overlap
            by_row[row].append(reason)
    return [
        (alignment.source, alignment.names[row], *map("; ".join, zip(*by_row[row], strict=True)))
        for row in sorted(by_row)
    ]
