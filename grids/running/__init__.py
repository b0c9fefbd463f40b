"""Running a plan, in memory or lazily."""
