"""Keeps the box of the solid's mesh round the solid, and moves its fields when that changes."""

from __future__ import annotations

import numpy as np

from eulerfsi.grid import Floats
from eulerfsi.solver.diffuse.model import Model
from eulerfsi.solver.diffuse.moment import Fields
from eulerfsi.solver.diffuse.submesh import box_holding

_MARGIN = 2  # cells round the surface on which the loads are summed, for the stencils there
_LEAST_REACH = 3  # in ε: the mobility and the area need the interface's own cells, however short the stress's reach


def fitted(model: Model, psi: Floats) -> Model:
    """This model while its box suits the solid, and else a new one."""
    mesh = model.mesh
    near = ((model.enclosure(psi) > 0) | (psi > -_LEAST_REACH * model.epsilon)) & (model.obstacles.wet_areas > 0)
    if not near.any():  # no solid is left, so the least box will do
        near[mesh.inner][0, 0] = True
    box = box_holding(mesh.box_round(near, model.whole, _MARGIN), mesh.box, model.whole)
    return model if np.array_equal(box, mesh.box) else model.within(box)


def moved(fields: Fields, old: Model, new: Model) -> Fields:
    """With those of the solid on the new mesh. Within both boxes they keep their values."""
    result, was, mesh = dict(fields), old.mesh, new.mesh
    for name, values in fields.items():
        if name in ("psi", "psi_bend"):
            result[name] = mesh.centres.take(values, was.centres)
            new.obstacles.extend(result[name])
        elif name in ("displacement", "gmv"):
            result[name] = mesh.take_vector(values, was)
        elif name == "spin":
            result[name] = mesh.nodes.take(values, was.nodes)
        elif name == "B":
            normal = (mesh.centres.take(component, was.centres) for component in values[:2])
            result[name] = np.array([*normal, mesh.nodes.take(values[2], was.nodes)])
    return result
