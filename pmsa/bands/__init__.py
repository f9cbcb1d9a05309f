"""Every way not to fill a cell: shared words, corridors, exact runs, and the bands of pairs."""
