"""A tree from an ensemble, and how far each of its branches depends on the alignment."""

import collections
from dataclasses import replace

import numpy as np

from pmsa.core.sequences import require_unique_names
from pmsa.core.trees import splits
from pmsa.ensemble.summarize import Ensemble
from pmsa.progressive.guide.corrected_distances import alignment_distances
from pmsa.progressive.guide.tree_builders import build_tree


def supported_tree(ensemble: Ensemble) -> str:
    """Newick for the neighbor-joining tree of the samples' mean corrected distances.

    Each inner branch is labelled with the share of the samples whose own tree has it.
    """
    family = ensemble.family
    size = len(ensemble.order)
    require_unique_names(family.sequences, "a tree")
    seen: collections.Counter[int] = collections.Counter()
    total = 0
    for distinct, copies in enumerate(ensemble.copies.tolist()):
        alignment = ensemble.alignment(ensemble.placement(distinct))
        distances = alignment_distances(alignment, family.encoded.is_protein)
        total = total + copies * distances
        seen.update(dict.fromkeys(splits(build_tree(distances, "nj")).values(), copies))
    tree = replace(build_tree(np.asarray(total / size), "nj"), names=family.sequences.names)
    return tree._newick({node: f"{seen[mark] / size:.3g}" for node, mark in splits(tree).items()})
