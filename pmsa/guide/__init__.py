"""Distances and guide trees."""
