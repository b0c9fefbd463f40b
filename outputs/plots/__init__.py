"""Pictures of a cube."""
