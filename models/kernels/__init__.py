"""Compiled loops. Each file stands alone, because numba's cache misses edits to a helper in another file."""
