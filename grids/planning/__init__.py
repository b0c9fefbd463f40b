"""The plan of a cube: its variables, missing cells, chunks and cost."""
