"""The hand-set numbers that steer an alignment or its cost, each with its unit and reason.

The fitted ones are in `fitted/`. Kernels take these as arguments, and hold only facts of their own
layout and of published models. A time, a distance and a branch length are all in substitutions per
site, and a cost is in nats. A dictionary by True and False is for proteins and for nucleotides.
"""

from typing import Any, NamedTuple


class SetSize(NamedTuple):
    """How many sequences the consistency step uses, in each of their roles."""

    representatives: int = 0  # sequences whose posteriors score the merges
    common: int = 0  # intermediates that are compared with every representative
    near: int = 0  # further intermediates for each representative, chosen among its relatives


# --- Sizes that several steps share ---
# From about this many residues a sequence is long: its matrix with another is then searched through
# shared words, it is rated in windows, and its base pairs earn no bonus.
LONG_ROW = 2000
LARGE_MATRIX = LONG_ROW**2  # cells
SHARED_WORD = {True: 5, False: 12}  # letters; such a word is seldom shared by chance
LONGEST_FOLDED = 350  # bases: a structural RNA is seldom longer, and folding takes cubic time
# A sequence is full-length if it has this fraction of its relatives' length, and else a fragment.
FULL_LENGTH_SHARE = 0.6
LONGEST_TIME = 3.0  # the greatest distance that a local alignment's score can tell
LONGEST_DISTANCE = 10.0  # given to aligned sequences that are no more identical than random ones
STEPS_A_CALL = 200_000_000  # cells in one call of a kernel; Ctrl-C takes effect only between calls

# --- Planning. Budgets are in matrix cells, of which a core fills about a billion a second ---
POSTERIOR_CELLS = {"auto": 4e9, "fast": 1.4e9, "accurate": 1e11}  # for pairwise posteriors
# Within this budget the guide tree comes from all pairs, and beyond it from likely relatives only.
ALL_PAIRS_CELLS = {"accurate": 2e9, "fast": 3e8}
# Whatever that says, all pairs are aligned of up to the first number of sequences, and never of
# more than the second.
ALWAYS_ALL_PAIRS, MOST_FOR_ALL_PAIRS = 24, 1000
# With the user's own scores, `auto` takes the classic mode up to both of these, else the fast one.
CLASSIC_CELLS, MOST_FOR_CLASSIC = 1e11, 2000
WIDEST_BAND = 3000  # posteriors keep to a band, so a pair is budgeted this many cells per residue
LONGEST_FOR_AUTO = 6000  # residues; for longer sequences, `auto` takes the fast mode
# The most sequences for which each method builds a tree from a full distance matrix.
MOST_FOR_MATRIX = {"nj": 5_000, "rnj": 20_000, "upgma": 20_000, "single": 20_000}
# From each number of sequences on: the largest consistency set, and a factor on POSTERIOR_CELLS.
# A larger family needs more intermediates, and their time is small beside that of its merges.
LARGEST_SETS = {
    0: (SetSize(300, 7, 3), 1),
    300: (SetSize(1200, 8, 6), 1),
    3000: (SetSize(2600, 14, 6), 5),
    30_000: (SetSize(6000, 14, 6), 10),
}
FEWEST_FOR_NEAR = 60  # with fewer representatives, the common intermediates are near enough
# One representative is needed for each so many indels per site, summed over the tree's branches,
# but never fewer than the second number.
INDELS_FOR_EACH, ALWAYS_NEEDED = 0.005, 48
# The fast mode takes one sequence in FAST_ONE_IN as a representative, up to half the largest set.
# If that gives fewer than FEWEST_WHEN_FAST, it uses no consistency.
FAST_ONE_IN, FEWEST_WHEN_FAST, FAST_INTERMEDIATES = 8, 36, 10
ALWAYS_READ = 250  # representatives, under `auto` with a language model; or that one in FAST_ONE_IN
# Measured bytes: per entry of a distance matrix while a tree is built from it, and per residue of
# each intermediate-representative pair at the peak.
MATRIX_BYTES, POSTERIOR_BYTES = 32, 70
# Per residue of a distinct sequence, per residue of a duplicate, and per sequence.
RESIDUE_BYTES, COPIED_RESIDUE_BYTES, ROW_BYTES = 12, 6, 1500

