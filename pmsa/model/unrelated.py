"""Telling unrelated groups, which should stay unaligned, from remote homologs.

A guessed alignment of remote homologs is often mostly right, and leaving them unaligned loses all
of it. So two groups are tested only if each is a tight cluster: every full-length sequence has a
close full-length relative, and neither group holds remote ones. Even then they are aligned if they
have a significant local alignment, or if they align clearly better than with one reversed.
"""

from dataclasses import replace

import numpy as np

from pmsa.constants import CLOSE_BRANCH, NAT, NEAREST_BY_CHANCE, SHORTEST_TESTED
from pmsa.core.letters import Encoded
from pmsa.guide.comparing import Comparer, chance_related
from pmsa.kernels.profiles import BEGINS, ENDS, UNBROKEN
from pmsa.model.ancestors import Ancestry
from pmsa.model.merge_scores import distance_between, likelihood_lattice
from pmsa.progressive.profile import Profile


def _reversed(profile: Profile) -> Profile:
    """The profile with its columns in reverse order."""
    counts = profile.counts[::-1].copy()
    counts[:, [BEGINS, ENDS]] = counts[:, [ENDS, BEGINS]]
    counts[:, UNBROKEN] = np.roll(counts[:, UNBROKEN], 1)
    return replace(
        profile, counts=counts, summary=profile.summary.at(np.arange(profile.width)[::-1])
    )


def chance_of_kinship(a: Profile, b: Profile, ancestry: Ancestry) -> float:
    """How sure it is, from 0 to 1, that two profiles are homologous.

    The evidence is the best score of their ancestors minus the best score with one reversed, a
    control of the same composition. Both scores vary by chance, so the difference is halved. A
    difference of 10 nats gives about 0.5.
    """
    forwards, backwards = (
        likelihood_lattice(a, side, ancestry, None, None, guesses=False).trace(single=True).optimum
        for side in (b, _reversed(b))
    )
    return float(chance_related((forwards - backwards) / NAT / 2))


def _chance_by_rows(a: Profile, b: Profile, encoded: Encoded) -> float:
    """The same, from the best local alignment between two sequences of each profile."""
    comparer = Comparer(encoded.take([a.lowest, a.highest, b.lowest, b.highest]))
    evidence = comparer.block(np.arange(2), np.arange(2, 4))["evidence"]
    return float(chance_related(evidence.max() - np.log(evidence.size)))


def share_nothing(a: Profile, b: Profile, ancestry: Ancestry, encoded: Encoded) -> bool:
    """Whether two profiles are so clearly unrelated that they should be left unaligned."""
    if (
        min(a.width, b.width) < SHORTEST_TESTED[ancestry.sites.is_protein]
        or distance_between(a.summary, b.summary) < NEAREST_BY_CHANCE
        or any(
            x.longest_lone_branch is None
            or x.longest_lone_branch > CLOSE_BRANCH
            or x.spread > NEAREST_BY_CHANCE / 2
            for x in (a.summary, b.summary)
        )
    ):
        return False
    return _chance_by_rows(a, b, encoded) < 0.5 and chance_of_kinship(a, b, ancestry) < 0.5
