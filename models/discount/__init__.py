"""The joint moments of discount factors, for each family of interest models."""
