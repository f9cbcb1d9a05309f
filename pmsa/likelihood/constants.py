"""The hand-set numbers of the fitted modes. A time is in substitutions a site."""

# Estimating a family's rates. The usual values count as so many observations of each kind.
PRIOR_INDELS, PRIOR_LENGTHS, PRIOR_TRANSVERSIONS = 3, 10, 10
PRIOR_BASES, PRIOR_TIME = 100, 20  # the second counts substitutions
SPREADS = tuple(step / 5 for step in range(1, 10))  # of the logs of sites' speeds: those tried
SPREAD_DOUBT = 0.3  # how far a family's spread typically lies from the usual one
# The time at which a pair counts half, since its alignment is then in doubt. By `is_protein`.
RELIABLE_TIME = {True: 1.5, False: 0.6}
LONGEST_INDEL = 100  # residues; a longer gap, such as an intron, says no more about usual lengths
TESTED_SIMILARITY = 0.2  # that at which the network's weights are put to the test
LIKELY_PAIR = 0.1  # the chance below which a base pair is not tested

# Groups that share nothing. They are tested only where the family shows what kinship looks like.
CLOSE_BRANCH = 0.2  # the time above a row that has a close relative
NEAREST_BY_CHANCE = 0.7  # a time; chance does not make sequences look nearer
SHORTEST_TESTED = {True: 60, False: 150}  # columns, by `is_protein`; fewer cannot show a remote kin
WHOLE_ROW = 0.6  # of the length of its relatives; a shorter row is only a piece

# Scoring a merge.
NAT = 1024  # in the lattice's integers
LARGEST_LOG_ODDS = 24  # nats either way, for choosing integers that cannot overflow
FAINT_LINK, FIRM_LINK = 0.05, 0.4  # shares of a certain match, as `linked_corridor` takes them
LINK_MARGIN = 8  # columns that a path may stray from those links
FACTOR_STEPS = 6  # for each doubling; times and lengths are rounded so that factors can be kept
SHARE_STEPS = 16  # the network's share is rounded to these, so that mixed weights can be kept
MOST_REPRESENTATIVES = 64  # of one profile; more would cost time and tell little
MOST_KEPT = 200_000  # residues; a smaller family's features are kept, and not made anew

# Short cuts for long rows.
SMALLEST_ANCHORED = 4_000_000  # cells; a smaller merge is always exact
LARGEST_TIE_GRAPH = 32 << 20  # bytes; a run of N has endless ties
ANCHOR_MARGIN = 6  # columns around shared words; a likelihood has no wide plateaus of ties to keep
PATIENCE_WITH_POSTERIORS = 8  # a factor on SMALLEST_ANCHORED, since links give their own corridor
SETTLED_MARGIN = 24  # columns kept at each end of a match; a gap may slide as far as a word

# Refinement.
TOP_MERGES = 24  # the clades below them stay whole, so the cost does not grow with the family
TOP_BRANCHES, LONG_BRANCHES = 4, 4  # that are realigned: the nearest to the root, and the longest
NEAREST_FACTOR = 16  # the most that a near row's weight is raised, so that counts still fit
SAME_SITE = 10  # columns; indels that lie this close may be one and the same
CLOSE_TEMPLATE = 0.05  # the most of a stretch that may differ from the row that it follows
REPEAT_REACH = 2  # how far a gap may move along a repeat, as a multiple of its own length
