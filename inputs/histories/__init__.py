"""Histories of interest rates from users' files."""
