"""Progressive alignment: the walk up the guide tree, profiles, and sum-of-pairs column scores.

Together with `guide` and `paths`, this is the whole textbook method.
"""
