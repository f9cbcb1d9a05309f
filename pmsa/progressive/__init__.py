"""Profiles and the walk up the guide tree that merges them."""
