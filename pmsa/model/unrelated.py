"""Telling unrelated groups, which should stay unaligned, from remote homologs.

A guessed alignment of remote homologs is often mostly right, and leaving them unaligned loses all
of it. So two groups are tested only if each is a tight cluster: every full-length sequence has a
close full-length relative, and neither group holds remote ones. Even then they are aligned if they
align clearly better than with one reversed.
"""

from dataclasses import replace

import numpy as np

from pmsa.constants import NAT
from pmsa.guide.comparing import chance_related
from pmsa.kernels.profiles import BEGINS, ENDS, UNBROKEN
from pmsa.model.ancestors import Ancestry
from pmsa.model.merge_scores import MergeScores
from pmsa.progressive.profile import Profile


def _reversed(profile: Profile) -> Profile:
    """The profile with its columns in reverse order."""
    counts = profile.counts[::-1].copy()
    counts[:, [BEGINS, ENDS]] = counts[:, [ENDS, BEGINS]]
    counts[:, UNBROKEN] = np.roll(counts[:, UNBROKEN], 1)
    return replace(
        profile, counts=counts, summary=profile.summary.at(np.arange(profile.width)[::-1])
    )


def are_related(a: Profile, b: Profile, ancestry: Ancestry) -> bool:
    """Whether two profiles are more likely homologous than not.

    The evidence is the best score of their ancestors minus the best score with one reversed, a
    control of the same composition. Both scores vary by chance, so the difference is halved.
    Matches get no bonus, or the score of unrelated profiles would grow with their length.
    """
    forwards, backwards = (
        MergeScores(a, side, ancestry, match_bonus=0).lattice().trace(single=True).optimum
        for side in (b, _reversed(b))
    )
    return bool(chance_related((forwards - backwards) / NAT / 2) > 0.5)
