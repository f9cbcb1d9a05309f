"""How two sequences are related where they overlap.

A score over whole lengths counts a missing end as divergence, so two reads with an exact overlap
look unrelated. A local score sees that overlap, but misses the thin signal that remote relatives
spread over their whole length. A pair's similarity is the greater of the two.
"""

import itertools
from collections.abc import Callable
from typing import Any

import numpy as np

from pmsa.core.arrays import Array, offsets
from pmsa.core.lazy import lazy
from pmsa.core.letters import Encoded
from pmsa.core.tuning import tuning
from pmsa.core.workers import SERIAL, Workers, stop_if_abandoned, tracked
from pmsa.pairwise.scoring.default_scores import build_scoring, default_scores
from pmsa.pairwise.scoring.local_scoring import local_scoring
from pmsa.pairwise.scoring.user_scores import Scores
from pmsa.pairwise.words import chain_anchors, sampled_words
from pmsa.progressive.guide.gotoh_distances import CELLS_A_TASK, Similarity, all_pairs, in_calls
from pmsa.progressive.guide.local_scores import local_scores

PAIRS_A_TASK = 512  # pairs that a worker scores at a time
FEWEST_FORKED = 3000  # pairs, or batches of them; fewer do not pay for starting forks
# The scale in `chance_related`. The networks were trained with this value, so changing it means
# fitting them again.
SIGNIFICANCE_SCALE = 6.0
REMEMBERED_RESIDUES = 50_000_000  # sampled k-mers are cached for so many, at two bytes for each
# The result of comparing two sequences. `significance` is -ln(E-value) of the best local alignment.
# `similarity` is the score as a fraction of that of identical sequences, from 0 to 1. `partial` is
# how far the local similarity exceeds the end-to-end one.
HIT = np.dtype([("significance", np.float32), ("similarity", np.float32), ("partial", np.float32)])


def chance_related(significance: Any) -> Any:
    """How sure it is, from 0 to 1, that a pair is homologous. Significance of 5 nats gives 0.5."""
    return -np.expm1(-((np.maximum(significance, 0) / SIGNIFICANCE_SCALE) ** 2))


def _above_chance(significance: Array) -> Array:
    """A smooth max(significance, 0) that stays positive, so that it has a logarithm."""
    return tuning().chance_range * np.logaddexp(0, significance / tuning().chance_range)


def strength(hits: Array) -> Array:
    """How good a partner is to align with: ln(significance * similarity^`closeness_power`).

    Similarity that only the local alignment sees is discounted by a third. Among many fragments,
    some lie in a conserved region and look closer than their full-length sequences would.
    """
    closeness = np.log(hits["similarity"] - hits["partial"] / 3 + 1e-9)
    return np.log(_above_chance(hits["significance"])) + tuning().closeness_power * closeness


