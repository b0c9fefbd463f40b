"""Discount factors that are lognormal."""
