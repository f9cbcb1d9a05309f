"""Reading Newick and NEXUS trees, without recursion. `GuideTree.to_newick` writes Newick."""

import math
import os
import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from pmsa.core.errors import PmsaError, listed, quoted
from pmsa.core.files import FilePath
from pmsa.core.sequences import Sequences, first_word, repeated, require_unique_names
from pmsa.core.trees import GuideTree, relabel
from pmsa.io.decode import Text, read_text, text_of
from pmsa.io.tokens import Token, tokenize

MARKS = "(),:;"


@dataclass
class _TreeBuilder:
    """A tree that is being read.

    The number of leaves is not known yet, so leaves count up from 0 and inner nodes down from -1.
    `finish` renumbers the inner nodes.
    """

    names: list[str] = field(default_factory=list)
    children: list[tuple[int, int]] = field(default_factory=list)
    lengths: dict[int, float] = field(default_factory=dict)
    labels: dict[int, str] = field(default_factory=dict)

    def add_leaf(self, name: str) -> int:
        self.names.append(name)
        return len(self.names) - 1

    def add_clade(self, members: list[int]) -> int:
        """Join `members` and return their ancestor. A polytomy is resolved from left to right."""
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
        labels = {number(node): label for node, label in self.labels.items()}
        return GuideTree(children.reshape(-1, 2), lengths, tuple(self.names), _labels=labels)


def _branch_length(token: Token, text: Text) -> float:
    try:
        length = float(token.word)
    except ValueError:
        length = math.nan
    if not abs(length) < 1e100:
        raise text.error(token.line, f"{quoted(token.word)} is not a branch length")
    return length


def _unwrapped(tokens: Iterable[Token]) -> Iterator[Token]:
    """Rejoin the names and numbers that some programs split when they wrap long lines."""
    held = None
    for token in tokens:
        is_bare = not token.is_quoted and not token.is_mark(MARKS)
        if held and is_bare and token.line == held.line + 1:
            held = token._replace(word=held.word + token.word)
            continue
        yield from [held] if held else []
        held = token if is_bare else None
        yield from [] if is_bare else [token]
    yield from [held] if held else []


def parse_newick(text: Text) -> GuideTree:
    if text.content.lstrip()[:6].upper() == "#NEXUS":
        return _parse_nexus_tree(text)
    return _parse_tokens(_unwrapped(tokenize(text, MARKS)), text)


def _parse_nexus_tree(text: Text) -> GuideTree:
    """The one tree of a TREES block, with the names of its TRANSLATE table."""
    names: dict[str, str] = {}
    trees, command = [], []
    for token in tokenize(text, MARKS + "="):
        command.append(token)
        if token.is_mark(";"):
            words = [token.word for token in command if not token.is_mark(",;")]
            if words and words[0].lower() == "translate":
                names = dict(zip(words[1::2], words[2::2], strict=False))
            elif words and words[0].lower() in ("tree", "utree") and "=" in words:
                trees.append(command[[token.word for token in command].index("=") + 1 :])
            command = []
    if len(trees) != 1:
        raise PmsaError(
            f"{text.source}: this NEXUS file holds {len(trees)} trees, and one is needed"
        )
    tree = _parse_tokens(trees[0], text)
    return replace(tree, names=tuple(names.get(name, name) for name in tree.names))


def _parse_tokens(tokens: Iterable[Token], text: Text) -> GuideTree:
    tree = _TreeBuilder()
    open_clades: list[list[int]] = []
    node: int | None = None  # the subtree just read
    previous = Token("(", text.first_line)
    for token in tokens:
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
        elif not token.is_mark(":;"):
            tree.labels[node] = token.word
        previous = token
    if open_clades or node is None or previous.is_mark(":"):
        raise text.error(previous.line, "the Newick tree is empty or cut off")
    return tree.finish()


def _from_nodes(root: Any) -> GuideTree:
    """Convert a tree of ete3 or Bio.Phylo, given its root node."""
    tree, order = _TreeBuilder(), [root]
    made: dict[int, int] = {}
    for node in order:
        order += _children(node)
    for node in reversed(order):
        members = [made.pop(id(child)) for child in _children(node)]
        made[id(node)] = number = (
            tree.add_clade(members) if members else tree.add_leaf(str(node.name))
        )
        length = node.dist if hasattr(node, "dist") else node.branch_length
        tree.lengths[number] = tree.lengths.get(number, 0) + float(length or 0)
    return tree.finish()


def _children(node: Any) -> list[Any]:
    return node.clades if hasattr(node, "clades") else node.children


def load_tree(tree: GuideTree | FilePath) -> tuple[GuideTree, str]:
    """A tree from a file or a Newick string, and what to call it in messages."""
    if isinstance(tree, GuideTree):
        tree = tree.to_newick()
    if type(tree).__module__.startswith(("ete3.", "ete4.", "Bio.Phylo.")):
        return _from_nodes(getattr(tree, "root", tree)), "the tree"
    if not isinstance(tree, str | os.PathLike):
        raise PmsaError(
            f"a tree must be a GuideTree, one of ete3 or Bio.Phylo, Newick text or a path, "
            f"not {type(tree).__name__}"
        )
    is_newick = isinstance(tree, str) and tree.rstrip().endswith(";")
    text = text_of(str(tree), "the tree") if is_newick else read_text(tree)
    return parse_newick(text), text.source


def _underscored(name: str) -> str:
    return re.sub(r"[\W_]", "_", name)


# The ways in which a leaf may spell a sequence's name, from the strictest to the loosest.
_SPELLINGS: list[Callable[[str], str]] = [
    str,
    first_word,
    _underscored,
    lambda name: _underscored(first_word(name)),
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
            key = name if spelling in (str, first_word) else _underscored(name)
            if leaf not in row_of and key in known:
                row_of[leaf] = known.pop(key)
                del rows_left[row_of[leaf]]
    for leaf, name in enumerate(tree.names):
        # MAFFT names a leaf by its row's number, followed by all, part or none of the row's name.
        if leaf not in row_of and (numbered := re.fullmatch(r"(\d{1,9})(?:_(?:_R_)?|$)(.*)", name)):
            row = int(numbered[1]) - 1
            if row in rows_left and _underscored(rows_left[row]).startswith(
                _underscored(numbered[2])
            ):
                row_of[leaf] = row
                del rows_left[row]
    strays = [name for leaf, name in enumerate(tree.names) if leaf not in row_of]
    faults = [f"leaves with no sequence: {listed(strays)}"] * bool(strays)
    faults += [f"sequences with no leaf: {listed(rows_left.values())}"] * bool(rows_left)
    if faults:
        raise PmsaError(f"{source} does not match {sequences.source}: {'; '.join(faults)}")
    return relabel(tree, [row_of[leaf] for leaf in range(len(tree))], sequences.names)
