"""What a body writes into the flow's own fields: its aperture, its density and its viscosity."""

from numba import prange

from eulerfsi_kernels.cut_cells import CENTRE, CLOSED, FIXED
from eulerfsi_kernels.faces import (
    BEHIND,
    MANY,
    OWN,
    Links,
    face,
)
from eulerfsi_kernels.jit import Flags, Floats, Ints, scalar, threaded_if_many
from eulerfsi_kernels.lattice import (
    flat_index,
    strides_of,
)
from eulerfsi_kernels.views import as_rows, by_cell, by_component, by_layer, flat

# The layers of `cover`, on the grid's faces: the product of the bodies' apertures; and how much of a viscous force
# and of a pressure gradient moves the flow in this step, where 1 is free fluid.
APERTURE, VISCOUS, PRESSURE = 0, 1, 2


@threaded_if_many("links", MANY)
def occupy_faces(links: Links, apertures: Floats, inverse_density: Floats, flows: Floats) -> None:
    """Enter a body's `inverse_density` in the `flows`: the projection's coefficient."""
    aperture, mean = by_cell(apertures), by_component(flows)
    for k in prange(len(links)):
        n, c, g = face(links, k)
        a = aperture[n, c]
        if a < 1.0 and links[k, OWN]:
            mean[c, g] = a * mean[c, g] + (1.0 - a) * inverse_density[k]


@threaded_if_many("cells", MANY)
def occupy_cells(cells: Ints, on_grid: Ints, own: Flags, apertures: Floats, kinds: Ints, covers: Floats) -> None:
    """Enter its apertures."""
    strides, to_grid, is_own = strides_of(own.shape), flat(on_grid), flat(own)
    aperture, kind, cover = by_cell(apertures), by_cell(kinds), by_layer(covers)
    for k in prange(len(cells)):
        n = flat_index(cells, k, strides)
        for c in range(len(strides)):
            if is_own[n] and kind[n, c] >= FIXED and aperture[n, c] < 1.0:
                cover[APERTURE, c, to_grid[n]] *= aperture[n, c]


@threaded_if_many("cells", MANY)
def blend_viscosity(
    cells: Ints, on_grid: Ints, own: Flags, levels: Floats, kinds: Ints, inner: float, flow_viscosity: Floats
) -> None:
    """From one to two cells deep, the viscosity goes from what it is to the `inner` one."""
    strides, to_grid, is_own = strides_of(own.shape), flat(on_grid), flat(own)
    level, kind, viscosity = as_rows(levels), by_cell(kinds), by_component(flow_viscosity)
    for k in prange(len(cells)):
        n = flat_index(cells, k, strides)
        g, in_domain = to_grid[n], False
        for c in range(len(strides)):
            in_domain |= kind[n, c] >= FIXED
        if is_own[n] and in_domain:
            for place in range(len(viscosity)):
                if level[n, CENTRE + place] > 1.0:
                    viscosity[place, g] += (inner - viscosity[place, g]) * min(level[n, CENTRE + place] - 1.0, 1.0)


@threaded_if_many("cells", MANY)
def vacate(cells: Ints, on_grid: Ints, fluid: tuple[float, float], flow: tuple[Floats, Floats, Floats]) -> None:
    """Give `cells` back to the `fluid`: its (density, viscosity). `flow` is (inverse density, viscosity, cover)."""
    strides, to_grid = strides_of(on_grid.shape), flat(on_grid)
    inverse_density, viscosity = by_component(flow[0]), by_component(flow[1])
    cover, (density, own_viscosity) = by_layer(flow[2]), fluid
    for k in prange(len(cells)):
        g = to_grid[flat_index(cells, k, strides)]
        for c in range(len(strides)):
            cover[APERTURE, c, g] = cover[VISCOUS, c, g] = cover[PRESSURE, c, g] = 1.0
            inverse_density[c, g] = 1.0 / density
        for place in range(len(viscosity)):
            viscosity[place, g] = own_viscosity


@scalar
def raise_viscosity(
    links: Links, apertures: Floats, on_grid: Ints, factor: float, plain: Floats, raised: Floats
) -> None:
    """Set `raised` to a `factor` times the `plain` viscosity, which is one number or lies at the cells.

    That is done at the cells beside each open face, and in the plane at its two nodes.
    """
    strides, aperture, to_grid = strides_of(on_grid.shape), by_cell(apertures), flat(on_grid)
    given, viscosity = flat(plain), by_component(raised)
    for k in range(len(links)):
        n, c, g = face(links, k)
        if aperture[n, c] > CLOSED:
            value = factor * given[g if len(given) > 1 else 0]
            viscosity[0, g] = viscosity[0, to_grid[links[k, BEHIND]]] = value
            if len(strides) == 2:
                viscosity[1, g] = viscosity[1, to_grid[n + strides[1 - c]]] = value
