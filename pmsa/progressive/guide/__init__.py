"""Distances between rows, and the guide trees that are built from them."""