# --- Threads and forks ---
FEW_RESIDUES = 3000  # a family of up to this many residues is quicker on a single thread
ROWS_A_TASK = 64  # sequences that a worker compares with their partners at a time
PAIRS_A_TASK = 512  # pairs that a worker scores at a time
FEWEST_FORKED = 3000  # pairs, or batches of them; fewer do not pay for starting forks
# Fewer sequences do not pay for a fork. For longer ones, threads do as well.
FEWEST_ROWS_FORKED, LONGEST_FORKED = 400, 1000
SUBTREES_A_THREAD = (
    16  # a walk is cut into this many subtrees for each thread, to even out the work
)
LEAVES_A_BATCH = 40  # in the subtrees that are given to a fork at a time
MOST_AHEAD = 200  # subtrees for each thread, whose values may wait for their turn
LARGEST_MEMO_BYTES = 48 << 20

# --- Comparing two sequences. Their *evidence* is -ln(E-value) of their best local alignment ---
# Evidence e is believed with probability 1 - exp(-(e / EVIDENCE_SCALE)^2). The networks were
# trained with this value, so changing it means fitting them again.
EVIDENCE_SCALE = 6.0
# Partners are ranked by evidence * similarity^CLOSENESS_POWER, so a close one beats a long one.
# There, evidence is kept positive by a smooth max(e, 0) with a bend CHANCE_RANGE nats wide.
CLOSENESS_POWER, CHANCE_RANGE = 4.0, 4.0
GENE_SIMILARITY = 0.4  # of two remote genes as DNA, as a fraction of that of their proteins
# A large pair's score is estimated from shared k-mers. Below this identity too few are shared, so
# the pair is aligned after all, unless it has more than this many cells.
PLAINLY_CLOSE, LARGEST_EXACT = 0.85, 100_000_000
PIECES_COMPARED = 8, 400  # of a larger pair that shares too few: their number and their length
WORD_SAMPLING = 4  # one k-mer in this many is used, which is plenty in a long sequence
REMEMBERED_RESIDUES = 50_000_000  # sampled k-mers are cached for so many, at two bytes for each
# Above this mean length, quick distances come from k-mers hashed into 2 ** LARGEST_SKETCH_BITS
# bits, since the longest common subsequence (LCS) takes quadratic time.
LONGEST_FOR_LCS, LARGEST_SKETCH_BITS = 3000, 18
COLUMNS_A_STEP = 1024  # identities are counted over this many columns at a time, to save memory

# --- Guide trees ---
# By whether the rows are too long for the LCS: up to so many get quick distances for all pairs.
# A larger family is split into parts of at most so many; see `candidates`.
LARGEST_PARTS = {False: (3000, 1000), True: (500, 300)}
SEEDS = 16  # a split assigns each sequence to the nearest of so many, which must fit one SIMD block
SPLITS = 2  # independent splits, so that relatives separated by one can meet in another
# Partners proposed for each sequence: by quick distance, and by shared k-mers, which find the
# sequence that a fragment is from. Rows too long for the LCS need fewer, as they are then compared
# by k-mers again. A family with more than MOST_WORDS k-mers is subsampled.
NEAREST, SHARING, MOST_WORDS = {False: 5, True: 2}, {False: 3, True: 2}, 2_000_000
# A long row is cut into at most so many pieces. It repeats a domain if those have so many times
# the evidence of the whole: two equal copies would have twice as much, and one copy no more.
MOST_PIECES, COPIES_GAIN = 8, 4 / 3
# A tree's branch lengths are taken for substitutions per site if the distances that they imply are,
# in total, within this factor of the measured ones.
BRANCH_LENGTH_TOLERANCE = 3.0
HEAVIEST_WEIGHT = 1000  # sequence weights are integers up to this, so that ties are exact
# Counts are scaled down so that a profile's total weight is at most its number of sequences,
# clamped to this range. The low end keeps the scores of most merges within 32 bits, and the high
# end keeps the rare letters of a large profile from being rounded to 0.
RESOLUTION = 64, 256

