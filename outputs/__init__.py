"""Everything that writes, opens, queries or draws a cube. It needs only a Dataset."""
