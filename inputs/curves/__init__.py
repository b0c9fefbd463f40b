"""Yield curves from users' files."""