# --- Estimating a family's model from a trial alignment of a sample ---
# The sample has about so many residues, but no more and no fewer rows than these.
SAMPLED_RESIDUES, SAMPLED_ROWS, FEWEST_SAMPLED = 10_000, 24, 4
# Pseudocounts that pull a small family's estimates toward the usual values: indels for their rate,
# substitutions for the scale of time, bases for their frequencies, and observations for the rest.
PRIOR_INDELS, PRIOR_TIME, PRIOR_BASES, PRIOR_EVENTS = 3, 20, 100, 10
# The values tried for the standard deviation of a site's log rate, and the standard deviation of
# the normal prior on it around the usual one.
SPREADS, SPREAD_DOUBT = tuple(step / 5 for step in range(1, 10)), 0.3
# A pair at this distance has half weight in the estimates, since its alignment may be wrong.
RELIABLE_TIME = {True: 1.5, False: 0.6}
LONGEST_INDEL = 100  # longer gaps count as so many residues, so that an intron distorts nothing
LONG_EXTENSION = 0.94  # the chance that a long indel has one more residue: its mean length is 17
# Times and lengths are rounded to so many steps per doubling, and a network's share to so many
# steps from 0 to 1, so that matrices and weights can be cached.
TIME_STEPS, FACTOR_STEPS, SHARE_STEPS = 8, 6, 16

# --- Whether a source of evidence applies to a family ---
NEGLIGIBLE = 0.03  # a network is not run if the probability that it applies is lower
# Prior log odds that proteins evolve as folded ones do, and that DNA or RNA keeps its base pairs.
FOLDED_PRIOR, PAIRING_PRIOR = 2.5, {"dna": -1.0, "rna": 3.0}
SHORTEST_FOLD = 40  # residues; below this, the odds of a fold fall with the square of the length
# The mean and the standard deviation of each test's strength (see `network`), first among
# our simulated families and then among the real ones that the networks were trained on. The folding
# model predicts some real RNAs only poorly, so they get a second, weaker strength.
CONTEXT_STRENGTHS = (0.2, 0.2), (1.3, 0.4)
CLUSTERING_STRENGTHS = (0.03, 0.04), (0.2, 0.12)
PAIRING_STRENGTHS = (0.3, 0.0), (0.6, 0.0), (1.5, 0.0)
TESTED_SIMILARITY = 0.2  # the test of context uses the network's weights for such a pair
CLUSTERED_SITES = 4  # the test of clustering compares sites up to a turn of a helix apart
# The test of pairing uses base pairs above the first probability, and merges those above the
# second.
LIKELY_PAIR, LEAST_PAIRING = 0.1, 0.002
USUAL_LENGTH = 200  # residues; the networks were trained on lengths relative to this
LARGEST_EXTENSION_CHANCE = 0.999  # the upper limit on a gap-extension probability from a network
REMOTE_PROTEINS = 0.15  # a typical similarity of the protein network's training pairs

# --- Genes ---
SAMPLED_FOR_GENES = 16  # sequences that are searched for reading frames
# Prior log odds that a family codes for protein. Sequences that are written with U seldom do.
GENE_PRIOR = {"dna": -1.0, "rna": -3.0}
OTHER_CODE_COST = 2.0  # the penalty for a non-standard genetic code, in nats per sequence
LONGEST_TRANSLATED = 12_000  # bases; reading a longer family's genes would double its time
# Probabilities per base: that a gene starts or ends, and of a shift to each of the other two
# frames.
GENE_EDGE, FRAMESHIFT = 3e-4, 3e-5
INNER_STOP = 0.005  # the frequency of stop codons inside a gene, relative to random DNA
FEWEST_CODONS = 50  # fewer columns of three may lack a stop by chance
FAINTEST_FRAME = 0.02  # a frame whose posterior never exceeds this is not translated
# The bonus in nats for giving a base some codon position, if all the other sequences in its column
# have the same base at that codon position.
AGREEMENT = 2.5

# --- Posteriors and their consistency ---
TIME_FLOOR = 0.03  # added to a pair's distance, so that mismatches and gaps are never impossible
LONG_GAP_EXTENSION = 0.97  # higher than LONG_EXTENSION, since a long gap may also be an intron
# A pair's posteriors are recomputed if its confidently aligned residues give a distance below this
# fraction of the one that was assumed.
CLOSER_RATIO = 0.6
# Lower posteriors are dropped. ProbCons keeps them down to 0.01, which here aligns no better.
CUTOFF = 0.03
MOST_DESCRIBED = 200  # the features of this many proteins are held at once
# Near intermediates are chosen from a pool: one in so many representatives, up to this many.
POOL_ONE_IN, LARGEST_POOL = 4, 96
SHORTLIST = 2  # for each near intermediate, so many of the pool are picked by quick distance
NEARNESS = 0.5  # an intermediate weighs in proportion to this power of its similarity to a merge
SHORT_SAY = 0.01  # the weight that a short intermediate keeps, in a merge of long rows
MOST_REPRESENTATIVES = 64  # of a profile; more would cost time and add little
# A link is the consistency score of two columns, here as a fraction of that of a certain match. It
# is dropped below the first value. A merge keeps to a corridor that holds every link above the
# second, and the whole rectangle between successive links above the third.
LEAST_SCORE, FAINT_LINK, FIRM_LINK = 0.004, 0.05, 0.4

