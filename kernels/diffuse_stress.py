"""The blended stress of the diffuse coupling, in the layout of `eulerfsi_kernels.flow`.

A stress is (xx, yy, xy), with the first two at the centres and the last at the nodes. B is known in all three
components at both: B[CENTRE] and B[NODE].
"""

import numpy as np

from eulerfsi_kernels.flow import GHOSTS, INV_GAP, INV_WIDTH
from eulerfsi_kernels.jit import Floats, inlined, serial

XX, YY, XY = 0, 1, 2
CENTRE, NODE = 0, 1


@inlined
def _gradient_at_centre(w: Floats, i: int, j: int, x: Floats, y: Floats) -> tuple[float, float, float, float]:
    """∂/∂x and ∂/∂y of the first component, then of the second. x[0] is the axis of the first, and so on."""
    return (
        (w[0, i + 1, j] - w[0, i, j]) * x[0, INV_GAP, i + 1],
        (w[0, i, j + 1] + w[0, i + 1, j + 1] - w[0, i, j - 1] - w[0, i + 1, j - 1]) * 0.25 * y[0, INV_WIDTH, j],
        (w[1, i + 1, j] + w[1, i + 1, j + 1] - w[1, i - 1, j] - w[1, i - 1, j + 1]) * 0.25 * x[1, INV_WIDTH, i],
        (w[1, i, j + 1] - w[1, i, j]) * y[1, INV_GAP, j + 1],
    )


@inlined
def _gradient_at_node(w: Floats, i: int, j: int, x: Floats, y: Floats) -> tuple[float, float, float, float]:
    return (
        (w[0, i + 1, j] + w[0, i + 1, j - 1] - w[0, i - 1, j] - w[0, i - 1, j - 1]) * 0.25 * x[0, INV_WIDTH, i],
        (w[0, i, j] - w[0, i, j - 1]) * y[0, INV_GAP, j],
        (w[1, i, j] - w[1, i - 1, j]) * x[1, INV_GAP, i],
        (w[1, i, j + 1] + w[1, i - 1, j + 1] - w[1, i, j - 1] - w[1, i - 1, j - 1]) * 0.25 * y[1, INV_WIDTH, j],
    )


@inlined
def _from_gradient(gradient: tuple[float, float, float, float]) -> tuple[float, float, float]:
    """F Fᵀ, where F is the inverse of ∇ξ = I - gradient."""
    a, b, c, d = 1.0 - gradient[0], -gradient[1], -gradient[2], 1.0 - gradient[3]
    scale = 1.0 / (a * d - b * c) ** 2
    return (d * d + b * b) * scale, (a * a + c * c) * scale, -(c * d + a * b) * scale


@serial
def left_cauchy_green(displacement: Floats, x: Floats, y: Floats) -> Floats:
    """B = (∇ξ)⁻¹ (∇ξ)⁻ᵀ, from the displacement x - ξ on the faces."""
    rows, columns = displacement.shape[1:]
    out = np.zeros((2, 3, rows, columns))
    for i in range(GHOSTS, rows - GHOSTS + 1):
        for column in range(columns - 2 * GHOSTS + 1):
            j = column + GHOSTS
            out[CENTRE, XX, i, j], out[CENTRE, YY, i, j], out[CENTRE, XY, i, j] = _from_gradient(
                _gradient_at_centre(displacement, i, j, x, y)
            )
        for column in range(columns - 2 * GHOSTS + 1):
            j = column + GHOSTS
            out[NODE, XX, i, j], out[NODE, YY, i, j], out[NODE, XY, i, j] = _from_gradient(
                _gradient_at_node(displacement, i, j, x, y)
            )
    return out


@serial
def projected_cauchy_green(displacement: Floats, x: Floats, y: Floats) -> Floats:
    """B at the nodes alone, from the mean of ∇ξ over the cells round each: the paper's "backward projection"."""
    rows, columns = displacement.shape[1:]
    out = np.zeros((3, rows, columns))
    for i in range(GHOSTS, rows - GHOSTS + 1):
        for j in range(GHOSTS, columns - GHOSTS + 1):
            a = b = c = d = 0.0
            for p in (max(i - 1, GHOSTS), min(i, rows - GHOSTS - 1)):
                for q in (max(j - 1, GHOSTS), min(j, columns - GHOSTS - 1)):
                    xx, xy, yx, yy = _gradient_at_centre(displacement, p, q, x, y)
                    a, b, c, d = a + xx / 4, b + xy / 4, c + yx / 4, d + yy / 4
            out[XX, i, j], out[YY, i, j], out[XY, i, j] = _from_gradient((a, b, c, d))
    return out


@serial
def normal_stretching(w: Floats, normal: Floats, i: np.ndarray, j: np.ndarray, x: Floats, y: Floats) -> Floats:
    """n·∇w·n at the cells (i, j), where n is the direction of `normal`."""
    out = np.empty(len(i))
    for k in range(len(i)):
        nx, ny = normal[0, i[k], j[k]], normal[1, i[k], j[k]]
        xx, xy, yx, yy = _gradient_at_centre(w, i[k], j[k], x, y)
        out[k] = (nx * nx * xx + nx * ny * (xy + yx) + ny * ny * yy) / (nx * nx + ny * ny + 1e-12)
    return out


