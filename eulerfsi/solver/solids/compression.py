"""How a compressible solid changes its volume.

Its dilation z = ln J is a field of its own, at the cells. The rest of its deformation keeps the volume, so it is
solved as an incompressible solid is, but the projection is given ∇·v = Dz/Dt in place of 0. The law says which
pressure goes with z, and z follows so that the flow has that pressure.
"""

from __future__ import annotations

import numpy as np
from scipy import sparse

from eulerfsi.grid import Floats
from eulerfsi.solver.fluid.flow import Flow
from eulerfsi.solver.kinematics.body import Body
from eulerfsi_kernels.flow import GHOSTS
from eulerfsi_kernels.lattice import AT


class Compression:
    """It serves while the surface stands still. Its arrays are at the `cells`, which are flat indices on the window."""

    pressure: Floats  # that which the law asks for, counted as the flow's is

    def __init__(self, body: Body, flow: Flow, bulk_modulus: float) -> None:
        self._body, self._flow, self._bulk_modulus = body, flow, bulk_modulus
        quadrature, window = body.quadrature, body.window
        self.cells, listed = np.flatnonzero(quadrature.dilates), np.argwhere(quadrature.dilates)
        self.volumes, self.own = quadrature.cell_volumes[self.cells], window.own.ravel()[self.cells]
        places = (span.to_grid[i] - GHOSTS for span, i in zip(window.spans, listed.T, strict=True))
        self.on_grid = np.ravel_multi_index(tuple(places), flow.grid.shape)
        self._shares = self.volumes / window.volumes.take(self.cells)
        self._weight = flow.hydrostatic(*window.measure(AT, listed))

    @property
    def rate(self) -> Floats:
        """Dz/Dt."""
        return self._at_cells(self._body.history.dilation_rate)

    @rate.setter
    def rate(self, values: Floats) -> None:
        self._body.history.dilation_rate = self._on_window(values)

    def still_power(self, time: float) -> float:
        """That of the ambient pressure and the fluid's weight, which the solver's pressure leaves out."""
        return -float((self.own * self.volumes * (self._weight + self._flow.ambient(time))) @ self.rate)

    def take_tensions(self, tensions: Floats, time: float) -> None:
        """Find the `pressure` from the tensions at the nodes. They cannot see a checkerboard of z, so it is added."""
        body, quadrature = self._body, self._body.quadrature
        assert body.dilation is not None
        rough = self._rough(self._rough(body.dilation.ravel()))
        tension = (quadrature.cell_means(tensions) + self._bulk_modulus * rough)[self.cells]
        self.pressure = -tension - self._weight - self._flow.ambient(time)

    def checkerboard_stiffness(self) -> sparse.csr_array:
        """The derivative of that addition, times each cell's volume."""
        quadrature = self._body.quadrature
        volumes, means = quadrature.cell_volumes, quadrature.node_means
        rough = sparse.diags_array(volumes) - means.T @ sparse.diags_array(quadrature.domain_volumes) @ means
        return sparse.csr_array(
            rough @ sparse.diags_array(self._bulk_modulus / np.where(volumes, volumes, np.inf)) @ rough
        )

    def open_projection(self, modulus: float, dt: float) -> None:
        """Let the next projection change z, by Houbolt's method for a `modulus` that is no less than the true one.

        That is a bulk viscosity of `modulus` × dt on the rate's departure from its running mean. It is of second
        order, and steadies sound waves of any speed.
        """
        flow, self._viscosity = self._flow, modulus * dt
        assert flow.helmholtz is not None
        excess = flow.pressure.ravel()[self._body.window.on_grid.ravel()[self.cells]] - self.pressure
        self._predicted = self._at_cells(self._body.history.mean_dilation_rate) - excess / self._viscosity
        self.add_divergence_source(self._predicted)
        flow.helmholtz.ravel()[self.on_grid[self.own]] += self._shares[self.own] / (self._viscosity * dt)

    def add_divergence_source(self, rate: Floats) -> None:
        assert self._flow.divergence_source is not None
        self._flow.divergence_source.ravel()[self.on_grid[self.own]] += (self._shares * rate)[self.own]

    def accept(self) -> None:
        """End an explicit step."""
        self.rate = rate = self._predicted - self._flow.increment.ravel()[self.on_grid] / self._viscosity
        history = self._body.history
        history.mean_dilation_rate = self._on_window((self._at_cells(history.mean_dilation_rate) + rate) / 2)

    def _rough(self, values: Floats) -> Floats:
        quadrature = self._body.quadrature
        return values - quadrature.cell_means(quadrature.node_means @ values)

    def _at_cells(self, field: Floats | None) -> Floats:
        return np.zeros(len(self.cells)) if field is None else field.ravel()[self.cells]

    def _on_window(self, values: Floats) -> Floats:
        field = np.zeros(self._body.window.shape)
        field.ravel()[self.cells] = values
        return field
