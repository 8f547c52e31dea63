"""The Krylov iteration that the linear solvers share."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from scipy.linalg.blas import daxpy

from eulerfsi.grid import Floats

_MOST_ITERATIONS = 40


def gmres(correction: Callable[[Floats], Floats], estimate: Floats, reduction: float, enough: float) -> Floats:
    """Solve correction(x) = estimate, where both sides are preconditioned.

    It stops once the error's norm has fallen by `reduction`, or to `enough`. Most solves take one or two
    products, so the one more that SciPy's GMRES needs would count.
    """
    size = float(np.linalg.norm(estimate))
    if not size > enough:  # or not finite
        return estimate
    basis, hessenberg = [estimate.ravel() / size], np.zeros((_MOST_ITERATIONS + 1, _MOST_ITERATIONS))
    for count in range(1, _MOST_ITERATIONS + 1):
        image = correction(basis[-1].reshape(estimate.shape)).ravel()
        for row, vector in enumerate(basis):
            hessenberg[row, count - 1] = overlap = vector @ image
            image = daxpy(vector, image, a=-overlap)
        hessenberg[count, count - 1] = length = np.linalg.norm(image)
        if not np.isfinite(length):
            return image.reshape(estimate.shape)
        matrix, wanted = hessenberg[: count + 1, :count], size * np.eye(count + 1)[0]
        weights = np.linalg.lstsq(matrix, wanted, rcond=None)[0]
        left = wanted - matrix @ weights
        basis.append(image)
        image /= length or 1.0
        if np.linalg.norm(left) <= max(reduction * size, enough):
            break
    weights = np.append(weights, 0.0)
    # What is left estimates the error, so adding it is one more iteration for free, if plain iterations converge.
    if np.linalg.norm(matrix - np.eye(*matrix.shape), 2) < 1:
        weights += left
    solution = weights[0] * basis[0]
    for weight, vector in zip(weights[1:], basis[1:], strict=True):
        solution = daxpy(vector, solution, a=weight)
    return solution.reshape(estimate.shape)
