"""The valuation, on plain arrays. CONTRIBUTING has the map of its packages."""
