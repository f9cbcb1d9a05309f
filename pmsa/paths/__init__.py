"""Filling a dynamic programming matrix, and counting, listing and sampling its best paths.

Both pairwise alignment and the merging of two profiles use this.
"""
