"""Estimates of interest models' parameters from evenly spaced forces of interest."""
