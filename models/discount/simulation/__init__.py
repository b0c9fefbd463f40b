"""Discount factors whose moments must be simulated."""
