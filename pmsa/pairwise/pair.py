"""`pmsa.pair` and its result."""

from collections.abc import Callable, Collection, Iterator
from dataclasses import replace
from fractions import Fraction

from pmsa.core.errors import PmsaError, check_integer, log
from pmsa.core.files import FilePath
from pmsa.core.lazy import lazy
from pmsa.core.letters import fold_letters
from pmsa.core.machine import TooLarge
from pmsa.core.sequences import GAP, Sequences
from pmsa.core.settings import Resources
from pmsa.core.workers import derive_seed
from pmsa.io.reading import Source, load_alignment
from pmsa.pairwise import tie_counts as tie_analysis
from pmsa.pairwise.pair_alignment import PairAlignment, gapped_row, moves_of
from pmsa.pairwise.pair_costs import Costs, PairRules, build_problem, describe_costs
from pmsa.pairwise.pair_inputs import encode_pair, load_pair
from pmsa.pairwise.paths.choosers import Chooser, Paths, graph_of
from pmsa.pairwise.paths.graph import Path, PathGraph
from pmsa.pairwise.paths.lattice import LEFT, MATCH, UP
from pmsa.pairwise.scoring.integer_scores import plain_number
from pmsa.pairwise.scoring.matrices import Matrix
from pmsa.pairwise.scoring.user_scores import Scores
from pmsa.pairwise.tie_counts import TieCounts


class PairResult:
    """All optimal alignments of two sequences, or all within a margin. Iteration lists them."""

    def __init__(
        self, sequences: Sequences, scores: Scores, rules: PairRules, chooser: Chooser, seed: int
    ) -> None:
        encoded = encode_pair(sequences, scores.type)
        self._sequences, self._is_protein, self._seed = sequences, encoded.is_protein, seed
        self._problem = build_problem(encoded, scores.with_matrix_loaded(), rules)
        self._scores, self._rules = scores, rules
        self._chooser, self._too_many = chooser, None
        try:
            self._paths = Paths(self._problem.trace, self._problem.unit, chooser)
        except TooLarge as error:
            if not chooser.takes_ties_only:
                raise
            self._paths = Paths(
                self._problem.trace, self._problem.unit, Chooser("first"), single=True
            )
            self._too_many = error
            log.warning(
                "too many ties to hold in memory: this is the first optimal alignment, "
                "with no count"
            )

    def __repr__(self) -> str:
        return f"PairResult: score {self.score}\n" + repr(self.alignment).partition("\n")[2]

    def _repr_html_(self) -> str:
        return self.alignment._repr_html_()

    @property
    def _terms(self) -> str:
        return describe_costs(self._scores, self._rules, self._problem, self._is_protein)

    def _plain(self, score: int) -> int | float:
        """An integer score of the lattice, in the user's units."""
        return plain_number(Fraction(score, self._problem.unit))

    def _similar(self, alignment: PairAlignment) -> int:
        """The number of aligned pairs that are identical or score above zero, as in EMBOSS."""
        moves = moves_of(*alignment.rows)
        problem = self._problem
        a, b = (
            strand.codes[start:end][moves[moves != skipped] == MATCH]
            for strand, (start, end), skipped in zip(
                (problem.a, problem.b), alignment.spans, (LEFT, UP), strict=True
            )
        )
        return int(((problem.table[a, b] > 0) | (a == b)).sum())

    def _whole(self) -> Paths:
        """All the paths. Raises TooLarge if only the first could be held in memory."""
        if self._too_many:
            raise self._too_many
        return self._paths

    @lazy
    def _optimal(self) -> PathGraph:
        """The graph of the optimal paths alone, without any near-optimal ones."""
        graph = graph_of(self._whole())
        return self._problem.trace(0, False) if graph.budget else graph

    def _alignment(self, path: Path) -> PairAlignment:
        (a, b), (i, j) = self._sequences.rows, path.start
        row_a, span_a = gapped_row(a, i, path.moves != LEFT)
        row_b, span_b = gapped_row(b, j, path.moves != UP)
        score = self._plain(graph_of(self._paths).optimum - path.loss)
        return PairAlignment(
            self._sequences.names,
            (row_a, row_b),
            score=score,
            spans=(span_a, span_b),
            _is_protein=self._is_protein,
        )

    @property
    def score(self) -> int | float:
        """The optimal score."""
        return self._plain(graph_of(self._paths).optimum)

    @property
    def count(self) -> int | None:
        """The exact number of optimal alignments, or of those within the margin if there is one.

        None if the ties did not fit in memory.
        """
        if self._too_many:
            return None
        return self._optimal.count if self._chooser.temperature else self._paths.count

    @lazy
    def alignment(self) -> PairAlignment:
        """One alignment, chosen according to `ties`, `within` or `temperature`, and the seed."""
        return self._alignment(self._paths.draw(derive_seed(self._seed, 0)))

    def __iter__(self) -> Iterator[PairAlignment]:
        return map(self._alignment, self._whole())

    def sample(self, n: int) -> Iterator[PairAlignment]:
        """Draw `n` alignments independently. Each takes time in proportion to its length."""
        check_integer("the number of samples", n, 0)
        return (self._alignment(self._whole().draw(derive_seed(self._seed, k))) for k in range(n))

    def graph_ties(self) -> TieCounts:
        """The ties of each kind on the optimal paths."""
        return tie_analysis.ties_on_graph(self._optimal, self._problem.local)

    def matrix_ties(self) -> TieCounts:
        """The ties of each kind in the whole matrix."""
        return tie_analysis.ties_in_matrix(self._problem)

    def pair_shares(self) -> dict[tuple[int, int], float]:
        """For residues (i, j), from 0, the share of the optimal alignments that pair them."""
        return tie_analysis.pair_shares(self._optimal)

    def rescore(self, aligned: Source) -> int | float:
        """The score of a given alignment of these two sequences, under the same settings.

        In local mode, its rows may be parts of the sequences.
        """
        other = load_alignment(aligned)
        if len(other) != 2:
            raise PmsaError(f"{other.source}: it holds {len(other)} rows, not 2")
        ours = [fold_letters(row, self._is_protein) for row in self._sequences.rows]
        for rows in other.rows, other.rows[::-1]:
            theirs = [fold_letters(row.replace(GAP, ""), self._is_protein) for row in rows]
            start = ours[0].find(theirs[0]), ours[1].find(theirs[1])
            if theirs == ours or (self._problem.local and min(start) >= 0):
                return self._plain(self._problem.rescore(moves_of(*rows), start))
        raise PmsaError(f"{other.source}: its rows are not the two sequences being aligned")


