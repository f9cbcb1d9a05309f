"""The hand-set numbers of the fast and accurate modes. The fitted ones are in `weights`.

A time, a distance and a branch length are all in substitutions per site. A dictionary with the keys
True and False holds the values for proteins and for nucleotides.
"""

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
MATCH_RUN_MARGIN = 24

# --- Revisiting a finished alignment ---
# Clades near the realigned branch are upweighted by at most this, so that counts do not overflow.
NEAREST_FACTOR = 16
# Indels within this many columns of each other may be one event that was placed in two ways.
SAME_SITE = 10
# A stretch may copy another sequence's gap placement if at most this fraction of it then
# mismatches.
CLOSE_TEMPLATE = 0.05
REPEAT_REACH = 2  # how far a gap may move along a repeat, as a multiple of its own length