@serial
def viscous_stress(velocity: Floats, viscosity: Floats, x: Floats, y: Floats) -> Floats:
    """viscosity (∇v + ∇vᵀ), where the viscosity is given at centres and at nodes."""
    u, v = velocity[0], velocity[1]
    rows, columns = u.shape
    out = np.zeros((3, rows, columns))
    for i in range(GHOSTS, rows - GHOSTS + 1):
        width, gap = x[INV_WIDTH, i], x[INV_GAP, i]
        for column in range(columns - 2 * GHOSTS + 1):
            j = column + GHOSTS
            shear = (u[i, j] - u[i, j - 1]) * y[INV_GAP, j] + (v[i, j] - v[i - 1, j]) * gap
            out[XY, i, j] = viscosity[NODE, i, j] * shear
        for column in range(columns - 2 * GHOSTS if i < rows - GHOSTS else 0):
            j = column + GHOSTS
            out[XX, i, j] = 2.0 * viscosity[CENTRE, i, j] * (u[i + 1, j] - u[i, j]) * width
            out[YY, i, j] = 2.0 * viscosity[CENTRE, i, j] * (v[i, j + 1] - v[i, j]) * y[INV_WIDTH, j]
    return out


@serial
def rate_of_strain(
    velocity: Floats, modulus: Floats, B: Floats, offset: tuple[int, int], x: Floats, y: Floats
) -> Floats:
    """modulus (-v·∇B + ∇v B + B ∇vᵀ) on the mesh of B, whose index [p, q] is the velocity's [i, j] less the offset."""
    u, v, out = velocity[0], velocity[1], np.zeros(B.shape[1:])
    xx, yy, xy = B[CENTRE, XX], B[CENTRE, YY], B[NODE, XY]
    for p in range(GHOSTS, modulus.shape[1] - GHOSTS + 1):
        i = max(p + offset[0], GHOSTS)  # which tells the compiler that no index is negative
        for column in range(modulus.shape[2] - 2 * GHOSTS + 1):
            q = column + GHOSTS
            j = max(q + offset[1], GHOSTS)
            if modulus[NODE, p, q] > 0.0:
                du_dy, dv_dx = (u[i, j] - u[i, j - 1]) * y[INV_GAP, j], (v[i, j] - v[i - 1, j]) * x[INV_GAP, i]
                carried = 0.25 * (u[i, j] + u[i, j - 1]) * (xy[p + 1, q] - xy[p - 1, q]) * x[INV_GAP, i]
                carried += 0.25 * (v[i, j] + v[i - 1, j]) * (xy[p, q + 1] - xy[p, q - 1]) * y[INV_GAP, j]
                stretched = du_dy * B[NODE, YY, p, q] + dv_dx * B[NODE, XX, p, q]  # and B_xy ∇·v, which is zero
                out[XY, p, q] = modulus[NODE, p, q] * (stretched - carried)
            if modulus[CENTRE, p, q] > 0.0:
                du_dy = 0.25 * (u[i, j] - u[i, j - 1] + u[i + 1, j] - u[i + 1, j - 1]) * y[INV_GAP, j]
                du_dy += 0.25 * (u[i, j + 1] - u[i, j] + u[i + 1, j + 1] - u[i + 1, j]) * y[INV_GAP, j + 1]
                dv_dx = 0.25 * (v[i, j] - v[i - 1, j] + v[i, j + 1] - v[i - 1, j + 1]) * x[INV_GAP, i]
                dv_dx += 0.25 * (v[i + 1, j] - v[i, j] + v[i + 1, j + 1] - v[i, j + 1]) * x[INV_GAP, i + 1]
                a, b = (
                    0.25 * (u[i, j] + u[i + 1, j]) * x[INV_WIDTH, i],
                    0.25 * (v[i, j] + v[i, j + 1]) * y[INV_WIDTH, j],
                )
                out[XX, p, q] = modulus[CENTRE, p, q] * (
                    2.0 * ((u[i + 1, j] - u[i, j]) * x[INV_WIDTH, i] * xx[p, q] + du_dy * B[CENTRE, XY, p, q])
                    - a * (xx[p + 1, q] - xx[p - 1, q])
                    - b * (xx[p, q + 1] - xx[p, q - 1])
                )
                out[YY, p, q] = modulus[CENTRE, p, q] * (
                    2.0 * ((v[i, j + 1] - v[i, j]) * y[INV_WIDTH, j] * yy[p, q] + dv_dx * B[CENTRE, XY, p, q])
                    - a * (yy[p + 1, q] - yy[p - 1, q])
                    - b * (yy[p, q + 1] - yy[p, q - 1])
                )
    return out


@serial
def divergence(stress: Floats, x: Floats, y: Floats) -> Floats:
    """On the faces. x[0] and y[0] are the axes of the nodes, and x[1] and y[1] those of the centres."""
    _, rows, columns = stress.shape
    out = np.zeros((2, rows, columns))
    xx, yy, xy = stress[XX], stress[YY], stress[XY]
    for i in range(GHOSTS, rows - GHOSTS + 1):
        for column in range(columns - 2 * GHOSTS + 1):
            j = column + GHOSTS
            normal, shear = xx[i, j] - xx[i - 1, j], xy[i, j + 1] - xy[i, j]
            out[0, i, j] = normal * x[0, INV_WIDTH, i] + shear * y[1, INV_WIDTH, j]
            normal, shear = yy[i, j] - yy[i, j - 1], xy[i + 1, j] - xy[i, j]
            out[1, i, j] = normal * y[0, INV_WIDTH, j] + shear * x[1, INV_WIDTH, i]
    return out
