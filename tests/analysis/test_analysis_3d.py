"""The helpers in three dimensions, against shapes, deformations and flows that are known exactly."""

import numpy as np
import pytest
import xarray as xr
from spatial_frames import CENTRE, RADIUS, ball_frame, offsets

from eulerfsi import CaseError, interface, solid_strain, solid_stress, surface_stress
from eulerfsi.shapes.volumes import Volume

SPHERE = {"type": "sphere", "center": CENTRE, "radius": RADIUS}


def in_solid(ds, values):
    return values.values[ds.solid_index.values >= 0]


def test_the_surface_is_closed_outward_and_placed_well_within_a_cell():
    ds = ball_frame()
    ((vertices, triangles),) = interface(ds, solid="ball")
    assert np.abs(np.linalg.norm(vertices - CENTRE, axis=1) - RADIUS).max() < 0.06 * 0.04
    assert Volume(vertices, triangles).volume == pytest.approx(4 / 3 * np.pi * RADIUS**3, rel=0.02)
    edges = {(a, b) for a, b in np.column_stack([triangles.ravel(), np.roll(triangles, 1, axis=1).ravel()]).tolist()}
    assert len(edges) == triangles.size and edges == {(b, a) for a, b in edges}


def test_each_piece_is_a_surface_and_an_open_one_reaches_the_sides():
    ds = ball_frame()
    ds["phi"] = np.maximum(ds.phi, np.tanh((ds.z - 1.0 - 0.05 * ds.x) / 0.05))
    (sheet, _), (ball, _) = interface(ds)
    np.testing.assert_allclose([sheet.min(axis=0), sheet.max(axis=0)], [(0, 0, 1), (1.4, 1, 1.07)], atol=1e-6)
    assert np.abs(ball - CENTRE).max() < RADIUS
    assert interface(ds.assign(phi=0 * ds.phi - 1)) == []


@pytest.mark.parametrize("law", ["neo-hookean", "st-venant-kirchhoff", "gent"])
def test_a_turned_bar_in_tension_has_the_stress_of_its_energy(law):
    def energy(stretch):
        squares = np.array([stretch**2, 1 / stretch, 1 / stretch])
        gent = -2 * np.log(1 - (squares.sum() - 3) / 4)
        return {"neo-hookean": (squares.sum() - 3) / 2, "gent": gent}.get(law, ((squares - 1) ** 2).sum() / 4)

    stretch, fibre = 1.4, np.array([1, 2, -2]) / 3
    along = np.outer(fibre, fibre)
    changes = {"solids.ball.law": law, **({"solids.ball.limit": 4} if law == "gent" else {})}
    ds = ball_frame(stretch * along + (np.eye(3) - along) / stretch**0.5, changes)
    tension = 2 * stretch * (energy(stretch + 1e-6) - energy(stretch - 1e-6)) / 2e-6
    stress, strain = solid_stress(ds), solid_strain(ds)
    np.testing.assert_allclose(in_solid(ds, stress.max_shear), tension / 2, rtol=1e-6)
    np.testing.assert_allclose(in_solid(ds, stress.stress_yz), tension * along[1, 2], rtol=1e-6)
    np.testing.assert_allclose(in_solid(ds, stress.stress_zz), tension * (along[2, 2] - 1 / 3) - 7, rtol=1e-6)
    np.testing.assert_allclose(in_solid(ds, strain.strain_xz), (stretch - stretch**-2) / 2 * along[0, 2])
    np.testing.assert_allclose(in_solid(ds, strain.stretch), stretch)
    np.testing.assert_allclose(in_solid(ds, strain.jacobian), 1)


def test_a_solid_that_follows_its_active_stretch_is_free_of_shear():
    active = {"solids.ball.active": {"stretch": "1 + 0.88 * t", "direction": [0, 0, 1]}}
    assert float(solid_stress(ball_frame(np.diag([1 / 1.2, 1 / 1.2, 1.44]), active)).max_shear.max()) < 1e-9


def test_one_layer_has_an_outline_but_no_stress():
    layer = ball_frame().sel(z=[CENTRE[2]], method="nearest")
    np.testing.assert_allclose(np.hypot(*(interface(layer)[0] - CENTRE[:2]).T), RADIUS, rtol=0.01)
    with pytest.raises(CaseError, match="Pick z afterwards"):
        solid_stress(layer)


@pytest.mark.parametrize(
    "body",
    [
        {},
        {"solids.ball": None, "obstacles.ball": {"shape": SPHERE, "free": {"density": 1}}},
        {"solids.ball": None, "obstacles.ball.shape": SPHERE}
        | {"obstacles.ball.motion": {"dz": "t - 0.5", "angle": "degrees(2) * t", "axis": [1, 0, 0]}},
    ],
)
def test_a_sphere_that_moves_and_spins_feels_the_force_and_torque_of_stokes(body):
    ds = ball_frame(changes=body | {"domain.h": 0.025})
    arms, speed, spin, viscosity = offsets(ds), np.array([0, 0, 1]), np.array([2, 0, 0]), 0.7
    near = np.minimum(RADIUS / np.linalg.norm(arms, axis=-1, keepdims=True), 1)
    ahead = (arms @ speed)[..., None] * (near / RADIUS) ** 2
    velocity = (
        (3 * near + near**3) / 4 * speed + 0.75 * (near - near**3) * ahead * arms + near**3 * np.cross(spin, arms)
    )
    fields = dict(zip("uvw", np.moveaxis(velocity, -1, 0), strict=True), p=1.5 * viscosity * (near * ahead)[..., 0])
    ds = ds.assign({name: (ds.phi.dims, values) for name, values in fields.items()})
    still = xr.DataArray([0.0], {"body": ["ball"]})
    ds = ds.assign({f"body_{kind}{axis}": still for kind in ("d", "angle_") for axis in "xyz"})
    if body:
        ds = ds.assign(obstacle=(ds.phi + 1) / 2, phi=0 * ds.phi - 1).assign_coords(series_time=0.5)

    surface = surface_stress(ds, "ball")
    forces = np.column_stack([surface[f"traction_{axis}"] * surface.area for axis in "xyz"])
    torque = np.cross(np.column_stack([surface.x, surface.y, surface.z]) - CENTRE, forces).sum(axis=0)
    assert float(surface.area.sum()) == pytest.approx(4 * np.pi * RADIUS**2, rel=0.01)
    np.testing.assert_allclose(forces.sum(axis=0) / (6 * np.pi * viscosity * RADIUS), -speed, atol=0.05)
    np.testing.assert_allclose(torque / (8 * np.pi * viscosity * RADIUS**3), -spin, atol=0.12)
