"""Optimal and near-optimal paths: count, list and sample them."""
