"""`pmsa.summarize`: where the alignments of an ensemble agree."""

import functools
import itertools
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from pmsa.core.arrays import Array, offsets
from pmsa.core.errors import PmsaError, log
from pmsa.core.files import FilePath
from pmsa.core.letters import looks_like_nucleotides
from pmsa.core.machine import require_memory
from pmsa.core.sequences import GAP_BYTE, Alignment, Placement
from pmsa.core.settings import Method
from pmsa.core.tuning import tuning
from pmsa.core.workers import SERIAL, stop_if_abandoned
from pmsa.ensemble.shared_pairs import (
    count_partners,
    pairs_with_row,
    shared_columns,
    write_sparse_scores,
)
from pmsa.io.fasta import ONLY_TIES_NOTICE
from pmsa.io.reading import Source, load_ensemble
from pmsa.model.consistency.column_votes import Votes, voted_corridor
from pmsa.pairwise.paths.choosers import first_path
from pmsa.pairwise.paths.graph import ScoredLattice
from pmsa.pairwise.paths.layout import LatticeLayout
from pmsa.pairwise.scoring.user_scores import Scores
from pmsa.progressive.aligner import Aligner
from pmsa.progressive.family import gather_family
from pmsa.progressive.guide.family_guide import build_guide
from pmsa.progressive.guide.sequence_weights import sequence_weights
from pmsa.progressive.plan import plan_for
from pmsa.progressive.profile import Profile, join, placement_width
from pmsa.progressive.sum_of_pairs import SumOfPairs
from pmsa.progressive.walk import walk
from pmsa.tools.residue_features import Confidence
from pmsa.tools.score import match_rows

# The consensus scores this for each residue pair that it shares with a sample. Opening a gap costs
# only 1, so gaps do no more than break ties.
SHARED_PAIR = 1000


@dataclass(frozen=True, repr=False)
class Summary:
    """An ensemble in brief. `support` describes the columns and residues of `consensus`."""

    size: int
    distinct: int
    disagreement: float  # the share of one sample's residue pairs that another lacks, on average
    typical: Alignment  # the sample that shares the most pairs with the others
    consensus: Alignment
    support: Confidence

    def __repr__(self) -> str:
        return (
            f"Summary: {self.size} alignments, {self.distinct} distinct, disagreement "
            f"{self.disagreement:.4f}"
        )


def residues_by_column(placement: Placement, starts: Array) -> tuple[Array, Array]:
    """The residues' indices sorted by column, and the offset at which each column starts."""
    residues = np.concatenate(
        [np.arange(starts[member], starts[member + 1]) for member in placement]
    )
    columns = np.concatenate(list(placement.values()))
    return residues[np.argsort(columns, kind="stable")], offsets(np.bincount(columns))


def agreeing_merge(
    samples: Array, copies: Array, widest: int, starts: Array, a: Profile, b: Profile
) -> Profile:
    """The merge that shares the most residue pairs with the samples.

    Each row of `samples` has the column of every residue, or -1 if it says nothing of that one.
    """
    sides = [residues_by_column(side.placement(), starts) for side in (a, b)]
    pair_scores = copies * SHARED_PAIR
    capacity = 4 * (a.width + b.width)
    while True:
        firsts, columns, scores = sparse = shared_columns(
            samples, pair_scores, sides[0], sides[1], widest, capacity
        )
        # An empty result means that the entries did not fit, so try again with more space.
        if len(firsts):
            break
        capacity = 4 * capacity
        require_memory(40 * capacity, f"a consensus of {a.width:,} columns")
    # Only column pairs that some sample aligns can score, so fill just a corridor around them.
    corridor = voted_corridor(Votes(firsts, columns, scores, np.ones(1)), b.width, 0.0, 0.0, 1)
    most = int(copies.sum()) * a.size * b.size * SHARED_PAIR
    layout = LatticeLayout.fitting((a.width, b.width), (0, most), (1, 0), corridor)
    lattice = layout.unscored_lattice(layout.opening_gaps(1), long_open=0)
    scored = ScoredLattice(lattice, functools.partial(write_sparse_scores, sparse), 1)
    return join(a, b, first_path(scored.trace))


