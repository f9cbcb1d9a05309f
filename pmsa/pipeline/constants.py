"""The hand-set numbers of planning and preparing a run.

Distances are in substitutions per site. Representatives and intermediates are explained in
`consistency.selection`.
"""

from pmsa.core.settings import SetSize

# --- Planning. Budgets are in matrix cells, of which a core fills about a billion a second ---
# Each mode's budget for pairwise posteriors.
POSTERIOR_CELLS = {"auto": 4e9, "fast": 1.4e9, "accurate": 1e11}
# Within this budget the guide tree comes from all pairs, and beyond it from likely relatives only.
ALL_PAIRS_CELLS = {"accurate": 2e9, "fast": 3e8}
# With the user's own scores, `auto` takes the classic mode up to both of these, else the fast one.
CLASSIC_CELLS, MOST_FOR_CLASSIC = 1e11, 2000
# Whatever ALL_PAIRS_CELLS says, the fast and accurate modes align all pairs of up to the first
# number of sequences, and never of more than the second.
ALWAYS_ALL_PAIRS, MOST_FOR_ALL_PAIRS = 24, 1000
# Posteriors are computed in a band, so a pair is budgeted at most this many cells per residue.
WIDEST_BAND = 3000
LONGEST_FOR_AUTO = 6000  # residues; for longer sequences, `auto` takes the fast mode
# The most sequences for which each method builds a tree from a full distance matrix.
MOST_FOR_MATRIX = {"nj": 5_000, "rnj": 20_000, "upgma": 20_000, "single": 20_000}
# From each number of sequences on: the largest consistency set, and a factor on POSTERIOR_CELLS.
# A larger family needs more intermediates, and their time is small beside that of its merges.
LARGEST_SETS = {
    0: (SetSize(300, 7, 3), 1),
    300: (SetSize(1200, 8, 6), 1),
    3000: (SetSize(2400, 14, 6), 2.5),
}
# With fewer representatives than this, all intermediates are common ones, which are near enough.
FEWEST_FOR_NEAR = 60
# One representative is needed for each so many indels per site, summed over the tree's branches.
INDELS_FOR_EACH = 0.005
ALWAYS_NEEDED = 48  # that rule never asks for fewer representatives than this
# The fast mode takes one sequence in FAST_ONE_IN as a representative, up to MOST_WHEN_FAST, with
# FAST_COMMON intermediates. If that gives fewer than FEWEST_WHEN_FAST, it uses no consistency.
FAST_ONE_IN, FEWEST_WHEN_FAST, MOST_WHEN_FAST, FAST_COMMON = 8, 36, 1200, 10
FEW_RESIDUES = 3000  # a family of up to this many residues is quicker on a single thread
QUERIES_A_TASK = 100  # representatives that a thread compares with the intermediates at a time
# Up to this many aligned sequences may get a tree from the distances in their alignment.
MOST_FOR_OWN_TREE = 4000
# A family with more residues skips the final correction of indels (`likelihood.indel_sites`).
MOST_FOR_INDEL_SITES = 20_000_000
# An added sequence with more separate runs of matches to the consensus is quicker to align whole
# than window by window (see `between_runs`).
MOST_WINDOWS = 24
WINDOWS_REMEMBERED = 4096  # alignments of such windows that are cached
# With --keep-length, new sequences are placed in chunks of this many letters, or of as many as the
# alignment has if that is more.
CHUNK_LETTERS = 2_000_000
MOST_SEARCHED = 128  # rows of an alignment that are searched for a new sequence's closest relative
MOST_JOINED = 16  # newly added sequences with insertions that are searched as well
MOST_VARIANTS = 16  # of the old rows in a window, that `between_runs` aligns against

# --- Measured memory use, in bytes ---
MATRIX_BYTES = 32  # per entry of the distance matrix, while a tree is built from it
POSTERIOR_BYTES = 70  # per residue of each intermediate-representative pair, at the peak
# Per residue of a distinct sequence, per residue of a duplicate, and per sequence.
RESIDUE_BYTES, COPIED_RESIDUE_BYTES, ROW_BYTES = 12, 6, 1500

