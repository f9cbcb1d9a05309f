"""Warnings about rows that cannot be aligned as they are."""
