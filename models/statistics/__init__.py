"""The statistics that a cube can hold, and the engine that fills them."""
