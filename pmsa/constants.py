"""The hand-set numbers of pmsa, each with its unit and reason. The fitted ones are in `fitted/`.

A time, a distance and a branch length are all in substitutions per site, and a cost is in nats. A
dictionary with the keys True and False holds the values for proteins and for nucleotides.
"""

from pmsa.core.settings import SetSize

# The most memory for rows held at once. A larger lattice is refilled in strips from checkpoints.
STRIP_BYTES = 48 << 20
# The memory for rows that are filled only to reach a checkpoint. It should fit the CPU's cache.
PASSING_BYTES = 8 << 20
# The most rows that one pass saves as checkpoints.
CHECKPOINTS_A_PASS = 48
# The most memory for the graph of optimal or near-optimal paths of one lattice.
LARGEST_GRAPH_BYTES = 2 << 30
# The largest margin below the optimum, in integer scores. Sums of losses must fit in 64 bits.
LARGEST_BUDGET = 1 << 61
# At a temperature, the graph stops growing once doubling its budget adds less than this share of
# the weight of all paths.
NEGLIGIBLE_WEIGHT = 1e-9
# A cap on 1 / temperature, in integer scores. At the cap, a loss of 1 already has a weight of zero.
LARGEST_INVERSE_TEMPERATURE = 1e6
# How many columns a path may stray from the shared k-mers that anchor it.
CORRIDOR_MARGIN = 24
# How many paths `weighted_draw` tries, so that one of them is nearly always within the budget.
TRIES_WITHIN_BUDGET = 6


# --- Comparing two sequences ---
# Evidence e is believed with probability 1 - exp(-(e / EVIDENCE_SCALE)^2). The networks were
# trained with this value, so changing it means fitting them again.
EVIDENCE_SCALE = 6.0
# In ranking partners, evidence is kept positive by a smooth max(e, 0) with a bend this many nats
# wide.
CHANCE_RANGE = 4.0
# Partners are ranked by evidence * similarity^CLOSENESS_POWER, so a close one beats a long one.
CLOSENESS_POWER = 4.0
# The similarity of two remote genes as DNA, as a fraction of the similarity of their proteins.
GENE_SIMILARITY = 0.4
# From this many matrix cells on, a pair's score is first estimated from its shared k-mers.
SMALLEST_ESTIMATED = 4_000_000
# The estimate is kept from this identity on. Below it too few k-mers are shared, so the pair is
# aligned.
PLAINLY_CLOSE = 0.85
# A pair with more matrix cells than this always keeps the estimate, as aligning is too slow.
LARGEST_EXACT = 100_000_000
WORD_SAMPLING = 4  # the estimate uses one k-mer in this many, which is plenty in a long sequence
# Sampled k-mers are cached for about this many residues, at two bytes per residue.
REMEMBERED_RESIDUES = 50_000_000
GROUPS_A_TASK = 64  # sequences whose pairs a thread compares before it reports progress
# Matrix cells per target in one kernel call. Ctrl-C takes effect only between calls.
CELLS_A_CALL = 100_000_000
# Above this mean length, quick distances come from k-mers, since the longest common subsequence
# (LCS) takes quadratic time.
LONGEST_FOR_LCS = 3000
# A sequence's k-mers are then hashed into a bit set (sketch) of at most 2 to this power bits.
LARGEST_SKETCH_BITS = 18
# The distance given to aligned sequences that are no more identical than random ones.
LONGEST_DISTANCE = 10.0
COLUMNS_A_STEP = 1024  # identities are counted over this many columns at a time, to save memory

# --- Choosing the pairs to align, in a family too large to align all (see `candidates`) ---
# Up to this many sequences get quick distances for all pairs. A larger family is split into parts.
LARGEST_PART = 3000
LARGEST_PART_OF_LONG = 500  # the same above LONGEST_FOR_LCS, where each distance costs more
# A split assigns each sequence to the nearest of this many random ones. They must fit one block
# (`blocks.BLOCK`), so that a single kernel call compares a sequence with them all.
SEEDS = 16
SPLITS = 3  # independent splits, so that relatives separated by one can meet in another
NEAREST = 8  # partners proposed for each sequence by quick distance
SHARING = 4  # partners proposed by shared k-mers, which find the sequence that a fragment is from
MOST_WORDS = 2_000_000  # k-mers used in that search; a family with more is subsampled