# --- Bands and corridors. A margin is in columns ---
# A cheap first pass finds a pair's band. These are its costs for a short gap and for one of any
# length. As it is approximate, the band holds every path within BAND_LOSS of the best.
BAND_SHIFT, BAND_JUMP, BAND_LOSS = 2.5, 7.0, 8.0
LARGEST_BYTES = 96 << 20  # for the forward and backward sums of one pair
# Above this many cells, a band comes from shared k-mers if it is then at most this wide on average.
LARGE_PAIR, NARROW_CORRIDOR = 20_000_000, 256
# How far a path may stray from a band's paths, from links, and from shared k-mers. Under the sum of
# pairs, whose ties are wider, it is the last; that is also what a gap may slide into an exact run.
BAND_MARGIN, LINK_MARGIN, ANCHOR_MARGIN, CORRIDOR_MARGIN = 5, 8, 6, 24
LINKED_SIZE_FACTOR = 8  # links give a corridor of their own, so anchors begin at a larger matrix
# In an exact run a match scores 1 and a mismatch costs the first. It ends this far below its best
# score, so three mismatches in a row still pass.
RUN_MISMATCH, RUN_DROP = 6, 20

# --- Scoring a merge ---
NAT = 1024  # dynamic programming runs on integers, and this many make one nat
LARGEST_LOG_ODDS = 24  # the bound on a column's score in nats, for integers that cannot overflow
LONG_EXTEND = 0.002  # the cost of each residue of a long gap: small, since it may be an intron
SPEED_REACH = 12.0  # sites; about the length of a loop, over which a speed is taken to hold
# Stretches of at least so many columns that a merge left apart are scored again as fast ones. What
# the family shows of their speed then counts so many times as much, since the merge has agreed.
SHORTEST_REPLACED, REPLACED_BOOST = 6, 5
SURELY_APART = 8  # words; in a longer stretch that stays apart, less than a word matches by chance
LEAST_FAST_SHARE = 0.1  # a smaller `fast_share` would not pay for scoring them again
# Under --compact, what a match earns: enough for unrelated letters in a fast stretch to be stacked.
STACKING_BONUS = {True: 1.0, False: 0.55}
MOST_KEPT = 200_000  # the most residues whose features are held at once

# --- Lattices and paths ---
# The most bytes of rows held at once; a larger lattice is refilled in strips from checkpoints. Rows
# that are filled only to reach a checkpoint take the second, which should fit the CPU's cache.
STRIP_BYTES, PASSING_BYTES = 48 << 20, 8 << 20
LARGE_LATTICE_SHARE = 0.25  # of a thread's cells; if fewer lie in larger lattices, the second holds
CHECKPOINTS_A_PASS = 48  # the most rows that one pass saves
# The most bytes for a graph of good paths. Outside the classic mode, ties that need more than the
# second, as in a run of N, give way to one path.
LARGEST_GRAPH_BYTES, LARGEST_TIE_GRAPH = 2 << 30, 32 << 20
LARGEST_BUDGET = 1 << 61  # the largest margin below the optimum; sums of losses must fit 64 bits
# At a temperature, the graph stops growing once doubling its budget adds less than this share of
# the weight of all paths. At the cap on 1 / temperature, a loss of 1 already weighs nothing.
NEGLIGIBLE_WEIGHT, LARGEST_INVERSE_TEMPERATURE = 1e-9, 1e6
TRIES_WITHIN_BUDGET = 6  # paths that are drawn so that one is nearly always within the budget

