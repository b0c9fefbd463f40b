"""Discount factors under square-root models with linear drifts."""
