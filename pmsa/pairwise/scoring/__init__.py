"""Substitution matrices, gap costs, and their defaults."""
