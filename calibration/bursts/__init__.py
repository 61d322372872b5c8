"""From trials to bursts, and from bursts to kernels."""
