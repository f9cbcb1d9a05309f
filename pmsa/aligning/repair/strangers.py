"""Setting apart the groups of rows that share nothing, as when a file mixes several genes.

A guessed alignment of remote homologs is often mostly right, and leaving them unaligned loses all
of it. So this is tried only if the whole family falls into tight groups, with no significant hit
between them. Even then two groups stay aligned if they align clearly better than with one reversed.
"""

from dataclasses import replace

import numpy as np

from pmsa.core.arrays import Array
from pmsa.core.sequences import Placement
from pmsa.core.tuning import tuning
from pmsa.model.fitted_aligner import FittedAligner
from pmsa.model.merge_scores import NAT, MergeScores
from pmsa.progressive.guide.hits import chance_related
from pmsa.progressive.guide.tree_builders import components
from pmsa.progressive.profile import Profile, placement_width, without_empty_columns
from pmsa.progressive.profile_counts import BEGINS, ENDS, UNBROKEN


def _reversed(profile: Profile) -> Profile:
    counts = profile.counts[::-1].copy()
    counts[:, [BEGINS, ENDS]] = counts[:, [ENDS, BEGINS]]
    counts[:, UNBROKEN] = np.roll(counts[:, UNBROKEN], 1)
    summary = profile.summary.at(np.arange(profile.width)[::-1])
    return replace(profile, counts=counts, summary=summary)


def _are_related(aligner: FittedAligner, a: Profile, b: Profile) -> bool:
    """Both scores vary by chance, so only half of their difference is taken as significance.

    Matches get no bonus, or the score of unrelated profiles would grow with their length.
    """
    forwards, backwards = (
        MergeScores(a, side, aligner.ancestry, has_bonus=False).lattice().trace(single=True).optimum
        for side in (b, _reversed(b))
    )
    return bool(chance_related((forwards - backwards) / NAT / 2) > 0.5)


def _part(placement: Placement, is_member: Array) -> Placement:
    return without_empty_columns({k: placement[k] for k in np.flatnonzero(is_member).tolist()})


def set_strangers_apart(aligner: FittedAligner, placement: Placement) -> list[int]:
    """Change `placement`. Gives the members that now lie beside the largest group."""
    linkage, links, firsts = aligner.linkage, aligner.relatives, aligner.family.duplicate_of
    if not linkage or linkage.is_sure.all() or aligner.ancestry.model.is_compact:
        return []
    is_kept = linkage.is_sure.copy()
    labels = components(firsts, links[is_kept])
    is_anyone_alone = (np.bincount(labels[aligner.family.distinct]) == 1).any()
    if is_anyone_alone or (linkage.times[is_kept] > tuning().trusted_distance).any():
        return []
    for link in np.flatnonzero(~is_kept).tolist():
        a, b = (aligner.group(_part(placement, labels == labels[end])) for end in links[link])
        is_kept[link] = _are_related(aligner, a, b)
    labels = components(firsts, links[is_kept])
    start = 0
    for label in np.unique(labels).tolist():
        part = _part(placement, labels == label)
        placement |= {member: columns + start for member, columns in part.items()}
        start += placement_width(part)
    return np.flatnonzero(labels != np.bincount(labels).argmax()).tolist()
