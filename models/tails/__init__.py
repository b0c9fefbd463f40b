"""Quantiles, tail expectations and chances of exceedance, each with an estimate of its error."""
