"""The package's version, and that of the cubes that it writes."""

VERSION = "0.1.0"
CUBE_FORMAT = 1
DEFAULT_TITLE = "Moments of present values under stochastic interest"
