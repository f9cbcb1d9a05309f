"""`pmsa.simulate`: families that evolve down a tree, so that their true alignment is known."""

import math
from dataclasses import dataclass, replace

import numpy as np

from pmsa.core.arrays import Array, as_bytes
from pmsa.core.errors import PmsaError, check_choice, check_integer, check_number
from pmsa.core.files import FilePath
from pmsa.core.letters import TYPES
from pmsa.core.machine import require_memory
from pmsa.core.sequences import Alignment, Sequences, spread_row
from pmsa.core.trees import GuideTree, subtree_sizes
from pmsa.core.workers import derive_seed
from pmsa.io.newick import load_tree
from pmsa.io.reading import LONGEST_SEQUENCE, MOST_SEQUENCES
from pmsa.pairwise.scoring.substitution import SubstitutionModel, empirical_protein, f84

DEFAULT_DIVERGENCE = 0.5  # mean substitutions a site between two sequences


def random_tree(leaves: int, dice: np.random.Generator) -> GuideTree:
    """A Yule tree, built backwards in time by joining two random lineages at each step."""
    lineages = list(range(leaves))
    heights = [0.0] * leaves
    children = []
    lengths = np.zeros(2 * leaves - 1)
    while len(lineages) > 1:
        heights.append(heights[-1] + dice.exponential(1 / len(lineages)))
        pair = []
        for _ in range(2):
            pick = dice.integers(len(lineages))
            lineages[pick], lineages[-1] = lineages[-1], lineages[pick]
            child = lineages.pop()
            pair.append(child)
            lengths[child] = heights[-1] - heights[child]
        children.append(pair)
        lineages.append(len(heights) - 1)
    names = tuple(f"seq{leaf + 1}" for leaf in range(leaves))
    return GuideTree(np.array(children, np.int64).reshape(-1, 2), lengths, names)


def scaled_to(tree: GuideTree, divergence: float) -> GuideTree:
    """The tree with a mean distance of `divergence` between two leaves."""
    leaves = len(tree)
    sizes = np.array(subtree_sizes(tree))
    total = (tree.lengths * sizes * (leaves - sizes)).sum()
    if leaves > 1 and not total > 0:
        return scaled_to(replace(tree, lengths=np.ones_like(tree.lengths)), divergence)
    return replace(tree, lengths=tree.lengths * (divergence * math.comb(leaves, 2) / (total or 1)))


class Evolution:
    """Evolves sequences by substitutions and indels, and tracks which sites are homologous.

    Every site ever made has a number, and a linked list keeps the sites in column order. A sequence
    is an array of two rows: its site numbers and its letters. Time is measured in substitutions a
    site.
    """

    def __init__(
        self,
        model: SubstitutionModel,
        indel_rate: float,
        indel_length: float,
        dice: np.random.Generator,
        rates: tuple[float, ...] = (1.0,),
    ) -> None:
        """`rates` are the relative substitution rates of equally common classes of site."""
        self._rates = rates
        self._model = model
        self._indel_rate = indel_rate
        self._indel_length = indel_length
        self._dice = dice
        self._following = [-1]  # site 0 stands before the first column

    def new_sites(self, after: int, count: int) -> Array:
        """Insert `count` new sites after site `after`, and return them with random letters."""
        first = len(self._following)
        self._following += [*range(first + 1, first + count), self._following[after]]
        self._following[after] = first
        letters = self._dice.choice(len(self._model.letters), count, p=self._model.frequencies)
        return np.array([np.arange(first, first + count), letters], np.int32)

    def changes(self, time: float) -> Array:
        """For each rate class, the matrix of substitution probabilities over `time`."""
        return np.array([self._model.transitions(time * rate) for rate in self._rates])

    def indel_size(self) -> int:
        """A Poisson length, drawn again if it is 0."""
        while not (length := self._dice.poisson(self._indel_length)):
            pass
        return length

    def descend(self, parent: Array, time: float) -> Array:
        """The sequence that `parent` becomes along a branch of length `time`."""
        dice = self._dice
        child = parent.copy()
        chances = self.changes(time)
        # A hash of a site's number gives its rate class, so a site keeps its rate in every lineage.
        classes = (child[0].astype(np.int64) * 2654435761 >> 13) % len(self._rates)
        thresholds = chances.cumsum(axis=2)[classes, child[1], :-1]
        child[1] = (dice.random((child.shape[1], 1)) > thresholds).sum(axis=1)
        for _ in range(dice.poisson(self._indel_rate * time * child.shape[1])):
            length = self.indel_size()
            if dice.random() < 0.5:
                at = dice.integers(child.shape[1] + 1)
                child = np.hstack(
                    [
                        child[:, :at],
                        self.new_sites(child[0, at - 1] if at else 0, length),
                        child[:, at:],
                    ]
                )
            elif length < child.shape[1]:
                at = dice.integers(child.shape[1] - length + 1)
                child = np.hstack([child[:, :at], child[:, at + length :]])
        return child

    def columns_of_sites(self, leaves: list[Array]) -> Array:
        """Each site's column, counting only the sites that some leaf still has."""
        order, site = [], self._following[0]
        while site >= 0:
            order.append(site)
            site = self._following[site]
        survives = np.zeros(len(self._following), bool)
        for leaf in leaves:
            survives[leaf[0]] = True
        columns = np.full(len(self._following), -1)
        columns[order] = np.cumsum(survives[order]) - 1
        return columns


