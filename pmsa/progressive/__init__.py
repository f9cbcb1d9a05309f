"""The walk, profiles and the sum of pairs. With `guide` and `paths`, the whole textbook method."""
