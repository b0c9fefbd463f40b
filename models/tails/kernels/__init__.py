"""The compiled loops of the tail statistics."""