# --- Learning a family's model from a trial alignment of a sample ---
# The most and the fewest sequences to aim for in the sample, whatever the size of the family.
SAMPLED_ROWS, FEWEST_SAMPLED = 24, 4
SAMPLED_RESIDUES = 10_000  # between those limits, the sample holds about this many residues
REFIT_FACTOR = 1.5  # the sample is aligned again if the indel rate changed by this factor or more
NEGLIGIBLE = 0.03  # a network is not run if the probability that it suits the family is lower
# Prior log odds that the network suits a family: that its proteins evolve as folded ones do,
# and that its DNA or RNA has conserved base pairs.
FOLDED_PRIOR, PAIRING_PRIOR = 2.5, {"dna": 0.0, "rna": 3.0}
# The mean and the standard deviation of each test's strength (see `likelihood.structure`), first
# among our simulated families and then among the real ones that the networks were trained on. The
# folding model predicts some real RNAs only poorly, so they get a second, weaker strength.
CONTEXT_STRENGTHS = (0.2, 0.2), (1.3, 0.4)
CLUSTERING_STRENGTHS = (0.03, 0.04), (0.2, 0.12)
PAIRING_STRENGTHS = (0.3, 0.0), (0.6, 0.0), (1.5, 0.0)

# --- Genes ---
SAMPLED_FOR_GENES = 16  # sequences that are searched for reading frames
# Prior log odds that a family codes for protein. Sequences that are written with U seldom do.
GENE_PRIOR = {"dna": -1.0, "rna": -3.0}
OTHER_CODE_COST = 2.0  # the penalty for a non-standard genetic code, in nats per sequence
# A family with a sequence of more bases is not searched for genes, which would double its time.
LONGEST_TRANSLATED = 12_000
SHIFT_COST = 10.0  # the penalty in nats for a frameshift: about one in 20,000 bases
WHOLE_CODON = 3.0  # the bonus in nats for starting with a whole codon, and for ending with one
# The bonus in nats for giving a base some codon position, if all the other sequences in its column
# have the same base at that codon position.
AGREEMENT = 2.5

# --- Further passes for deep (highly diverged) families; see `passes` ---
# A family is deep if its median pairwise distance exceeds this. The limit is higher for proteins
# (True) than for nucleotides (False), since 20 letters saturate far more slowly than 4.
DEEP = {True: 4.0, False: 2.5}
# The passes need fewer indels per substitution than this. With more, merges without posteriors do
# worse than merges with them.
RARE_INDELS = 0.01
# With fewer full-length sequences the passes gain nothing, and with more sequences they cost too
# much.
FEWEST_FOR_PASSES, MOST_FOR_PASSES = 200, 3000
SAMPLED_FOR_DEPTH = 30  # about this many sequences are sampled to measure the median distance
MOST_FOR_EXACT_NJ = 1500  # a tree of more sequences is built by relaxed neighbor joining

# --- Warnings about the input ---
# A sequence is reported as unrelated if its best hit in the family has a larger E-value.
LARGEST_E_VALUE = 0.01
# A remote homolog is expected to reach this fraction of a sequence's score against itself. A
# sequence too short for such a score to be clearly significant is never reported.
REMOTE_SCORE = 1 / 3
TELLING_WORDS = 6  # this many shared k-mers are taken as proof of homology
MOST_COMPARED = 500  # a sequence that shares fewer is aligned with this many of the longest ones
SHORTEST_CIRCLE = 200  # bases; a shorter sequence is not tested for being a rotated circle
CIRCLE_WORD, CIRCLE_SAMPLING = 14, 4  # that test uses k-mers of this length, one in this many
# The largest k in the test for reversed strands, which needs a table of all 4^k k-mers.
LONGEST_WORD = 11
MOST_REMEMBERED = 50  # that table is filled from this many of the longest sequences

# --- Confidence ---
# A column's confidence is at most exp(-this * its share of unrelated pairs): 0.14 at a third.
UNRELATED_DECAY = 6
