"""Hand-set limits and tolerances for filling lattices and choosing paths."""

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
