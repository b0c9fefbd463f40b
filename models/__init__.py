"""Interest models, contracts and the array kernels that value one under the other. Plain arrays only."""
