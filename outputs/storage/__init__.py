"""Writing cubes to disk, and opening them."""
