"""Plain data and the few services that every other subpackage needs."""
