"""Filling a lattice, and counting, listing and choosing its good paths: for pairs and merges."""
