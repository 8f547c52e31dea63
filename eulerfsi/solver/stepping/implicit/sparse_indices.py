"""Sparse arrays keep the type of the indices that they are built from, which not every library accepts."""

import numpy as np
from scipy import sparse


def with_short_indices(matrix: sparse.sparray) -> sparse.csr_array:
    """PyAMG, SuperLU and the graph searches of an older SciPy take 32-bit indices."""
    rows = sparse.csr_array(matrix)
    return sparse.csr_array((rows.data, rows.indices.astype(np.int32), rows.indptr.astype(np.int32)), rows.shape)
