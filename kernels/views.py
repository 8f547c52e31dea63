"""Views that merge some axes of a contiguous array, so that a kernel can walk it by a flat index.

Each is the `reshape` that its body shows. In a kernel it is compiled to a few instructions instead, since Numba's own
`reshape` is slow to compile and hides the new shape from the optimiser.
"""

import numpy as np

from eulerfsi_kernels.numba_internals import merging


@merging(slice(0, None))
def flat(field: np.ndarray) -> np.ndarray:
    return field.reshape(-1)


@merging(slice(0, -1), of_vectors=True)
def by_cell(field: np.ndarray) -> np.ndarray:
    """[cell, component] of a vector field on a window."""
    return field.reshape(-1, field.ndim - 1)


@merging(slice(0, -1))
def as_rows(field: np.ndarray) -> np.ndarray:
    """The same for a last axis of any length."""
    return field.reshape(-1, field.shape[-1])


@merging(slice(1, None))
def by_component(field: np.ndarray) -> np.ndarray:
    """[component, cell] of one of the flow's fields."""
    return field.reshape(len(field), np.prod(field.shape[1:]))


@merging(slice(2, None))
def by_layer(fields: np.ndarray) -> np.ndarray:
    """[layer, component, cell] of several."""
    return fields.reshape(*fields.shape[:2], -1)
