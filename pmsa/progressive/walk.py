"""The one progressive loop."""

import threading
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from typing import TypeVar

import numpy as np

from pmsa.core.trees import GuideTree, parents_of, subtree_sizes
from pmsa.core.workers import SERIAL, Workers, stop_if_abandoned, tracked

SUBTREES_A_THREAD = 16  # a walk is cut into so many, to even out the work
LEAVES_A_BATCH = 40  # in the subtrees that are given to a fork at a time
MOST_AHEAD = 200  # subtrees for each thread, whose values may wait for their turn
Value = TypeVar("Value")


def bottom_up(
    top: int,
    children: list[list[int]],
    sizes: list[int],
    is_whole: Callable[[int], bool] = lambda _: False,
) -> list[int]:
    """The nodes under `top`, each after its children. A node that `is_whole` is not opened.

    The larger child goes first, so that few values wait for their sibling.
    """
    order = []
    stack = [top]
    leaves = len(children) + 1
    while stack:
        node = stack.pop()
        order.append(node)
        if node >= leaves and not is_whole(node):
            stack += sorted(children[node - leaves], key=lambda child: -sizes[child])
    return order[::-1]


def walk(
    tree: GuideTree,
    leaf: Callable[[int], Value],
    merge: Callable[[Value, Value], Value],
    workers: Workers = SERIAL,
    portable: Callable[[Value], Value] = lambda value: value,
) -> Value:
    """Merge values from the leaves up to the root.

    The tree is cut into subtrees. A thread folds one, and then climbs from its top. Merges of short
    rows are mostly Python, which threads cannot share, so there forks may fold the subtrees.

    A value is a profile for `align` and `sample`, and a list of candidate profiles for `search`.
    `portable` makes a value fit to be sent back from a fork.
    """
    leaves = len(tree)
    if leaves == 1:
        return leaf(0)
    children = tree.children.tolist()
    parents = parents_of(tree)
    sizes = subtree_sizes(tree)
    root = 2 * leaves - 2
    waiting: dict[int, Value] = {}  # the values whose sibling is not ready
    lock = threading.Lock()

    def fold(top: int) -> Value:
        done: dict[int, Value] = {}
        for node in bottom_up(top, children, sizes):
            stop_if_abandoned()
            if node < leaves:
                done[node] = leaf(node)
            else:
                first, second = children[node - leaves]
                done[node] = merge(done.pop(first), done.pop(second))
        return done[top]

    def climb(node: int, value: Value) -> None:
        """Go on upward for as long as the other child is ready, or is a leaf."""
        while node != root:
            stop_if_abandoned()
            first, second = children[parents[node] - leaves]
            other = second if node == first else first
            with lock:
                if other >= leaves and other not in waiting:
                    waiting[node] = value
                    return
            sibling = leaf(other) if other < leaves else waiting.pop(other)
            value = merge(value, sibling) if node == first else merge(sibling, value)
            node = parents[node]
        waiting[root] = value

    def start_from(subtree: tuple[int, Value | None]) -> None:
        top, folded = subtree
        climb(top, fold(top) if folded is None else folded)

    workers = workers if leaves >= SUBTREES_A_THREAD else SERIAL
    largest = max(leaves // (SUBTREES_A_THREAD * workers.threads), 2)
    order = bottom_up(root, children, sizes, lambda node: sizes[node] <= largest)
    tops = [node for node in order if 1 < sizes[node] <= largest]
    subtrees: Iterable[tuple[int, Value | None]] = ((top, None) for top in tops)
    if workers.forks:
        subtrees = _folded_in_forks(tops, sizes, lambda top: portable(fold(top)), workers)
    climbs = replace(workers, forks=False).map(start_from, subtrees, MOST_AHEAD)
    for _ in tracked(climbs, len(tops), "merging"):
        pass
    return waiting[root]


def _folded_in_forks(
    tops: list[int], sizes: list[int], fold: Callable[[int], Value], workers: Workers
) -> Iterator[tuple[int, Value]]:
    numbers = np.cumsum([sizes[top] for top in tops]) // LEAVES_A_BATCH
    batches = [batch.tolist() for batch in np.split(tops, np.flatnonzero(np.diff(numbers)) + 1)]
    for done in workers.map(lambda batch: [(top, fold(top)) for top in batch], batches, MOST_AHEAD):
        yield from done
