"""One scenario's paths of interest, and the law of a sum of payments along them."""