@dataclass(frozen=True, repr=False)
class Simulation:
    sequences: Sequences
    tree: GuideTree
    _columns: tuple[Array, ...]

    def __repr__(self) -> str:
        return f"Simulation of {self.sequences!r}"

    @property
    def alignment(self) -> Alignment:
        """The true alignment, which for a large family can be far larger than its sequences."""
        width = max(int(columns[-1]) for columns in self._columns) + 1
        require_memory(width * len(self.sequences), f"a true alignment of {width:,} columns")
        rows = (
            spread_row(row, columns, width)
            for row, columns in zip(self.sequences.rows, self._columns, strict=True)
        )
        return Alignment(self.sequences.names, tuple(rows), "the true alignment", self.tree)


def evolve(evolution: Evolution, shape: GuideTree, length: int, letters: str) -> Simulation:
    at_node = {2 * len(shape) - 2: evolution.new_sites(0, length)}
    for node in shape.preorder():
        if node >= len(shape):
            parent = at_node.pop(node)
            at_node |= {
                child: evolution.descend(parent, shape.lengths[child])
                for child in shape.children[node - len(shape)].tolist()
            }
    leaves = [at_node[leaf] for leaf in range(len(shape))]
    columns = evolution.columns_of_sites(leaves)
    rows = tuple(as_bytes(letters)[leaf[1]].tobytes().decode() for leaf in leaves)
    return Simulation(
        Sequences(shape.names, rows, "the simulation"),
        shape,
        tuple(columns[leaf[0]] for leaf in leaves),
    )


def simulate(
    n: int = 10,
    length: int = 500,
    *,
    type: str = "dna",
    divergence: float | None = None,
    identity: float | None = None,
    gc: float = 0.36,
    ts_tv: float = 2.0,
    indel_rate: float = 0.03,
    indel_length: float = 6.0,
    tree: GuideTree | FilePath | None = None,
    seed: int = 0,
) -> Simulation:
    """Evolve a family down a tree, so that its true alignment is known.

    Parameters
    ----------
    n, length
        The number of sequences, and the length of their ancestor.
    type
        "dna", "rna" or "protein".
    divergence, identity
        The mean substitutions a site between two sequences, or the share of identical sites
        that those should give. With neither, a given tree keeps its lengths.
    gc, ts_tv
        The share of G and C, and the ratio of transitions to transversions.
    indel_rate, indel_length
        Insertions and deletions for each substitution, and the mean of the Poisson distribution
        of their lengths. A length of 0 is drawn again.
    tree
        Evolve the leaves of this tree, in place of `n` on a random one.
    seed
        Fixes every random choice.

    Returns
    -------
    Simulation
        Its `sequences`, their true `alignment` and their `tree`.

    Examples
    --------
    >>> family = pmsa.simulate(4, 50, indel_rate=0)
    >>> len(family.sequences), family.alignment.width
    (4, 50)
    """
    check_choice("type", type, TYPES)
    check_integer("the number of sequences", n, 1, MOST_SEQUENCES)
    check_integer("length", length, 1, LONGEST_SEQUENCE)
    check_integer("seed", seed)
    check_number("gc", gc, 0.01, 0.99)
    check_number("ts-tv", ts_tv, 0.01, 1000)
    check_number("indel-rate", indel_rate, 0, 1)
    check_number("indel-length", indel_length, 0.1, 1000)
    if divergence is not None and identity is not None:
        raise PmsaError("give either --divergence or --identity, not both")
    model = empirical_protein() if type == "protein" else f84(gc, ts_tv)
    if identity is not None:
        check_number("identity", identity, 0, 1)
        divergence = model.time_for_identity(identity)
    dice = np.random.default_rng(derive_seed(seed))
    shape = random_tree(n, dice) if tree is None else load_tree(tree)[0]
    if divergence is not None or tree is None or not shape.lengths.any():
        divergence = DEFAULT_DIVERGENCE if divergence is None else divergence
        check_number(
            "divergence",
            divergence,
            0,
            100,
        )
        shape = scaled_to(shape, divergence)
    if not 0 <= shape.lengths.min() <= shape.lengths.max() <= 1000:
        raise PmsaError("the tree's branches must have lengths from 0 to 1000 substitutions a site")
    require_memory(20 * len(shape) * length, f"simulating {len(shape):,} sequences of {length:,}")

    letters = model.letters.replace("T", "U") if type == "rna" else model.letters
    return evolve(Evolution(model, indel_rate, indel_length, dice), shape, length, letters)
