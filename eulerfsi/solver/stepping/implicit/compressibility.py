"""What compressible solids add to an implicit stage. Their rates of dilation follow from the flow's divergence."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy import sparse
from scipy.sparse import csr_array as Matrix

from eulerfsi.grid import Floats
from eulerfsi.solver.fluid.flow import Flow
from eulerfsi.solver.solids.compression import Compression
from eulerfsi.solver.stepping.implicit.solenoidal import Solenoidal


def match_divergence(flow: Flow, space: Solenoidal, solids: Sequence[Compression]) -> None:
    """Give the flow the divergence that the solids' last rates make, where the solids now are."""
    net = 0.0 if any(flow.boundaries.open) else _mean(solids, [solid.rate for solid in solids])
    flow.clear_divergence_source()
    for solid in solids:
        solid.rate = solid.rate - net
        solid.add_divergence_source(solid.rate)
    matched = flow.velocity.copy()
    space.remove_gradient(matched, flow.divergence_source)
    change = (matched - flow.velocity) * (space.weights > 0)
    space.fill(change)
    flow.velocity += change


def dilation_rates(solids: Sequence[Compression], outflow: Matrix) -> dict[Compression, Matrix]:
    """Those in each solid's cells, from the flux out of the grid's. Solids that share a cell share its rate."""
    volumes = np.zeros(outflow.shape[0])
    for solid in solids:
        volumes[solid.on_grid[solid.own]] += solid.volumes[solid.own]
    return {solid: sparse.diags_array(1 / volumes[solid.on_grid]) @ outflow[solid.on_grid] for solid in solids}


def level_pressure(flow: Flow, solids: Sequence[Compression]) -> None:
    """In a closed domain the solids alone set the pressure's level."""
    if solids and not any(flow.boundaries.open):
        pressure = flow.pressure[flow.inner].ravel()
        flow.pressure += _mean(solids, [solid.pressure - pressure[solid.on_grid] for solid in solids])


def _mean(solids: Sequence[Compression], values: Sequence[Floats]) -> float:
    volumes = [solid.volumes * solid.own for solid in solids]
    return float(np.average(np.concatenate(values), weights=np.concatenate(volumes))) if solids else 0.0