class Ensemble:
    """Alignments of one family: for each distinct one, the column of every residue."""

    def __init__(self, source: FilePath | Iterable[Source]) -> None:
        seen: dict[bytes, int] = {}
        self.order: list[int] = []  # which distinct alignment each sample is
        for alignment in load_ensemble(source):
            if not seen:
                self.only_ties = ONLY_TIES_NOTICE in alignment.notices
                if self.only_ties:
                    log.info(ONLY_TIES_NOTICE)
                unaligned = alignment.ungapped()
                kind = "dna" if looks_like_nucleotides(unaligned.rows) else "protein"
                self.family = gather_family(unaligned, Scores(type=kind))
            if len(alignment) != len(self.family.sequences):
                raise PmsaError(
                    f"{alignment.source}: {len(alignment)} rows, and the first alignment "
                    f"has {len(self.family.sequences)}"
                )
            rows = np.array(match_rows(alignment, self.family.sequences))[self.family.rows]
            grid = alignment.without_empty_columns().to_array()[rows]
            columns = np.nonzero(grid != GAP_BYTE)[1].astype(np.int32)
            self.order.append(seen.setdefault(columns.tobytes(), len(seen)))
            require_memory(
                3 * columns.nbytes * len(seen), f"{alignment.source}: holding the ensemble"
            )
        if not seen:
            raise PmsaError("the ensemble holds no alignments")
        self.columns = np.frombuffer(bytearray().join(seen), np.int32).reshape(len(seen), -1)
        self.copies, self._widest = np.bincount(self.order), int(self.columns.max()) + 1

    def placement(self, distinct: int) -> Placement:
        return dict(enumerate(np.split(self.columns[distinct], self.family.encoded.starts[1:-1])))

    def alignment(self, placement: Placement) -> Alignment:
        return self.family.alignment(placement, placement_width(placement))

    def partners(self, placement: Placement) -> tuple[Array, Array]:
        """Count how far the samples agree with `placement`, summed over all the samples.

        Returns, for each residue, how many others in its column share a column with it in a sample
        too; and, for each column, how many samples have exactly that column.
        """
        stop_if_abandoned()
        return count_partners(
            self.columns,
            self.copies,
            *residues_by_column(placement, self.family.encoded.starts),
            self._widest,
        )

    def shared_pairs(self, placement: Placement) -> int:
        """The residue pairs shared with each sample, summed. Each pair counts in both orders."""
        return int(self.partners(placement)[0].sum())

    def _shared_by_each(self) -> Array:
        """`shared_pairs` of each distinct sample.

        It loops over pairs of samples or over pairs of rows, whichever are fewer.
        """
        if len(self.copies) < len(self.family):
            return np.array([self.shared_pairs(self.placement(k)) for k in range(len(self.copies))])
        shared = np.zeros(len(self.copies), np.int64)
        by_residue = self.columns.T.copy()
        for first, end in itertools.pairwise(self.family.encoded.starts.tolist()):
            stop_if_abandoned()
            pairs_with_row(by_residue, self.copies, first, end, self._widest, shared)
        return 2 * shared

    def _merge(self, a: Profile, b: Profile) -> Profile:
        return agreeing_merge(
            self.columns, self.copies, self._widest, self.family.encoded.starts, a, b
        )

    def consensus(self, typical: Placement) -> Placement:
        """An alignment that shares as many residue pairs with the samples as can be found.

        It starts from a progressive alignment scored by shared pairs, or from the `typical` sample
        if that is better. In a small family, each row is then realigned against the rest.
        """
        family, quick = self.family, Method("fast")
        tree = build_guide(family, plan_for(family, quick), quick, SERIAL).tree
        aligner = Aligner(family, tree, sequence_weights(tree), SumOfPairs(family.scoring))
        best = max(
            walk(aligner.tree, aligner.leaf, self._merge).placement(),
            typical,
            key=self.shared_pairs,
        )
        for member in range(
            len(self.family) if 2 < len(self.family) <= tuning().most_polished else 0
        ):
            best = max(
                best, self._merge(*aligner.split(best, member)).placement(), key=self.shared_pairs
            )
        return best

    def support(self, placement: Placement) -> Confidence:
        """The share of samples that have each column exactly, and each residue's pairs."""
        partners, whole = self.partners(placement)
        sizes = np.bincount(np.concatenate(list(placement.values())))
        residues = np.full((len(self.family.sequences), len(sizes)), np.nan, np.float32)
        starts = self.family.encoded.starts
        for member, columns in placement.items():
            share = partners[starts[member] : starts[member + 1]] / np.maximum(
                sizes[columns] - 1, 1
            )
            residues[self.family.rows[member], columns] = np.where(
                sizes[columns] > 1, share, whole[columns]
            ) / len(self.order)
        return Confidence(whole / len(self.order), residues)

    def summary(self) -> Summary:
        size, copies = len(self.order), self.copies
        shared = self._shared_by_each().astype(float)
        own = np.array([(np.bincount(row) ** 2).sum() - len(row) for row in self.columns], float)
        expected = (size - 1) * (copies * own).sum()
        disagreement = 1 - (copies * (shared - own)).sum() / expected if expected else 0.0
        typical = self.placement(int(shared.argmax()))
        consensus = self.consensus(typical) if len(copies) > 1 else typical
        return Summary(
            size,
            len(copies),
            float(disagreement),
            self.alignment(typical),
            self.alignment(consensus),
            self.support(consensus),
        )


def summarize(ensemble: FilePath | Iterable[Any]) -> Summary:
    """Find where the alignments of one family agree.

    Parameters
    ----------
    ensemble
        An EFA file, or alignments or samples. Rows are matched by name.

    Returns
    -------
    Summary
        The `size`, `distinct` count and `disagreement`, the `typical` sample, and a `consensus`
        with its `support`.

    Examples
    --------
    >>> summary = pmsa.summarize([["ACCT", "A-CT"], ["ACCT", "AC-T"], ["ACCT", "AC-T"]])
    >>> summary.distinct, summary.consensus.rows
    (2, ('ACCT', 'AC-T'))
    """
    return Ensemble(ensemble).summary()
