"""A cache of the paths of merges. In repeated runs, the merges near the leaves often recur."""

import hashlib
import threading
from collections import OrderedDict
from collections.abc import Callable
from typing import Any

from pmsa.pairwise.paths.choosers import Paths, graph_of
from pmsa.progressive.profile import Profile

LARGEST_MEMO_BYTES = 48 << 20


class PathMemo:
    """The most recently used merges, keyed by the columns of their two profiles."""

    def __init__(self) -> None:
        self._entries: OrderedDict[tuple[bytes, ...], tuple[Paths, int]] = OrderedDict()
        self._size, self._lock = 0, threading.Lock()

    def __reduce__(self) -> tuple[Any, ...]:
        return PathMemo, ()  # a worker on a cluster starts its own

    def recall(self, a: Profile, b: Profile, compute: Callable[[Profile, Profile], Paths]) -> Paths:
        # The key is made from the counts alone, so it cannot identify a profile with a summary.
        if a.summary is not None:
            return compute(a, b)
        key = tuple(hashlib.sha256(side.counts.data).digest() for side in (a, b))
        with self._lock:
            if key in self._entries:
                self._entries.move_to_end(key)
                return self._entries[key][0]
        paths = compute(a, b)
        graph = graph_of(paths)
        size = 2 * (graph.nodes.nbytes + graph.edges.nbytes) + 2000
        with self._lock:
            if key not in self._entries:
                self._entries[key] = paths, size
                self._size += size
            while self._size > LARGEST_MEMO_BYTES:
                self._size -= self._entries.popitem(last=False)[1][1]
        return paths
