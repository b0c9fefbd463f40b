"""A cube as tables and in the formats that other tools read."""
