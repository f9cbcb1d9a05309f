"""Reading Newick, without recursion. `GuideTree.to_newick` writes it."""

import math
import os
import re
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from pmsa.core.errors import PmsaError, listed, quoted
from pmsa.core.files import FilePath
from pmsa.core.sequences import Sequences, first_word, repeated, require_unique_names
from pmsa.core.tree import GuideTree, relabel
from pmsa.io.decode import Text, read_text, text_of
from pmsa.io.tokens import Token, tokenize


@dataclass
class _Growing:
    """A tree being read. Leaves count up from 0 and inner nodes down from -1, until it is done."""

    names: list[str] = field(default_factory=list)
    children: list[tuple[int, int]] = field(default_factory=list)
    lengths: dict[int, float] = field(default_factory=dict)

    def add_leaf(self, name: str) -> int:
        self.names.append(name)
        return len(self.names) - 1

    def add_clade(self, members: list[int]) -> int:
        """A polytomy becomes a ladder, from left to right."""
        node = members[0]
        for member in members[1:]:
            self.children.append((node, member))
            node = -len(self.children)
        return node

    def finish(self) -> GuideTree:
        def number(node: int) -> int:
            return node if node >= 0 else len(self.names) - 1 - node

        lengths = np.zeros(2 * len(self.names) - 1)
        for node, length in self.lengths.items():
            lengths[number(node)] = length
        children = np.array([[number(a), number(b)] for a, b in self.children], np.int64)
        return GuideTree(children.reshape(-1, 2), lengths, tuple(self.names))


def _branch_length(token: Token, text: Text) -> float:
    try:
        length = float(token.word)
    except ValueError:
        length = math.nan
    if not abs(length) < 1e100:
        raise text.error(token.line, f"{quoted(token.word)} is not a branch length")
    return length


def parse_newick(text: Text) -> GuideTree:
    """Comments and the labels of inner nodes, such as support values, are passed over."""
    tree = _Growing()
    open_clades: list[list[int]] = []
    node: int | None = None  # the subtree just read
    previous = Token("(", text.first_line)
    for token in tokenize(text, "(),:;"):
        if previous.is_mark(";"):
            raise text.error(token.line, "text after the tree's closing ;")
        if previous.is_mark(":") and node is not None:
            tree.lengths[node] = tree.lengths.get(node, 0) + _branch_length(token, text)
        elif node is None and token.is_mark("("):
            open_clades.append([])
        elif node is None and not token.is_mark("),:;"):
            node = tree.add_leaf(token.word)
        elif node is None:
            raise text.error(token.line, f"a leaf before {token.word} has no name")
        elif token.is_mark(",)") and open_clades:
            open_clades[-1].append(node)
            node = tree.add_clade(open_clades.pop()) if token.word == ")" else None
        elif token.is_mark("(),") or not (token.is_mark(":;") or previous.is_mark(")")):
            raise text.error(
                token.line,
                f"unexpected {quoted(token.word)}; names with spaces or ( ) , : ; need 'quotes'",
            )
        previous = token
    if open_clades or node is None or previous.is_mark(":"):
        raise text.error(previous.line, "the Newick tree is empty or cut off")
    return tree.finish()


def load_tree(tree: GuideTree | FilePath) -> tuple[GuideTree, str]:
    """A tree from a file or a Newick string, and what to call it in messages."""
    if isinstance(tree, GuideTree):
        tree = tree.to_newick()
    if not isinstance(tree, str | os.PathLike):
        raise PmsaError(
            f"a tree must be a GuideTree, Newick text or a path, not {type(tree).__name__}"
        )
    is_newick = isinstance(tree, str) and tree.rstrip().endswith(";")
    text = text_of(str(tree), "the tree") if is_newick else read_text(tree)
    return parse_newick(text), text.source


def _plain(name: str) -> str:
    return re.sub(r"[\W_]", "_", name)


_SPELLINGS: list[Callable[[str], str]] = [
    str,
    first_word,
    _plain,
    lambda name: _plain(first_word(name)),
]


def fit_tree(tree: GuideTree, source: str, sequences: Sequences) -> GuideTree:
    """The tree with its leaves numbered and named as `sequences` are.

    A leaf may give a header whole or its first word, with or without `_` for punctuation.
    """
    require_unique_names(sequences, "a tree")
    if twice := repeated(tree.names):
        raise PmsaError(f"{source}: these leaves repeat: {listed(twice)}")
    rows_left = dict(enumerate(sequences.names))
    row_of: dict[int, int] = {}
    for spelling in _SPELLINGS:
        spelled = {row: spelling(name) for row, name in rows_left.items()}
        ambiguous = set(repeated(spelled.values()))
        known = {name: row for row, name in spelled.items() if name not in ambiguous}
        for leaf, name in enumerate(tree.names):
            key = name if spelling in (str, first_word) else _plain(name)
            if leaf not in row_of and key in known:
                row_of[leaf] = known.pop(key)
                del rows_left[row_of[leaf]]
    strays = [name for leaf, name in enumerate(tree.names) if leaf not in row_of]
    faults = [f"leaves with no sequence: {listed(strays)}"] * bool(strays)
    faults += [f"sequences with no leaf: {listed(rows_left.values())}"] * bool(rows_left)
    if faults:
        raise PmsaError(f"{source} does not match {sequences.source}: {'; '.join(faults)}")
    return relabel(tree, [row_of[leaf] for leaf in range(len(tree))], sequences.names)