class Comparer:
    """Compares a family's sequences, giving a `HIT` per pair. N and X add no significance."""

    def __init__(self, encoded: Encoded) -> None:
        self.scoring = local_scoring(encoded.is_protein)
        self._encoded, self._lengths = encoded, encoded.lengths
        # The models were fitted to similarities under the default scores, whatever the user's are.
        defaults = build_scoring(Scores(), default_scores(encoded.is_protein), encoded)
        self._whole = Similarity(encoded, defaults)
        self._word = 6 if encoded.is_protein else 16
        self._words: dict[int, Array] = {}
        self._most_remembered = REMEMBERED_RESIDUES // int(self._lengths.mean())
        self._proteins = encoded.translated and Comparer(encoded.translated)

    @lazy
    def _codes(self) -> Array:
        return self._encoded.plain_codes()

    def _hits(self, scores: Array, overlaps: Array, cells: Array) -> Array:
        """Hits from local alignment scores.

        Similarity is the score divided by that of an identical overlap of the same length, times
        `chance_related`, so that a chance match gives about 0.
        """
        scoring = self.scoring
        hits = np.zeros(scores.shape, HIT)
        hits["significance"] = significance = scoring.significance(scores, cells)
        share = np.minimum(scores / (scoring.identical_score * (overlaps + 1)), 1)
        # The scoring matrix is made for remote pairs, and understates the significance of a nearly
        # identical overlap. The missing significance is added in proportion to share^2.
        significance += share**2 * scores * (scoring.exact_nats - scoring.nats)
        hits["similarity"] = share * chance_related(significance)
        return hits

    def _scores(self, targets: Array, queries: Array) -> Array:
        """Shape (3, queries, targets): local scores, their overlaps, and whole-length scores."""
        width, longest = (max(self._lengths[some].tolist()) for some in (targets, queries))
        scoring, starts = self.scoring, self._encoded.starts
        costs = scoring.lane_table(min(width, longest)), scoring.gap_open, scoring.gap_extend
        found = np.empty((3, len(queries), len(targets)), np.int64)
        done = 0
        for some in in_calls(queries, width * longest):
            place = slice(done, done + len(some))
            done = done + len(some)
            found[0, place], found[1, place] = local_scores(
                self._codes, starts, targets, some, *costs
            )
        found[2] = self._whole.scores(targets, queries)
        return found

    def _of_scores(self, scores: Array, targets: Array, queries: Array) -> Array:
        """Hits from the result of `_scores`. `targets` and `queries` must broadcast with it."""
        hits = self._hits(scores[0], scores[1], self._lengths[queries] * self._lengths[targets])
        whole = self._whole.of_scores(scores[2], targets, queries)
        local = hits["similarity"]
        hits["partial"] = np.maximum(local - whole, 0)
        hits["similarity"] = np.maximum(local, whole)
        return hits

    def _aligned(self, targets: Array, queries: Array) -> Array:
        return self._of_scores(self._scores(targets, queries), targets, queries[:, None])

    def _sampled(self, member: int) -> Array:
        words = self._words.get(member)
        if words is None:
            codes = self._encoded.plain(self._encoded[member])
            letters = self._encoded.plain_letters
            words = sampled_words(codes, letters, self._word, tuning().word_sampling)
            if len(self._words) <= self._most_remembered:
                self._words[member] = words
        return words

    def _estimated(self, first: int, second: int) -> tuple[float, float, float]:
        """Estimate a pair's local score, overlap length and identity from its shared k-mers.

        A k-mer survives with probability identity^k, which is solved for the identity.
        """
        stop_if_abandoned()
        a, b = self._sampled(first), self._sampled(second)
        chain = chain_anchors(a, b)
        if len(chain) * tuning().word_sampling < 2 * self._word:  # no more than one chance match
            return 0, min(self._lengths[first], self._lengths[second]), 0
        steps = chain[1:] - chain[:-1]
        words = int(np.minimum(steps[:, 0], steps[:, 1]).sum()) + 1  # that could have survived
        words_before = chain[0].min()
        words_after = ((len(a), len(b)) - chain[-1]).min() - 1
        overlap = words_before + words + words_after
        identity = (len(chain) / words) ** (1 / self._word)
        scores, identities, _ = self.scoring.decay
        score = words * max(np.interp(identity, identities, scores), 0)
        return tuning().word_sampling * score, tuning().word_sampling * overlap, identity

    def _or_as_proteins(self, hits: Array, compare: Callable[["Comparer"], Array]) -> Array:
        """The hits, improved by those of the translations if the sequences are genes.

        The bases of two genes look unrelated long before their amino acids do.
        """
        if self._proteins and hits["similarity"].min(initial=1) < tuning().gene_similarity / 2:
            others = compare(self._proteins)
            similarity = tuning().gene_similarity * np.minimum(others["similarity"], 1 / 2)
            hits["similarity"] = np.maximum(hits["similarity"], similarity)
            hits["significance"] = np.where(
                hits["similarity"] > similarity, hits["significance"], others["significance"]
            )
        return hits

    def block(self, targets: Array, queries: Array) -> Array:
        """The hits of every query with every target, with shape (queries, targets)."""
        return self._or_as_proteins(
            self._block(targets, queries), lambda other: other.block(targets, queries)
        )

    def _block(self, targets: Array, queries: Array) -> Array:
        cells = np.outer(self._lengths[queries], self._lengths[targets])
        if cells.max() < tuning().large_matrix:
            return self._aligned(targets, queries)
        scores, overlaps, identities = np.zeros((3, *cells.shape))
        for q, t in np.argwhere(cells >= tuning().large_matrix).tolist():
            estimate = self._estimated(int(queries[q]), int(targets[t]))
            scores[q, t], overlaps[q, t], identities[q, t] = estimate
        hits = self._hits(scores, overlaps, cells)
        needs_aligning = (identities < tuning().plainly_close) & (cells <= tuning().largest_exact)
        for q in np.flatnonzero(needs_aligning.any(axis=1)).tolist():
            place = np.ix_([q], needs_aligning[q])
            hits[place] = self._aligned(targets[needs_aligning[q]], queries[q : q + 1])
        is_unknown = (chance_related(hits["significance"]) < 0.5) & (cells > tuning().largest_exact)
        for q, t in np.argwhere(is_unknown).tolist():
            hits[q, t] = self._by_pieces(int(queries[q]), int(targets[t]))
        return hits

    def _by_pieces(self, first: int, second: int) -> Any:
        """The hit of a pair that shares too few k-mers, and is too large to align.

        Pieces from all along the shorter sequence are aligned with the other. The median counts.
        """
        short, long = sorted((self._encoded[first], self._encoded[second]), key=len)
        count, size = tuning().pieces_compared
        starts = np.linspace(0, max(len(short) - size, 0), count).astype(np.int64)
        rows = [long, *(short[start : start + size] for start in starts)]
        pieces = Encoded(
            np.concatenate(rows),
            offsets([*map(len, rows)]),
            self._encoded.letters,
            self._encoded.is_protein,
        )
        hits = Comparer(pieces)._aligned(np.arange(1, count + 1), np.arange(1))[0]
        related = np.sort(
            hits[chance_related(hits["significance"] - np.log(count)) > 0.5], order="significance"
        )
        return related[len(related) // 2] if len(related) else np.zeros((), HIT)

    def matrix(self, workers: Workers = SERIAL) -> Array:
        """The hits of all pairs. The diagonal means nothing."""
        return all_pairs(self.block, self._lengths, HIT, workers)

    def pairs(self, pairs: Array, workers: Workers = SERIAL) -> Array:
        """The hits of the given pairs. Those with the same first sequence are computed together."""
        hits = np.zeros(len(pairs), HIT)
        queries, targets = pairs.reshape(-1, 2).T.copy()
        is_large = self._lengths[queries] * self._lengths[targets] >= tuning().large_matrix
        # Targets of like length share a vector, so that little of it is padding.
        keys = 2 * queries + is_large  # a group has one query, and only large pairs or only small
        order = np.lexsort([self._lengths[targets], keys])
        ranks = np.arange(len(pairs)) - np.searchsorted(keys[order], keys[order])
        firsts = np.flatnonzero(ranks % PAIRS_A_TASK == 0)
        groups = [order[first:end] for first, end in itertools.pairwise([*firsts, len(pairs)])]
        scores = np.zeros((3, len(pairs)), np.int64)

        def compare(group: Array) -> Array:
            method = self._block if is_large[group[0]] else self._scores
            return method(targets[group], queries[group[:1]])

        # Every lane of a vector costs the same, so the cost of a group follows its longest pair.
        cells = (self._lengths[queries] * self._lengths[targets])[order][firsts]
        task_numbers = firsts // PAIRS_A_TASK + np.cumsum(cells) // CELLS_A_TASK
        cuts = np.flatnonzero(np.diff(task_numbers, prepend=-1))
        tasks = [groups[first:end] for first, end in itertools.pairwise([*cuts, len(groups)])]
        workers = workers.forking(len(groups) >= FEWEST_FORKED and not is_large.any())
        workers = workers if len(tasks) > 1 else SERIAL
        done = workers.map(lambda task: [compare(group) for group in task], tasks)
        for task, results in zip(tasks, tracked(done, len(tasks), "distances"), strict=True):
            for group, found in zip(task, results, strict=True):
                if is_large[group[0]]:
                    hits[group] = found[0]
                else:
                    scores[:, group] = found[:, 0]
        hits = np.where(is_large, hits, self._of_scores(scores, targets, queries))
        return self._or_as_proteins(hits, lambda other: other.pairs(pairs, workers))
