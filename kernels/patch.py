"""The two halves of an iteration of conjugate gradients in a patch. Its outermost cells have no `areas`."""

from eulerfsi_kernels.jit import Floats, serial
from eulerfsi_kernels.views import flat


@serial
def turn(search: Floats, jacobi: Floats, residual: Floats, areas: Floats, previous: float, direction: Floats) -> float:
    """Add Jacobi's step to `search`, and make it the next `direction`. Returns the slope that was `previous`."""
    ahead, way, rest, weights = flat(search), flat(direction), flat(residual), flat(areas)
    steps, slope = flat(jacobi), 0.0
    for k in range(len(way)):
        ahead[k] += steps[k] * rest[k]
        slope += weights[k] * ahead[k] * rest[k]
    for k in range(len(way)):
        way[k] = ahead[k] + slope / previous * way[k]
    return slope


@serial
def advance(slope: float, direction: Floats, image: Floats, areas: Floats, total: Floats, residual: Floats) -> float:
    """Move along `direction`, which the operator takes to `image`. Returns the residual's sum of squares."""
    way, change, rest, weights = flat(direction), flat(image), flat(residual), flat(areas)
    found, curvature, size = flat(total), 0.0, 0.0
    for k in range(len(way)):
        curvature += weights[k] * way[k] * change[k]
    step = slope / curvature
    for k in range(len(way)):
        found[k] += step * way[k]
        rest[k] -= step * change[k] * (weights[k] > 0.0)
        size += rest[k] * rest[k]
    return size
