"""Telling groups that share nothing from remote relatives.

Two lone remote relatives cannot be told from two strangers, and a guess at their alignment is
often partly right, so they get one. But where every whole row has a close relative that is
whole too, the family shows what kinship looks like, and a group that fits no better forwards than
backwards is left aside.
"""

from dataclasses import replace

import numpy as np

from pmsa.core.arrays import Array
from pmsa.kernels.profiles import BEGINS, ENDS, UNBROKEN
from pmsa.progressive.ancestors import Ancestry
from pmsa.progressive.likelihood import NAT, distance_between, likelihood_lattice
from pmsa.progressive.profile import Profile

CLOSE = 0.2  # the branch above a row that has a close relative
FAR = 0.7  # substitutions a site; chance does not make sequences look nearer
SHORTEST = {True: 60, False: 150}  # by `is_protein`; fewer columns could not show a remote kinship
MARGIN = 12.0  # nats


def _reversed(profile: Profile) -> Profile:
    ancestor = profile.ancestor
    assert ancestor
    counts = profile.counts[::-1].copy()
    counts[:, [BEGINS, ENDS]] = counts[:, [ENDS, BEGINS]]
    counts[:, UNBROKEN] = np.roll(counts[:, UNBROKEN], 1)
    likelihoods, present, sums = (values[::-1].copy() for values in ancestor[:3])
    return replace(
        profile,
        counts=counts,
        ancestor=ancestor._replace(likelihoods=likelihoods, present=present, sums=sums),
    )


def are_plainly_related(a: Profile, b: Profile, ancestry: Ancestry) -> bool:
    """Whether the ancestors alone fit much better forwards than backwards."""
    forwards, backwards = (
        likelihood_lattice(a, side, ancestry, None, None).trace(single=True).optimum
        for side in (b, _reversed(b))
    )
    return forwards - backwards >= MARGIN * NAT


def share_nothing(a: Profile, b: Profile, ancestry: Ancestry, corridor: Array | None) -> bool:
    """Sides that have a corridor share long words, and so are related."""
    assert a.ancestor and b.ancestor
    if (
        corridor is not None
        or min(a.width, b.width) < SHORTEST[ancestry.sites.is_protein]
        or distance_between(a.ancestor, b.ancestor) < FAR
        or any(x.loneliest is None or x.loneliest > CLOSE for x in (a.ancestor, b.ancestor))
    ):
        return False
    return not are_plainly_related(a, b, ancestry)
