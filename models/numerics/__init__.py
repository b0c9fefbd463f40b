"""Mathematics that knows nothing of insurance: cumulants, the normal law, quadrature, timelines and compiling."""