# --- Trees and weights ---
# A tree's branch lengths are accepted as substitutions per site if the distances that they imply
# are, in total, within this factor of the measured ones.
BRANCH_LENGTH_TOLERANCE = 3.0
# Matrix entries that neighbor joining visits in one kernel call, between checks for Ctrl-C.
STEPS_A_CALL = 200_000_000
HEAVIEST_WEIGHT = 1000  # sequence weights are integers up to this, so that ties are exact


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
# With --keep-length, new sequences are placed in chunks of this many letters, or of as many as the
# alignment has if that is more.
CHUNK_LETTERS = 2_000_000
MOST_SEARCHED = 128  # rows of an alignment that are searched for a new sequence's closest relative
MOST_JOINED = 16  # newly added sequences with insertions that are searched as well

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


# --- The pair model ---
# Added to every pair's distance, so that mismatches and gaps are never impossible.
TIME_FLOOR = 0.03
# The probability that a long gap is extended. It is higher than that of long indels
# (`scoring.rates.LONG_EXTENSION`), since a gap may also be an intron.
LONG_GAP_EXTENSION = 0.97
LARGEST_EXTENSION_CHANCE = 0.999  # the upper limit on a gap-extension probability from a network
USUAL_LENGTH = 200  # residues; the networks were trained on lengths relative to this
# A pair's posteriors are recomputed if its confidently aligned residues give a distance below this
# fraction of the one that was assumed.
CLOSER_RATIO = 0.6
# In that estimate the assumed distance counts as this many aligned residues, so that one short
# conserved motif cannot overturn it.
PRIOR_MATCHES = 10
LEAST_PAIRING = 0.002  # RNA base pairs with a lower probability are dropped, to save time
PAIRS_A_TASK = 50  # the most representatives that are compared with an intermediate at a time
MOST_DESCRIBED = 200  # the features of this many proteins are held at once
# Matches with a lower posterior are dropped. ProbCons keeps them down to 0.01, which here takes
# more memory and aligns no better.
CUTOFF = 0.03

# --- The hidden Markov model of reading frames (see `genes`) ---
GENE_EDGE = 3e-4  # the probability per base that a gene starts or ends: about one in 3,000
FRAMESHIFT = 3e-5  # the probability per base of a shift to each of the other two frames
INNER_STOP = 0.005  # the frequency of stop codons inside a gene, relative to random DNA
# Pseudocount for each base in each sequence, so that short ones give no extreme frequencies.
EVEN_BASES = 25
FAINTEST_FRAME = 0.02  # a frame whose posterior never exceeds this is not translated
# A typical similarity (0 to 1, as in `guide.comparing`) of the protein network's training pairs.
REMOTE_PROTEINS = 0.15

# --- Bands: the part of a pair's matrix in which posteriors are computed ---
# A cheap first pass finds the band. These are its costs for a short gap and for one of any length.
BAND_SHIFT, BAND_JUMP = 2.5, 7.0
# The band holds every path within this many nats of the best, since that pass is approximate.
BAND_LOSS = 8.0
BAND_MARGIN = 5  # columns added on each side of those paths
LARGEST_BYTES = 96 << 20  # memory allowed for the forward and backward sums of one pair
# Above this many matrix cells, the band is taken from shared k-mers if possible. Otherwise the
# cheap pass records its edges at fewer rows, to save memory.
LARGE_PAIR = 20_000_000
# Shared k-mers are good enough if the band that they give is on average at most this many columns
# wide.
NARROW_CORRIDOR = 256

# --- Intermediates (the third sequences of consistency) and their scores ---
# Near intermediates are chosen from a pool: one in so many representatives, up to this many.
POOL_ONE_IN, LARGEST_POOL = 4, 96
NEAR_WEIGHT = 1.0  # the weight of a near intermediate, relative to the mean of the common ones
# The consistency score of two columns is dropped below this fraction of that of a certain match.
LEAST_SCORE = 0.004
# Profiles with more columns get no base-pairing bonus, whose memory grows with the width squared.
WIDEST_FOLDED = 2000
# Close rows give little evidence for or against a network, and their letters are enough. So the
# more it is in doubt, the further apart two rows must be, up to this, for it to have half its say.
DOUBTFUL_HALF_TIME = 0.5
FEWEST_FORKED = 3000  # pairs, or batches of them; fewer do not pay for starting forks


