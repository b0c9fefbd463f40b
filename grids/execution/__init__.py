"""Computing a plan, in memory or lazily."""
