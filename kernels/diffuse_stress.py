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
def normal_stretching(w: Floats, normal: Floats, i: np.ndarray, j: np.ndarray, x: Floats, y: Floats) -> Floats:
    """n·∇w·n at the cells (i, j), where n is the direction of `normal`."""
    out = np.empty(len(i))
    for k in range(len(i)):
        nx, ny = normal[0, i[k], j[k]], normal[1, i[k], j[k]]
        xx, xy, yx, yy = _gradient_at_centre(w, i[k], j[k], x, y)
        out[k] = (nx * nx * xx + nx * ny * (xy + yx) + ny * ny * yy) / (nx * nx + ny * ny + 1e-12)
    return out


@serial
def stress_of_velocity(velocity: Floats, viscosity: Floats, modulus: Floats, B: Floats, x: Floats, y: Floats) -> Floats:
    """viscosity (∇v + ∇vᵀ) + modulus (-v·∇B + ∇v B + B ∇vᵀ). Both factors are given at centres and at nodes."""
    u, v = velocity[0], velocity[1]
    rows, columns = u.shape
    out = np.zeros((3, rows, columns))
    xx, yy, xy = B[CENTRE, XX], B[CENTRE, YY], B[NODE, XY]
    du_dy, dv_dx = np.zeros((2, 2, columns))  # at the nodes of this row and of the next
    for i in range(GHOSTS - 1, rows - GHOSTS + 1):
        now, then = i % 2, (i + 1) % 2
        for column in range(columns - 2 * GHOSTS + 1):
            j = column + GHOSTS
            du_dy[then, j] = (u[i + 1, j] - u[i + 1, j - 1]) * y[INV_GAP, j]
            dv_dx[then, j] = (v[i + 1, j] - v[i, j]) * x[INV_GAP, i + 1]
        if i < GHOSTS:
            continue
        width, gap, uy, vx, next_uy, next_vx = (
            x[INV_WIDTH, i],
            x[INV_GAP, i],
            du_dy[now],
            dv_dx[now],
            du_dy[then],
            dv_dx[then],
        )
        for column in range(columns - 2 * GHOSTS + 1):
            j = column + GHOSTS
            out[XY, i, j] = viscosity[NODE, i, j] * (uy[j] + vx[j])
        for column in range(columns - 2 * GHOSTS if i < rows - GHOSTS else 0):
            j = column + GHOSTS
            out[XX, i, j] = 2.0 * viscosity[CENTRE, i, j] * (u[i + 1, j] - u[i, j]) * width
            out[YY, i, j] = 2.0 * viscosity[CENTRE, i, j] * (v[i, j + 1] - v[i, j]) * y[INV_WIDTH, j]
        for column in range(columns - 2 * GHOSTS + 1):
            j = column + GHOSTS
            if modulus[NODE, i, j] > 0.0:
                carried = 0.25 * (u[i, j] + u[i, j - 1]) * (xy[i + 1, j] - xy[i - 1, j]) * gap
                carried += 0.25 * (v[i, j] + v[i - 1, j]) * (xy[i, j + 1] - xy[i, j - 1]) * y[INV_GAP, j]
                stretched = uy[j] * B[NODE, YY, i, j] + vx[j] * B[NODE, XX, i, j]  # and B_xy ∇·v, which is zero
                out[XY, i, j] += modulus[NODE, i, j] * (stretched - carried)
            if modulus[CENTRE, i, j] > 0.0:
                a, b = 0.25 * (u[i, j] + u[i + 1, j]) * width, 0.25 * (v[i, j] + v[i, j + 1]) * y[INV_WIDTH, j]
                shear = 0.5 * B[CENTRE, XY, i, j]
                out[XX, i, j] += modulus[CENTRE, i, j] * (
                    2.0 * (u[i + 1, j] - u[i, j]) * width * xx[i, j]
                    + shear * (uy[j] + uy[j + 1] + next_uy[j] + next_uy[j + 1])
                    - a * (xx[i + 1, j] - xx[i - 1, j])
                    - b * (xx[i, j + 1] - xx[i, j - 1])
                )
                out[YY, i, j] += modulus[CENTRE, i, j] * (
                    2.0 * (v[i, j + 1] - v[i, j]) * y[INV_WIDTH, j] * yy[i, j]
                    + shear * (vx[j] + vx[j + 1] + next_vx[j] + next_vx[j + 1])
                    - a * (yy[i + 1, j] - yy[i - 1, j])
                    - b * (yy[i, j + 1] - yy[i, j - 1])
                )
    return out


@serial
def imbalance(
    velocity: Floats,
    convected: tuple[Floats, Floats],
    density: Floats,
    resistance: Floats,
    stress: Floats,
    x: Floats,
    y: Floats,
) -> Floats:
    """resistance v + density convected - ∇·stress on the faces, where the stress is zero outside the domain.

    x[0] and y[0] are the axes of the nodes, and x[1] and y[1] those of the centres.
    """
    out = np.zeros_like(velocity)
    xx, yy, xy = stress[XX], stress[YY], stress[XY]
    along_x, along_y = convected
    for i in range(GHOSTS, out.shape[1] - GHOSTS + 1):
        for column in range(out.shape[2] - 2 * GHOSTS + 1):
            j = column + GHOSTS
            force = (xx[i, j] - xx[i - 1, j]) * x[0, INV_WIDTH, i] + (xy[i, j + 1] - xy[i, j]) * y[1, INV_WIDTH, j]
            out[0, i, j] = resistance[0, i, j] * velocity[0, i, j] + density[0, i, j] * along_x[i, j] - force
        for column in range(out.shape[2] - 2 * GHOSTS + 1):
            j = column + GHOSTS
            force = (xy[i + 1, j] - xy[i, j]) * x[1, INV_WIDTH, i] + (yy[i, j] - yy[i, j - 1]) * y[0, INV_WIDTH, j]
            out[1, i, j] = resistance[1, i, j] * velocity[1, i, j] + density[1, i, j] * along_y[i, j] - force
    return out
