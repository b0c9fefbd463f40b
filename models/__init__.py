"""The valuation, on plain arrays. Its packages import only those before them in CONTRIBUTING's map."""
