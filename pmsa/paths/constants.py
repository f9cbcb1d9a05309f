"""The hand-set numbers of filling lattices and choosing paths."""

STRIP_BYTES = 48 << 20  # of the rows that are held at once; a larger lattice is filled again
PASSING_BYTES = 8 << 20  # rows that are only passed through should stay in the processor's cache
CHECKPOINTS_A_PASS = 48  # rows that are kept to fill again from
LARGEST_GRAPH_BYTES = 2 << 30  # of the good paths of one lattice
LARGEST_BUDGET = 1 << 61  # in scores; sums of losses must fit in 64 bits
NEGLIGIBLE_WEIGHT = 1e-9  # the share of all paths' weight that may be left out at a temperature
LARGEST_COLDNESS = 1e6  # one unit of loss already has a weight of zero
CORRIDOR_MARGIN = 24  # columns that a path may stray from shared words
TRIES_WITHIN_BUDGET = 6  # draws, so that one of them is nearly always a near-optimal path
