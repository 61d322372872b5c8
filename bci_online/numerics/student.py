"""Student's t, for likelihoods in which a far score says less than a Gaussian would have it."""

import numpy as np


def student(squares: np.ndarray, dimensions: int, tails: float) -> np.ndarray:
    """The density at these squared distances, up to a factor. `tails` are the degrees of freedom."""
    return (1 + squares / tails) ** (-(tails + dimensions) / 2)
