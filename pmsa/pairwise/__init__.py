"""Two sequences: their scores, Gotoh's lattice, and the graph of its good paths."""
