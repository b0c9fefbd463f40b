"""Questions to a cube: selections, descriptions, comparisons and sensitivities."""
