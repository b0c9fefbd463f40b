"""Cumulants of a stream under a Markov model, at a cost linear in its payments."""
