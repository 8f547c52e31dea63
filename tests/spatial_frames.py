"""A frame of a three-dimensional result that is made from closed forms, with no run."""

import numpy as np
import xarray as xr

from eulerfsi import Case
from eulerfsi.case.definition import case_grid

CENTRE, RADIUS = (0.52, 0.49, 0.61), 0.25
_CASE = {
    "domain": {"x": [0, 1.4], "y": [0, 1], "z": [0, 1.2], "h": 0.04, "fine": {"x": [0, 0.95], "z": [0.2, 1]}},
    "fluid": {"density": 1, "viscosity": 0.7},
    "solids": {
        "ball": {"shape": {"type": "sphere", "center": CENTRE, "radius": RADIUS}, "density": 1, "shear_modulus": 2}
    },
    "time": {"end": 1},
}


def ball_frame(deformation=((1, 0, 0), (0, 1, 0), (0, 0, 1)), changes=None):
    """A ball on a stretched grid, deformed evenly about its centre, under a pressure of 7."""
    case = Case.stored(_CASE).replace(changes or {})
    axes = dict(zip("xyz", case_grid(case).axes, strict=True))
    coords = {x: axis.centres for x, axis in axes.items()} | {f"{x}_face": axis.faces for x, axis in axes.items()}
    ds = xr.Dataset(coords=coords | {"time": 0.5}, attrs={"case": case.to_toml()})
    distance = RADIUS - np.linalg.norm(offsets(ds), axis=-1)
    xi = CENTRE + offsets(ds) @ np.linalg.inv(deformation).T
    xi[distance < -0.12] = np.nan
    fields = {"phi": np.tanh(distance / 0.04), "solid_index": np.where(distance > 0, 0, -1), "p": 7 + 0 * distance}
    fields |= {f"xi_{x}": xi[..., i] for i, x in enumerate("xyz")}
    return ds.assign({name: (("z", "y", "x"), values) for name, values in fields.items()})


def offsets(ds):
    """[z, y, x, axis] from the ball's centre."""
    return np.stack(np.meshgrid(ds.z, ds.y, ds.x, indexing="ij")[::-1], axis=-1) - CENTRE
