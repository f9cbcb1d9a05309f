"""Filling a lattice, and counting, listing or drawing its tied and near-optimal paths."""
