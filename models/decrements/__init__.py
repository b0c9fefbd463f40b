"""Deaths and lapses: the one table that gives every chance, and the exits that follow from it."""
