"""The fluid's loads on bodies that touch.

Where two bodies are joined, the surface between them is dry. But where a *loose* one only touches another, the pressure
of the fluid that they trap acts on both, just as it does in their equations of motion.
"""

from __future__ import annotations

from collections.abc import Collection, Sequence

import numpy as np

from eulerfsi.grid import Floats
from eulerfsi.solver.fluid.flow import Flow
from eulerfsi.solver.fluid.immersed import ImmersedBody
from eulerfsi_kernels.occupancy import APERTURE


def fluid_loads(flow: Flow, bodies: Sequence[ImmersedBody], loose: Collection[ImmersedBody]) -> list[Floats]:
    """`loose` are those that touch something, and are joined to nothing."""
    cover = flow.cover[APERTURE].reshape(-1)
    faces = {body: body.no_slip.in_flow for body in bodies if body in loose}
    kept, loads = [cover[at] for at in faces.values()], {}
    for (body, at), values in zip(faces.items(), kept, strict=True):
        cover[at] = body.no_slip.apertures
        loads[body] = body.fluid_load()
        cover[at] = values
    for body, at in faces.items():
        cover[at] = np.minimum(cover[at] / body.no_slip.apertures, 1)
    found = [loads[body] if body in loads else body.fluid_load() for body in bodies]
    for at, values in zip(faces.values(), kept, strict=True):
        cover[at] = values
    return found
