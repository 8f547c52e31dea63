"""Three-dimensional cases and shapes."""

import pytest

from eulerfsi import Case, CaseError

CUBE = {
    "domain": {"x": [0, 1], "y": [0, 1], "z": [0, 1], "h": "1/32"},
    "fluid": {"density": 1, "viscosity": 0.01},
    "time": {"end": 1},
}


def sphere(x, y, z, radius, **more):
    return {"type": "sphere", "center": [x, y, z], "radius": radius, **more}


def block(x, y, z, **more):
    return {"type": "box", "x": x, "y": y, "z": z, **more}


def cylinder(start, end, radius, **more):
    return {"type": "cylinder", "ends": [start, end], "radius": radius, **more}


def extruded(shape, low, high, **more):
    return {"type": "extrusion", "shape": shape, "z": [low, high], **more}


def joined(*shapes):
    return {"type": "union", "shapes": shapes}


def soft(shape, **more):
    return {"shape": shape, "density": 1, "shear_modulus": 1, **more}


def geometry(shape):
    """Unchecked against the grid."""
    return Case.stored(CUBE | {"obstacles": {"it": {"shape": shape}}}).obstacles["it"].shape.geometry()


def refusal(changes, source=CUBE):
    with pytest.raises(CaseError) as error:
        Case.load(source, changes)
    return str(error.value)
