"""The one engine: from a policy's legs, its lives and an interest model to the statistics of the present value."""