def _given_or(value: float | None, default: float) -> float:
    return default if value is None else value


def _costs_negated(scores: Scores) -> Scores:
    """Turn substitution costs for an edit distance into scores, which are zero or less.

    Values are taken as costs if matches are zero and none is negative. Others stay as they are.
    """
    matrix = scores.matrix
    if isinstance(matrix, Matrix):
        own = [matrix.scores[letter, letter] for letter in matrix.letters]
        if min(matrix.scores.values()) >= 0 and not any(own):
            negated = {letters: -cost for letters, cost in matrix.scores.items()}
            return replace(scores, matrix=Matrix(matrix.name, negated))
    elif scores.match == 0 and scores.mismatch and scores.mismatch > 0:
        return replace(scores, mismatch=-scores.mismatch)
    return scores


def pair(
    a: Source,
    b: Source | None = None,
    *,
    mode: str = "global",
    free_ends: Collection[str] | None = None,
    insertion: Costs | None = None,
    deletion: Costs | None = None,
    gap_function: Callable[[int], float] | None = None,
    edit: bool = False,
    ties: str = "uniform",
    within: float | None = None,
    temperature: float | None = None,
    type: str | None = None,
    matrix: FilePath | None = None,
    match: float | None = None,
    mismatch: float | None = None,
    gap_open: float | None = None,
    gap_extend: float | None = None,
    end_gaps: str | None = None,
    seed: int = 0,
    threads: int | None = None,
    max_memory: int | str | None = None,
) -> PairResult:
    """Align two sequences exactly, by Gotoh's algorithm, and keep every optimal alignment.

    Parameters
    ----------
    a, b
        Two strings or sources of one sequence each; or, as `a`, one source of two.
    mode
        "global", "semiglobal" or "local".
    free_ends
        Which of "a-start", "a-end", "b-start" and "b-end" may overhang in semiglobal mode.
    insertion, deletion
        (open, extend) for residues of b, and of a, opposite a gap.
    gap_function
        The cost of a gap from its length, kept to six decimals. It takes cubic time.
    edit
        Make unit edit costs the defaults, so that the edit distance is minus the score.
        `mismatch` or `matrix` may then be plain positive costs.
    ties
        How to choose among optimal alignments. "uniform" makes all equally likely, "coin" picks
        evenly at each branch of the traceback, and "first" always takes the same one.
    within, temperature
        Also take paths within this score of the optimum, or weigh each by exp(score / temperature).
    type
        "protein", "dna" or "rna". By default it is detected.
    matrix, match, mismatch
        A substitution matrix, by name or file; or the scores of equal and of different letters.
    gap_open, gap_extend, end_gaps
        A gap of k residues costs gap_open + k * gap_extend. End gaps are "charged" in full,
        "reduced" to half, or "free". The defaults depend on the sequence type.
    seed
        Fixes every random choice.
    threads, max_memory
        Limits, such as 4 and "2G". By default, all that the machine allows.

    Returns
    -------
    PairResult
        Its `score`, `count` and one `alignment`. Iteration lists the alignments, best first.

    Examples
    --------
    >>> result = pmsa.pair("GATTTTCA", "GATTCA")
    >>> result.score, result.count
    (3, 3)
    >>> [one.cigar for one in result]
    ['2M2D4M', '3M2D3M', '4M2D2M']
    """
    if edit:
        type = "protein" if type is None else type
        if matrix is None:
            match = _given_or(match, 0)
            mismatch = _given_or(mismatch, -1)
        if gap_function is None:
            gap_open, gap_extend = _given_or(gap_open, 0), _given_or(gap_extend, 1)
    scores = Scores(type, matrix, match, mismatch, gap_open, gap_extend, end_gaps)
    scores = _costs_negated(scores.with_matrix_loaded()) if edit else scores
    seed = 0 if seed is None else seed
    check_integer("seed", seed)
    rules = PairRules(mode, free_ends, insertion, deletion, gap_function)
    with Resources(threads, max_memory).capped():
        chooser = Chooser(ties, within, temperature)
        result = PairResult(load_pair(a, b), scores, rules, chooser, seed)
    if edit and (mode == "local" or result._problem.table.max(initial=0) > 0):
        raise PmsaError(
            "an edit distance needs a match of zero and costs of one sign, and no local mode"
        )
    return result
