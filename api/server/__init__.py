"""The HTTP service and the explorer. Its routes and flags are public; the Python names here are not."""
