"""Merging profiles by the likelihood of a common ancestor, for the fast and accurate modes."""