# --- Further passes for deep families; see `further_passes` ---
# A family is deep if its median distance exceeds this. Twenty letters saturate more slowly than
# four.
DEEP = {True: 4.0, False: 2.5}
NEAREST_BY_CHANCE = 0.7  # unrelated rows seem to be at least this far apart
RARE_INDELS = 0.01  # per substitution; with more, merges without posteriors do too badly
# With fewer full-length sequences the passes gain nothing. With more than the second number, a tree
# from an alignment costs too much, and with more than the third it is by relaxed neighbor joining.
FEWEST_FOR_PASSES, MOST_FOR_PASSES, MOST_FOR_EXACT_NJ = 200, 3000, 1500

# --- The likelihood ---
SHORTEST_BRANCH = 0.002  # identical rows may still differ by an indel
# The chance that a column keeps the speed of the one before: for substitutions and for indels.
SPEED_KEEPING, INDEL_KEEPING = 0.5, 0.95
INDEL_SPREAD = 1.5  # the standard deviation of the log of a column's indel speed

# --- The last check; see `repair` ---
# The judge has half of its trust in letters at this distance. Below the second value for a whole
# family, its sites are not realigned, since no proposal could gain enough.
TRUSTED_DISTANCE, LEAST_TRUST = 0.6, 0.25
# A neighbourhood has up to so many rows of its own, and so many guests from all over the family.
MOST_NEIGHBOURS, SPREAD_GUESTS = 64, 16
LEAST_OVERLAP = 20  # columns; fewer do not tell the distance of two rows
PAIR_DISTANCE = 0.5  # two proteins alone score their log odds at this distance
PAIR_GAP_COSTS = 5.5, 0.625, 13.0  # to open a gap, for each residue, and at most
# A pair's own path is proposed where it gains the first. It may score as little as the second
# against a stretch whose letters say nothing; a worse one only rearranges unrelated letters.
PAIR_GAIN, LEAST_SHARED = 7.0, -4.0
COLUMN_COST = 0.5  # for each column that a proposal adds
CONTEXT_COLUMNS = 3  # on each side of a proposal, for the judge to see which gaps it lengthens
# A site is its gaps and so many columns on each side. It is realigned in windows of about the
# second number of columns, in up to so many tours of the tree.
SITE_MARGIN, SITE_WIDTH, MOST_TOURS = 8, 32, 3
NEARLY_EQUAL = 0.01  # the mean share of mismatches up to which a group follows its parent
# A shred has gaps over twice its length on both sides. Joining it may cost 1.2 nats for each factor
# of e in the rows that share it, since a reader is better served. It has at most 12 residues.
SHREDS = 2.0, 1.2, 12
# The most cells that are examined for each row with a shred. Past the second number of rows this
# falls as the power 3/2: a large family's islands are mostly cut by other rows' insertions. Past
# the third, hardly a shred would be examined, so none is.
CELLS_A_SHRED, ROWS_FOR_SHREDS, MOST_FOR_SHREDS = 5000, 200, 2000

# --- Adding rows ---
CHUNK_LETTERS = 2_000_000  # with --keep-length, rows stream through in chunks of so many letters
MOST_SEARCHED = 128  # rows that stand for an alignment, in the search for a closest relative
MOST_ADDED_ACCURATELY = 500  # old and new rows, up to which `auto` adds with posteriors
MOST_RESTS = 2000  # placings of what lies between a row's runs that are remembered
MOST_JOINED = 16  # newly added sequences with insertions that are searched as well
# When two alignments are merged, so many distinct rows stand for each, picked from so many.
MOST_MERGED, MOST_WEIGHED = 200, 2000
SAME_SITE = 10  # indels within so many columns may be one event that was placed in two ways
HOMOPOLYMER = 4  # a letter that follows so many of its kind is no evidence of homology
NEAREST_FACTOR = 16  # the most by which clades near a realigned branch are upweighted

# --- Warnings about the input ---
# A remote homolog reaches about this fraction of a sequence's score against itself. A sequence too
# short for such a score to be clearly significant is never called unrelated.
REMOTE_SCORE = 1 / 3
# So many shared k-mers prove homology. A sequence with fewer is aligned with so many others.
TELLING_WORDS, MOST_COMPARED = 6, 500
# A row is turned if its other strand leads by so many standard deviations: by default, and under
# --adjust-direction.
CLEARLY_REVERSED, LIKELY_REVERSED = 3.0, 1.5
# A circle has at least so many bases, and this share of its relatives' length.
SHORTEST_CIRCLE, WHOLE_CIRCLE = 200, 0.8
CLEAR_CIRCLE = 10.0  # the evidence that a piece needs, for thousands of rows are tried
MOST_VOTING = 200  # rows, on where a circle starts
SHORTEST_INVERSION = 100  # bases; shorter ones are mostly the loops of hairpins
# The test of strands fills a table of all k-mers, up to this k, from so many of the longest rows.
LONGEST_WORD, MOST_REMEMBERED = 11, 50

