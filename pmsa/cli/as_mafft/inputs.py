"""Reading files as MAFFT reads them."""

import re
from dataclasses import replace

import numpy as np

from pmsa.core.errors import listed, log, quoted
from pmsa.core.letters import AMINO_ACIDS, BASES
from pmsa.core.sequences import GAP, Alignment, Sequences
from pmsa.core.trees import GuideTree
from pmsa.io.decode import Text, any_symbols, read_text
from pmsa.io.fasta import parse_fasta
from pmsa.io.reading import format_of, load, parse
from pmsa.pairwise.scoring.matrices import Matrix, parse_matrix


def read_rows(path: str, takes_any_symbol: bool, may_be_empty: bool = False) -> Sequences:
    text = read_text(path)
    if may_be_empty and not text.content.strip():
        return Sequences((), (), text.source)
    if takes_any_symbol and text.content.lstrip().startswith(">") and format_of(text) == "fasta":
        return parse_fasta(text, any_symbols)
    return load(parse(text))


def spelled(sequences: Sequences, sequence_type: str, is_aligned: bool) -> Sequences:
    """The rows as MAFFT writes them by default: no *, bases in lower case, proteins in upper."""
    if starred := [name for name, row in sequences if "*" in row]:
        log.warning(
            "%s: dropped * from %s, as MAFFT does; --anysymbol keeps it",
            sequences.source,
            listed(starred),
        )
    change_case = str.upper if sequence_type == "protein" else str.lower
    rows = tuple(change_case(row).replace("*", GAP * is_aligned) for row in sequences.rows)
    return replace(sequences, rows=rows)


def without_ambiguous(new: Sequences, sequence_type: str, most: float) -> Sequences:
    """For --maxambiguous: drop the rows in which the share of ambiguous letters exceeds `most`.

    In the others, MAFFT cuts each run of N or X down to one letter.
    """
    plain, unknown = (AMINO_ACIDS, "X") if sequence_type == "protein" else (BASES + "U", "n")
    is_clear = [
        len(row.encode().upper().translate(None, plain.encode())) <= most * len(row)
        for row in new.rows
    ]
    if removed := [name for name, clear in zip(new.names, is_clear, strict=True) if not clear]:
        log.warning("%s: --maxambiguous removed %s", new.source, listed(removed))
        new = new[is_clear]
    rows = tuple(re.sub(f"(?i){unknown}+", unknown, row) for row in new.rows)
    if cut := [name for (name, old), row in zip(new, rows, strict=True) if len(row) < len(old)]:
        log.warning(
            "%s: --maxambiguous cut each run of %s to one letter in %s, as MAFFT does",
            *(new.source, unknown.upper(), listed(cut)),
        )
    return replace(new, rows=rows)


def _row_number(word: str, count: int, text: Text, line: int) -> int:
    if not (word.isdecimal() and 1 <= int(word[:12]) <= count):
        raise text.error(line, f"{quoted(word)} is not a row's number, from 1 to {count}")
    return int(word) - 1


def _lines(text: Text) -> list[tuple[int, list[str]]]:
    lines = ((number, line.partition("#")[0].split()) for number, line in text.numbered_lines())
    return [(number, words) for number, words in lines if words]


def read_tree(path: str, count: int, old_count: int | None = None) -> GuideTree:
    """Read a guide tree in the format of MAFFT's --treein, of all rows or of the first `old_count`.

    Each line joins two groups. It names each by the number of its first row, and then gives their
    two branch lengths.
    """
    text, children = read_text(path), []
    count = old_count if old_count and len(_lines(text)) < old_count else count
    tops = {row: row for row in range(count)}
    lengths = np.zeros(2 * count - 1)
    for line, words in _lines(text):
        if len(words) != 4 or not all(re.fullmatch(r"-?\d*\.?\d+([eE]-?\d+)?", w) for w in words):
            raise text.error(
                line, "expected two rows' numbers and two lengths; pmsa align --tree takes Newick"
            )
        first, second = (_row_number(word, count, text, line) for word in words[:2])
        if first == second or not {first, second} <= tops.keys():
            raise text.error(line, "these rows do not name two groups that are still apart")
        children.append([tops.pop(first), tops.pop(second)])
        lengths[children[-1]] = [float(word) for word in words[2:]]
        tops[min(first, second)] = count + len(children) - 1
    if len(tops) > 1:
        raise text.error(text.content.count("\n") + 1, f"{count} rows need {count - 1} joins")
    return GuideTree(np.array(children, np.int64).reshape(-1, 2), lengths)


def read_groups(path: str, sequences: Sequences) -> list[list[int]]:
    """A table for --merge: on each line, the numbers of rows that are aligned with each other."""
    text = read_text(path)
    groups: list[list[int]] = []
    seen: set[int] = set()
    for line, words in _lines(text):
        rows = [_row_number(word, len(sequences), text, line) for word in words]
        if len(set(rows) - seen) < len(rows):
            raise text.error(line, "a row is listed twice")
        if len({len(sequences.rows[row]) for row in rows}) > 1:
            raise text.error(line, f"these rows of {sequences.source} are not aligned")
        groups.append(rows)
        seen.update(rows)
    return groups


def with_seeds(seeds: list[Alignment], new: Sequences) -> tuple[Sequences, list[list[int]]]:
    """For --seed: all rows, with the seed alignments first, and the row numbers of each seed."""
    names: list[str] = []
    rows: list[str] = []
    groups = []
    for seed in seeds:
        groups.append(list(range(len(rows), len(rows) + len(seed))))
        names += [f"_seed_{name}" for name in seed.names]
        rows += seed.rows
    return Sequences((*names, *new.names), (*rows, *new.rows), new.source), groups


def read_matrix(path: str) -> Matrix:
    """NCBI's format, of which MAFFT needs only the lower triangle. Frequencies may follow."""
    text = read_text(path)
    lines = _lines(replace(text, content=text.content.partition("frequency")[0]))
    rows = [words for _, words in lines[1:]]
    filled = [""] * (text.content.count("\n") + 1)
    for place, (line, words) in enumerate(lines):
        if place and len(words) == place + 1:
            words = words + [later[place] for later in rows[place:] if len(later) > place]
        filled[line - 1] = " ".join(words)
    return parse_matrix(replace(text, content="\n".join(filled)))
