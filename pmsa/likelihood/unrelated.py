"""Telling groups that share nothing from remote relatives.

A guess at the alignment of remote relatives is often mostly right, and to leave them apart loses
all of it. So they get that guess unless the family shows what its kinship looks like: every whole
row has a close relative that is whole too, and neither group holds remote ones. Even then, a
significant local alignment is enough, or a better fit forwards than backwards.
"""

from dataclasses import replace

import numpy as np

from pmsa.core.letters import Encoded
from pmsa.guide.comparing import Comparer, chance_related
from pmsa.kernels.profiles import BEGINS, ENDS, UNBROKEN
from pmsa.likelihood.ancestors import Ancestry
from pmsa.likelihood.constants import CLOSE_BRANCH, NAT, NEAREST_BY_CHANCE, SHORTEST_TESTED
from pmsa.likelihood.lattice import distance_between, likelihood_lattice
from pmsa.progressive.profile import Profile


def _reversed(profile: Profile) -> Profile:
    counts = profile.counts[::-1].copy()
    counts[:, [BEGINS, ENDS]] = counts[:, [ENDS, BEGINS]]
    counts[:, UNBROKEN] = np.roll(counts[:, UNBROKEN], 1)
    return replace(
        profile, counts=counts, summary=profile.summary.at(np.arange(profile.width)[::-1])
    )


def chance_of_kinship(a: Profile, b: Profile, ancestry: Ancestry) -> float:
    """By how much better the ancestors fit forwards than backwards, which keeps their letters.

    Both scores vary by chance, so their difference counts half.
    """
    forwards, backwards = (
        likelihood_lattice(a, side, ancestry, None, None, guesses=False).trace(single=True).optimum
        for side in (b, _reversed(b))
    )
    return float(chance_related((forwards - backwards) / NAT / 2))


def _chance_by_rows(a: Profile, b: Profile, encoded: Encoded) -> float:
    """By the best local alignment of a few rows from each."""
    comparer = Comparer(encoded.take([a.lowest, a.highest, b.lowest, b.highest]))
    evidence = comparer.block(np.arange(2), np.arange(2, 4))["evidence"]
    return float(chance_related(evidence.max() - np.log(evidence.size)))


def share_nothing(a: Profile, b: Profile, ancestry: Ancestry, encoded: Encoded) -> bool:
    if (
        min(a.width, b.width) < SHORTEST_TESTED[ancestry.sites.is_protein]
        or distance_between(a.summary, b.summary) < NEAREST_BY_CHANCE
        or any(
            x.loneliest is None or x.loneliest > CLOSE_BRANCH or x.spread > NEAREST_BY_CHANCE / 2
            for x in (a.summary, b.summary)
        )
    ):
        return False
    return _chance_by_rows(a, b, encoded) < 0.5 and chance_of_kinship(a, b, ancestry) < 0.5