# A row is suspect if it has less than this share of the median length; if its frame is shifted for
# so many bases; or if a stretch of so many letters is likelier at random, by so many nats. A letter
# that is only inserted counts that share of one that replaces another.
VERY_SHORT, SHORTEST_SHIFT, SHORTEST_FOREIGN = 0.5, 15, {True: 15, False: 45}
# A frame counts if it is open for so many codons, or from end to end, and this share of the other
# rows keep it. A fault in the last share of a gene does not.
SHORTEST_GENE, FRAME_KEPT, GENE_END = 100, 0.75, 0.03
FOREIGN_ODDS, INSERTED_SHARE = 25, 0.25

# --- Confidence, trimming and consensus ---
MANY_ROWS = 50  # confidence is calibrated on few larger families, so these all count as this size
RATED_MARGIN = 100  # residues by which the windows of a long alignment overlap
FAINT_HEARING = 0.02  # with this much weight of intermediates, posteriors have half the say
# An overhang at either end is dropped if it has so few columns, and so many times fewer rows.
LONGEST_STRAY, STRAY_RATIO = 3, 8
LONGEST_UNIT = 6  # letters; a repeat of a unit up to this long gets its commonest length

# --- Sampling and search ---
# The standard deviation of the log of the random factors on consistency scores.
LINK_NOISE = 0.3
# How many of the intermediates common to all representatives one sample uses.
SAMPLED_INTERMEDIATES = 8
# The expected number of nearest-neighbour interchanges tried for each inner branch.
SWAP_CHANCE = 0.5
# Cheaper, coarser settings for the consistency scores. The noise would hide any finer detail.
COARSE: dict[str, Any] = {"seen_by_one": 3, "least_chance": 0.1}
# The most profiles that the beam search keeps at a node.
WIDEST_BEAM = 32
# How many near-optimal paths the beam search draws for each pair of profiles.
DRAWS_A_PAIR = 3
# A near-optimal path may score this far below the optimum: in nats with consistency scores, and
# otherwise as a share of the largest absolute substitution score.
SEARCH_MARGIN = 0.3
# The number of rounds in the first cooling cycle of simulated annealing.
FIRST_CYCLE = 200
# The temperature at the start of a cycle, as a share of the mean loss of worse proposals.
START_TEMPERATURE = 0.1
# A stretch is clearly better if it gains so many nats, about the price of one indel. The accurate
# mode's score may object, and counts so many times where its evidence surely applies.
CLEAR_GAIN, EVIDENCE_WEIGHT = 8, 4
# `refine` moves a residue that lacks this share of pairs which are sure, or a stretch that reaches
# so far each way and lacks that share of those which are likely. Other given pairs weigh so much.
MISSING_PAIRS, SURE_PAIRS, LIKELY_PAIRS, MISPLACED_REACH, GIVEN_WEIGHT = 0.25, 0.97, 0.7, 22, 5
WINDOW = 32, 96  # columns; a chain's windows have widths between these, to pass over most indels
# A chain changes a rate or a branch by up to this factor at a time, if that gains so many nats. The
# second keeps a small family's rates from running off to extremes.
CHAIN_STEP, LEAST_REFIT = 1.8, 0.3
# A consensus is of at most so many of a chain's alignments, less the share that came first. It is
# begun when this share of the search is spent, and then polished in so many sweeps.
MOST_AVERAGED, BURN_IN, CONCLUDING, POLISHING_SWEEPS = 128, 0.1, 0.9, 3
# The upper bound is computed for families of up to this many residues. It needs an alignment of
# every pair, which for more would take too much time from the search.
MOST_BOUNDED = 200_000
# In a family of up to this many sequences, each row of the consensus is realigned once.
MOST_POLISHED = 100
POPULATIONS = 40
LARGEST_POPULATION = 100
# Below this effective sample size, neither an estimate nor its error can be trusted.
FEWEST_EFFECTIVE = 10
