"""Training a model on recorded trials, and validating it on others."""
