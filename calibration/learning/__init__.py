"""From kernels and trials to a validated model."""