# --- Estimating a family's rates ---
# Pseudocounts that pull a small family's estimates toward the usual values: indels for the indel
# rate, gaps for the distribution of their lengths, and transversions for the transition bias.
PRIOR_INDELS, PRIOR_LENGTHS, PRIOR_TRANSVERSIONS = 3, 10, 10
# Likewise, bases for the base frequencies, and substitutions for the factor that converts the guide
# tree's branch lengths to true distances.
PRIOR_BASES, PRIOR_TIME = 100, 20
# Rate variation among sites: the values tried for the standard deviation of a site's log rate.
SPREADS = tuple(step / 5 for step in range(1, 10))
# The width (standard deviation) of the normal prior on that value, around the usual one.
SPREAD_DOUBT = 0.3
# A pair at this distance has half weight in the estimates, since its alignment may be wrong.
RELIABLE_TIME = {True: 1.5, False: 0.6}
# Longer gaps count as this many residues, so that an intron does not distort the indel lengths.
LONGEST_INDEL = 100
# The test in `structure.context_excess` uses the network's weights for a pair of this similarity.
TESTED_SIMILARITY = 0.2
# The test in `structure.clustering_excess` compares sites up to this far apart: a turn of a helix.
CLUSTERED_SITES = 4
# The test in `structure.pairing_excess` uses only base pairs with a higher probability than this.
LIKELY_PAIR = 0.1

# --- Recognising unrelated groups, which are left unaligned (see `unrelated`) ---
# A full-length sequence has a close relative if it joins another within this branch length.
CLOSE_BRANCH = 0.2
# Unrelated sequences seem at least this far apart, so groups that are closer count as related.
NEAREST_BY_CHANCE = 0.7
# A profile with fewer columns is too short to show remote homology, and is assumed to be related.
SHORTEST_TESTED = {True: 60, False: 150}
# A sequence is full-length if it has this fraction of its relatives' length, and else a fragment.
FULL_LENGTH_SHARE = 0.6

# --- Scoring a merge ---
# Dynamic programming runs on integers. This many of them make one nat.
NAT = 1024
# The assumed bound on a column's score in nats, used to choose integers that cannot overflow.
LARGEST_LOG_ODDS = 24
# A link is the consistency score of two columns, here as a fraction of that of a certain match.
# Dynamic programming is limited to a corridor that holds every link above the first value, and the
# whole rectangle between successive links above the second.
FAINT_LINK, FIRM_LINK = 0.05, 0.4
LINK_MARGIN = 8  # columns added to that corridor on every side
# Distances and lengths are rounded to this many steps per doubling, so that the pair model's
# feature weights can be cached.
FACTOR_STEPS = 6
# The network's share in a merge's weights (0 to 1) is rounded to this many steps, also for caching.
SHARE_STEPS = 16
# At most this many sequences supply a profile's posteriors. More would cost time and add little.
MOST_REPRESENTATIVES = 64
# The features of each sequence are cached if the family has at most this many residues.
MOST_KEPT = 200_000

# --- Short cuts for long sequences ---
# From this many matrix cells on, a merge keeps to a corridor around shared k-mers (anchors).
SMALLEST_ANCHORED = 4_000_000
# Bytes allowed for the graph of co-optimal paths, which a run of N makes huge. Past this, only one
# path is traced.
LARGEST_TIE_GRAPH = 32 << 20
# Columns that a path may stray from the anchors. Likelihood scores have no wide regions of tied
# paths, so this can be small.
ANCHOR_MARGIN = 6
# SMALLEST_ANCHORED is multiplied by this when there are consistency scores, since those give a
# corridor of their own.
ANCHORING_FACTOR_WITH_POSTERIORS = 8
# A long run of anchors is left out of the matrix, except for this many columns at each end, into
# which a nearby gap may slide.
RUN_MARGIN = 24

# --- Revisiting a finished alignment ---
# Clades near the realigned branch are upweighted by at most this, so that counts do not overflow.
NEAREST_FACTOR = 16
# Indels within this many columns of each other may be one event that was placed in two ways.
SAME_SITE = 10
# A stretch may copy another sequence's gap placement if at most this fraction of it then
# mismatches.
CLOSE_TEMPLATE = 0.05
REPEAT_REACH = 2  # how far a gap may move along a repeat, as a multiple of its own length

NEARNESS = 0.5  # an intermediate weighs in proportion to this power of its similarity to a merge
LONG_EXTEND = 0.002
SPEED_REACH = 12.0
PRIOR_CROWD = 0.1
SHORTEST_REPLACED = 3
SHORTEST_BRANCH = 0.002
LONG_INDEL = 12.0
SPEED_KEEPING, INDEL_KEEPING, INDEL_SPREAD = 0.5, 0.95, 1.5
SHREDS = 2.0, 1.2, 12, 5000
MOST_PIECES = 8
RUN_MISMATCH, RUN_DROP = 6, 20
HOMOPOLYMER = 4
LONGEST_GUESSED = 2000
SHARED_WORD = {True: 5, False: 12}
STACKING_BONUS = {True: 1.0, False: 0.55}
LONGEST_RATED, RATED_MARGIN, MOST_RATED = 2000, 100, 100
FAINT_HEARING = 0.02
RESIDUES_A_BATCH = 100_000
