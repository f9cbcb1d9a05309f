"""The hand-set numbers of distances and guide trees.

A time or distance is in substitutions per site. The *evidence* that two sequences are related is
-ln(E-value) of their best local alignment, in nats. Their *similarity* runs from 0 to 1.
"""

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
FEWEST_FORKED = 3000  # such sequences; fewer do not pay for starting forks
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
