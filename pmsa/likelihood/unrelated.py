"""Telling groups that share nothing from remote relatives.

A guess at the alignment of remote relatives is often mostly right, and to leave them apart loses
all of it. So they get that guess unless the family shows what its kinship looks like: every whole
row has a close relative that is whole too, and neither group holds remote ones. Even then, a
significant local alignment is enough, or a better fit forwards than backwards.
"""

from dataclasses import replace

import numpy as np

from pmsa.core.letters import Encoded
from pmsa.guide.comparing import Comparer
from pmsa.kernels.profiles import BEGINS, ENDS, UNBROKEN
from pmsa.likelihood.ancestors import Ancestry
from pmsa.likelihood.lattice import NAT, distance_between, likelihood_lattice
from pmsa.progressive.profile import Profile

CLOSE = 0.2  # the branch above a row that has a close relative
FAR = 0.7  # substitutions a site; chance does not make sequences look nearer
SHORTEST = {True: 60, False: 150}  # by `is_protein`; fewer columns could not show a remote kinship
SIGNIFICANT, MARGIN = 8.0, 12.0  # nats


def _reversed(profile: Profile) -> Profile:
    counts = profile.counts[::-1].copy()
    counts[:, [BEGINS, ENDS]] = counts[:, [ENDS, BEGINS]]
    counts[:, UNBROKEN] = np.roll(counts[:, UNBROKEN], 1)
    return replace(
        profile, counts=counts, summary=profile.summary.at(np.arange(profile.width)[::-1])
    )


def are_plainly_related(a: Profile, b: Profile, ancestry: Ancestry) -> bool:
    """Whether the ancestors alone fit much better forwards than backwards."""
    forwards, backwards = (
        likelihood_lattice(a, side, ancestry, None, None).trace(single=True).optimum
        for side in (b, _reversed(b))
    )
    return forwards - backwards >= MARGIN * NAT


def _have_a_hit(a: Profile, b: Profile, encoded: Encoded) -> bool:
    comparer = Comparer(encoded.take([a.lowest, a.highest, b.lowest, b.highest]))
    return comparer.block(np.arange(2), np.arange(2, 4))["evidence"].max() > SIGNIFICANT


def share_nothing(a: Profile, b: Profile, ancestry: Ancestry, encoded: Encoded) -> bool:
    if (
        min(a.width, b.width) < SHORTEST[ancestry.sites.is_protein]
        or distance_between(a.summary, b.summary) < FAR
        or any(
            x.loneliest is None or x.loneliest > CLOSE or x.spread > FAR / 2
            for x in (a.summary, b.summary)
        )
    ):
        return False
    return not _have_a_hit(a, b, encoded) and not are_plainly_related(a, b, ancestry)
