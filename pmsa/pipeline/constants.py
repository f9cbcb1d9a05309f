"""The hand-set numbers of planning and preparing a run. A time is in substitutions a site."""

from pmsa.core.settings import SetSize

# Planning. Budgets are in cells of whole matrices, of which a core does about a billion a second.
POSTERIOR_CELLS = {"auto": 4e9, "fast": 1.4e9, "accurate": 1e11}
ALL_PAIRS_CELLS = {"accurate": 2e9, "fast": 3e8}
CLASSIC_CELLS = 1e11  # up to which `auto` honours the user's scores by the classic mode
FEW, MANY = 24, 1000  # sequences: all pairs are always aligned below the one, never above the other
WIDEST_BAND = 3000  # cells that each residue of a longer pair is taken to cost
MOST_FOR_MATRIX = {"nj": 5_000, "rnj": 20_000, "upgma": 20_000, "single": 20_000}  # sequences
# The largest consistency set from each number of sequences on, and the factor on its budget.
# A larger family needs more intermediates, and its merges cost so much that they add little time.
LARGEST_SETS = {
    0: (SetSize(300, 7, 3), 1),
    300: (SetSize(1200, 8, 6), 1),
    3000: (SetSize(2400, 14, 6), 2.5),
}
FEWEST_FOR_NEAR = 60  # representatives; among fewer, the common intermediates are near enough
INDELS_FOR_EACH = 0.005  # expected at a site over the whole tree, for each representative
ALWAYS_NEEDED = 48  # representatives, however few the indels are
# The fast mode: one row in so many is a representative, their fewest and most, and intermediates.
FAST_ONE_IN, FEWEST_WHEN_FAST, MOST_WHEN_FAST, FAST_COMMON = 8, 36, 1200, 10
FEW_RESIDUES = 3000  # up to which threads cost more than they save
QUERIES_A_TASK = 100  # rows that one thread compares with the intermediates at a time
MOST_FOR_OWN_TREE = 4000  # rows, whose tree may come from their alignment's own distances
MOST_SETTLED = 20_000_000  # residues; a larger family's indels stay where the merges put them
MOST_WINDOWS = 24  # between the runs of an added row; with more, it is quicker to align it whole
WINDOWS_REMEMBERED = 4096
CHUNK_LETTERS = 2_000_000  # of added rows that are placed together, unless the alignment has more
MOST_SEARCHED = 128  # rows of an alignment among which an added sequence's nearest is sought
MOST_JOINED = 16  # so many added rows that have insertions are searched as well

# Bytes, as measured.
MATRIX_BYTES = 32  # for each pair of sequences, while a tree is built from their distances
POSTERIOR_BYTES = 70  # for each residue of an intermediate with each representative, at the peak
RESIDUE_BYTES, COPIED_RESIDUE_BYTES, ROW_BYTES = 12, 6, 1500

# Learning a family's model.
SAMPLED_ROWS, FEWEST_SAMPLED = 24, 4  # in the first pass, so that its cost does not grow
SAMPLED_RESIDUES = 20_000  # fewer rows are taken where they would hold more than this
SETTLED = 1.5  # the pass is repeated if the indel rate moves by a larger factor than this
NEGLIGIBLE = 0.03  # a network with less support is not run at all
# Log odds before any row is seen: that a protein's neighbours tell, and that short rows fold.
CONTEXT_PRIOR, PAIRING_PRIOR = 1.5, {"dna": 0.0, "rna": 3.0}
# The usual ratio of each test in `likelihood.structure`, without that structure and with it.
CONTEXT_RATIOS, PAIRING_RATIOS = (0.25, 1.15), (0.3, 1.5)

# Genes.
SAMPLED_FOR_GENES = 16  # rows that are searched for reading frames
GENE_PRIOR = {"dna": -1.0, "rna": -3.0}  # log odds, by type; a row written with U is seldom a gene
OTHER_CODE_COST = 2.0  # nats for each row, against the standard genetic code
LONGEST_TRANSLATED = 12_000  # bases; in longer rows the amino acids would double the time
SHIFT_COST = 10.0  # nats, or one frameshift in about 20,000 bases
WHOLE_CODON = 3.0  # nats in favour of a row that starts with a whole codon, or ends with one
AGREEMENT = 2.5  # nats for a base that all other rows in its column have, at that place of a codon

# Further passes for deep families.
DEEP = {True: 4.0, False: 2.5}  # between typical rows, by `is_protein`; 20 letters fade far slower
RARE_INDELS = 0.01  # for each substitution; with more, ancestors alone do worse than posteriors
FEWEST_FOR_PASSES, MOST_FOR_PASSES = 200, 3000  # rows; fewer gain nothing, and more cost too much
SAMPLED_FOR_DEPTH = 30  # rows whose distances are measured
MOST_FOR_EXACT_NJ = 1500  # rows; a larger tree is built by relaxed neighbor joining

# Warnings.
LARGEST_E_VALUE = 0.01  # of a row's best hit over the whole family, or else it is named
REMOTE_SCORE = 1 / 3  # of a row's score against itself: what a remote relative would reach
TELLING_WORDS = 6  # shared words that chance would not give
MOST_COMPARED = 500  # the longest rows, among which a doubtful one's relative is sought
SHORTEST_CIRCLE = 200  # bases; a shorter row is not tested for starting elsewhere
CIRCLE_WORD, CIRCLE_SAMPLING = 14, 4  # the bases of a word in that test, and one in how many
LONGEST_WORD = 11  # bases, in telling strands apart; the table of all words must stay small
MOST_REMEMBERED = 50  # sequences whose words the others are compared with
